"""What the baselines share: the rule for ties, and checks of a number such as `window:60`'s."""

from numbers import Integral, Real
from typing import Any

TIE = 1e-12  # A probability this close to the critical ratio counts as equal to it.


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    allowed = f"an integer from {low:,} to {high:,}"
    _check(name, value, allowed, isinstance(value, Integral) and low <= int(value) <= high)
    return int(value)


def between(name: str, value: Any, low: float, high: float) -> float:
    allowed = f"a number between {low:g} and {high:g}, both excluded"
    _check(name, value, allowed, isinstance(value, Real) and low < float(value) < high)
    return float(value)


def _check(name: str, value: Any, allowed: str, in_range: bool) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and in_range):
        raise (ValueError if is_number else TypeError)(f"{name} must be {allowed}, got {value!r}")
