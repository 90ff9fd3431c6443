"""From whatever names an agent to a maker: a picklable `maker(problem, seed)` that builds it."""

import copy
import difflib
import glob
import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

from nvgym import checks
from nvgym._jit.fingerprint import OUR_PACKAGES, package_of, refresh
from nvgym._jit.jit import refresh_users_functions
from nvgym.agents.base import Agent, is_compiled
from nvgym.agents.foreign.adapted import OrdersUnits, TrainedAs
from nvgym.agents.foreign.stable_baselines import ZipMaker, check_fit, is_model
from nvgym.inventory.options import ACTIONS
from nvgym.inventory.problem import Problem

Maker = Callable[..., Any]

_FORMS = "a registered name, a folder written by train, a Stable-Baselines3 .zip, or module:Class"


@cache
def registered() -> dict[str, metadata.EntryPoint]:
    """Ours come last, so that no plug-in can take over the name of a published policy."""
    entries = metadata.entry_points(group="nvgym.agents")
    ordered = sorted(entries, key=lambda each: getattr(each.dist, "name", None) == "nvgym")
    return {entry.name: entry for entry in ordered}


def find_maker(agent: Any) -> Maker:
    if isinstance(agent, TrainedAs):
        return agent
    if is_model(agent):
        return TrainedAs(agent)
    if isinstance(agent, os.PathLike):
        return _from_path(Path(agent))
    if isinstance(agent, str):
        return _from_text(agent)
    if hasattr(agent, "predict") and not isinstance(agent, type):
        return partial(_copy_of, agent)
    if callable(agent):
        return partial(_construct, agent, ())
    raise TypeError(f"agent must be {_FORMS}, or have a predict method, got {checks.shown(agent)}")


def as_agent(
    model: Any, action: str | None = None, wrap: Callable[[Any], Any] | None = None
) -> Any:
    """A model with what it was trained under, to pass wherever an agent is taken.

    Args:
        model: a Stable-Baselines3 model, its `.zip`, or any other agent.
        action: its kind of action: "target", "order" or "continuous". Left out, it is the env's,
            but a continuous model is recognised.
        wrap: `wrap(env)` returns the wrapper, such as a frame stack, that its observations passed
            through. Only this model sees them so.
    """
    if action is not None:
        checks.one_of("action", action, ACTIONS)
    if wrap is not None and not callable(wrap):
        raise TypeError(f"wrap must be a function of an env, got {checks.shown(wrap)}")
    maker = find_maker(model)
    if wrap and hasattr(model, "predict") and not (isinstance(model, type) or is_model(model)):
        maker = partial(_unchecked_copy, model)  # Its spaces are the wrapper's.
    known = maker if isinstance(maker, TrainedAs) else TrainedAs(maker)
    return TrainedAs(known.model, action or known.action, wrap or known.wrap, _name_of(model))


def seeds_of(agent: Any) -> list[Any] | None:
    """The members of a group of training seeds: a list, or a pattern of paths. Else None."""
    if isinstance(agent, list | tuple):
        if not agent:
            raise ValueError("a group of agents must have at least one, got an empty list")
        return list(agent)
    text = os.fspath(agent) if isinstance(agent, str | os.PathLike) else ""
    if not re.search(r"[*?[]", text) or os.path.exists(text):  # noqa: PTH110 (never raises)
        return None
    if not (paths := glob.glob(text)):  # noqa: PTH207 (the pattern may be absolute)
        raise ValueError(f"agent {text!r} matches no folder or file")
    return sorted(paths, key=lambda path: (len(path), path))


def own_problem(maker: Maker, problem: Problem) -> Problem:
    """The problem as this agent plays it: with `action="order"` if it names units."""
    try:
        maker(problem, 0)
    except OrdersUnits:
        return replace(problem, action="order")
    except ValueError:  # `build` says why.
        pass
    return problem


def name_agents(agents: Any) -> dict[str, Any]:
    """One agent, or a list or dict of them, by the name as typed."""
    if isinstance(agents, Mapping):
        named = [(str(name), agent) for name, agent in agents.items()]
    else:
        several = isinstance(agents, Iterable) and not isinstance(agents, str)
        named = [(_name_of(agent), agent) for agent in (agents if several else [agents])]
    names = [name for name, _ in named]
    if not names:
        raise ValueError("agents must name at least one agent, got none")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"agents must have different names, got {name!r} twice")
    return dict(named)


