"""From whatever names an agent to a maker: a picklable `maker(problem, seed)` that builds it."""

import difflib
import glob
import importlib
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from nvgym import checks
from nvgym._jit.fingerprint import OUR_PACKAGES, package_of, refresh
from nvgym._jit.jit import refresh_users_functions
from nvgym.agents.base import ONLY_FOR_ONE_ITEM, is_compiled
from nvgym.agents.factories import construct, copy_of, unchecked_copy
from nvgym.agents.foreign.adapted import OrdersUnits, TrainedAs
from nvgym.agents.foreign.functions import AS_AGENT_HINT, FunctionMaker
from nvgym.agents.foreign.stable_baselines import ZipMaker, is_model
from nvgym.inventory.options import ACTIONS
from nvgym.models.setting import AnyProblem
from nvgym.models.supply_network import SupplyNetwork

Maker = Callable[..., Any]
EntryPoints = dict[str, metadata.EntryPoint]

_FORMS = "a registered name, a folder written by train, a Stable-Baselines3 .zip, or module:Class"


def registered() -> EntryPoints:
    """Every agent that has a name. Where both groups have one, it is that for a single item."""
    return network_agents() | _entry_points("nvgym.agents")


def network_agents() -> EntryPoints:
    """The agents that a name stands for in a supply network."""
    return _entry_points("nvgym.network_agents")


@cache
def _entry_points(group: str) -> EntryPoints:
    """Ours come last, so that no plug-in can take over the name of a published policy."""
    entries = sorted(metadata.entry_points(group=group), key=_is_ours)
    return {entry.name: entry for entry in entries}


def _is_ours(entry: metadata.EntryPoint) -> bool:
    return getattr(entry.dist, "name", None) == "nvgym"


def find_maker(agent: Any) -> Maker:
    """The maker of whatever a user may pass as an agent."""
    if isinstance(agent, TrainedAs):
        return agent
    if is_model(agent):
        return TrainedAs(agent)
    if isinstance(agent, os.PathLike):
        return _from_path(Path(agent))
    if isinstance(agent, str):
        return _from_text(agent)
    if _is_built(agent):
        return partial(copy_of, agent)
    if callable(agent):
        return partial(construct, agent, ())
    raise TypeError(f"agent must be {_FORMS}, or have a predict method, got {checks.shown(agent)}")


def as_agent(
    model: Any,
    action: str | None = None,
    wrap: Callable[[Any], Any] | None = None,
    *,
    batched: bool | None = None,
    reward: str | None = None,
) -> Any:
    """A model or a function with what it was trained under, to pass wherever an agent is taken.

    Args:
        model: a function from observations to actions, a PyTorch module that returns actions, a
            Stable-Baselines3 model, its `.zip`, or any other agent.
        action: its kind of action: "target", "order" or "continuous". Left out, it is the env's,
            but a continuous model is recognised.
        wrap: `wrap(env)` returns the wrapper, such as a frame stack or a mask of actions, that it
            was trained under. Only this model plays through it.
        batched: whether it takes a batch of observations, or only one. Left out, it is called in
            trials to find that out. Given, it is called only for decisions that count.
        reward: "cost" gives the wrapper minus each period's cost as its reward. Without it, a
            wrapper that puts the reward into the observation is refused.
    """
    if action is not None:
        checks.one_of("action", action, ACTIONS)
    if wrap is not None and not callable(wrap):
        raise TypeError(f"wrap must be a function of an env, got {checks.shown(wrap)}")
    if batched is not None:
        batched = checks.flag("batched", batched)
    if reward is not None and reward != "cost":
        raise ValueError(
            f'reward must be "cost", as regret would tell the agent the truth, got '
            f"{checks.shown(reward)}"
        )

    maker = find_maker(model)
    if isinstance(maker, TrainedAs):
        known = maker
    elif _is_built(model) and wrap:  # Its spaces are the wrapper's.
        known = TrainedAs(partial(unchecked_copy, model))
    elif callable(model) and not (_is_built(model) or isinstance(model, type)):
        known = TrainedAs(FunctionMaker(model, factory=maker))
    else:
        known = TrainedAs(maker)
    given = {"action": action, "wrap": wrap, "batched": batched, "reward": reward}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    trained = replace(known, name=name_of(model), **changes)
    if trained.reward and not trained.wrap:
        raise ValueError("reward needs wrap: it is what the wrapper is given")
    return trained


def build(name: object, maker: Maker, problem: AnyProblem, seed: int | None, **options: Any) -> Any:
    """The agent, or an error that names it and says why it does not fit."""
    refresh_users_functions()
    try:
        agent = maker(problem, seed, **options)
        if is_compiled(agent) and package_of(agent.act) not in OUR_PACKAGES:
            refresh(agent.act)
    except ValueError as error:
        raise ValueError(f"agent {name_of(name)!r} does not fit: {error}") from error
    if not callable(getattr(agent, "predict", None)):
        raise TypeError(
            f"agent {name_of(name)!r} must have a predict method, and has none. {AS_AGENT_HINT}"
        )
    return agent


def orders_units(maker: Maker, problem: AnyProblem) -> bool:
    """Whether the agent names units, and so needs the problem with `action="order"`."""
    try:
        maker(problem, 0)
    except OrdersUnits:
        return True
    except ValueError:  # `build` says why.
        return False
    return False


