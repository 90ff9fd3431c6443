"""Demand that was drawn and solved beforehand, so that a reset is only the choice of an entry.

That matters under `vmap`, where every lane computes a reset in every step. Each kind of pool is a
tree of arrays, and `coming` gives the truth of an entry's next period. `entry` and `elapsed` have
one number for each lane.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from nvgym.models.base import Array, Truth
from nvgym.models.single_item import oracle


class Coming(NamedTuple):
    """The true distribution of a period's demand."""

    truth: Truth
    row: Array  # Each lane's, in `truth`.
    cdf: Array  # [lane, demand]


class SteadyPool(NamedTuple):
    """An entry is one distribution, which holds for a whole episode."""

    truth: Truth
    cdf: Array  # [entry, demand]

    @property
    def size(self) -> int:
        return len(self.cdf)

    def coming(self, entry: Array, elapsed: Array) -> Coming:
        return Coming(self.truth, entry, self.cdf[entry])

    def features_in_view(self, entry: Array, elapsed: Array) -> None:
        return None


class TablePool(NamedTuple):
    """An entry is a user's table with a distribution for each period. It repeats when it ends."""

    first_row: Array  # [entry]: the tables lie end to end.
    length: Array  # [entry]
    truth: oracle.Truth
    features: Array  # [row, k]
    ahead: Array  # 0, 1 and so on, for each period whose features are in view.

    @property
    def size(self) -> int:
        return len(self.length)

    def coming(self, entry: Array, elapsed: Array) -> Coming:
        row = self._row(entry, elapsed)
        return Coming(self.truth, row, self.truth.cdf[row])

    def features_in_view(self, entry: Array, elapsed: Array) -> Array:
        rows = self._row(entry, elapsed + self.ahead[:, None])
        return self.features[rows].swapaxes(1, 2)

    def _row(self, entry: Array, period: Array) -> Array:
        return self.first_row[entry] + period % self.length[entry]


class CountsPool(NamedTuple):
    """An entry is one run of a named process, whose demand is Poisson or negative binomial.

    A table of each period's chances would take gigabytes. But below the bound, the chance of a
    demand of d is in proportion to `exp(log_weight[d] + d * slope)`, and only the slope changes.
    """

    log_weight: Array  # [entry, demand], without the bound.
    slope: Array  # [entry, period]
    chance_of_bound: Array  # [entry, period]
    best_level: Array  # [entry, period]
    features: Array  # [entry, period, k]
    ahead: Array  # 0, 1 and so on, for each period whose features are in view.

    @property
    def size(self) -> int:
        return len(self.slope)

    def coming(self, entry: Array, elapsed: Array) -> Coming:
        log_weight = self.log_weight[entry]
        slope = self.slope[entry, elapsed, None]
        chance_of_bound = self.chance_of_bound[entry, elapsed, None]
        demands = jnp.arange(log_weight.shape[1])
        below_bound = jax.nn.softmax(log_weight + demands * slope) * (1 - chance_of_bound)
        pmf = jnp.concatenate([below_bound, chance_of_bound], axis=1)

        sums = pmf.cumsum(1)
        cdf = sums / sums[:, -1:]  # Else what rounding lost would fall on the bound.
        truth = oracle.Truth(cdf, order_up_to=self.best_level[entry, elapsed])
        return Coming(truth, jnp.arange(len(entry)), cdf)

    def features_in_view(self, entry: Array, elapsed: Array) -> Array:
        return self.features[entry, elapsed + self.ahead[:, None]].swapaxes(1, 2)


Pool = SteadyPool | TablePool | CountsPool
