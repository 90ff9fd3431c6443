"""Lets pickle find the modules that have moved, under their old names.

Release 2 pickled every object by its module. Later ones still do for the adapters around a user's
own model, which hold that model as its author pickles it.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "nvgym.agents.adapted": "nvgym.agents.foreign.adapted",
    "nvgym.agents.normalised": "nvgym.agents.foreign.normalised",
    "nvgym.agents.stable_baselines": "nvgym.agents.foreign.stable_baselines",
    "nvgym.agents.learned": "nvgym.policies.learned",
    "nvgym.agents.levels": "nvgym.policies.levels",
    "nvgym.agents.levels.agent": "nvgym.policies.levels.agent",
    "nvgym.agents.mlp": "nvgym.policies.mlp",
    "nvgym.agents.network": "nvgym.policies.network",
}


class _MovedModules:
    """A finder and loader. It comes last, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new_home = import_module(MOVED[module.__name__])
        vars(module)["__getattr__"] = partial(getattr, new_home)


def install() -> None:
    """Add the finder to those that `import` asks."""
    sys.meta_path.append(_MovedModules())
