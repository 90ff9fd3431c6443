"""What a function's machine code depends on, and keeping the two in step.

Numba freezes the globals that a function reads, and its own cache watches one source file. A
fingerprint also covers every callee and constant that the function reaches, in any file.
"""

import contextlib
import dis
import enum
import hashlib
import sys
import weakref
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from nvgym.version import __version__

OUR_PACKAGES = ("nvgym", "nvgym_baselines")
# Libraries that change only with their version.
VERSIONED = ("builtins", "cmath", "llvmlite", "math", "numba", "numpy", "operator", "random")
_CONSTANTS = (type(None), int, float, complex, str, bytes, slice, np.generic, np.dtype, np.ufunc)


def package_of(value: Any) -> str:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return (module or "").partition(".")[0]


def code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


@cache
def _globals_read(code: CodeType) -> list[str]:
    """Unlike `co_names`, this leaves out attributes: `seen.level` reads no global `level`."""
    steps = (step for each in code_objects(code) for step in dis.get_instructions(each))
    return sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})


class Reach:
    """Everything that a function reaches through its globals, closure and defaults."""

    def __init__(self, function: object) -> None:
        self.complete = True  # False if some machine code comes from where this cannot look.
        self.users_code: list[Any] = []  # Functions and the like that are not ours, callees first.
        self.names: set[str] = set()  # Of the globals and attributes that any of the code reads,
        self.users_names: set[str] = set()  # and that code which is not ours reads.
        self._visited: set[object] = set()
        self.digest = digest([_toolchain(), *self._describe(function, [], ours=False)])

    def _describe(self, value: Any, names: list[str], ours: bool) -> Iterator[object]:
        """`names` are the attributes that may be read, and `ours` is whether our code reads it."""
        if isinstance(value, enum.Enum):
            yield from self._describe(type(value), names, ours)
            yield value.name, value.value
        elif isinstance(value, _CONSTANTS):
            yield value
        elif isinstance(value, tuple):
            yield len(value), getattr(value, "_fields", None)
            for each in value:
                yield from self._describe(each, names, ours)
        elif isinstance(value, np.ndarray):
            yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, numba.types.Type):
            yield str(value)
        elif isinstance(value, BuiltinFunctionType) or (
            isinstance(value, ModuleType | type | FunctionType | type(np.sum))
            and package_of(value) in VERSIONED
            and not hasattr(value, "class_type")  # A jitclass.
        ):
            yield package_of(value), value.__name__
        elif isinstance(value, enum.EnumMeta):
            yield [(name, each.value) for name, each in value.__members__.items()]  # type: ignore[var-annotated]
        elif isinstance(value, ModuleType):
            yield from self._module(value, names, ours)
        elif isinstance(value, type) and issubclass(value, tuple | BaseException):
            yield value.__name__, getattr(value, "_fields", None)
            defaults = tuple(getattr(value, "_field_defaults", {}).values())
            yield from self._describe(defaults, names, ours)
        elif callable(value):
            yield from self._callable(value)
        else:
            self.complete &= ours

    def _module(self, module: ModuleType, names: list[str], ours: bool) -> Iterator[object]:
        if (module, *names) in self._visited:
            return
        self._visited.add((module, *names))
        for name in names:
            if name in vars(module):
                yield from self._describe(vars(module)[name], names, ours)
            elif name in getattr(module, "__all__", ()):  # It loads its names on first use.
                yield from self._describe(getattr(module, name, None), names, ours)

    def _callable(self, value: Any) -> Iterator[object]:
        yield getattr(value, "__name__", None)
        if id(value) in self._visited:
            return
        self._visited.add(id(value))
        if is_jitted(value):
            yield sorted(value.targetoptions.items(), key=str), sorted(value.locals.items())
            functions = [value.py_func]
        elif isinstance(value, type):
            members = (each for base in value.__mro__ for each in vars(base).values())
            functions = [each for each in members if isinstance(each, FunctionType)]
        else:
            functions = [getattr(value, "__wrapped__", value)]
        ours = package_of(value) in OUR_PACKAGES
        # `vectorize`, `overload`, `jitclass` and the like keep code or options of their own.
        self.complete &= ours or is_jitted(value)
        for function in functions:
            if isinstance(function, FunctionType) and package_of(function) not in VERSIONED:
                yield from self._function(function, ours)
        if not ours:
            self.users_code.append(value)

    def _function(self, function: FunctionType, ours: bool) -> Iterator[object]:
        codes = list(code_objects(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        self.names.update(names)
        self.users_names.update(() if ours else names)
        for code in codes:
            constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
            # A set prints in another order in each process.
            constants = [sorted(map(repr, c)) if type(c) is frozenset else c for c in constants]
            yield code.co_code, code.co_names, code.co_varnames, constants
        read = names if ours else _globals_read(function.__code__)  # The first is much quicker.
        reached = [function.__globals__[name] for name in read if name in function.__globals__]
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # The variable is not assigned yet.
                reached.append(cell.cell_contents)
        for each in [*reached, function.__defaults__]:
            yield from self._describe(each, names, ours)


def digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def sources_digest(folder: Path) -> str:
    files = sorted(folder.rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _toolchain() -> str:
    """A digest of what shapes all machine code without being among any function's globals."""
    versions = [__version__, np.__version__, numba.__version__, sys.version]
    return digest([*versions, sources_digest(Path(__file__).parent)])


def fingerprint(function: object) -> str:
    """A digest of a function's code and of the functions and constants that it uses."""
    return Reach(function).digest


_compiled_from: "weakref.WeakKeyDictionary[Any, str]" = weakref.WeakKeyDictionary()


def refresh(function: object) -> None:
    """Compile a user's function and its callees again, where what they read has changed."""
    for each in Reach(function).users_code:
        now = fingerprint(each)
        try:
            before = _compiled_from.get(each)
        except TypeError:  # It takes no weak reference, and so is no Python code.
            continue
        if before not in (None, now) and not is_jitted(each):
            raise ValueError(
                f"a value that {each.__name__} reads has changed, and Numba cannot compile it "
                "again: define it again or restart Python, or make it an nvgym.compiled function"
            )
        _compiled_from[each] = now
        if before != now and is_jitted(each):
            each.recompile()
            # A cluster's workers keep the function that they first got under this id.
            vars(each).pop("_MemoMixin__uuid", None)
