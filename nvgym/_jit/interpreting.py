"""Runs a compiled function as plain Python, which starts at once and checks every index."""

import math
import sys
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numba.extending import is_jitted

from nvgym._jit.fingerprint import OUR_PACKAGES, VERSIONED, code_objects, package_of

# Compiled, these give NaN or infinity where Python's would raise.
_LENIENT = {name: getattr(np, name) for name in ("sqrt", "log", "log2", "log10", "log1p", "exp")}
_LENIENTLY = {math: SimpleNamespace(**vars(math) | _LENIENT)}


class OutOfLines(BaseException):
    """No `except Exception` in the function that is being run may catch this."""


def interpreted(
    function: Any, swaps: dict[Any, Any] = _LENIENTLY, copies: dict[Any, Any] | None = None
) -> Callable[..., Any]:
    """A copy that calls such copies of its helpers. `swaps` replaces modules, and `range`."""
    copies = {} if copies is None else copies
    if function in copies:
        return copies[function]
    plain = getattr(function, "py_func", function)
    names = {name for code in code_objects(plain.__code__) for name in code.co_names}

    def swapped(value: Any) -> Any:
        if is_jitted(value) or (type(value) is FunctionType and package_of(value) in OUR_PACKAGES):
            return interpreted(value, swaps, copies)
        if (isinstance(value, ModuleType) or value is range) and value in swaps:
            return swaps[value]
        if isinstance(value, ModuleType) and package_of(value) not in VERSIONED:
            key = value, plain
            if key not in copies:
                copies[key] = SimpleNamespace()
                used = {name: getattr(value, name) for name in names if hasattr(value, name)}
                vars(copies[key]).update({name: swapped(each) for name, each in used.items()})
            return copies[key]
        return value

    # NumPy's floats divide by zero as compiled code does.
    constants = [np.float64(c) if type(c) is float else c for c in plain.__code__.co_consts]
    code = plain.__code__.replace(co_consts=tuple(constants))
    scope = {"range": range} | plain.__globals__
    cells = tuple(CellType() for _ in code.co_freevars)
    copies[function] = FunctionType(code, scope, plain.__name__, plain.__defaults__, cells)
    scope |= {name: swapped(scope[name]) for name in names & scope.keys()}
    for cell, original in zip(cells, plain.__closure__ or (), strict=True):
        cell.cell_contents = swapped(original.cell_contents)
    return copies[function]


def within(lines: int, function: Callable[..., Any], *arguments: Any) -> int:
    """Call it, and return how many lines it ran. Raises `OutOfLines` if it needs more."""
    count = 0

    def count_line(*_: Any) -> Any:
        nonlocal count
        count += 1
        if count > lines:
            raise OutOfLines
        return count_line

    debugger = sys.gettrace()
    sys.settrace(count_line)
    try:
        with np.errstate(all="ignore"):
            function(*arguments)
    finally:
        sys.settrace(debugger)
    return count
