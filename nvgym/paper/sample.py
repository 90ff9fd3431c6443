"""The simulated regrets, and the statistics that figures and claims take from them."""

from functools import cached_property

import numpy as np

from nvgym.arrays import Reals
from nvgym.benchmarks.bounds import separation
from nvgym.evaluation.statistics import tail_size
from nvgym.paper.design import NEWSVENDOR, Run, Sizes
from nvgym.paper.evidence import Bootstrap, exponent

FIT_POINTS = 12


class Sample:
    def __init__(self, regrets: dict[Run, Reals], sizes: Sizes, seed: int) -> None:
        """`regrets` are `[distribution, column]`, and column `i` is the regret at t = (i + 1)²."""
        self.regrets, self._sizes, self._seed = regrets, sizes, seed
        counts = {len(rows) for rows in regrets.values()}
        self._bootstraps = {count: Bootstrap(count, seed) for count in counts}

    @cached_property
    def separations(self) -> Reals:
        """δ of each distribution of the long runs."""
        study = Run(NEWSVENDOR, long=True).study(self._sizes, self._seed)
        return separation(study.pmfs(np.arange(study.distributions)), study.setting.problem.beta)

    def periods(self, run: Run) -> list[int]:
        return [root**2 for root in range(1, self.regrets[run].shape[1] + 1)]

    def curve(self, run: Run, level: float, values: Reals | None = None) -> list[float]:
        """At each period, the mean regret of the worst distributions, or their mean `values`."""
        regrets, means = self.regrets[run], []
        for column in regrets.T:
            worst = np.argsort(-column, kind="stable")[: tail_size(len(regrets), level)]
            means.append(float((column if values is None else values)[np.sort(worst)].mean()))
        return means

    # Each of the following gives the sample's value, then each resample's.

    def cvar(self, run: Run, level: float, column: int = -1, values: Reals | None = None) -> Reals:
        regrets = self.regrets[run]
        return self._bootstraps[len(regrets)].tail_mean(regrets[:, column], level, values)

    def growth(self, run: Run, level: float) -> Reals:
        """The exponent of CVaR over the last decade."""
        columns = self._last_decade(run)
        periods = [self.periods(run)[column] for column in columns]
        return exponent(periods, [self.cvar(run, level, column) for column in columns])

    def late_separation(self, run: Run, level: float) -> Reals:
        """The mean δ of the worst distributions, averaged over the last decade."""
        columns = self._last_decade(run)
        return np.mean([self.cvar(run, level, each, self.separations) for each in columns], axis=0)

    def column(self, run: Run, share: float) -> int:
        """The column nearest to this share of the horizon."""
        return max(round(self.regrets[run].shape[1] * share**0.5), 1) - 1

    def _last_decade(self, run: Run) -> list[int]:
        """Columns from a tenth of the horizon to its end, evenly spaced in log t."""
        return sorted({self.column(run, share) for share in np.geomspace(0.1, 1, FIT_POINTS)})
