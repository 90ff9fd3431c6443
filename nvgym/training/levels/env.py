"""The env that trains the level policy: the usual rollout, seen as the features of each level."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Longs, Reals, Singles
from nvgym.benchmarks.base import Optima
from nvgym.benchmarks.choice import choose_benchmark
from nvgym.demand.recorded import recorded_demand
from nvgym.inventory.costs import best_level, expected_costs
from nvgym.inventory.state import Seen
from nvgym.policies.levels import candidates
from nvgym.policies.levels.candidates import HIGHEST, LOWEST, STEPS, STRIDE
from nvgym.policies.levels.features import FEATURE_SETS
from nvgym.setting import set_distributions
from nvgym.simulation.advance import restart
from nvgym.simulation.policy import Own, Policy, new_own
from nvgym.simulation.rollout import rollout
from nvgym.training.config import Config
from nvgym.training.levels import curriculum
from nvgym.training.levels.signals import COPIES, RewardShaping, leave_one_out
from nvgym.training.vec_env import SharedLanes

COHORTS = 16  # Groups of lanes that share their costs and bound, and start their episodes together.
WINDOW = 24  # With `widen`, a decision offers no more steps up than these.
LONGEST_SKIP = 10_000  # Periods between two chances to hear Ctrl-C.


def offered_steps(config: Config) -> int:
    steps = config.problem.action_count - 1
    return min(steps, WINDOW) if config.widen else steps


def level_spaces(slots: int, features: str) -> tuple[spaces.Box, spaces.Discrete]:
    """An observation is `[step up, feature]`; its last feature is 1 where the step exists."""
    shape = (slots, FEATURE_SETS[features].FEATURES + 1)
    return spaces.Box(-np.inf, np.inf, shape, np.float32), spaces.Discrete(slots + 1)


def describe_levels(seen: Seen, memory: Reals, features: str, grid: Ints, slots: int) -> Singles:
    """The observations of `level_spaces`, for the levels of a grid."""
    values = np.empty((grid.shape[1], slots, FEATURE_SETS[features].FEATURES + 1), np.float32)
    FEATURE_SETS[features].describe(seen, memory, candidates.grid_levels(grid, slots), values.T)
    values[..., -1] = np.arange(slots) < grid[STEPS, :, None]
    return values


def choose_targets(seen: Seen, grid: Ints, steps_up: NDArray[Any], targets: Ints) -> None:
    levels = np.minimum(grid[LOWEST] + steps_up * grid[STRIDE], grid[HIGHEST])
    candidates.to_targets(seen, levels.astype(np.int32), targets)


@cache
def _holding_act(features: str) -> Callable[[Seen, Own, Ints], None]:
    """An `act` that keeps the features' memory, and leaves the targets as they are."""
    remember = FEATURE_SETS[features].remember

    def act(seen: Seen, own: Own, targets: Ints) -> None:
        remember(seen, own.memory)

    act.__qualname__ = f"hold_{features}"  # Compiled code is linked by name.
    return compiled(act)


