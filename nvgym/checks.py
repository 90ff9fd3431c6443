"""The stated limits, and the checks that turn bad input into a clear error."""

import math
import numbers
from collections.abc import Collection

import numpy as np

MAX_DEMAND = 1_000_000
MAX_TARGET = 10_000_000
MAX_HORIZON = 10_000_000  # Counts up to here survive the float32 observation exactly.
MAX_LEAD_TIME = 366
MAX_REVIEW_PERIOD = 366
MAX_SHELF_LIFE = 1_000
MAX_SEASON = 10_000
MAX_STOCK = 1_000_000_000  # Stock and backlog are 32-bit integers.
MAX_BYTES = 4 * 2**30
COST_RANGE = (1e-12, 1e12)
MAX_FEATURES = 32
MAX_FEATURE_SIZE = 1e12


def shown(value: object) -> str:
    """A value as it appears in a message: short, and without NumPy's type names."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 80 else text[:77] + "..."


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        error: type[Exception] = ValueError if isinstance(value, numbers.Real) else TypeError
    elif low <= int(value) <= high:
        return int(value)
    else:
        error = ValueError
    raise error(f"{name} must be an integer from {low:,} to {high:,}, got {shown(value)}")


def real_number(name: str, value: object, allowed: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {allowed}, got {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def cost(name: str, value: object, *, may_be_zero: bool = False) -> float:
    low, high = COST_RANGE
    allowed = f"{'0 or ' * may_be_zero}a positive finite number, from {low:g} to {high:g}"
    number = real_number(name, value, allowed)
    if not (low <= number <= high or (may_be_zero and number == 0)):
        raise ValueError(f"{name} must be {allowed}, got {shown(value)}")
    return number


def fraction(name: str, value: object) -> float:
    allowed = "a number between 0 and 1, both excluded"
    number = real_number(name, value, allowed)
    if not 0 < number < 1:
        raise ValueError(f"{name} must be {allowed}, got {shown(value)}")
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {shown(value)}")
    return bool(value)


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, got {shown(value)}")
    return value


def seed(value: object) -> int:
    return whole_number("seed", value, 0, 2**63 - 1)


def memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that would need more than the limit, before anything is allocated."""
    if size > MAX_BYTES:
        raise ValueError(
            f"{what} would need {size / 2**30:,.1f} GB of memory, and the limit is "
            f"{MAX_BYTES // 2**30} GB: {remedy}"
        )
