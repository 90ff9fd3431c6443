"""Reads what an nvgym env knows, through any wrappers or generic vector env around it."""

import contextlib
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.simulation.policy import Act, Policy


def ask(env: Any, name: str) -> list[Any]:
    """An attribute of the env, or of each env inside a generic vector env."""
    inner = getattr(env, "unwrapped", env)
    inner = getattr(inner, "holder", inner)  # Our `VecEnv` holds a vector env.
    if hasattr(inner, "problem"):
        return [getattr(inner, name)]
    # To ask a `SubprocVecEnv` for what it lacks would end its processes.
    may_have_it = not hasattr(inner, "has_attr") or inner.has_attr(name)
    if hasattr(inner, "get_attr") and may_have_it:
        with contextlib.suppress(AttributeError):
            return list(inner.get_attr(name))
    raise TypeError(f"env must be an nvgym environment, got {checks.shown(env)}")


def benchmark_act(env: Any) -> Act:
    """The compiled `act` that plays the env's benchmark."""
    (pointer,) = ask(env, "_benchmark_act")[0]
    return pointer.function


def benchmark_policy(env: Any) -> Policy:
    """The benchmark's policy in each lane of the env, as it stands now."""
    policies = ask(env, "_oracle_knowledge")
    return Policy(
        reorder_point=np.concatenate([policy.reorder_point for policy in policies]),
        order_up_to=np.concatenate([policy.order_up_to for policy in policies]),
        table=policies[0].table,
        pmfs=np.concatenate([policy.pmfs for policy in policies], axis=-1),
    )
