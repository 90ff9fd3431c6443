"""Scores an agent: on validation data while it trains, and once at the end on test data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nvgym.agents.lineup import fitting_baselines
from nvgym.agents.registry import Maker, find_maker
from nvgym.demand.history import MISSING, History
from nvgym.evaluation.columns import Columns
from nvgym.evaluation.compare import compare
from nvgym.evaluation.comparison import Comparison
from nvgym.evaluation.runner import run_studies
from nvgym.evaluation.statistics import uncertainty
from nvgym.evaluation.studies import USUAL_REWARD, has_floor, plan_study
from nvgym.inventory.problem import Problem, costs_at, variations
from nvgym.planning.backtest.backtest import backtest
from nvgym.planning.backtest.result import Backtest
from nvgym.streams import Use
from nvgym.training.config import Config

# The periods to score on, over all paths, and the bounds on the number of paths.
VALIDATION_PERIODS = 200_000
TEST_PERIODS = 1_000_000
NETWORK_TEST_PERIODS = 25_000  # Their baselines solve again in most periods.
FEWEST_VALIDATION_PATHS = 128
FEWEST_TEST_PATHS = 256
MOST_TEST_PATHS = 4000
STEPS_PER_VALIDATION_PERIOD = 20  # A long run's checkpoints differ little, and need a finer test.
CUSTOM_SHARE = 0.1  # Of the paths, for an env that is stepped from Python.

VARIED_BETAS = (0.1, 0.5, 0.9)
LONGEST_VARIED_HORIZON = 1000
VALIDATION_ITEMS = 3000  # Of a history.


class SimulatedEvaluation:
    """Mean regret. With `vary`, validation averages three cost ratios."""

    def __init__(self, config: Config, seed: int) -> None:
        self._seed = seed
        self._problem = config.problem
        self._is_network = not isinstance(config.problem, Problem)
        self._first_period_discount = 1 - config.first_period_weight
        self.baselines = fitting_baselines(config.problem)

        self._horizon = config.horizon
        cost_changes: list[dict[str, Any]] = [{}]
        if config.vary:
            self._horizon = min(config.horizon, LONGEST_VARIED_HORIZON)
            cost_changes = [costs_at(beta) for beta in VARIED_BETAS]
        self._env = config.env.changed(horizon=self._horizon)
        self._share = CUSTOM_SHARE
        if config.custom is None:  # A user's own env is scored by the reward that it trains on.
            self._env = self._env.changed(reward=USUAL_REWARD)
            self._share = 1

        periods = max(VALIDATION_PERIODS, config.steps // STEPS_PER_VALIDATION_PERIOD)
        paths = int(self._share * max(periods // self._horizon, FEWEST_VALIDATION_PATHS))
        validation_env = self._env
        if self._is_network and config.reward != USUAL_REWARD and config.custom is None:
            # This is the cost less a constant, so the truth has no say in which weights are kept.
            validation_env = self._env.changed(reward="realized_regret")
        self._studies = []
        for costs in cost_changes:
            env = validation_env.changed(**costs)
            study = plan_study(env, distributions=paths, paths=1, seed=seed)
            self._studies.append(replace(study, use=Use.VALIDATION))

    def validate(self, maker: Maker) -> float:
        """The agent's regret on the validation paths."""
        units = self._play(maker)
        return float((units.regret - self._first_period_discount * units.first_regret).mean())

    def references(self) -> dict[str, float]:
        """The validation scores of the baselines, and the floor where there is one."""
        if self._is_network:  # Its baselines solve so often that this would outlast the training.
            return {}
        scores = {name: self.validate(find_maker(name)) for name in self.baselines}
        if has_floor(self._studies[0]):
            units = self._play(find_maker("bayes"))
            discounted = units.learning - self._first_period_discount * units.first_regret
            scores["floor"] = float(discounted.mean())
        return scores

    def _play(self, maker: Maker) -> Columns:
        jobs = {index: (study, maker) for index, study in enumerate(self._studies)}
        tables = run_studies(jobs, progress=False)
        return self._studies[0].named(np.concatenate(list(tables.values())))

    def test(self, makers: dict[str, Maker]) -> Comparison:
        """These agents beside the baselines, on paths that chose nothing."""
        periods = TEST_PERIODS
        if self._is_network:
            periods = NETWORK_TEST_PERIODS
        elif _has_simulating_baselines(self._problem):
            periods = VALIDATION_PERIODS
        paths = min(max(periods // self._horizon, FEWEST_TEST_PATHS), MOST_TEST_PATHS)
        return compare(
            {name: name for name in self.baselines} | makers,
            env_id=self._env,
            distributions=int(self._share * paths),
            paths=1,
            seed=self._seed,
        )

    def half_width(self, test: Comparison, names: list[str]) -> float | None:
        """Half the 95% interval of these agents' mean regret."""
        units = np.mean([test.curves[name][:, -1] for name in names], axis=0)
        return uncertainty(units, [test.agents[name].regret for name in names]).ci95


def _has_simulating_baselines(problem: Problem) -> bool:
    return not problem.myopic and (problem.lost_sales or problem.late_deliveries)


class HistoryEvaluation:
    """Backtest regret. Validation uses the training periods, so the later ones choose nothing."""

    def __init__(self, config: Config, seed: int, history: History, split: int) -> None:
        problem = config.problem
        self._history = history
        self._split = split
        self._early = early_periods(history, split, VALIDATION_ITEMS)
        self.baselines = ["newsvendor", "discounted", "sa"]
        if not problem.myopic:
            self.baselines = fitting_baselines(problem)

        names = {"holding_cost", "shortage_cost", *variations(problem)} - {"feature_count"}
        if config.policy != "levels":  # These fix the size of its observation.
            names.add("max_demand")
            if problem.season:
                names.add("season")
        self._arguments: dict[str, Any] = {name: getattr(problem, name) for name in names}
        self._arguments["seed"] = seed

    def validate(self, maker: Maker) -> float:
        """The agent's regret on the training periods."""
        result = backtest(self._early, {"agent": maker}, progress=False, **self._arguments)
        return result.agents["agent"].regret

    def references(self) -> dict[str, float]:
        """The validation scores of the baselines."""
        return {name: self.validate(find_maker(name)) for name in self.baselines}

    def test(self, makers: dict[str, Maker]) -> Backtest:
        """These agents beside the baselines, on the later periods."""
        agents = {name: name for name in self.baselines} | makers
        return backtest(self._history, agents, score_from=self._split, **self._arguments)

    def half_width(self, test: Backtest, names: list[str]) -> float | None:
        """Half the 95% interval of these agents' mean regret."""
        return uncertainty(np.array([test.agents[name].regret for name in names])).ci95


Evaluation = SimulatedEvaluation | HistoryEvaluation


def early_periods(history: History, split: int, most_items: int | None = None) -> History:
    """The first `split` periods, of the items that are known in them."""
    rows = np.flatnonzero((history.sales[:, :split] != MISSING).any(1))
    if not rows.size:
        raise ValueError(
            f"train_periods must cover some known sales, and the first {split} have none"
        )
    if most_items is not None:  # Spread evenly over the file.
        rows = rows[:: math.ceil(rows.size / most_items)]
    features = None
    if history.features is not None:
        features = history.features[rows, :split]
    return replace(
        history,
        items=tuple(history.items[row] for row in rows),
        periods=history.periods[:split],
        sales=history.sales[rows, :split],
        notes=(),
        out_of_stock=None,
        features=features,
    )
