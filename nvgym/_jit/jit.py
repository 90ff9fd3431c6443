"""The decorators that compile a function with Numba, and keep its machine code between runs."""

import contextlib
import sys
import weakref
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from nvgym._jit.fingerprint import OUR_PACKAGES, digest, package_of, refresh, sources_digest
from nvgym._jit.fingerprint import fingerprint as fingerprint
from nvgym._jit.notice import say_compiling
from nvgym._jit.release import INTERPRETED, USES_INTERNALS, checks_bounds

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the zero check from each division, which would stop vectorising.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}
_users_functions: "weakref.WeakSet[Any]" = weakref.WeakSet()


def compiled(function: Function) -> Function:
    """Compile `function` with Numba on its first call, and keep the machine code between runs."""
    return _jit(function, inline=False)


def inlined(function: Function) -> Function:
    """Compile the small `function` into each caller, so that its lane loop still vectorises."""
    return _jit(function, inline=True)


def borrowing(function: Function) -> Function:
    """As `inlined`, for a hot `function` that allocates nothing: it counts no references."""
    return _jit(function, inline=True, _nrt=False)


def outlined(function: Function) -> Function:
    """As `borrowing`, for a long `function` that is seldom called. Apart, it compiles sooner."""
    return _jit(function, inline=False, _nrt=False)


def refresh_users_functions() -> None:
    """Make the users' compiled functions see the present values of their globals."""
    for function in list(_users_functions):
        with contextlib.suppress(ValueError, numba.NumbaError):  # Raised again if it is used.
            refresh(function)


def missing_from_cache(function: Any, signature: Any) -> bool:
    """Whether it has yet to be compiled, and this process could load it if another one did that."""
    if not USES_INTERNALS or tuple(signature.args) in function.overloads:
        return False
    return hasattr(function._cache, "lacks") and function._cache.lacks(signature)


def _jit(function: Function, inline: bool, **internal_options: Any) -> Function:
    if not isinstance(function, FunctionType):
        raise TypeError(f"only a plain function can be compiled, got {function!r}")
    if INTERPRETED:
        return cast(Function, _interpreted(function))
    if USES_INTERNALS:
        dispatcher = _with_internals(function, inline, _OPTIONS | internal_options)
    else:
        dispatcher = _with_public_api(function, _OPTIONS | {"forceinline": inline})
    if package_of(function) not in OUR_PACKAGES:
        _users_functions.add(dispatcher)
    return cast(Function, dispatcher)


def _interpreted(function: FunctionType) -> Callable[..., Any]:
    @wraps(function)
    def quietly(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):  # The random streams rely on integers that wrap around.
            return function(*arguments, **keywords)

    return quietly


def _with_internals(function: FunctionType, inline: bool, options: dict[str, Any]) -> Any:
    from nvgym._jit.cache import Cache
    from nvgym._jit.callees import Inlining, Linked, Outermost

    # Users' functions may call each other in a circle, which needs machine code for each.
    kind = Inlining if inline else Linked if package_of(function) in OUR_PACKAGES else Outermost
    dispatcher = kind(function, {}, options)
    with contextlib.suppress(RuntimeError, OSError):  # No source file, or nowhere to write.
        dispatcher._cache = Cache(dispatcher)
    return dispatcher


def _with_public_api(function: FunctionType, options: dict[str, Any]) -> Any:
    """Numba's own cache misses an edit to another file, so it gets only our own functions.

    It names its files after the function, so the name briefly holds a digest of all our source.
    """
    package, name = package_of(function), function.__qualname__
    # Numba never finds a closure over compiled functions again, and would save it in each run.
    if package in OUR_PACKAGES and not checks_bounds() and not function.__closure__:
        function.__qualname__ += f"_{_package_digest(package)}"
        try:
            with contextlib.suppress(RuntimeError, OSError):
                dispatcher = numba.jit(cache=True, **options)(function)
                dispatcher.__qualname__ = name
                return dispatcher
        finally:
            function.__qualname__ = name
    return numba.jit(**options)(function)


class _Notice(event.Listener):
    """Numba's public way to hear that a function is being compiled."""

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"]
        if function in _users_functions or package_of(function.py_func) in OUR_PACKAGES:
            say_compiling()

    def on_end(self, ended: Any) -> None:
        pass


if not USES_INTERNALS:
    event.register("numba:compile", _Notice())


@cache
def _package_digest(package: str) -> str:
    folders = [Path(sys.modules[name].__path__[0]) for name in ("nvgym", package)]
    return digest([np.__version__, numba.__version__, *map(sources_digest, folders)])[:12]
