"""The linear decision rule of Ban and Rudin (2019), fitted again as data come."""

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, max_target, protection_interval

from .common import between

SPANS = (7, 28)  # The inputs hold the mean sales of this many recent periods.
KEPT = 256  # The periods that a fit looks back on.
REFIT, STEPS = 8, 4  # How often it fits, once it has some data, and in how many steps.
_SMALLEST_ERROR = 0.25  # Below this many units, the fit rounds the corner of the cost.


@compiled
def _fit(
    inputs: np.ndarray, demands: np.ndarray, beta: float, penalty: float, weights: np.ndarray
) -> None:
    """Move `weights` toward the least cost by reweighted least squares.

    Input 0 is the constant. The others are standardised, so that their units do not matter.
    """
    count, size = inputs.shape
    means, scales, standard = np.zeros(size), np.ones(size), np.ones((count, size))
    for column in range(1, size):
        means[column] = inputs[:, column].mean()
        scales[column] = max(inputs[:, column].std(), 1e-9 * abs(means[column])) or 1.0
        for row in range(count):
            standard[row, column] = (inputs[row, column] - means[column]) / scales[column]
    for _ in range(STEPS):
        left, right = np.zeros((size, size)), np.zeros(size)
        for row in range(count):
            error = demands[row]
            for column in range(size):
                error -= inputs[row, column] * weights[column]
            trust = 0.5 / max(abs(error), _SMALLEST_ERROR)
            for column in range(size):
                right[column] += standard[row, column] * (trust * demands[row] + beta - 0.5)
                for other in range(size):
                    left[column, other] += trust * standard[row, column] * standard[row, other]
        for column in range(1, size):
            left[column, column] += penalty / (demands.std() + _SMALLEST_ERROR)
        solution = np.linalg.solve(left, right)
        weights[0] = solution[0]
        for column in range(1, size):
            weights[column] = solution[column] / scales[column]
            weights[0] -= weights[column] * means[column]


class Linear(Agent):
    """Targets a weighted sum of a constant, the features and recent sales, written `linear:3`.

    The weights minimise the holding and shortage cost that the rule would have had against the
    demand of each past protection interval, plus `penalty` times a ridge term.
    """

    handles = frozenset({"changing_demand", "feature_count", "lead_time", "review_period"})
    feedbacks = ("demand",)
    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, penalty: float = 6.0) -> None:
        super().__init__(problem, seed)
        self.parameters = [between("penalty", penalty, 1e-6, 1e6)]
        size = 1 + problem.feature_count + len(SPANS)
        self.memory_rows = size + (KEPT + problem.protection_interval) * (size + 1)

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        covered, features = protection_interval(seen), seen.features.shape[1]
        size, slots = 1 + features + len(SPANS), KEPT + covered
        for lane in range(targets.size):
            # The weights, and two rings: the sales in all before each period, and its inputs.
            now, memory = seen.elapsed[lane], own.memory[:, lane]
            weights, totals, inputs = memory[:size], memory[size:][:slots], memory[size + slots :]
            totals[now % slots] = totals[(now + slots - 1) % slots] + seen.sales[lane]
            current = inputs[now % slots * size :][:size]
            current[0] = 1
            for feature in range(features):
                current[1 + feature] = seen.features[:, feature, lane].mean()
            for index, span in enumerate(SPANS):
                periods = min(span, now)
                sold = totals[now % slots] - totals[(now - periods) % slots]
                current[1 + features + index] = sold / max(periods, 1)

            count = min(now - covered + 1, KEPT)
            if count > 0 and (count < 4 * REFIT or now % REFIT == 0):
                past, demands = np.empty((count, size)), np.empty(count)
                for row in range(count):
                    start = (now - covered - row) % slots
                    demands[row] = totals[(start + covered) % slots] - totals[start]
                    for column in range(size):
                        past[row, column] = inputs[start * size + column]
                _fit(past, demands, seen.beta[lane], own.parameters[0], weights)
            level = np.rint((weights * current).sum())
            targets[lane] = min(max(level, 0), max_target(seen, lane))
