"""What every demand process answers. To add one, see `priors.py` or `changing.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba

from nvgym.arrays import Reals
from nvgym.demand.history import History
from nvgym.streams import Keys, Use, derive


@dataclass(frozen=True, eq=False)
class Demand:
    """A key fixes a row of numbers, which fixes the distribution of every period of an episode.

    Where demand never changes, the row is that distribution. Otherwise the compiled function
    `distribution(episodes, rows, periods, state, pmfs, features, lanes)` fills `pmfs[:, lane]` and
    `features[:, lane]` for each lane of that slice, from the row `episodes[rows[lane]]` and the
    period `periods[lane]`. Periods run 0, 1, 2 and so on, and `state[:, lane]` lasts from one to
    the next: `state_rows.py` names its rows.
    """

    label: str | list[float]  # What saved settings call it.
    max_demand: int
    fixed: Reals | None = None  # The row, if every episode has the same.
    prior: Callable[..., Reals] | None = None  # Else (keys, max_demand, beta) -> a row for each.
    distribution: Callable[..., None] | None = None
    season: int | None = None  # What agents are told.
    row_size: int = 0  # About how long a row is, if it is not one distribution.
    history: History | None = None  # Recorded demand has no distribution, and so no rows.
    function: Callable[..., Any] | None = None  # The user's own, where `prior` wraps one.
    feature_count: int = 0
    of_counts: bool = False  # Whether `distribution` ends in `counts.fill_pmfs`.

    @property
    def changes(self) -> bool:
        """Whether the distribution differs from period to period."""
        return self.distribution is not None

    @property
    def known_pmf(self) -> Reals | None:
        """The one distribution of every period of every episode, if there is one."""
        if self.changes:
            return None
        return self.fixed

    def draw(self, keys: Keys, beta: float) -> Reals:
        """The row of each key, or the fixed one alone."""
        if self.fixed is not None:
            return self.fixed[None]
        if self.prior is None:
            raise ValueError("demand must be a prior or a distribution here: backtest a history")
        return self.prior(derive(keys, Use.PRIOR), self.max_demand, beta)


@cache
def distribution_type() -> Any:
    """The Numba type of every `Demand.distribution`."""
    table = numba.float64[:, ::1]
    ints = numba.int32[::1]
    lanes = numba.types.slice2_type
    return numba.types.FunctionType(numba.void(table, ints, ints, table, table, table, lanes))
