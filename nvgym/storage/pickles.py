"""What a pickle of ours holds: a version, the name of a kind of thing, and plain data.

It names no module but `nvgym`, so files can move. `migrations.py` reads earlier versions.
"""

import dataclasses
import sys
import warnings
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from nvgym.pickled import Pickled
from nvgym.storage import migrations
from nvgym.version import __version__

VERSION = 3  # Releases 1 and 2 pickled their objects as they were.
RECORD = "nvgym record"  # The key that holds the kind of a private record, beside its fields.

# kind -> a public name whose module loads that class, and those of its parts
_LOADED_BY = {
    **{name: name for name in ("Problem", "History", "NewsvendorEnv", "NewsvendorVectorEnv")},
    "Episodes": "NewsvendorEnv",
    **dict.fromkeys(("Comparison", "AgentResult"), "compare"),
    **dict.fromkeys(("LearnedAgent", "MlpAgent", "Network", "Oracle", "Forecaster"), "compare"),
    **dict.fromkeys(("Backtest", "Outcome"), "backtest"),
    **dict.fromkeys(("Reproduction", "FigureData", "Claim", "Evidence"), "reproduce"),
    **dict.fromkeys(("WorstCase", "Growth", "Case"), "worst_case"),
    **{"Order": "order", "Solution": "solve", "Training": "train"},
}


def restore(kind: Any, version: int) -> Any:
    """What a pickle calls to make its object. There is no need to call it yourself.

    Args:
        kind: the name of one of our classes or agents, or a subclass of your own.
        version: that of the pickle's format.
    """
    if version > VERSION:
        raise ValueError(
            f"this pickle has format {version}, and nvgym {__version__} reads up to "
            f"{VERSION}: upgrade nvgym"
        )
    return object.__new__(class_of(kind) if isinstance(kind, str) else kind)


restore.__module__ = "nvgym"


def class_of(kind: str) -> Any:
    if kind not in _LOADED_BY:
        return _registered()[kind].load()
    import_module("nvgym.agents.learned" if kind.endswith("Agent") else "nvgym")
    return _nearest_class(kind, getattr(import_module("nvgym"), _LOADED_BY[kind]).__module__)


def reduce(thing: Any) -> tuple[Any, ...]:
    kind = type(thing)
    fields = _episodes_data(thing) if kind.__name__ == "Episodes" else _plain(_fields(thing))
    if _is_agent(thing):
        fields = _agent_data(thing, fields)
    return restore, (_name_of(kind), VERSION), (VERSION, fields)


def set_state(thing: Any, state: Any) -> None:
    """Fill a blank object from the state that `reduce` gave, or that an earlier release did."""
    fields = migrations.upgraded(thing, state) if isinstance(state, dict) else state[1]
    kind = next(each for each in type(thing).__mro__ if _is_ours(each))
    if kind.__name__ == "Episodes":
        _rebuild_episodes(thing, fields)
    elif _is_agent(thing):
        _rebuild_agent(thing, _rebuilt(fields, kind.__module__))
    else:
        vars(thing).update(_with_defaults(kind, _rebuilt(fields, kind.__module__)))
    if isinstance(state, dict):
        migrations.complete(thing, state)


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in ("nvgym", "nvgym_baselines")


def _is_pickled(thing: Any) -> bool:
    return type(thing).__reduce_ex__ is Pickled.__reduce_ex__


def _is_agent(thing: Any) -> bool:
    return hasattr(thing, "memory_rows")  # Asking `nvgym.Agent` would load the compiler.


def _registered() -> dict[str, Any]:
    return import_module("nvgym.agents.registry").registered()


def _name_of(kind: type) -> Any:
    """A user's subclass stands for itself."""
    if _is_ours(kind) and kind.__name__ in _LOADED_BY:
        return kind.__name__
    home = f"{kind.__module__}:{kind.__qualname__}"
    names = (name for name, entry in _registered().items() if entry.value == home)
    return next(names, kind) if _is_ours(kind) else kind


def _nearest_class(name: str, near: str) -> Any:
    """Our loaded class of this name. Of several, the one in the same package as `near`."""
    homes = [
        home
        for home, module in list(sys.modules.items())
        if home.startswith("nvgym.") and getattr(vars(module).get(name), "__module__", "") == home
    ]
    home = max(homes, key=lambda home: home.split(".")[1] == near.split(".")[1])
    return getattr(sys.modules[home], name)


