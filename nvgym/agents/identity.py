"""A digest of the code and data behind an agent or a demand function, the same in any process.

Libraries count by name alone. The user's own code is followed through its globals and closures.
"""

import copyreg
import hashlib
import random
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from nvgym.agents.base import Agent
from nvgym.inventory.problem import Problem

_PLAIN = (type(None), bool, int, float, complex, str, np.generic, np.dtype)
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
# Stored digests know these functions of ours by their former names.
_FORMER_NAMES = {"construct": "_construct", "copy_of": "_copy_of"}
_OWN_COINS = ("_key", "_calls")
# The fields of `Problem`, in the order in which stored digests took them.
_FIRST_RELEASE = (
    *("holding_cost", "shortage_cost", "max_demand", "lost_sales", "initial_inventory"),
    *("feedback", "lead_time", "fixed_cost"),
)
_SECOND_RELEASE = (
    *("season", "changing_demand", "action", "shelf_life", "issue", "waste_cost"),
    "late_deliveries",
)


def is_installed(module: str) -> bool:
    """Whether the module comes with Python, with nvgym or from an installed package."""
    package = module.partition(".")[0]
    if package == "nvgym":
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None:
        return package in sys.stdlib_module_names
    parents = Path(file).parents
    return Path(random.__file__).parent in parents or any(
        folder.name in ("site-packages", "dist-packages") for folder in parents
    )


class Identity:
    """The `digest` of some objects. The code of `package` is followed even if it is installed."""

    def __init__(self, *objects: Any, package: str = "") -> None:
        self.modules: set[str] = set()  # Those whose code was followed.
        self.generators: list[Any] = []  # Those that were found. They are left out of the digest.
        self._package = package
        self._visited: dict[int, Any] = {}  # Holds each object, so that no id is used twice.
        digest = hashlib.sha256()
        waiting = list(objects)
        while waiting:
            value = waiting.pop()
            digest.update(f"<{type(value).__name__}>".encode())
            if isinstance(value, bytes | bytearray):
                digest.update(value)
            elif isinstance(value, _PLAIN):
                digest.update(ascii(str(value)).encode())
            elif type(value) is tuple:
                waiting += [*value, len(value)]
            elif isinstance(value, set | frozenset):  # Their order changes between processes.
                waiting += sorted(Identity(each).digest for each in value)
            elif id(value) not in self._visited:
                self._visited[id(value)] = value
                waiting += self._parts(value)
        self.digest: str = digest.hexdigest()

    def _follows(self, module: str | None) -> bool:
        module = module or "builtins"
        follows = module.partition(".")[0] == self._package or not is_installed(module)
        if follows:
            self.modules.add(module)
        return follows

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            if not self._follows(value.__module__):
                return [value.__qualname__]
            return [*value.__bases__, *_members(value)]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, _GENERATORS):
            self.generators.append(value)
            return []
        return _contents(value)

    def _function(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = [function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            try:
                parts.append(cell.cell_contents)
            except ValueError:  # The variable is not assigned yet.
                continue
        if function.__module__ == "nvgym.agents.factories":
            return [_FORMER_NAMES.get(function.__name__, function.__name__), *parts]
        if not self._follows(function.__module__):
            return [function.__qualname__, *parts]
        names = sorted(set(_names(function.__code__)))
        scopes = [function.__globals__]
        entered = set()
        for scope in scopes:  # Grows as `module.attribute` leads into more modules.
            for found in (scope[name] for name in names if name in scope):
                parts.append(found)
                if isinstance(found, ModuleType) and found not in entered:
                    entered.add(found)
                    if self._follows(found.__name__):
                        scopes.append(vars(found))
        return [function.__code__, *parts]


def identity_of(agent: Any, *more: Any) -> Identity:
    """The identity of an agent, with the code of its own package even if that is installed."""
    return Identity(agent, *more, package=type(agent).__module__.partition(".")[0])


def _members(kind: type) -> list[tuple[str, Any]]:
    """A class's methods and attributes, less such notes as its docstring and its module."""
    members = []
    for name, value in vars(kind).items():
        if callable(value) or not name.startswith("__"):
            members.append((name, value))
    return members


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _recipe_of(problem: Problem) -> list[Any]:
    """Later options count only where they are set, so that runs from before them still resume."""
    held = vars(problem)
    fields = {name: held[name] for name in _FIRST_RELEASE}
    newest = sorted(held.keys() - {*_FIRST_RELEASE, *_SECOND_RELEASE})
    for name in (*_SECOND_RELEASE, *newest):
        if held[name] != getattr(Problem(), name):
            fields[name] = held[name]
    return [copyreg.__newobj__, (Problem,), fields, None, None]  # type: ignore[attr-defined]


def _contents(value: Any) -> list[Any]:
    """What an object holds that can change how an agent acts."""
    if type(value) is list:
        return [tuple(value)]
    if type(value) is dict:
        return [tuple(value.items())]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return [value.dtype, value.shape, value.tolist()]
    if isinstance(value, np.ndarray):
        return [value.dtype, value.shape, value.tobytes()]
    if isinstance(value, Problem):
        return _recipe_of(value)
    if isinstance(value, Agent):  # A study gives it coins, so its own do not count.
        held = [(name, each) for name, each in vars(value).items() if name not in _OWN_COINS]
        return [type(value), *held]
    try:
        if hasattr(value, "policy_class"):  # Stable-Baselines3 also keeps clocks and buffers.
            return [type(value), value.policy.state_dict()]
        if hasattr(value, "detach"):  # A PyTorch tensor.
            return [value.detach().cpu().double().numpy()]
        if hasattr(value, "__wrapped__"):  # Compiled by Numba, or cached.
            return [value.__wrapped__]
        recipe = list(value.__reduce_ex__(4))  # What pickle would store.
        for index, part in enumerate(recipe):
            if isinstance(part, Iterator):
                recipe[index] = tuple(part)
        return recipe
    except Exception:  # A lock, an open file or the like.
        return [type(value)]
