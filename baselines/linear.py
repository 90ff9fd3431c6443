"""The linear decision rule of Ban and Rudin (2019), fitted again as data come."""

from typing import NamedTuple

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, max_target, protection_interval

from .common import between

SPANS = (7, 28)  # The inputs hold the mean sales of this many recent periods.
KEPT = 256  # The periods that a fit looks back on.
REFIT = 8  # Once it has some data, it fits in every so many periods.
STEPS = 4  # Of each fit.
SMALLEST_ERROR = 0.25  # Below this many units, the fit rounds the corner of the cost.

# The inputs are a constant, the features, and then the means of `SPANS`.
CONSTANT = 0
FIRST_FEATURE = 1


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
        inputs = FIRST_FEATURE + problem.feature_count + len(SPANS)
        slots = KEPT + problem.protection_interval
        self.memory_rows = inputs + slots + slots * inputs  # See `Memory`.

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        penalty = own.parameters[0]
        for lane in range(targets.size):
            now = seen.elapsed[lane]
            memory = _memory_of(seen, own, lane)
            _remember(seen, lane, memory)
            examples = min(now - protection_interval(seen) + 1, KEPT)
            if examples > 0 and (examples < 4 * REFIT or now % REFIT == 0):
                inputs, demands = _examples(seen, lane, memory, examples)
                _fit(inputs, demands, seen.beta[lane], penalty, memory.weights)
            level = np.rint((memory.weights * _inputs_of(memory, now)).sum())
            targets[lane] = min(max(level, 0), max_target(seen, lane))


class Memory(NamedTuple):
    """One lane's. The last two are rings, with a slot for each recent period."""

    weights: np.ndarray
    sold_before: np.ndarray  # All sales before the period.
    inputs: np.ndarray  # Those of each period, one after another.


@compiled
def _memory_of(seen: Seen, own: Own, lane: int) -> Memory:
    inputs = FIRST_FEATURE + seen.features.shape[1] + len(SPANS)
    slots = KEPT + protection_interval(seen)
    memory = own.memory[:, lane]
    return Memory(memory[:inputs], memory[inputs : inputs + slots], memory[inputs + slots :])


@compiled
def _inputs_of(memory: Memory, period: int) -> np.ndarray:
    first = period % memory.sold_before.size * memory.weights.size
    return memory.inputs[first : first + memory.weights.size]


@compiled
def _sold_between(memory: Memory, start: int, stop: int) -> float:
    slots = memory.sold_before.size
    return memory.sold_before[stop % slots] - memory.sold_before[start % slots]


@compiled
def _remember(seen: Seen, lane: int, memory: Memory) -> None:
    """Note the last sales, and the coming period's inputs."""
    now = seen.elapsed[lane]
    slots = memory.sold_before.size
    memory.sold_before[now % slots] = memory.sold_before[(now - 1) % slots] + seen.sales[lane]

    inputs = _inputs_of(memory, now)
    inputs[CONSTANT] = 1
    features = seen.features.shape[1]
    for feature in range(features):
        inputs[FIRST_FEATURE + feature] = seen.features[:, feature, lane].mean()
    for index, span in enumerate(SPANS):
        periods = min(span, now)
        sold = _sold_between(memory, now - periods, now)
        inputs[FIRST_FEATURE + features + index] = sold / max(periods, 1)


@compiled
def _examples(seen: Seen, lane: int, memory: Memory, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The inputs of the latest periods whose protection interval is over, and its demand."""
    covered = protection_interval(seen)
    inputs = np.empty((count, memory.weights.size))
    demands = np.empty(count)
    for row in range(count):
        period = seen.elapsed[lane] - covered - row
        demands[row] = _sold_between(memory, period, period + covered)
        of_period = _inputs_of(memory, period)
        for column in range(of_period.size):
            inputs[row, column] = of_period[column]
    return inputs, demands


@compiled
def _fit(
    inputs: np.ndarray, demands: np.ndarray, beta: float, penalty: float, weights: np.ndarray
) -> None:
    """Move `weights` toward the least cost by reweighted least squares."""
    count, size = inputs.shape
    standard, means, scales = _standardised(inputs)
    for _ in range(STEPS):
        matrix = np.zeros((size, size))
        vector = np.zeros(size)
        for row in range(count):
            error = demands[row]
            for column in range(size):
                error -= inputs[row, column] * weights[column]
            trust = 0.5 / max(abs(error), SMALLEST_ERROR)
            for column in range(size):
                vector[column] += standard[row, column] * (trust * demands[row] + beta - 0.5)
                for other in range(size):
                    matrix[column, other] += trust * standard[row, column] * standard[row, other]
        for column in range(FIRST_FEATURE, size):
            matrix[column, column] += penalty / (demands.std() + SMALLEST_ERROR)
        solution = np.linalg.solve(matrix, vector)

        weights[CONSTANT] = solution[CONSTANT]
        for column in range(FIRST_FEATURE, size):
            weights[column] = solution[column] / scales[column]
            weights[CONSTANT] -= weights[column] * means[column]


@compiled
def _standardised(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The inputs less their means and over their scales, so that their units do not matter."""
    count, size = inputs.shape
    standard = np.ones((count, size))
    means = np.zeros(size)
    scales = np.ones(size)
    for column in range(FIRST_FEATURE, size):
        means[column] = inputs[:, column].mean()
        scale = max(inputs[:, column].std(), 1e-9 * abs(means[column]))
        if scale > 0:
            scales[column] = scale
        for row in range(count):
            standard[row, column] = (inputs[row, column] - means[column]) / scales[column]
    return standard, means, scales
