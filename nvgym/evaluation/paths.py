"""Plays one agent over one batch of demand paths, and sums up each."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.calls import call
from nvgym.agents.driver import Driver
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import Maker
from nvgym.arrays import Ints, Longs, Reals, aligned
from nvgym.inventory.costs import BACKLOGGED, DEMANDED, HELD, SHORT, WASTED, tally_costs
from nvgym.setting import Setting
from nvgym.simulation.advance import restart
from nvgym.simulation.state import Simulation
from nvgym.streams import Keys

ACCOUNTS = ("cost", "demanded", "served", "mean_stock", "wasted")
DRAWN_AHEAD = 8  # Periods drawn at once, while their distributions are in the fastest cache.


class Paths(NamedTuple):
    setting: Setting
    horizon: int
    origins: Keys  # Of each path's distribution or, in a history, of its stretch.
    keys: Keys  # Of each path's demands, lead times and coins.
    drawn: Reals | None  # What the demand process drew. None for a history.
    rows: Longs  # Each path's row of that.


def start(paths: Paths, maker: Maker, totals: Collection[str]) -> tuple[Driver, Ints]:
    """The agent before period 1, and each path's length."""
    setting, lanes = paths.setting, np.arange(paths.keys.size)
    lengths = np.full(lanes.size, paths.horizon, np.int32)
    if paths.drawn is None:
        stretches = setting.stretches(paths.origins, paths.horizon)
        lengths[:] = [each.demands.size for each in stretches]
        simulation = setting.replaying(stretches, totals)
    else:
        simulation = setting.new_simulation(lanes.size, totals, paths.rows)
        simulation = setting.load(simulation, lanes, paths.drawn, paths.rows)
        if not setting.demand.changes:
            simulation = simulation._replace(drawn=aligned((DRAWN_AHEAD, lanes.size), np.int32))
    call(restart, simulation, lanes, paths.keys, setting.problem.initial_inventory)

    def build(seed: int) -> Any:
        agent = maker(setting.problem, seed)
        if isinstance(agent, Oracle):
            return agent.told(lambda: simulation.policy, setting.benchmark.act)
        return agent

    return Driver(build, setting.problem, simulation, paths.keys, paths.horizon, maker), lengths


def play_paths(
    paths: Paths, maker: Maker, periods: Sequence[int], realized: bool, keeps_accounts: bool
) -> Reals:
    """`[path, column]`, with the columns of `Study`. In a history, regret is the cost itself."""
    totals = (
        {"cost"} if paths.drawn is None else {"realized_regret" if realized else "expected_regret"}
    )
    if paths.setting.problem.myopic and paths.drawn is not None:
        totals.add("carry_over")
    driver, lengths = start(paths, maker, totals | {"units"} if keeps_accounts else totals)
    simulation, marks = driver.simulation, np.array(periods)
    columns = np.zeros((marks.size + 1 + len(ACCOUNTS) * keeps_accounts, lengths.size))
    for length in np.unique(lengths) if paths.drawn is None else [paths.horizon]:
        first, last = np.searchsorted(marks, [simulation.clock[0] + 1, length])
        curve, ending = np.empty((last - first + 1, lengths.size)), lengths == length
        driver.play([*marks[first:last], length], curve)
        np.copyto(columns[first:last], curve[:-1], where=lengths >= length)
        np.copyto(columns[last : marks.size], curve[-1], where=ending)
        if keeps_accounts:
            np.copyto(columns[marks.size + 1 :], accounts(simulation, length), where=ending)
    if simulation.totals.carry_over.size:
        columns[marks.size] = simulation.totals.carry_over
    return columns.T


def accounts(simulation: Simulation, periods: int) -> list[Any]:
    """Each of `ACCOUNTS`, for each lane."""
    units = simulation.totals.units
    served = units[DEMANDED] - units[SHORT] + units[BACKLOGGED]
    stock = (units[HELD] - units[WASTED]) / periods
    return [
        call(tally_costs, simulation.system.seen, units),
        units[DEMANDED],
        served,
        stock,
        units[WASTED],
    ]
