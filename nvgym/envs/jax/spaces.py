"""Gymnasium's spaces as gymnax has them: they sample from a key, and work under `jit`."""

import sys
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from gymnasium import spaces

from nvgym.models.base import Array


@dataclass(frozen=True)
class Discrete:
    """The whole numbers from 0 to `n - 1`."""

    n: int
    shape = ()
    dtype = jnp.int32

    def sample(self, key: Array) -> Array:
        return jax.random.randint(key, (), 0, self.n, self.dtype)

    def contains(self, value: Array) -> Array:
        return _is_below(value, self.n)


@dataclass(frozen=True, eq=False)
class MultiDiscrete:
    """Vectors of whole numbers, each from 0 to one less than its entry of `nvec`."""

    nvec: Array
    shape: tuple[int, ...]
    dtype = jnp.int32

    def sample(self, key: Array) -> Array:
        return jax.random.randint(key, self.shape, 0, self.nvec, self.dtype)

    def contains(self, value: Array) -> Array:
        return _is_below(value, self.nvec)


@dataclass(frozen=True, eq=False)
class Box:
    """Vectors of real numbers from `low` to `high`."""

    low: Array
    high: Array
    shape: tuple[int, ...]
    dtype = jnp.float32

    def sample(self, key: Array) -> Array:
        return jax.random.uniform(key, self.shape, self.dtype, self.low, self.high)

    def contains(self, value: Array) -> Array:
        return jnp.all((value >= self.low) & (value <= self.high))


def _is_below(value: Array, count: Array) -> Array:
    return jnp.all((value % 1 == 0) & (value >= 0) & (value < count))


def jax_space(space: spaces.Space[Any]) -> Any:
    """The same space for JAX.

    Learners such as Rejax tell spaces apart by gymnax's own classes. So a program that has
    imported gymnax gets those.
    """
    classes = sys.modules.get("gymnax.environments.spaces", sys.modules[__name__])
    if isinstance(space, spaces.Discrete):
        return classes.Discrete(int(space.n))
    if isinstance(space, spaces.MultiDiscrete):  # gymnax has none.
        return MultiDiscrete(space.nvec.astype("int32"), space.shape)
    assert isinstance(space, spaces.Box)
    return classes.Box(space.low, space.high, space.shape)
