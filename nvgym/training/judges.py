"""Scores an agent: on validation data while it trains, and once at the end on test data."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nvgym.agents.lineup import fitting_baselines
from nvgym.agents.registry import Maker, find_maker
from nvgym.arrays import Reals
from nvgym.demand.history import MISSING, History
from nvgym.evaluation.backtest.backtest import backtest
from nvgym.evaluation.compare import compare, has_floor, plan_study
from nvgym.evaluation.runner import run_studies
from nvgym.inventory.problem import costs_at
from nvgym.streams import Use
from nvgym.training.recipe import Recipe
from nvgym.training.variety import USUAL_BOUND, draw_pmfs

VALIDATION_PERIODS, TEST_PERIODS = 200_000, 1_000_000  # Over all paths.
VARIED_BETAS, LONGEST_VARIED_HORIZON = (0.1, 0.5, 0.9), 1000
STEPS_PER_VALIDATION_PERIOD = 20  # A long run's checkpoints differ little, and need a finer test.
WIDENED_BOUNDS = (5, USUAL_BOUND, 80)
MOST_WIDENED = 1000  # These distributions are slow to draw.
VALIDATION_ITEMS = 3000


def _widened(recipe: Recipe, bound: int, rng: np.random.Generator) -> Reals:
    return draw_pmfs(recipe, replace(recipe.problem, max_demand=bound), 1, rng)[0, : bound + 1]


class SimulationJudge:
    """Mean regret. With `vary`, validation averages three cost ratios.

    With `widen` too, it is on the widened prior at three bounds, scaled to the usual one.
    """

    def __init__(self, recipe: Recipe, env_arguments: dict[str, Any], seed: int) -> None:
        self._arguments, self._seed = env_arguments, seed
        self._horizon = (
            min(recipe.horizon, LONGEST_VARIED_HORIZON) if recipe.vary else recipe.horizon
        )
        self._first_period_discount = 1 - recipe.first_period_weight
        self.baselines = fitting_baselines(recipe.problem)
        periods = max(VALIDATION_PERIODS, recipe.steps // STEPS_PER_VALIDATION_PERIOD)
        count = max(periods // self._horizon, 128)
        tasks, self._scales = [env_arguments], []
        if recipe.vary and recipe.widen:
            bounds = sorted({min(bound, recipe.problem.max_demand) for bound in WIDENED_BOUNDS})
            tasks = [
                env_arguments | {"max_demand": bound, "demand": partial(_widened, recipe, bound)}
                for bound in bounds
            ]
            self._scales = [USUAL_BOUND / bound for bound in bounds]
            count = min(count, MOST_WIDENED) // len(bounds)
        costs = [costs_at(beta) for beta in VARIED_BETAS] if recipe.vary else [{}]
        self._studies = [
            replace(
                plan_study(self._horizon, count, 1, seed, "expected_regret", task | each),
                use=Use.VALIDATION,
            )
            for task in tasks
            for each in costs
        ]

    def validate(self, maker: Maker, learning_only: bool = False) -> float:
        jobs = {index: (study, maker) for index, study in enumerate(self._studies)}
        rows = np.concatenate(list(run_studies(jobs, progress=False).values()))
        regrets = rows[:, -2] - self._first_period_discount * rows[:, 0]
        regrets -= learning_only * rows[:, -1]
        if self._scales:
            regrets *= np.repeat(self._scales, len(rows) // len(self._scales))
            # One path of stock that never sells would otherwise choose the checkpoint.
            regrets = np.minimum(regrets, np.quantile(regrets, 0.99))
        return float(regrets.mean())

    def references(self) -> dict[str, float]:
        """The validation scores of the baselines, and the floor where there is one."""
        scores = {name: self.validate(find_maker(name)) for name in self.baselines}
        if has_floor(self._studies[0]):
            scores["floor"] = self.validate(find_maker("bayes"), learning_only=True)
        return scores

    def test(self, makers: dict[str, Maker]) -> Any:
        agents = {name: name for name in self.baselines} | makers
        count = min(max(TEST_PERIODS // self._horizon, 256), 4000)
        sizes: dict[str, Any] = {
            "horizon": self._horizon,
            "distributions": count,
            "paths": 1,
            "seed": self._seed,
        }
        return compare(agents, **sizes, **self._arguments)


class HistoryJudge:
    """Backtest regret. Validation uses the training periods, so the later ones choose nothing."""

    baselines = ("newsvendor", "discounted", "sa")

    def __init__(self, history: History, split: int, recipe: Recipe, seed: int) -> None:
        self._history, self._split = history, split
        self._early = early_periods(history, split, VALIDATION_ITEMS)
        names: tuple[str, ...] = (
            "holding_cost",
            "shortage_cost",
            "lost_sales",
            "lead_time",
            "fixed_cost",
        )
        names += ("max_demand",) * (recipe.policy != "levels")
        self._arguments: dict[str, Any] = {name: getattr(recipe.problem, name) for name in names}
        self._arguments["seed"] = seed

    def validate(self, maker: Maker) -> float:
        result = backtest(self._early, {"": maker}, progress=False, **self._arguments)
        return result.agents[""].regret

    def references(self) -> dict[str, float]:
        return {name: self.validate(find_maker(name)) for name in self.baselines}

    def test(self, makers: dict[str, Maker]) -> Any:
        agents = {name: name for name in self.baselines} | makers
        return backtest(self._history, agents, score_from=self._split, **self._arguments)


def early_periods(history: History, split: int, most_items: int | None = None) -> History:
    """The first `split` periods, of the items that are known in them."""
    rows = np.flatnonzero((history.sales[:, :split] != MISSING).any(1))
    if not rows.size:
        raise ValueError(
            f"train_periods must cover some known sales, and the first {split} have none"
        )
    rows = rows[:: -(-rows.size // (most_items or rows.size))]
    items = tuple(history.items[row] for row in rows)
    return History(items, history.periods[:split], history.sales[rows, :split])
