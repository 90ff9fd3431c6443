"""Steps a second of an env with gymnax's conventions, and a CartPole to hold ours against."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from nvgym.envs.jax.spaces import Discrete

from .stepping import per_second

STEPS_IN_A_CALL = 200

# The constants of Gymnasium's CartPole-v1, after Barto, Sutton and Anderson (1983).
GRAVITY = 9.8
POLE_MASS = 0.1
TOTAL_MASS = 1.1
HALF_LENGTH = 0.5
FORCE = 10.0
SECONDS = 0.02
TRACK = 2.4
MOST_TILT = 0.2095
EPISODE = 500


class CartPole:
    def action_space(self, params: None) -> Discrete:
        return Discrete(2)

    def reset(self, key: Array, params: None) -> tuple[Array, Any]:
        observation = jax.random.uniform(key, (4,), minval=-0.05, maxval=0.05)
        return observation, (observation, jnp.zeros((), int))

    def step(self, key: Array, state: Any, action: Array, params: None) -> Any:
        (place, speed, tilt, spin), time = state
        cos = jnp.cos(tilt)
        sin = jnp.sin(tilt)
        push = (FORCE * (2 * action - 1) + POLE_MASS * HALF_LENGTH * spin**2 * sin) / TOTAL_MASS
        inertia = HALF_LENGTH * (4 / 3 - POLE_MASS * cos**2 / TOTAL_MASS)
        spin_rate = (GRAVITY * sin - cos * push) / inertia
        speed_rate = push - POLE_MASS * HALF_LENGTH * spin_rate * cos / TOTAL_MASS
        after = state[0] + SECONDS * jnp.stack([speed, speed_rate, spin, spin_rate])

        done = (abs(place) > TRACK) | (abs(tilt) > MOST_TILT) | (time + 1 >= EPISODE)
        _, fresh = self.reset(key, params)
        state = jax.tree.map(partial(jnp.where, done), fresh, (after, time + 1))
        return state[0], state, jnp.ones(()), done, {}


def step_timer(env: Any, params: Any, lanes: int, seconds: float) -> Callable[[], float]:
    """A function that steps `lanes` envs for `seconds`, and returns their steps a second."""
    keys = jax.random.split(jax.random.key(0), (STEPS_IN_A_CALL, lanes))
    actions = jax.vmap(jax.vmap(env.action_space(params).sample))(keys[::-1])
    step_lanes = jax.vmap(env.step, in_axes=(0, 0, 0, None))

    @jax.jit
    def play(carry: Any, keys: Array, actions: Array, params: Any) -> Any:
        def step(carry: Any, given: tuple[Array, Array]) -> tuple[Any, Array]:
            total, states = carry
            observations, states, rewards, _, _ = step_lanes(given[0], states, given[1], params)
            # Each observation is added up, or the compiler would leave out all but the last.
            return (total + observations, states), rewards.sum()

        return jax.lax.scan(step, carry, (keys, actions))

    carry = jax.vmap(env.reset, in_axes=(0, None))(keys[0], params)

    def work() -> int:
        nonlocal carry
        carry, _ = jax.block_until_ready(play(carry, keys, actions, params))
        return STEPS_IN_A_CALL * lanes

    work()  # Compiles.
    return partial(per_second, work, seconds)
