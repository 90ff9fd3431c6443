"""What the baselines share: a few constants, and checks of a number such as `window:60`'s."""

from numbers import Integral, Real
from typing import Any

TIE = 1e-12  # A probability this close to the critical ratio counts as equal to it.

# Two of the values of `seen.feedback`.
SEES_DEMAND = 0
SEES_SALES = 2


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """The value, or an error unless it is an integer from `low` to `high`."""
    refusal = f"{name} must be an integer from {low:,} to {high:,}, got {value!r}"
    if not _is_number(value):
        raise TypeError(refusal)
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise ValueError(refusal)
    return int(value)


def between(name: str, value: Any, low: float, high: float) -> float:
    """The value, or an error unless it is above `low` and below `high`."""
    refusal = f"{name} must be a number between {low:g} and {high:g}, both excluded, got {value!r}"
    if not _is_number(value):
        raise TypeError(refusal)
    if not low < float(value) < high:
        raise ValueError(refusal)
    return float(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
