"""Opens what releases 1 and 2 pickled. They stored their objects as they were, by module and class.

`install` lets pickle import the modules that have since gone, with stand-ins for their private
classes. `upgraded` then turns an object's old attributes into the plain data of `format.py`.
This runs on `import nvgym`, so it imports the rest of the package only when it is needed.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from nvgym.pickled import RECORD, arrays_of
from nvgym.pickles.kinds import object_class

# The modules that have gone, each with all those inside it.
_GONE = (
    *("nvgym.agent", "nvgym.compiler", "nvgym.history", "nvgym.model", "nvgym.study"),  # From 1.
    *("nvgym.evaluation.backtest", "nvgym.evaluation.order", "nvgym.sales"),  # The rest from 2.
    *("nvgym.simulation.world", "nvgym.simulation.truth", "nvgym.agents.features"),
    *("nvgym._jit.dense", "nvgym_baselines.forecasting"),
)
# Classes in those modules that live on under the same name.
_LIVING = (
    *("Problem", "History", "Comparison", "AgentResult", "Solution", "Backtest", "Outcome"),
    *("Order", "LearnedAgent", "Network", "Oracle"),
)
# What a result's settings have gained.
_LATER_SETTINGS: dict[str, Any] = {
    "season": None,
    "shelf_life": None,
    "issue": "fifo",
    "waste_cost": 0.0,
}
_LATER_SETTINGS |= {"actual_lead_time": None, "review_period": 1}
# The fields of their named tuples, which pickle stores by position.
_TUPLES = {
    "model.dynamics.Seen": "holding_cost shortage_cost beta max_demand elapsed inventory "
    "open_orders level sales short at_most sold_out",
    "model.world.World": "seen actions orders demands streams thresholds script excess policy "
    "rival",
    "model.world.Rival": "seen targets orders",
    "history.replay.Scores": "cost served stock level_by_period cost_by_period",
    "simulation.world.World": "system actions demands clock drawn distributions recorded process "
    "policy benchmark_run myopic bounded totals",
    "simulation.world.Script": "demands periods",
    "simulation.world.Shadow": "act own system targets",
    "simulation.world.Totals": "expected_regret realized_regret carry_over cost units",
    "simulation.truth.Truth": "rows excess thresholds guide by_lane streams",
    "evaluation.backtest.task.Rules": "lost_sales fixed_cost issue waste_cost max_demand "
    "actual_lead_time",
    "evaluation.backtest.replay.Scores": "cost served stock wasted level_by_period cost_by_period",
    "evaluation.backtest.replay.Decision": "next_level order explained",
    "sales.stock.Stock": "on_hand in_transit",
    "sales.terms.Terms": "holding_cost shortage_cost lead_time pack_size min_order shelf_life",
}


class _StandIn:
    """For any class or function that has gone. It only holds what was stored."""

    fields: tuple[str, ...] = ()

    def __new__(cls, *values: Any) -> "_StandIn":
        self = super().__new__(cls)
        vars(self).update(zip(cls.fields, values, strict=False))
        return self

    def _asdict(self) -> dict[str, Any]:
        return vars(self)


class _GoneModules:
    """A finder and loader. It comes last, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        is_gone = name.startswith("nvgym") and f"{name}.".startswith(tuple(f"{m}." for m in _GONE))
        return ModuleSpec(name, self, is_package=True) if is_gone else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            if name in _LIVING:
                return object_class(name)
            fields = _TUPLES.get(f"{module.__name__.removeprefix('nvgym.')}.{name}", "").split()
            return type(name, (_StandIn,), {"fields": fields})

        vars(module)["__getattr__"] = find


def install() -> None:
    sys.meta_path.append(_GoneModules())


def _is_a(thing: Any, *kinds: str) -> bool:
    return any(each.__name__ in kinds for each in type(thing).__mro__)


def upgraded(thing: Any, old: dict[str, Any]) -> dict[str, Any]:
    """Today's data for a blank `thing`, from the attributes that it had."""
    if _is_a(thing, "Episodes"):
        return _episodes(old)
    if _is_a(thing, "NewsvendorEnv", "NewsvendorVectorEnv"):
        return _env(old)
    if _is_a(thing, "Agent"):
        source = {}
        if "_source" in old:  # A partial, whose argument is the env of `oracle`.
            source["_source"] = getattr(old["_source"], "args", [None])[0]
        return {name: each for name, each in old.items() if name != "act"} | source
    if _is_a(thing, "Network") and "view" in old:
        return {"features" if name == "view" else name: each for name, each in old.items()}
    if _is_a(thing, "Solution") and "_columns" not in old and old["orders"] is not None:
        due = [f"due_in_{periods}" for periods in range(1, old["orders"].shape[1] - 1)]
        old = old | {"_columns": ["stock", *due, "order"]}
    if _is_a(thing, "Solution"):
        return old | {"settings": _LATER_SETTINGS | old["settings"]}
    if _is_a(thing, "Backtest", "Order"):
        return _sales_result(old)
    return old


