"""Scores an agent: on validation data while it trains, and once at the end on test data."""

from dataclasses import replace
from typing import Any

import numpy as np

from nvgym.agents.lineup import fitting_baselines
from nvgym.agents.registry import Maker, find_maker
from nvgym.demand.history import MISSING, History
from nvgym.evaluation.compare import compare, has_floor, plan_study
from nvgym.evaluation.runner import run_studies
from nvgym.evaluation.statistics import uncertainty
from nvgym.inventory.problem import costs_at, variations
from nvgym.planning.backtest.backtest import backtest
from nvgym.streams import Use
from nvgym.training.config import Config

VALIDATION_PERIODS, TEST_PERIODS = 200_000, 1_000_000  # Over all paths.
VARIED_BETAS, LONGEST_VARIED_HORIZON = (0.1, 0.5, 0.9), 1000
STEPS_PER_VALIDATION_PERIOD = 20  # A long run's checkpoints differ little, and need a finer test.
VALIDATION_ITEMS = 3000
CUSTOM_SHARE = 0.1  # Of the periods, for an env that is stepped from Python.


class SimulatedEvaluation:
    """Mean regret. With `vary`, validation averages three cost ratios."""

    def __init__(self, config: Config, seed: int) -> None:
        self._arguments, self._seed = dict(config.env_arguments), seed
        self._horizon = (
            min(config.horizon, LONGEST_VARIED_HORIZON) if config.vary else config.horizon
        )
        self._first_period_discount = 1 - config.first_period_weight
        self.baselines = fitting_baselines(config.problem)
        periods = max(VALIDATION_PERIODS, config.steps // STEPS_PER_VALIDATION_PERIOD)
        self._custom, self._share = config.custom, CUSTOM_SHARE if config.custom else 1
        sizes = self._horizon, int(self._share * max(periods // self._horizon, 128)), 1
        # A user's own env is scored by its return, so by the reward that it trains on.
        self._reward = config.reward if config.custom else "expected_regret"
        problem, self._test_periods = config.problem, TEST_PERIODS
        if not problem.myopic and (problem.lost_sales or problem.late_deliveries):
            self._test_periods = VALIDATION_PERIODS  # The baselines simulate, and are slow.
        self._studies = [
            replace(
                plan_study(*sizes, seed, self._reward, self._arguments | costs, config.custom),
                use=Use.VALIDATION,
            )
            for costs in (map(costs_at, VARIED_BETAS) if config.vary else [{}])
        ]

    def validate(self, maker: Maker, learning_only: bool = False) -> float:
        jobs = {index: (study, maker) for index, study in enumerate(self._studies)}
        rows = np.concatenate(list(run_studies(jobs, progress=False).values()))
        regrets = rows[:, -2] - self._first_period_discount * rows[:, 0]
        return float((regrets - rows[:, -1] if learning_only else regrets).mean())

    def references(self) -> dict[str, float]:
        """The validation scores of the baselines, and the floor where there is one."""
        scores = {name: self.validate(find_maker(name)) for name in self.baselines}
        if has_floor(self._studies[0]) and not self._custom:
            scores["floor"] = self.validate(find_maker("bayes"), learning_only=True)
        return scores

    def test(self, makers: dict[str, Maker]) -> Any:
        return compare(
            {name: name for name in self.baselines} | makers,
            horizon=self._horizon,
            distributions=int(
                self._share * min(max(self._test_periods // self._horizon, 256), 4000)
            ),
            paths=1,
            seed=self._seed,
            reward=self._reward,
            env_id=self._custom,
            **self._arguments,
        )

    def half_width(self, test: Any, names: list[str]) -> float | None:
        """Of the 95% interval of these agents' mean."""
        units = np.mean([test.curves[name][:, -1] for name in names], axis=0)
        return uncertainty(units, [test.agents[name].regret for name in names])[1]


class HistoryEvaluation:
    """Backtest regret. Validation uses the training periods, so the later ones choose nothing."""

    def __init__(self, config: Config, seed: int, history: History, split: int) -> None:
        problem, self._history, self._split = config.problem, history, split
        self._early = early_periods(history, split, VALIDATION_ITEMS)
        usual = ["newsvendor", "discounted", "sa"]
        self.baselines = usual if problem.myopic else fitting_baselines(problem)
        names = {"holding_cost", "shortage_cost", *variations(problem)} - {"feature_count"}
        if config.policy != "levels":  # These fix the size of its observation.
            names |= {"max_demand", "season"} if problem.season else {"max_demand"}
        self._arguments: dict[str, Any] = {name: getattr(problem, name) for name in names}
        self._arguments["seed"] = seed

    def validate(self, maker: Maker) -> float:
        result = backtest(self._early, {"": maker}, progress=False, **self._arguments)
        return result.agents[""].regret

    def references(self) -> dict[str, float]:
        return {name: self.validate(find_maker(name)) for name in self.baselines}

    def test(self, makers: dict[str, Maker]) -> Any:
        agents = {name: name for name in self.baselines} | makers
        return backtest(self._history, agents, score_from=self._split, **self._arguments)

    def half_width(self, test: Any, names: list[str]) -> float | None:
        return uncertainty(np.array([test.agents[name].regret for name in names]))[1]


def early_periods(history: History, split: int, most_items: int | None = None) -> History:
    """The first `split` periods, of the items that are known in them."""
    rows = np.flatnonzero((history.sales[:, :split] != MISSING).any(1))
    if not rows.size:
        raise ValueError(
            f"train_periods must cover some known sales, and the first {split} have none"
        )
    rows = rows[:: -(-rows.size // (most_items or rows.size))]
    items = tuple(history.items[row] for row in rows)
    return replace(
        history,
        items=items,
        periods=history.periods[:split],
        sales=history.sales[rows, :split],
        notes=(),
        out_of_stock=None,
        features=None if history.features is None else history.features[rows, :split],
    )
