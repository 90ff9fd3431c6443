"""Cheap calls into compiled code, and pointers from it to other compiled functions."""

import importlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.experimental import function_type  # noqa: F401 (teaches Numba the type of a Pointer)

from nvgym._jit.quick_start import plain_copy


class Pointer(types.WrapperAddressProtocol):
    """A compiled function that a record can hold. Its callers are compiled once for all such.

    `kind()` gives its Numba type. The function must be a global of its module, and raise nothing.
    """

    def __init__(self, function: Any, kind: Callable[[], Any]) -> None:
        self.function, self._kind = function, kind

    def __call__(self, *arguments: Any) -> Any:
        """Only a caller that itself runs as plain Python comes here."""
        return plain_copy(self.function)(*arguments)

    def signature(self) -> Any:
        return self._kind().signature

    def __wrapper_address__(self) -> int:
        return types.CompileResultWAP(self.function.get_compile_result(self.signature())).address

    def __reduce__(self) -> tuple[Any, ...]:
        return _pointer_to, (self.function.__module__, self.function.__name__, self._kind)


def _pointer_to(module: str, name: str, kind: Callable[[], Any]) -> Pointer:
    return Pointer(getattr(importlib.import_module(module), name), kind)


def _key(value: Any) -> Any:
    """All that a value's Numba type depends on. `numba.typeof` takes fifty times as long."""
    kind = type(value)
    if kind is np.ndarray:
        return value.dtype.num, value.ndim, value.flags.num & 0x403  # Layout, and writability.
    if isinstance(value, tuple):
        return kind, *map(_key, value)
    if kind is Pointer:
        return value._kind
    return id(value) if isinstance(value, types.Type) else kind


def entry_point(function: Any, *arguments: Any) -> Any:
    """The machine code for arguments like these. A Numba type may stand for an argument.

    It checks no types, so it must be called with the same ones.
    """
    if numba.config.DISABLE_JIT:
        return function
    known, key = vars(function).setdefault("entry_points", {}), _key(arguments)
    if key not in known:
        kinds = (each if isinstance(each, types.Type) else numba.typeof(each) for each in arguments)
        known[key] = function.compile(tuple(kinds))
    return known[key]


def call(function: Any, *arguments: Any) -> Any:
    """`function(*arguments)`, without Numba's slow look at large records."""
    return entry_point(function, *arguments)(*arguments)
