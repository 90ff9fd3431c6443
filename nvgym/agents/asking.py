"""Reads what an nvgym env knows, through any wrappers or generic vector env around it."""

import contextlib
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.simulation.policy import Policy


def ask(env: Any, name: str) -> list[Any]:
    """An attribute of the env, or of each env inside a generic vector env."""
    inner = getattr(env, "unwrapped", env)
    if hasattr(inner, "problem"):
        return [getattr(inner, name)]
    if hasattr(inner, "get_attr"):
        with contextlib.suppress(AttributeError):
            return list(inner.get_attr(name))
    raise TypeError(f"env must be an nvgym environment, got {checks.shown(env)}")


def benchmark_act(env: Any) -> Any:
    """The compiled `act` that plays the env's benchmark."""
    return ask(env, "_benchmark_act")[0][0].function


def benchmark_policy(env: Any) -> Policy:
    """The benchmark's policy in each lane of the env, as it stands now."""
    policies = ask(env, "_benchmark")
    reorder_points, levels, tables, pmfs = zip(*policies, strict=True)
    return Policy(
        np.concatenate(reorder_points),
        np.concatenate(levels),
        tables[0],
        np.concatenate(pmfs, axis=-1),
    )
