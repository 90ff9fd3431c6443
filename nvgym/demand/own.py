"""A user's own demand: a table of each period's distribution, or a function that draws."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals, Singles
from nvgym.demand.features import checked_features
from nvgym.demand.fixed import from_probabilities
from nvgym.demand.priors import DEFAULT_MAX_DEMAND
from nvgym.demand.process import Demand
from nvgym.streams import Keys

TRACE = 1e-3  # Less mass than this above the bound is moved without a word.

# The row of numbers that holds an episode's table.
_PERIOD_COUNT = 0
_FIRST_PERIOD = 1  # From here, each period's probabilities and then its features.


def is_table(values: Any) -> bool:
    """Whether `values` are rows of numbers, as a list, an array or a data frame."""
    try:
        rows = getattr(values, "iloc", values)
        return np.ndim(rows[0]) == 1
    except Exception:  # It may be any object at all.
        return False


def parse_table(values: Any, max_demand: int | None, features: Any = None) -> Demand:
    """Demand whose distribution in each period is a row of this table."""
    table = _checked_table(values, max_demand, "demand")
    features = _features_of(table, features, None, "features")
    label = f"table of {len(table):,} periods"
    if len(table) == 1:
        label = "table of 1 period"
    row = _as_row(table, features)
    return Demand(
        label,
        max_demand=table.shape[1] - 1,
        fixed=row,
        distribution=distribution,
        row_size=row.size,
        feature_count=features.shape[1],
    )


def parse_function(
    function: Callable[[np.random.Generator], Any], max_demand: int | None
) -> Demand:
    """Demand that this function draws. It is called once here, to see if it gives a table."""
    label = f"function {getattr(function, '__qualname__', type(function).__qualname__)}"
    try:
        sample, features = _split(function(np.random.default_rng(0)))
    except Exception:  # The first reset raises it again.
        sample = None
    if not is_table(sample):
        if max_demand is None:
            max_demand = DEFAULT_MAX_DEMAND
        return Demand(label, max_demand, prior=_Drawn(function, tables=False), function=function)
    table = _checked_table(sample, max_demand, "demand function's")
    features = _features_of(table, features, None, "demand function's features")
    return Demand(
        label,
        max_demand=table.shape[1] - 1,
        prior=_Drawn(function, tables=True, feature_count=features.shape[1]),
        distribution=distribution,
        row_size=table.size + features.size,
        function=function,
        feature_count=features.shape[1],
    )


def _split(result: Any) -> tuple[Any, Any]:
    """What a demand function returned, as its probabilities and its features or None."""
    if isinstance(result, tuple) and len(result) == 2 and is_table(result[0]):
        return result
    return result, None


def _features_of(table: Reals, features: Any, count: int | None, name: str) -> Singles:
    if features is None and not count:
        return np.zeros((len(table), 0), np.float32)
    return checked_features(features, range(len(table), len(table) + 1), count, name)


@dataclass
class _Drawn:
    """A user's function as a prior."""

    function: Callable[[np.random.Generator], Any]
    tables: bool
    warned: bool = False
    feature_count: int = 0

    def __call__(self, keys: Keys, max_demand: int, beta: float) -> Reals:
        rows = [self._row(key, max_demand) for key in keys]
        longest = max(row.size for row in rows)
        checks.memory(8 * longest * len(rows), "the demand function's tables", "use fewer lanes")
        padded = np.zeros((len(rows), longest))
        for index, row in enumerate(rows):
            padded[index, : row.size] = row
        return padded

    def _row(self, key: np.uint64, max_demand: int) -> Reals:
        values, features = _split(self.function(np.random.default_rng(int(key))))
        name = "demand function's"
        if self.tables:
            table = _checked_table(values, max_demand, name)
            features = _features_of(table, features, self.feature_count, f"{name} features")
            row = _as_row(table, features)
        else:
            row = from_probabilities(values, max_demand, name)
        moved = np.asarray(values, np.float64)[..., max_demand + 1 :].sum(-1).max()
        if moved > TRACE and not self.warned:
            self.warned = True
            warnings.warn(
                f"the demand function put a chance of {moved:.3g} above max_demand, "
                f"{max_demand:,}, and it was moved onto that bound: raise max_demand to keep it",
                stacklevel=2,
            )
        return row


def _checked_table(values: Any, max_demand: int | None, name: str) -> Reals:
    """Each period's probabilities on `0..max_demand`. Mass above the bound moves onto it."""
    if not is_table(values):
        raise TypeError(f"{name} result must always be a table, got {checks.shown(values)}")
    rows = values
    if hasattr(values, "iloc"):  # A data frame.
        rows = values.to_numpy()
    given_width = len(rows[0])
    if max_demand is None:
        max_demand = given_width - 1
    width = max(max_demand + 1, given_width)
    checks.memory(32 * len(rows) * width, f"the {name} table", "use fewer periods or demands")
    if not all(np.ndim(row) == 1 and len(row) == given_width for row in rows):
        raise ValueError(f"{name} table must have rows of one length, as [period, demand]")

    table = np.asarray(rows)
    for index in _doubtful_rows(table):  # The check of one list names the cause.
        from_probabilities(table[index], None, f"{name} table, row {index}:")
    table = table.astype(np.float64)
    table /= table.sum(1, keepdims=True)
    checks.whole_number("max_demand", max_demand, 0, checks.MAX_DEMAND)
    table = np.pad(table, ((0, 0), (0, width - given_width)))
    return np.column_stack([table[:, :max_demand], table[:, max_demand:].sum(1)])


def _doubtful_rows(table: NDArray[Any]) -> Iterable[int]:
    """The rows that may not be probabilities."""
    if table.dtype.kind not in "fiu" or not table.size:
        return range(len(table))
    sums_to_one = abs(table.sum(1, dtype=np.float64) - 1) < 1e-9
    return np.flatnonzero(~(sums_to_one & (table >= 0).all(1))).tolist()


def _as_row(table: Reals, features: Singles) -> Reals:
    """The episode as one row of numbers."""
    return np.concatenate([[len(table)], np.hstack([table, features]).ravel()])


@compiled
def distribution(
    episodes: Reals,
    rows: Ints,
    periods: Ints,
    state: Reals,
    pmfs: Reals,
    features: Reals,
    lanes: slice,
) -> None:
    """Copy each lane's period from its table, which repeats when it ends."""
    numbers_per_period = len(pmfs) + len(features)
    for lane in range(lanes.start, lanes.stop):
        row = episodes[rows[lane]]
        period = periods[lane] % int(row[_PERIOD_COUNT])
        first_mass = _FIRST_PERIOD + period * numbers_per_period
        first_feature = first_mass + len(pmfs)
        for demand in range(len(pmfs)):
            pmfs[demand, lane] = row[first_mass + demand]
        for feature in range(len(features)):
            features[feature, lane] = row[first_feature + feature]