def _fields(thing: Any) -> dict[str, Any]:
    if isinstance(thing, tuple):
        return thing._asdict()  # type: ignore[attr-defined]
    state = vars(thing) if _is_pickled(thing) else thing.__getstate__() or {}
    return {
        name: value
        for name, value in state.items()
        if not isinstance(getattr(type(thing), name, None), cached_property)
    }


def _plain(value: Any) -> Any:
    """With each private record as a dict. Whatever is not ours is left to pickle."""
    kind = type(value)
    if kind is dict:
        return {key: _plain(each) for key, each in value.items()}
    if kind in (list, tuple):
        return kind(_plain(each) for each in value)
    if _is_ours(kind) and not _is_pickled(value) and not callable(value):
        return {RECORD: kind.__name__} | _plain(_fields(value))
    return value


def _rebuilt(value: Any, near: str) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_rebuilt(each, near) for each in value)
    if type(value) is not dict:
        return value
    fields = {key: _rebuilt(each, near) for key, each in value.items()}
    if RECORD not in fields:
        return fields
    kind = _nearest_class(fields.pop(RECORD), near)
    if issubclass(kind, tuple):
        return kind(**fields)
    vars(record := object.__new__(kind)).update(_with_defaults(kind, fields))
    return record


def _with_defaults(kind: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """A field that came after the pickle takes its default."""
    defaults = {}
    for each in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if each.default_factory is not dataclasses.MISSING:
            defaults[each.name] = each.default_factory()
        else:
            defaults[each.name] = None if each.default is dataclasses.MISSING else each.default
    return defaults | fields


def _agent_data(agent: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """Without compiled code. `oracle` keeps the env that tells it the truth."""
    if "_source" in fields:
        fields["_source"] = getattr(agent._source, "args", [None])[0]
    return {name: each for name, each in fields.items() if name != "act"} | {
        "revision": getattr(agent, "revision", None)
    }


def _rebuild_agent(agent: Any, fields: dict[str, Any]) -> None:
    if fields.pop("revision", None) != getattr(agent, "revision", None):
        agent.__init__(fields["problem"])
        warnings.warn(
            f"{_name_of(type(agent))} has been revised since it was pickled, and loads as the new "
            "one. Start a new episode: a state from the old one does not carry over",
            stacklevel=2,
        )
        return
    vars(agent).update(fields)
    if "_source" in fields:
        attach, env = import_module("nvgym.agents.attach"), fields["_source"]
        agent.told(None if env is None else partial(attach._policy_of, env))
        if env is not None:
            agent.act = attach.benchmark_act(env)


_OF_EPISODES = ("lengths", "_pmfs", "_keys", "_started", "_pinned", "_warned")


def _episodes_data(episodes: Any) -> dict[str, Any]:
    """The arguments to make them again, and the arrays to copy into those by name."""
    return {name: getattr(episodes, name) for name in _OF_EPISODES} | {
        "arguments": episodes.arguments | {"horizon": episodes.horizon, "reward": episodes.reward},
        "simulation": arrays_of(episodes.with_tables()),
    }


def arrays_of(record: Any) -> dict[str, Any]:
    fields = record._asdict().items()
    return {name: each for name, each in fields if isinstance(each, np.ndarray)} | {
        name: arrays_of(each) for name, each in fields if hasattr(each, "_asdict")
    }


def _rebuild_episodes(episodes: Any, data: dict[str, Any]) -> None:
    episodes.__init__(data["lengths"].size, **data["arguments"])
    vars(episodes).update({name: data[name] for name in _OF_EPISODES if name in data})
    episodes.simulation = _filled(episodes.simulation, data["simulation"])
    episodes._bind()


def _filled(record: Any, arrays: dict[str, Any]) -> Any:
    """Arrays are copied into, since some share memory. One of another shape is taken over."""
    changes = {}
    for name, ours in record._asdict().items():
        if name not in arrays or ours is None:
            continue
        if hasattr(ours, "_asdict"):
            changes[name] = _filled(ours, arrays[name])
        elif ours.shape != arrays[name].shape:
            changes[name] = arrays[name]
        elif not np.array_equal(ours, arrays[name]):
            ours[...] = arrays[name]
    return record._replace(**changes)
