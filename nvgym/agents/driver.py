"""Plays any agent on a single item: a compiled one inside the rollout, any other from Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nvgym._jit.calls import entry_point
from nvgym.agents.base import is_compiled, own_of
from nvgym.agents.dry_run import checked_act
from nvgym.agents.foreign.calling import Callers
from nvgym.agents.foreign.plain import one_plain_agent, plain_callers
from nvgym.agents.interface import observe
from nvgym.arrays import Reals
from nvgym.inventory.actions import checked_actions
from nvgym.inventory.problem import Problem, target_count
from nvgym.inventory.state import System
from nvgym.simulation.advance import advance
from nvgym.simulation.rollout import NO_CURVE, regret_so_far, rollout
from nvgym.simulation.state import Simulation
from nvgym.streams import Keys, coin_seeds
from nvgym.threads import check_stop


class Driver:
    """One episode in each lane. `build(seed)` makes the agent, and `keys` name the lanes' coins.

    Use `simulation` from here on: it keeps just the summaries that the agent reads. `horizon` is
    needed where no demand is recorded. Batches with the same `maker` share the checks of its agent.
    """

    def __init__(
        self,
        build: Callable[[int], Any],
        problem: Problem,
        simulation: Simulation,
        keys: Keys,
        horizon: int = 0,
        maker: Any = None,
    ) -> None:
        seeds = coin_seeds(keys).tolist()
        self._problem = problem
        self.agent = build(seeds[0])
        self.target_count = target_count(problem)
        self._callers: Callers | None = None
        if is_compiled(self.agent):
            self.own = own_of(self.agent, keys)
            self._checked = checked_act(self.agent)
            system = self._with_summaries(simulation.system)
        else:
            horizon = horizon or len(simulation.recorded.demands)
            with one_plain_agent():
                self._callers = plain_callers(build, problem, seeds, horizon, maker)
            takes_units = problem.action == "order"
            system = simulation.system._replace(keeps_counts=True, takes_units=takes_units)
        self.simulation = simulation._replace(system=system)

    def _with_summaries(self, system: System) -> System:
        """The system with only those summaries of sales that the compiled agent reads."""
        needs_counts = self.agent.uses_counts
        needs_quantile = self.agent.uses_quantile
        if self._checked:  # A user's `act` may read more than its class says.
            needs_counts = needs_counts or self._checked.reads_counts
            needs_quantile = needs_quantile or self._checked.reads_quantile
        if needs_quantile and self._problem.censored:
            needs_counts = True
        histogram_lanes = 0
        if needs_quantile and not needs_counts:
            histogram_lanes = system.orders.size
        histogram = np.zeros((histogram_lanes, self._problem.max_demand + 1), np.int32)
        seen = system.seen._replace(histogram=histogram, recent=system.seen.recent[:0])
        return system._replace(seen=seen, keeps_counts=bool(needs_counts))

    def allow_targets_to(self, highest: int) -> None:
        """Let a compiled agent's targets pass the problem's own highest."""
        system = self.simulation.system
        self.target_count = highest + 1
        order_nothing = -1
        if system.seen.fixed_cost:
            order_nothing = highest + 1
            self.target_count += 1
        system = system._replace(seen=system.seen._replace(order_nothing=order_nothing))
        self.simulation = self.simulation._replace(system=system)

    def play(self, stops: ArrayLike, curve: Reals = NO_CURVE) -> None:
        """Play on until each of `stops` periods are over, and note the regret in `curve`."""
        if self._callers is not None:
            self._play_plain(self._callers, np.atleast_1d(stops), curve)
        elif self._checked is not None:
            self._play_with_dry_runs(np.atleast_1d(stops), curve)
        else:
            self._roll_out(stops, curve)

    def _play_plain(self, callers: Callers, stops: Any, curve: Reals) -> None:
        simulation = self.simulation
        seen = simulation.system.seen
        play_period = entry_point(advance, simulation)
        with one_plain_agent():
            for point, stop in enumerate(stops):
                while simulation.clock[0] < stop:
                    check_stop()
                    observations = observe(seen, self._problem)
                    simulation.actions[:] = callers.choose(observations, seen.elapsed == 0)
                    play_period(simulation)
                if curve.size:
                    curve[point] = regret_so_far(simulation.totals)

    def _play_with_dry_runs(self, stops: Any, curve: Reals) -> None:
        """Roll a user's compiled agent out, and pause at each period that is due a dry run."""
        assert self._checked is not None
        simulation = self.simulation
        progress = self._checked.progress(self._problem, self.own)
        while True:
            due = max(progress.due, simulation.clock[0])
            if due >= stops[-1]:
                break
            passed = np.searchsorted(stops, due, "right")
            self._roll_out(stops[:passed], curve[:passed])
            stops = stops[passed:]
            curve = curve[passed:]
            self._roll_out(due, NO_CURVE)
            seen = simulation.system.seen
            self._checked.dry_run(progress, due, seen, self.own, simulation.actions)
        self._roll_out(stops, curve)

    def _roll_out(self, stops: ArrayLike, curve: Reals) -> None:
        act: Any = self._checked or self.agent.act
        targets = self.simulation.actions
        in_range = rollout(act, self.own, self.simulation, stops, self.target_count, curve)
        if not in_range:  # This check raises the error, which names the target.
            name = f"{type(self.agent).__name__}'s targets"
            checked_actions(targets, targets.size, self.target_count, name)