def find_makers(agents: Any, problem: Problem) -> dict[str, Maker]:
    """A maker for each agent by name. Each is checked to fit the problem."""
    makers = {name: find_maker(agent) for name, agent in name_agents(agents).items()}
    for name, maker in makers.items():
        build(name, maker, problem, 0)
    return makers


def build(name: object, maker: Maker, problem: Problem, seed: int | None, **options: Any) -> Any:
    """The agent, or an error that names it and says why it does not fit."""
    refresh_users_functions()
    try:
        agent = maker(problem, seed, **options)
        if is_compiled(agent) and package_of(agent.act) not in OUR_PACKAGES:
            refresh(agent.act)
    except ValueError as error:
        raise ValueError(f"agent {_name_of(name)!r} does not fit: {error}") from error
    if not callable(getattr(agent, "predict", None)):
        raise TypeError(f"agent {_name_of(name)!r} must have a predict method, and has none")
    return agent


def _name_of(agent: Any) -> str:
    if isinstance(agent, str | os.PathLike):
        return os.fspath(agent)
    if isinstance(agent, TrainedAs):
        return agent.name
    if isinstance(agent, list | tuple):
        return ", ".join(dict.fromkeys(map(_name_of, agent)))
    return getattr(agent, "__name__", type(agent).__name__)


def _from_text(text: str) -> Maker:
    name, colon, rest = text.partition(":")
    if name in registered() and not rest.isidentifier():
        arguments = (_number(text, rest),) if colon else ()
        return partial(_construct, _load(registered()[name]), arguments)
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
    nearest = difflib.get_close_matches(name.lower(), registered(), n=1, cutoff=0.5)
    raise ValueError(
        f"unknown agent {checks.shown(text)}."
        + (f" Did you mean {nearest[0]!r}?" if nearest else "")
        + f" An agent is {_FORMS}. Registered: {', '.join(sorted(registered()))}"
    )


def _load(entry: metadata.EntryPoint) -> Maker:
    try:
        return entry.load()
    except Exception as error:
        raise ValueError(
            f"agent {entry.name!r} could not be imported from {entry.value}: {error}"
        ) from error


def _number(text: str, digits: str) -> int | float:
    try:
        return int(digits) if digits.lstrip("-").isdigit() else float(digits)
    except ValueError:
        raise ValueError(f"agent {text!r} must have a number after the colon") from None


def _from_path(path: Path) -> Maker:
    if path.is_dir():
        from nvgym.policies.learned import learned_agent
        from nvgym.policies.saved import load_network

        return partial(learned_agent, network=load_network(path))
    if not path.is_file():
        raise ValueError(f"agent {str(path)!r} does not exist")
    return TrainedAs(ZipMaker(path))


def import_users(module: str) -> Any:
    # A console script, unlike `python -m`, does not look in the working folder.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(module)


def _import(module: str, name: str) -> Any:
    try:
        found = getattr(import_users(module), name)
    except Exception as error:
        raise ValueError(f"agent '{module}:{name}' could not be imported: {error}") from error
    if isinstance(found, str):
        raise TypeError(f"agent '{module}:{name}' must be a class, a function or an agent")
    return found


def _construct(
    factory: Maker, arguments: tuple[Any, ...], problem: Problem, seed: int | None, **options: Any
) -> Any:
    """Call a class or function with the problem and the seed, where it takes them."""
    signature = inspect.signature(factory)
    parameters = signature.parameters
    first = next(iter(parameters.values()), None)
    leading: tuple[Any, ...] = ()
    if first is not None and first.name != "seed" and first.kind is not first.VAR_KEYWORD:
        wanted = first.default is first.empty or first.name in ("problem", "env")
        leading = (problem,) * wanted
    if "seed" in parameters:
        options["seed"] = seed
    if arguments:  # `fixed:7` sets the first parameter after the problem and the seed.
        extras = [name for name in list(parameters)[len(leading) :] if name != "seed"]
        if not extras:
            raise ValueError("it takes no value after a colon")
        options[extras[0]] = arguments[0]
    try:
        signature.bind(*leading, **options)
    except TypeError as error:
        raise TypeError(f"agent {_name_of(factory)!r} could not be built: {error}") from None
    return factory(*leading, **options)


def _unchecked_copy(agent: Any, problem: Problem, seed: int | None) -> Any:
    return copy.deepcopy(agent)


def _copy_of(agent: Any, problem: Problem, seed: int | None) -> Any:
    if isinstance(agent, Agent) and agent.problem != problem:
        raise ValueError(f"it was made for {agent.problem}, and this env has {problem}")
    check_fit(agent, problem)
    return copy.deepcopy(agent)
