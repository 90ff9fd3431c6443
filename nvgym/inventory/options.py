"""Every option of the env, declared once.

The checks of `Problem`, the command line's flags, the choice of a benchmark and the sentence that
heads each report are all made from this table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from nvgym import checks

FEEDBACKS = ("demand", "indicator", "sales")
REWARDS = ("expected_regret", "realized_regret", "cost")
ACTIONS = ("target", "order", "continuous")
ISSUES = ("fifo", "lifo")


@dataclass(frozen=True)
class Option:
    """An argument of the env or, without `help`, a fact about them that agents are told."""

    name: str
    default: Any
    check: Callable[..., Any] | None = None  # (name, value). None if it has a parser of its own.
    help: str = ""
    metavar: str | None = None
    type: Callable[[str], Any] | None = str  # Of the flag's value. None if it has no flag.
    variation: bool = True  # Off its default, it changes the form of the best policy.
    on_sales: bool = False  # `backtest` and `order` take it too.
    listed: bool = True  # Off its default, reports list it after the demand and the costs.

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    def checked(self, value: Any, **limits: Any) -> Any:
        """The value as it is kept, or an error that says what is allowed."""
        if self.check is None:
            return value
        if value is None and self.default is None:
            return None
        return self.check(self.name, value, **limits)


def _whole(low: int, high: int) -> Callable[..., int]:
    return partial(checks.whole_number, low=low, high=high)


def _choice(allowed: tuple[str, ...]) -> Callable[..., str]:
    return partial(checks.one_of, allowed=allowed)


_zero_or_cost = partial(checks.cost, may_be_zero=True)

# fmt: off
_DECLARED = (
    Option(
        "holding_cost", 5.0, checks.cost, "per unit left over (default 5)",
        metavar="H", type=float, variation=False, on_sales=True, listed=False,
    ),
    Option(
        "shortage_cost", 5.0, checks.cost,
        "per unit short (default 5). Under lost sales, the profit margin plus any penalty. There "
        "is no purchase cost: leftover stock is valued at cost",
        metavar="B", type=float, variation=False, on_sales=True, listed=False,
    ),
    Option(
        "beta", None, checks.fraction, "short for H = 10(1 - BETA), B = 10 BETA",
        type=float, variation=False, listed=False,
    ),
    Option(
        "horizon", 100, _whole(1, checks.MAX_HORIZON), "number of periods",
        metavar="T", type=int, variation=False, listed=False,
    ),
    Option(
        "demand", "simplex", None,
        "a prior (simplex, the default; inseparable:0.9; mixed), a distribution (poisson:6; "
        "geometric:5; negbin:6,2; 0.2,0.3,0.5) or demand that changes (seasonal, drift, shifts, "
        "trend, changing, promotions)",
        variation=False, listed=False,
    ),
    Option(
        "features", None, None, "[period, k], beside a table of distributions",
        type=None, variation=False, listed=False,
    ),
    Option(
        "max_demand", None, _whole(0, checks.MAX_DEMAND), "the largest demand in a period",
        metavar="D", type=int, variation=False, on_sales=True, listed=False,
    ),
    Option(
        "lost_sales", False, checks.flag, "unmet demand is lost, not backlogged",
        type=bool, on_sales=True, listed=False,
    ),
    Option(
        "reward", "expected_regret", _choice(REWARDS),
        "expected_regret (the default), realized_regret or cost",
        variation=False, listed=False,
    ),
    Option(
        "feedback", "demand", _choice(FEEDBACKS),
        "what agents see: demand (the default), indicator or sales",
        variation=False,
    ),
    Option(
        "lead_time", 0, _whole(0, checks.MAX_LEAD_TIME), "periods until an order arrives",
        metavar="L", type=int, on_sales=True,
    ),
    Option(
        "review_period", 1, _whole(1, checks.MAX_REVIEW_PERIOD),
        "periods from one order to the next (default 1)",
        metavar="R", type=int, on_sales=True,
    ),
    Option(
        "actual_lead_time", None, None,
        "the chance of each lead time, such as 1:0.25,2:0.5. The rest never arrives",
        metavar="L:P,...", variation=False, on_sales=True,
    ),
    Option(
        "fixed_cost", 0.0, _zero_or_cost, "paid for each order",
        metavar="K", type=float, on_sales=True,
    ),
    Option(
        "initial_inventory", 0, _whole(-checks.MAX_TARGET, checks.MAX_TARGET),
        "opening stock (default 0)",
        metavar="X", type=int, variation=False,
    ),
    Option(
        "season", None, _whole(2, checks.MAX_SEASON), "periods in demand's cycle, told to agents",
        metavar="M", type=int, variation=False, on_sales=True,
    ),
    Option(
        "shelf_life", None, _whole(1, checks.MAX_SHELF_LIFE), "periods in which a unit can be sold",
        metavar="N", type=int, on_sales=True,
    ),
    Option(
        "issue", "fifo", _choice(ISSUES),
        "demand takes the oldest units (fifo, the default) or the freshest (lifo)",
        on_sales=True,
    ),
    Option(
        "waste_cost", 0.0, _zero_or_cost, "per unit that expires (default 0)",
        metavar="W", type=float, on_sales=True,
    ),
    Option(
        "action", "target", _choice(ACTIONS), "target (the default), order or continuous",
        variation=False,
    ),
    # What agents are told of `demand`, `features` and `actual_lead_time`.
    Option("changing_demand", False, checks.flag, listed=False),
    Option("late_deliveries", False, checks.flag, listed=False),
    Option("feature_count", 0, _whole(0, checks.MAX_FEATURES)),
)
# fmt: on

OPTIONS = {option.name: option for option in _DECLARED}
ARGUMENTS = {option.name: option for option in _DECLARED if option.help}
VARIATIONS = frozenset(option.name for option in _DECLARED if option.variation)


def listed_options(settings: Mapping[str, Any]) -> list[str]:
    """A phrase such as "lead time 2" for each of these settings that is off its default."""
    phrases = []
    for name, option in OPTIONS.items():
        value = settings.get(name, option.default)
        if option.listed and value != option.default:
            phrases.append(f"{option.label} {_as_typed(value)}")
    return phrases


def _as_typed(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}:{each:g}" for key, each in value.items())
    return str(value).removesuffix(".0")
