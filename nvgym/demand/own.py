"""A user's own demand: a table of each period's distribution, or a function that draws."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nvgym import checks
from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.demand.features import checked_features
from nvgym.demand.fixed import from_probabilities
from nvgym.demand.priors import DEFAULT_MAX_DEMAND
from nvgym.demand.process import Demand
from nvgym.streams import Keys

TRACE = 1e-3  # Less mass than this above the bound is moved without a word.


def is_table(values: Any) -> bool:
    with contextlib.suppress(Exception):
        return np.ndim(values.iloc[0] if hasattr(values, "iloc") else values[0]) == 1
    return False


def parse_table(values: Any, max_demand: int | None, features: Any = None) -> Demand:
    table = _checked_table(values, max_demand, "demand")
    features = _features_of(table, features, None, "features")
    label, row = f"table of {len(table):,} period{'s' * (len(table) > 1)}", _as_row(table, features)
    bound, count = table.shape[1] - 1, features.shape[1]
    return Demand(label, bound, row, None, distribution, row_size=row.size, feature_count=count)


def parse_function(
    function: Callable[[np.random.Generator], Any], max_demand: int | None
) -> Demand:
    """The function is called once here, since a table needs another observation than a list."""
    label = f"function {getattr(function, '__qualname__', type(function).__qualname__)}"
    try:
        sample, features = _split(function(np.random.default_rng(0)))
    except Exception:  # The first reset raises it again.
        sample = features = None
    if not is_table(sample):
        bound = DEFAULT_MAX_DEMAND if max_demand is None else max_demand
        return Demand(label, bound, prior=_Drawn(function, tables=False), function=function)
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
    has_features = isinstance(result, tuple) and len(result) == 2 and is_table(result[0])
    return result if has_features else (result, None)


def _features_of(table: Reals, features: Any, count: int | None, name: str) -> Any:
    if features is None and not count:
        return np.zeros((len(table), 0))
    return checked_features(features, range(len(table), len(table) + 1), count, name)


@dataclass
class _Drawn:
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
    if not is_table(values):
        raise TypeError(f"{name} result must always be a table, got {checks.shown(values)}")
    rows = values.to_numpy() if hasattr(values, "iloc") else values
    width = len(rows[0]) if max_demand is None else max(max_demand + 1, len(rows[0]))
    checks.memory(32 * len(rows) * width, f"the {name} table", "use fewer periods or demands")
    if not all(np.ndim(row) == 1 and len(row) == len(rows[0]) for row in rows):
        raise ValueError(f"{name} table must have rows of one length, as [period, demand]")
    table = np.asarray(rows)
    usable = table.dtype.kind in "fiu" and table.size
    sums = table.sum(1, dtype=np.float64) if usable else np.zeros(len(table))
    doubtful = ~((abs(sums - 1) < 1e-9) & (table >= 0).all(1)) if usable else sums == 0
    for index in np.flatnonzero(doubtful):  # The check of one list names the cause.
        from_probabilities(table[index], None, f"{name} table, row {index}:")
    table = table.astype(np.float64)
    table /= table.sum(1, keepdims=True)
    bound = table.shape[1] - 1 if max_demand is None else max_demand
    checks.whole_number("max_demand", bound, 0, checks.MAX_DEMAND)
    table = np.pad(table, ((0, 0), (0, width - table.shape[1])))
    return np.column_stack([table[:, :bound], table[:, bound:].sum(1)])


def _as_row(table: Reals, features: Any) -> Reals:
    """The number of periods, and then each one's probabilities and features."""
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
    """The table repeats when it ends."""
    for lane in range(lanes.start, lanes.stop):
        row = episodes[rows[lane]]
        first = 1 + periods[lane] % int(row[0]) * (len(pmfs) + len(features))
        for demand in range(len(pmfs)):
            pmfs[demand, lane] = row[first + demand]
        for feature in range(len(features)):
            features[feature, lane] = row[first + len(pmfs) + feature]
