"""Compilation with Numba, and a disk cache that is never stale.

Numba's own cache watches one source file, so it misses an edit to a callee or a constant in
another file. Here the key also covers everything that the function reaches through its globals.
"""

import contextlib
import hashlib
import inspect
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba._dispatcher import compute_fingerprint
from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

from nvgym._jit import callees, lanes, packs, tables, tiles
from nvgym.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

_VERSIONED = (
    "llvmlite",
    "math",
    "numba",
    "numpy",
)  # Libraries that change only with their version.


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _describe(value: object, names: list[str], visited: set[object]) -> Iterator[object]:
    """Yield what the machine code depends on. `names` are the attributes that may be read."""
    if isinstance(value, Dispatcher):
        yield sorted(value.targetoptions.items(), key=str)
        value = value.py_func
    if isinstance(value, FunctionType):
        if value in visited or (value.__module__ or "").split(".")[0] in _VERSIONED:
            return
        visited.add(value)
        codes = list(_code_objects(value.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        for code in codes:
            constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
            # A set prints in another order in each process.
            constants = [sorted(map(repr, c)) if type(c) is frozenset else c for c in constants]
            yield code.co_code, code.co_names, code.co_varnames, constants
        reached = [value.__globals__[name] for name in names if name in value.__globals__]
        reached += [cell.cell_contents for cell in value.__closure__ or ()]
        for each in [*reached, value.__defaults__]:
            yield from _describe(each, names, visited)
    elif isinstance(value, ModuleType | type):
        key = (value, tuple(names))
        if key not in visited and value.__name__.split(".")[0] not in _VERSIONED:
            visited.add(key)
            yield getattr(value, "_fields", None)
            for name in names:
                yield from _describe(vars(value).get(name), names, visited)
    elif isinstance(value, tuple):
        for each in value:
            yield from _describe(each, names, visited)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        yield value


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _toolchain() -> str:
    """A digest of what shapes all machine code without being among any function's globals."""
    parts = [__version__, np.__version__, numba.__version__, sys.version]
    for module in (callees, lanes, packs, tables, tiles):
        with contextlib.suppress(OSError):  # Installed without its source.
            parts.append(inspect.getsource(module))
    return _digest(parts)


def fingerprint(function: object) -> str:
    """A digest of a function's code and of the functions and constants that it uses."""
    parts = [_toolchain(), *_describe(function, [], set())]
    return _digest(parts)


def _spelled(kind: Any) -> object:
    """A Numba type with its records' field names, which its own name leaves out."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class.__name__, tuple(kind.fields), tuple(map(_spelled, kind.types))
    if isinstance(kind, numba.types.StructRef):
        return tuple((name, _spelled(each)) for name, each in kind.field_dict.items())
    return str(kind)


class _Cache(FunctionCache):
    """One checksummed file for each signature. On any fault, the function is compiled again.

    Numba's own index of numbered files can mix them up when two processes compile at once.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def _place(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """The file, and what its code must have been compiled from."""
        source = fingerprint(self._dispatcher)
        arguments = [_spelled(each) for each in getattr(signature, "args", signature)]
        variant = source if self._py_func.__closure__ else ""  # Closures share a name.
        key = _digest([arguments, codegen.magic_tuple(), variant])
        path = Path(self.cache_path, f"{self._impl.filename_base}.{key[:16]}.nbc")
        return path, _digest([key, source, self._impl.locator.get_source_stamp()]).encode()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(Exception):
            path, origin = self._place(sig, target_context.codegen())
            checksum, _, content = path.read_bytes().partition(b"\n")
            if checksum == hashlib.sha256(origin + content).hexdigest().encode():
                return self._impl.rebuild(target_context, pickle.loads(content))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        with contextlib.suppress(OSError, pickle.PicklingError):
            path, origin = self._place(sig, data.codegen)
            content = serialize.dumps(self._impl.reduce(data))
            self._impl.locator.ensure_cache_path()
            draft = path.with_suffix(f".{secrets.token_hex(4)}")
            checksum = hashlib.sha256(origin + content).hexdigest().encode()
            draft.write_bytes(checksum + b"\n" + content)
            draft.replace(path)


def _jit(function: Function, kind: Any, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    if not isinstance(function, FunctionType):
        raise TypeError(f"only a plain function can be compiled, got {function!r}")
    # NumPy's error model drops the zero check from each division, which would stop vectorising.
    options |= {"nopython": True, "nogil": True, "error_model": "numpy"}
    dispatcher = kind(function, {}, options)
    with contextlib.suppress(RuntimeError, OSError):  # No source file, or nowhere to write.
        dispatcher._cache = _Cache(dispatcher)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code between runs."""
    return _jit(function, callees.Outermost)


def inlined(function: Function) -> Function:
    """Compile a small helper into each caller, so that the caller's lane loop still vectorises."""
    return _jit(function, callees.Inlining)


def borrowing(function: Function) -> Function:
    """As `inlined`, for a hot function that allocates nothing: it counts no references."""
    return _jit(function, callees.Inlining, _nrt=False)


def entry_point(function: Any, *arguments: Any) -> Any:
    """The machine code for arguments like these. A Numba type may stand for an argument.

    It checks no types, so it must be called with the same ones.
    """
    key = tuple(
        id(each) if isinstance(each, numba.types.Type) else compute_fingerprint(each)
        for each in arguments
    )
    known = vars(function).setdefault("entry_points", {})
    if key not in known:  # Finding the types of the large records takes a millisecond.
        kinds = (
            each if isinstance(each, numba.types.Type) else numba.typeof(each) for each in arguments
        )
        known[key] = function.compile(tuple(kinds))
    return known[key]