def complete(thing: Any, old: dict[str, Any]) -> None:
    """Work out, with today's code, what the old object had no need to hold."""
    if _is_a(thing, "History") and "season" not in old:
        thing.__post_init__()
    elif _is_a(thing, "Episodes") and "setting" not in old:
        lanes = np.flatnonzero(old["lengths"])
        if thing.demand.fixed is None and lanes.size:
            thing.setting.load(thing.simulation, lanes, old["pmfs"][lanes])
            thing._pmfs[:] = old["pmfs"]
    elif _is_a(thing, "Episodes") and (process := old["world"].process):
        rows = import_module("nvgym.demand.state_rows")  # Only these two rows last.
        state = thing.simulation.process.state[:, : process.state.shape[1]]
        state[rows.DRIFT], state[rows.SHIFT] = process.state[:2]
    elif _is_a(thing, "Backtest"):
        for play in (*thing._plays.values(), thing._hindsight):
            _count_stock_outs(play, thing._task)
        thing.agents = {name: thing._outcome(play) for name, play in thing._plays.items()}
    elif _is_a(thing, "Order"):
        task, decision = thing._task, thing._decision
        thing._projection = import_module("nvgym.planning.order.projection").project(task, decision)
        suppliers = import_module("nvgym.planning.order.suppliers")
        thing._suppliers = suppliers.purchase_orders(task.terms, decision.order)


# Envs.


def _env(old: dict[str, Any]) -> dict[str, Any]:
    """Release 1 kept the horizon outside the episodes, and seeded a vector env when it was made."""
    dropped = ("horizon", "_action_count", "_seeded_generator")
    new = {name: each for name, each in old.items() if name not in dropped}
    if "horizon" in old:
        new["_seeding_generator"] = old.get("_seeded_generator", old.get("_np_random"))
    if spec := new.get("spec"):  # Our two classes now have public names.
        for name in ("entry_point", "vector_entry_point"):
            if str(entry := getattr(spec, name)).startswith("nvgym.envs."):
                setattr(spec, name, f"nvgym:{entry.partition(':')[2]}")
    return {"_reset_info": False} | new


def _episodes(old: dict[str, Any]) -> dict[str, Any]:
    problem, demand, world = old["problem"], old["demand"], old["world"]
    names = import_module("nvgym.inventory.options").ARGUMENTS
    arguments = {name: each for name, each in vars(problem).items() if name in names}
    arguments |= {"horizon": old["horizon"], "reward": old["reward"], "demand": _demand(demand)}
    if "setting" in old:
        if chances := old["setting"].lead_times:
            arguments["actual_lead_time"] = {at: each for at, each in enumerate(chances) if each}
        arrays = arrays_of(world)
        arrays.get("process", {}).pop("state", None)  # Its rows have moved.
        return old | {"arguments": arguments, "simulation": arrays}
    arrays = {
        "system": {"seen": vars(world.seen), "orders": world.orders},
        "demands": world.demands,
        "distributions": {"streams": world.streams},
        "recorded": {"demands": world.script.T.copy()},
        "benchmark_run": {"system": {"seen": vars(world.rival.seen)}} if world.rival else {},
    }
    return old | {"arguments": arguments, "simulation": arrays}


def _demand(demand: Any) -> Any:
    """The argument that it was made from."""
    for given in (demand.function, demand.history):
        if given is not None:
            return given
    if isinstance(demand.label, str) and demand.label.startswith("table of"):
        return demand.fixed[1:].reshape(int(demand.fixed[0]), -1)
    return demand.label


# The results of `backtest` and `order`.


def _record(kind: str, **fields: Any) -> dict[str, Any]:
    return {RECORD: kind} | fields


def _sales_result(old: dict[str, Any]) -> dict[str, Any]:
    task = old["_task"] if hasattr(old["_task"], "terms") else _second_task(old["_task"])
    lead_times, settings = task.terms.lead_time, _LATER_SETTINGS | old["settings"]
    new = old | {"_task": _task(task, settings), "settings": settings}
    if "_plays" not in old:
        orders = np.array(list(old["orders"].values()), np.float64)
        decision = _decision(
            np.full(orders.size, np.nan), orders, new.pop("_explained"), lead_times
        )
        return new | {"_decision": decision, "_their_stock": {}}
    plays = {name: _play(play, task) for name, play in old["_plays"].items()}
    return new | {"_plays": plays, "_hindsight": _play(old["_hindsight"], task)}


