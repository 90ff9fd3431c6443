"""Plays any agent: a compiled one inside the rollout, and any other period by period."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from nvgym._jit.calls import entry_point
from nvgym.agents.base import is_compiled, own_of
from nvgym.agents.dry_run import checked_act
from nvgym.agents.foreign.plain import plain_callers
from nvgym.arrays import Reals
from nvgym.inventory.actions import checked_actions
from nvgym.inventory.problem import Problem, target_count
from nvgym.simulation.advance import advance
from nvgym.simulation.rollout import NO_CURVE, regret_so_far, rollout
from nvgym.simulation.state import Simulation
from nvgym.streams import Keys, coin_seeds
from nvgym.threads import check_stop

# Plain Python agents hold the interpreter anyway, and need not be safe to run on two threads.
_PLAIN_AGENT_LOCK = threading.Lock()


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
        seeds = coin_seeds(keys)
        self.agent, self.target_count = build(int(seeds[0])), target_count(problem)
        system, self._callers = simulation.system, None
        if is_compiled(self.agent):
            self.own = own_of(self.agent, keys)
            counts, quantile = self.agent.uses_counts, self.agent.uses_quantile
            self._checked = checked = checked_act(self.agent)
            if checked:
                self._dry_runs = checked.progress(problem, self.own)
                counts = counts or checked.reads_counts
                quantile = quantile or checked.reads_quantile
            counts = counts or (quantile and problem.censored)
            histogram = np.zeros(
                (keys.size * (quantile and not counts), problem.max_demand + 1), "i"
            )
            seen = system.seen._replace(histogram=histogram, recent=system.seen.recent[:0])
            system = system._replace(seen=seen, keeps_counts=bool(counts))
        else:
            horizon = horizon or len(simulation.recorded.demands)
            with one_plain_agent():
                self._callers = plain_callers(build, problem, seeds.tolist(), horizon, maker)
            system = system._replace(keeps_counts=True, takes_units=problem.action == "order")
        self.simulation = simulation._replace(system=system)

    def allow_targets_to(self, highest: int) -> None:
        """Let a compiled agent's targets pass the problem's own highest."""
        system = self.simulation.system
        nothing = highest + 1 if system.seen.fixed_cost else -1
        system = system._replace(seen=system.seen._replace(order_nothing=nothing))
        self.simulation = self.simulation._replace(system=system)
        self.target_count = max(nothing, highest) + 1

    def play(self, stops: Any, curve: Reals = NO_CURVE) -> None:
        """Play on until each of `stops` periods are over, and note the regret in `curve`."""
        simulation = self.simulation
        if self._callers is None:
            stops = np.atleast_1d(stops)
            while (
                self._checked and (due := max(self._dry_runs.due, simulation.clock[0])) < stops[-1]
            ):
                passed = np.searchsorted(stops, due, "right")
                self._roll(stops[:passed], curve[:passed])
                stops, curve = stops[passed:], curve[passed:]
                self._roll(due, NO_CURVE)
                self._checked.dry_run(
                    self._dry_runs, due, simulation.system.seen, self.own, simulation.actions
                )
            self._roll(stops, curve)
            return
        play_period = entry_point(advance, simulation)
        with one_plain_agent():
            for point, stop in enumerate(np.atleast_1d(stops)):
                while simulation.clock[0] < stop:
                    check_stop()
                    self._callers.act(simulation.system.seen, simulation.actions)
                    play_period(simulation)
                if curve.size:
                    curve[point] = regret_so_far(simulation.totals)

    def _roll(self, stops: Any, curve: Reals) -> None:
        act, simulation = self._checked or self.agent.act, self.simulation
        if not rollout(act, self.own, simulation, stops, self.target_count, curve):
            name = f"{type(self.agent).__name__}'s targets"
            checked_actions(simulation.actions, simulation.actions.size, self.target_count, name)


@contextlib.contextmanager
def one_plain_agent() -> Iterator[None]:
    while not _PLAIN_AGENT_LOCK.acquire(timeout=0.2):
        check_stop()
    try:
        yield
    finally:
        _PLAIN_AGENT_LOCK.release()