def name_agents(agents: Any) -> dict[str, Any]:
    """One agent, or a list or dict of them, by the name as typed."""
    if isinstance(agents, Mapping):
        named = [(str(name), agent) for name, agent in agents.items()]
    elif isinstance(agents, Iterable) and not isinstance(agents, str) and not callable(agents):
        named = [(name_of(agent), agent) for agent in agents]
    else:
        named = [(name_of(agents), agents)]
    names = [name for name, _ in named]
    if not names:
        raise ValueError("agents must name at least one agent, got none")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"agents must have different names, got {name!r} twice")
    return dict(named)


def name_of(agent: Any) -> str:
    """What an agent is called, unless the user names it."""
    if isinstance(agent, str | os.PathLike):
        return os.fspath(agent)
    if isinstance(agent, TrainedAs):
        return agent.name
    if isinstance(agent, list | tuple):
        return ", ".join(dict.fromkeys(map(name_of, agent)))
    return getattr(agent, "__name__", type(agent).__name__)


def find_makers(agents: Any, problem: AnyProblem) -> dict[str, Maker]:
    """A maker for each agent by name. Each is checked to fit the problem."""
    makers = {name: find_maker(agent) for name, agent in name_agents(agents).items()}
    for name, maker in makers.items():
        build(name, maker, problem, 0)
    return makers


def seeds_of(agent: Any) -> list[Any] | None:
    """The members of a group of training seeds: a list, or a pattern of paths. Else None."""
    if isinstance(agent, list | tuple):
        if not agent:
            raise ValueError("a group of agents must have at least one, got an empty list")
        return list(agent)
    if not isinstance(agent, str | os.PathLike):
        return None
    text = os.fspath(agent)
    if not re.search(r"[*?[]", text) or os.path.exists(text):  # noqa: PTH110 (never raises)
        return None
    paths = glob.glob(text)  # noqa: PTH207 (the pattern may be absolute)
    if not paths:
        raise ValueError(f"agent {text!r} matches no folder or file")
    return sorted(paths, key=lambda path: (len(path), path))


def import_users(module: str) -> ModuleType:
    """Import a module of the user's. A console script does not look in the working folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(module)


def _is_built(agent: Any) -> bool:
    return hasattr(agent, "predict") and not isinstance(agent, type)


def _from_text(text: str) -> Maker:
    name, colon, rest = text.partition(":")
    if name in registered() and not colon:
        return _from_name(name, ())
    if name in registered() and not rest.isidentifier():
        return _from_name(name, (_number(text, rest),))
    if text and (os.path.exists(text) or text.endswith(".zip")):  # noqa: PTH110 (never raises)
        return _from_path(Path(text))
    module, _, attribute = text.rpartition(":")
    if module.endswith(".py"):
        raise ValueError(
            f"agent {text!r} must name a module, not a file: run in the file's folder and write "
            f"{Path(module).stem}:{attribute}"
        )
    if colon and all(part.isidentifier() for part in [*name.split("."), rest]):
        return find_maker(_import(name, rest))

    refusal = f"unknown agent {checks.shown(text)}."
    for nearest in difflib.get_close_matches(name.lower(), registered(), n=1, cutoff=0.5):
        refusal += f" Did you mean {nearest!r}?"
    names = ", ".join(sorted(registered()))
    raise ValueError(f"{refusal} An agent is {_FORMS}. Registered: {names}")


def _from_name(name: str, arguments: tuple[Any, ...]) -> Maker:
    entry = registered()[name]
    if _is_ours(entry) or name in network_agents():
        return partial(_for_the_model, name, arguments)
    return partial(construct, _load(entry), arguments)


def _for_the_model(
    name: str, arguments: tuple[Any, ...], problem: AnyProblem, seed: int | None, **options: Any
) -> Any:
    """Build the agent that this name stands for in the problem's model."""
    entry = registered()[name]
    if isinstance(problem, SupplyNetwork):
        if name not in network_agents():
            refusal = ONLY_FOR_ONE_ITEM.format(title=problem.title)
            raise ValueError(f"{refusal}. Those for it are {', '.join(sorted(network_agents()))}")
        entry = network_agents()[name]
    return construct(_load(entry), arguments, problem, seed, **options)


@cache
def _load(entry: metadata.EntryPoint) -> Maker:
    try:
        return entry.load()
    except Exception as error:
        raise ValueError(
            f"agent {entry.name!r} could not be imported from {entry.value}: {error}"
        ) from error


def _number(text: str, digits: str) -> int | float:
    try:
        if digits.lstrip("-").isdigit():
            return int(digits)
        return float(digits)
    except ValueError:
        raise ValueError(f"agent {text!r} must have a number after the colon") from None


def _from_path(path: Path) -> Maker:
    if path.is_dir():
        # These load all our networks' code, which most runs do without.
        from nvgym.policies.learned import learned_agent
        from nvgym.policies.saved import load_network

        return partial(learned_agent, network=load_network(path))
    if not path.is_file():
        raise ValueError(f"agent {str(path)!r} does not exist")
    return TrainedAs(ZipMaker(path))


def _import(module: str, name: str) -> Any:
    try:
        found = getattr(import_users(module), name)
    except Exception as error:
        raise ValueError(f"agent '{module}:{name}' could not be imported: {error}") from error
    if isinstance(found, str):
        raise TypeError(f"agent '{module}:{name}' must be a class, a function or an agent")
    return found


# Pickles of `as_agent`'s results from before release 3.1 name these three here.
_construct = construct
_copy_of = copy_of
_unchecked_copy = unchecked_copy