def _second_task(first: Any) -> Any:
    """Release 1's, laid out as in release 2."""

    def holding(**fields: Any) -> Any:
        vars(record := _StandIn()).update(fields)
        return record

    rules, zeros = first.rules, np.zeros(first.stock.size)
    return holding(
        history=first.history,
        rules=holding(
            **{name: getattr(rules, name) for name in ("lost_sales", "fixed_cost", "issue")},
            waste_cost=0.0,
            max_demand=rules.max_demand if first.bounded else None,
            actual_lead_time=None,
        ),
        terms=holding(
            holding_cost=first.holding_cost,
            shortage_cost=first.shortage_cost,
            lead_time=zeros + rules.lead_time,
            pack_size=zeros + 1,
            min_order=zeros,
            shelf_life=zeros,
        ),
        stock=holding(on_hand=first.stock, in_transit=np.zeros((zeros.size, 0))),
        score_from=first.score_from,
        season_given=False,
    )


def _task(old: Any, settings: dict[str, Any]) -> dict[str, Any]:
    items, ahead = len(old.history.items), int(old.terms.lead_time.max()) + 1
    zeros, unknown, no = np.zeros(items), np.full(items, np.nan), np.zeros(items, bool)
    terms = {
        **dict.fromkeys(("supplier", "description", "currency"), np.full(items, "", object)),
        **dict.fromkeys(("delivery_day", "unit_cost", "min_order_value"), unknown),
        **dict.fromkeys(("lacks_lead_time", "discontinued"), no),
        "own_costs": np.full((items, 3), np.nan),
        "review_period": zeros + 1,
    }
    # What was due after the protection interval counted too, so it stays with the rest.
    coming = old.stock.in_transit
    coming = np.pad(coming, ((0, 0), (0, max(ahead - coming.shape[1], 0))))
    stock = {"on_hand": old.stock.on_hand, "in_transit": coming, "due_later": zeros}
    return _record(
        "Task",
        history=old.history,
        rules=_record("Rules", **vars(old.rules)),
        terms=_record("Terms", **vars(old.terms), **terms),
        stock=_record("Stock", **stock, overdue=zeros, negative=no),
        seed=settings.get("seed", 0),
        costs=_record("Costs", holding=None, shortage=None, service=None, waste=0.0),
        plan=_record(
            "Plan", features=np.zeros((items, ahead, 0)), planned=np.zeros((items, ahead), bool)
        ),
        score_from=old.score_from,
        stock_given=bool(np.isfinite(old.stock.on_hand).any()),
        season_given=old.season_given,
    )


def _decision(levels: Any, orders: Any, explained: Any, lead_times: Any) -> dict[str, Any]:
    """Only the total of the sales until arrival was kept, so it is spread evenly."""
    until, after, safety_stock = explained
    periods = np.arange(lead_times.max() + 1)[:, None]
    demand = np.where(periods < lead_times, until / np.maximum(lead_times, 1), after)
    figures = {"safety_stock": safety_stock, "demand": demand, "lift": demand * 0 + 1}
    return _record("Decision", next_level=levels, order=orders, **figures)


def _play(old: Any, task: Any) -> dict[str, Any]:
    items = len(task.history.items)
    if hasattr(old, "decision"):
        decision, logs, places = vars(old.decision).values(), old._logs, old._places
    else:  # Release 1 kept each item's steps apart, and worked out the orders when asked.
        stock = task.stock.on_hand
        orders = np.nan_to_num(np.maximum(old.next_level - stock, 0)) + 0 * stock
        decision = old.next_level, orders, np.full((3, items), np.nan)
        steps = (old.steps[item] for item in range(items))
        logs = [[levels[:, None], units[:, None], units[:0, None]] for levels, units in steps]
        places = np.array([np.arange(items), np.zeros(items, np.intp)])
    scores = {"wasted": np.zeros(items), "stock_outs": np.zeros(items)} | vars(old.scores)
    return _record(
        "Play",
        scores=_record("Scores", **scores),
        decision=_decision(*decision, task.terms.lead_time),  # type: ignore[call-arg]
        _logs=logs,
        _places=places,
    )


def _count_stock_outs(play: Any, task: Any) -> None:
    for item, sales in enumerate(task.history.sales):
        known = np.flatnonzero(sales >= 0)
        short = play.steps(item)[0][: known.size] < sales[known]
        play.scores.stock_outs[item] = short[known >= task.score_from].sum()
