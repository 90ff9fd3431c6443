"""The JAX env: one lane of any model, with gymnax's conventions."""

import dataclasses
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from nvgym import checks
from nvgym.envs.jax.pools import Pool
from nvgym.envs.jax.spaces import jax_space
from nvgym.models.base import Array, Draws, Model, State


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Params:
    """The large arrays of a JAX env, and the length of its episodes. No agent may read the pool."""

    pool: Pool = field(repr=False)
    max_steps_in_episode: int = field(metadata={"static": True})

    @property
    def distributions(self) -> int:
        """How many the pool holds."""
        return self.pool.size

    def replace(self, **changes: Any) -> "Params":
        """A copy with these fields changed. `max_steps_in_episode` can shorten the episodes."""
        return dataclasses.replace(self, **changes)


class EnvState(NamedTuple):
    """An episode between two steps. No agent may read it."""

    time: Array  # The episode ends when this reaches `max_steps_in_episode`.
    entry: Array  # Of the pool.
    own: State  # The agent's system, as a batch of one lane.
    rival: State  # The benchmark's, if the reward is realized regret, and else None.


@dataclass(frozen=True, eq=False)
class JaxEnv:
    """An env whose `reset` and `step` are pure functions. `nvgym.make_jax` builds one.

    Attributes:
        problem: the settings that an agent may know.
        benchmark: the name of the policy that regret is measured against, or None without regret.
        reward: which of the three rewards `step` gives.
        default_params: the `params` that `make_jax` returned.
    """

    problem: Any
    benchmark: str | None
    reward: str
    default_params: Params
    _model: Model = field(repr=False)
    _rival_model: Model = field(repr=False)  # What the benchmark plays in, for realized regret.
    _lead_time_cdf: Array = field(default=None, repr=False)  # None if orders come as promised.

    def observation_space(self, params: Params | None = None) -> Any:
        """A `Box`, with `shape`, `low`, `high`, `sample(key)` and `contains`."""
        return jax_space(self._model.observation_space)

    def action_space(self, params: Params | None = None) -> Any:
        """A `Discrete` with `n`, a `MultiDiscrete` with `nvec`, or a `Box`."""
        return jax_space(self._model.action_space)

    def reset(self, key: Array, params: Params | None = None) -> tuple[Array, EnvState]:
        """Start an episode, and return its first observation and its state."""
        return self._reset(key, self._checked_params(params))

    def step(
        self, key: Array, state: EnvState, action: Array, params: Params | None = None
    ) -> tuple[Array, EnvState, Array, Array, dict[str, Array]]:
        """Play one period, and return the observation, the state, the reward, `done` and `info`.

        The step that ends an episode also starts the next. The last observation of the old one is
        then `info["final_observation"]`. An action that is out of range gets a reward of -inf.
        """
        return self._step(key, state, self._checked_action(action), self._checked_params(params))

    @partial(jax.jit, static_argnums=0)
    def _reset(self, key: Array, params: Params) -> tuple[Array, EnvState]:
        state = self._start(jax.random.bits(key, (), jnp.uint32), params.pool)
        return self._observe(state), state

    @partial(jax.jit, static_argnums=0)
    def _step(
        self, key: Array, state: EnvState, action: Array, params: Params
    ) -> tuple[Array, EnvState, Array, Array, dict[str, Array]]:
        # One call for all of a step's draws, since each split of a key costs as much as a draw.
        reset_bits, *period_bits = jax.random.bits(key, (self._draws_in_step,), jnp.uint32)
        after, reward, info = self._play(state, action, params.pool, *period_bits)
        info["final_observation"] = self._observe(after)

        done = after.time >= params.max_steps_in_episode
        fresh = self._start(reset_bits, params.pool)
        observation = jnp.where(done, self._observe(fresh), info["final_observation"])
        state = jax.tree.map(partial(jnp.where, done), fresh, after)
        return observation, state, reward, done, info

    @property
    def _draws_in_step(self) -> int:
        """One for a reset, one for demand, and one for a lead time if that is random."""
        return 2 + (self._lead_time_cdf is not None)

    def _start(self, bits: Array, pool: Pool) -> EnvState:
        entry = (bits[None] % pool.size).astype(jnp.int32)
        own = self._model.start(1, jnp)
        features = pool.features_in_view(entry, own.elapsed)
        if features is not None:
            own = own._replace(features=features.astype(own.features.dtype))
        rival = None
        if self.reward == "realized_regret":
            rival = self._rival_model.start(1, jnp)
        return EnvState(jnp.zeros((), jnp.int32), entry, own, rival)

    def _play(
        self,
        state: EnvState,
        given: Array,
        pool: Pool,
        demand_bits: Array,
        lead_time_bits: Array = None,
    ) -> tuple[EnvState, Array, dict[str, Array]]:
        """The state after one period, the reward and `info`."""
        model = self._model
        truth, row, cdf = pool.coming(state.entry, state.own.elapsed)
        draws = Draws(
            demand=_draw(cdf[:, :-1], demand_bits),
            features=pool.features_in_view(state.entry, state.own.elapsed + 1),
        )
        if self._lead_time_cdf is not None:
            draws = draws._replace(lead_time=_draw(self._lead_time_cdf[None], lead_time_bits))

        action, allowed = model.read_action(given[None], jnp)
        own, outcome = model.period(state.own, action, draws, jnp)
        losses = {"cost": outcome.cost}
        if self.benchmark is not None:
            losses["expected_regret"] = model.regret(truth, row, state.own, outcome, jnp)
        rival = state.rival
        if rival is not None:
            best_action = self._rival_model.best_action(truth, row, rival, jnp)
            rival, rival_outcome = self._rival_model.period(rival, best_action, draws, jnp)
            losses["realized_regret"] = outcome.cost - rival_outcome.cost

        # Compiled code cannot raise, so an action that is out of range is the worst of all.
        for name, loss in losses.items():
            losses[name] = jnp.where(allowed, loss, jnp.inf).astype(jnp.float32)[0]
        info = {name: getattr(outcome, name)[..., 0] for name in model.info_keys}
        info["cost"] = losses["cost"]
        if self.benchmark is not None:
            info["regret"] = losses["expected_regret"]

        after = EnvState(state.time + 1, state.entry, own, rival)
        # A loop needs the types of its state to stay as they were, or it compiles again.
        after = jax.tree.map(lambda new, old: new.astype(old.dtype), after, state)
        return after, 0 - losses[self.reward], info

    def _observe(self, state: EnvState) -> Array:
        observation = self._model.observe(state.own, jnp)[:, 0]
        return observation.clip(-1, 1)  # Division may round a share of 1 to a little more.

    def _checked_params(self, params: Params | None) -> Params:
        if params is None:
            return self.default_params
        if not isinstance(params, Params):
            raise TypeError(f"params must be those from make_jax, got {checks.shown(params)}")
        horizon = self.default_params.max_steps_in_episode
        name = "max_steps_in_episode (for longer episodes, give make_jax a horizon)"
        checks.whole_number(name, params.max_steps_in_episode, 1, horizon)
        return params

    def _checked_action(self, action: Array) -> Array:
        """Its shape and its type are known before it is compiled, so those can be refused."""
        action = jnp.asarray(action)
        shape = self._model.action_space.shape
        if shape == (1,) and action.shape == ():
            action = action[None]
        if action.shape != shape:
            raise ValueError(
                f"action must have shape {shape}, got {action.shape}: step plays one env, so use "
                "jax.vmap for many"
            )
        if jnp.issubdtype(action.dtype, jnp.integer):
            return action.astype(int)
        if jnp.issubdtype(action.dtype, jnp.floating):
            return action.astype(float)
        raise TypeError(f"action must be made of numbers, got {action.dtype}")


def _draw(cdf: Array, bits: Array) -> Array:
    """A draw from each row of `cdf`, which stops short of the last value."""
    uniform = (bits >> 8) * jnp.float32(2**-24)  # As many bits as `float32` holds.
    return (cdf <= uniform).sum(-1)