class LevelEnv(SharedLanes):
    """An action is a number of steps up from the lowest candidate level.

    Where orders teach nothing, an episode asks for a level at a few times only, and simulates the
    periods between. So a long horizon costs little more than a short one.
    """

    render_mode = None

    def __init__(
        self, config: Config, lanes: int, rng: np.random.Generator, discounts: bool = False
    ) -> None:
        self.holder, self.config, self.rng, self._discounts = self, config, rng, discounts
        self._copies = 1 if config.shapes_reward else COPIES
        self._features = FEATURE_SETS[config.features]
        totals = () if config.shapes_reward else ("expected_regret", "cost")
        simulation = config.setting.new_simulation(lanes, totals, rows=np.arange(lanes))
        simulation = simulation._replace(system=simulation.system._replace(keeps_counts=True))
        self._series: list[Ints] = []
        if (history := config.setting.demand.history) is not None:
            every = map(history.series, range(len(history.items)))
            self._series = [each for each in every if each.size >= config.horizon]
            demands = np.zeros((config.horizon, lanes), np.int32)
            simulation = simulation._replace(recorded=recorded_demand(demands))
        self.simulation: Any = simulation
        self.seen = simulation.system.seen
        self._own = new_own(np.zeros(lanes, np.uint64), self._features.MEMORY_ROWS)
        self._shaping = RewardShaping(config.problem, self.seen, config.horizon)
        self._pmfs = np.zeros((lanes, config.problem.max_demand + 1))
        groups = np.arange(lanes).reshape(-1, self._copies)
        count = 1 if config.skips_periods and not config.vary else min(COHORTS, len(groups))
        self._cohorts = [each.ravel() for each in np.array_split(groups, count)]
        self._unbounded = np.full(lanes, bool(self._series))
        super().__init__(lanes, *level_spaces(offered_steps(config), config.features))

    def reset(self) -> Singles:
        if self.config.widen:
            share = self.config.widen * curriculum.UNBOUNDED
            self._unbounded = self.rng.random(self.num_envs) < share
        for lanes in self._cohorts:
            self._start(lanes)
        if self.config.skips_periods:
            drifting = np.flatnonzero(self._unbounded)[::2]
            self._drift = curriculum.Drift(drifting, self._pmfs[drifting], self.rng)
            self._periods = curriculum.draw_decision_periods(self.config, self.rng)
            self._move_drift(0)
            self._skip_to(self._periods.pop(0))
        else:  # Staggered ends give every batch both early and late periods.
            count = len(self._cohorts)
            self._left = np.ceil(self.config.horizon * np.arange(1, count + 1) / count)
        return self._observe()

    def step_wait(self) -> tuple[Singles, Singles, NDArray[np.bool_], list[dict[str, Any]]]:
        start, seen = time.perf_counter(), self.seen
        choose_targets(seen, self.grid, self.actions, self.simulation.actions)
        losses = self._held_losses() if self.config.skips_periods else self._play_period()
        # √(h·b) is how much a wrong level costs, whatever the cost ratio.
        rewards = (-losses / np.sqrt(seen.holding_cost * seen.shortage_cost)).astype(np.float32)
        ended, infos = np.zeros(self.num_envs, bool), [{}] * self.num_envs  # type: ignore[var-annotated]
        if not self.config.skips_periods:
            self._restart_ended(ended, infos)
        elif self._periods:
            self._skip_to(self._periods.pop(0))
        else:
            ended[:] = True
        observations = self.reset() if self.config.skips_periods and ended[0] else self._observe()
        self.seconds += time.perf_counter() - start
        return observations, rewards, ended, infos

    def _held_losses(self) -> Reals:
        """Of levels that are held until the next decision. The lanes are in step."""
        levels, elapsed = self.simulation.actions, self.seen.elapsed[0]
        regret = self.simulation.distributions.excess[np.arange(self.num_envs), levels]
        # Beliefs move slowly, so a level is held for a while, and is left over only once.
        carry_over = (self._shaping.value(levels) - regret) / (1 + elapsed / 2)
        regret *= 1 if elapsed else self.config.first_period_weight
        # Errors shrink as 1/√t, and the weight keeps late ones from vanishing beside early ones.
        periods = np.full(self.num_envs, elapsed + 1.0)
        periods[self._drift.lanes] = min(elapsed + 1, self.config.drift_memory)
        return (regret + carry_over) * np.sqrt(periods) / self.grid[STRIDE] / 4

    def _play_period(self) -> Reals:
        seen, totals = self.seen, self.simulation.totals
        positions = seen.inventory + seen.open_orders.sum(0, dtype=np.int32)
        totals.expected_regret[:] = totals.cost[:] = 0
        self._play(1)
        if self.config.shapes_reward:
            return self._shaping.losses(positions, self.simulation.system.orders)
        # Between copies, the cost and the realized regret differ alike.
        return leave_one_out(totals.expected_regret if self.config.knows_truth else totals.cost)

    def _play(self, periods: int) -> None:
        act, stop = _holding_act(self.config.features), self.simulation.clock[0] + periods
        rollout(act, self._own, self.simulation, stop, self.config.problem.action_count)
        if self._unbounded.any():
            largest = (self.seen.at_most < self.seen.elapsed).sum(0)
            np.copyto(self.seen.max_demand, largest, where=self._unbounded)

    def _skip_to(self, period: int) -> None:
        while (elapsed := int(self.seen.elapsed[0])) < period:
            longest = 1 + elapsed // 12 if self._drift.lanes.size else LONGEST_SKIP
            periods = min(period - elapsed, longest, LONGEST_SKIP)
            self._play(periods)
            self._move_drift(periods)

    def _restart_ended(self, ended: NDArray[np.bool_], infos: list[dict[str, Any]]) -> None:
        self._left -= 1
        last = self._observe() if self._discounts and not self._left.all() else None
        for cohort in np.flatnonzero(self._left == 0):
            lanes = self._cohorts[cohort]
            if last is not None:
                for lane in lanes:
                    infos[lane] = {"terminal_observation": last[lane], "TimeLimit.truncated": True}
            ended[lanes], self._left[cohort] = True, self.config.horizon
            self._start(lanes)

    def _start(self, lanes: Longs) -> None:
        """An episode on a new task. Copies share its distribution and its demands."""
        config, seen, rng, count = self.config, self.seen, self.rng, lanes.size // self._copies
        problem = curriculum.draw_problem(config, rng)
        for name in ("holding_cost", "shortage_cost", "beta", "max_demand"):
            getattr(seen, name)[lanes] = getattr(problem, name)
        seen.max_demand[lanes] *= ~self._unbounded[lanes]
        if self._series:
            stretches = [curriculum.draw_stretch(self._series, config, rng) for _ in range(count)]
            self.simulation.recorded.demands.T[lanes] = np.repeat(stretches, self._copies, 0)
        else:
            pmfs = curriculum.draw_pmfs(config, problem, count, rng).repeat(self._copies, 0)
            solve: Any = choose_benchmark(problem, config.setting.demand.fixed).solve
            self._set_distributions(lanes, pmfs, solve(pmfs))
        keys = rng.integers(2**64, size=count, dtype=np.uint64).repeat(self._copies)
        restart(self.simulation, lanes, keys, problem.initial_inventory)
        self._own.memory[:, lanes] = 0

    def _move_drift(self, periods: int) -> None:
        if (lanes := self._drift.lanes).size:
            seen, pmfs = self.seen, self._drift.after(periods)
            levels = best_level(pmfs, seen.beta[lanes, None])
            prices = seen.holding_cost[lanes, None], seen.shortage_cost[lanes, None]
            lowest = expected_costs(pmfs, *prices).min(1)
            self._set_distributions(lanes, pmfs, Optima(lowest, Policy(levels - 1, levels)))

    def _set_distributions(self, lanes: Longs, pmfs: Reals, best: Optima) -> None:
        set_distributions(self.simulation, lanes, pmfs, best, np.arange(lanes.size))
        self._pmfs[lanes] = pmfs
        if self.config.shapes_reward:
            self._shaping.set_distributions(lanes, pmfs, best)

    def _observe(self) -> Singles:
        seen, slots = self.seen, offered_steps(self.config)
        self.grid = candidates.full_grid(seen)
        if self.config.widen:
            curriculum.random_window(self.grid, slots, self.simulation.actions, self.rng)
        memory = self._own.memory.copy()  # The rollout will add the last period to its own.
        self._features.remember(seen, memory)
        return describe_levels(seen, memory, self.config.features, self.grid, slots)
