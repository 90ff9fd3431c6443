"""Train PPO in JAX on many seeds at once, and rank them as one row against the baselines.

The env and the learner are compiled together, and run on a GPU if JAX finds one. This file uses
only JAX, NumPy and nvgym's public names, so copy it to start an experiment.
"""

import argparse
import time
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

import nvgym

Layers: TypeAlias = list[tuple[Array, Array]]  # The weights and the biases of each.

# The published policies that were designed for each id.
BASELINES = {
    "NonperishableNewsvendor-v0": ["newsvendor", "sa", "up-and-down", "bayes"],
    "CensoredNewsvendor-v0": ["newsvendor", "kaplan-meier", "bayes", "thompson"],
    "LeadTimeNewsvendor-v0": ["base-stock"],
    "FixedCostNewsvendor-v0": ["s-S", "base-stock"],
    "ChangingNewsvendor-v0": ["newsvendor", "sa", "discounted", "window"],
    "PerishableNewsvendor-v0": ["base-stock", "capped-base-stock"],
    "ContextualNewsvendor-v0": ["newsvendor", "discounted", "window", "linear"],
    "SerialNewsvendor-v0": ["newsvendor", "bayes"],
    "DualSourcingNewsvendor-v0": ["newsvendor", "bayes", "capped-dual-index"],
}


class Settings(NamedTuple):
    steps: int = 4_000_000  # Of the env, for each seed.
    lanes: int = 256  # Envs that step together.
    rollout: int = 16  # Steps of each lane between two updates.
    epochs: int = 2
    minibatches: int = 8
    hidden: tuple[int, ...] = (64, 64)
    learning_rate: float = 2e-3  # It falls linearly to 0.
    first_entropy_bonus: float = 0.5  # It falls geometrically to the last.
    last_entropy_bonus: float = 0.005
    gamma: float = 0.3  # Discounting is strong, as an order's effect soon passes.
    gae_lambda: float = 0.3
    clip_range: float = 0.2
    value_weight: float = 0.5
    max_gradient_norm: float = 0.5


class Moments(NamedTuple):
    """The running mean and mean square of something, for standardising it."""

    mean: Array
    mean_square: Array

    def updated(self, batch: Array, weight: Array) -> "Moments":
        """`batch` is `[step, lane, ...]`, and gets this share of the new moments."""
        mean = self.mean + weight * (batch.mean((0, 1)) - self.mean)
        mean_square = self.mean_square + weight * ((batch**2).mean((0, 1)) - self.mean_square)
        return Moments(mean, mean_square)

    @property
    def deviation(self) -> Array:
        """The floor keeps a field that hardly varies from being blown up into noise."""
        variance = (self.mean_square - self.mean**2).clip(min=0)
        return (variance + 1e-3) ** 0.5


class Network(NamedTuple):
    """One network for the policy and the value. The value is its last output."""

    layers: Layers
    observed: Moments

    def __call__(self, observations: Array | np.ndarray, xp: Any = jnp) -> tuple[Array, Array]:
        """The logits of all the action's parts, side by side, and the value."""
        values = (observations - self.observed.mean) / self.observed.deviation
        for weights, biases in self.layers[:-1]:
            values = xp.tanh(values @ weights + biases)
        weights, biases = self.layers[-1]
        outputs = values @ weights + biases
        return outputs[..., :-1], outputs[..., -1]


class Learner(NamedTuple):
    """All that changes in a training."""

    network: Network
    gradients: Moments  # Adam's, of all weights in one vector.
    gradient_steps: Array
    rewards: Moments
    observations: Array  # [lane, field]
    env_states: Any


class Rollout(NamedTuple):
    """Each is `[step, lane, ...]`."""

    observations: Array
    actions: Array  # [step, lane, part]
    log_chances: Array
    values: Array
    rewards: Array
    dones: Array
    next_observations: Array  # Of the same episode, even where it ended.


def choices_of(action_space: Any) -> list[int]:
    """How many values each part of an action has. A single item's action has one part."""
    if action_space.shape == ():
        return [int(action_space.n)]
    return action_space.nvec.tolist()


def by_part(logits: Array, choices: list[int]) -> list[Array]:
    ends = np.cumsum(choices)
    return [logits[..., end - count : end] for end, count in zip(ends, choices, strict=True)]


class PPO:
    """Proximal policy optimisation (Schulman et al. 2017), with a categorical policy."""

    def __init__(self, env: Any, settings: Settings) -> None:
        self.env = env
        self.settings = settings
        self.choices = choices_of(env.action_space())
        self.updates = max(settings.steps // (settings.lanes * settings.rollout), 1)

    def train_seeds(self, keys: Array, params: Any) -> tuple[Network, Array]:
        """`train` for each key. Its results get one more axis, the seed, which comes first."""
        train = partial(self.train, params=params)
        if jax.default_backend() == "cpu":  # There `vmap` gains nothing, and can hang on few cores.
            return jax.lax.map(train, keys)
        return jax.vmap(train)(keys)

    def train(self, key: Array, params: Any) -> tuple[Network, Array]:
        """The trained network, and the mean reward of the rollout before each update."""
        start_key, training_key = jax.random.split(key)

        def update(learner: Learner, done: Array) -> tuple[Learner, Array]:
            learner, rollout = self.play(learner, jax.random.fold_in(training_key, done), params)
            return self.learn(learner, rollout, done), rollout.rewards.mean()

        learner = self.start(start_key, params)
        learner, mean_rewards = jax.lax.scan(update, learner, jnp.arange(self.updates))
        return learner.network, mean_rewards

    def start(self, key: Array, params: Any) -> Learner:
        lanes = self.settings.lanes
        weights_key, reset_key = jax.random.split(key)
        reset = jax.vmap(self.env.reset, in_axes=(0, None))
        observations, env_states = reset(jax.random.split(reset_key, lanes), params)
        # The first episodes are cut short, so that each rollout has both early and late periods.
        head_starts = jnp.arange(lanes) * params.max_steps_in_episode // lanes
        env_states = env_states._replace(time=head_starts)

        fields = observations.shape[1]
        sizes = [fields, *self.settings.hidden, sum(self.choices) + 1]
        layers = new_layers(weights_key, sizes)
        no_gradient = jnp.zeros_like(ravel_pytree(layers)[0])
        return Learner(
            network=Network(layers, observed=Moments(jnp.zeros(fields), jnp.ones(fields))),
            gradients=Moments(no_gradient, no_gradient),
            gradient_steps=jnp.zeros(()),
            rewards=Moments(jnp.zeros(()), jnp.ones(())),
            observations=observations,
            env_states=env_states,
        )

    def play(self, learner: Learner, key: Array, params: Any) -> tuple[Learner, Rollout]:
        """Step every lane `rollout` times with the present policy."""
        lanes = self.settings.lanes
        steps = self.settings.rollout
        step_lanes = jax.vmap(self.env.step, in_axes=(0, 0, 0, None))

        def step(carry: tuple[Array, Any], draws: tuple[Array, Array]) -> tuple[Any, Rollout]:
            observations, env_states = carry
            env_keys, uniforms = draws
            logits, values = learner.network(observations)
            actions = self.sample(logits, uniforms)
            env_actions = actions.reshape(lanes, *self.env.action_space().shape)
            after, env_states, rewards, dones, info = step_lanes(
                env_keys, env_states, env_actions, params
            )
            log_chances, _ = self.log_chance_and_entropy(logits, actions)
            last = info["final_observation"]
            played = Rollout(observations, actions, log_chances, values, rewards, dones, last)
            return (after, env_states), played

        env_key, action_key = jax.random.split(key)
        env_keys = jax.random.split(env_key, (steps, lanes))
        uniforms = jax.random.uniform(action_key, (steps, len(self.choices), lanes))
        carry = learner.observations, learner.env_states
        (observations, env_states), rollout = jax.lax.scan(step, carry, (env_keys, uniforms))
        return learner._replace(observations=observations, env_states=env_states), rollout

    def sample(self, logits: Array, uniforms: Array) -> Array:
        """Actions as `[lane, part]`, each part from one uniform draw."""
        parts = []
        for part_logits, uniform in zip(by_part(logits, self.choices), uniforms, strict=True):
            cdf = jax.nn.softmax(part_logits).cumsum(-1)
            parts.append((cdf[:, :-1] <= uniform[:, None]).sum(-1))
        return jnp.stack(parts, axis=-1)

    def log_chance_and_entropy(self, logits: Array, actions: Array) -> tuple[Array, Array]:
        log_chance = jnp.zeros(())
        entropy = jnp.zeros(())
        for part, part_logits in enumerate(by_part(logits, self.choices)):
            log_chances = jax.nn.log_softmax(part_logits)
            is_chosen = jax.nn.one_hot(actions[..., part], self.choices[part])
            log_chance += (is_chosen * log_chances).sum(-1)
            entropy -= (jnp.exp(log_chances) * log_chances).sum(-1)
        return log_chance, entropy

    def learn(self, learner: Learner, rollout: Rollout, updates_done: Array) -> Learner:
        """Take the gradient steps of one update."""
        settings = self.settings
        weight = 1 / (updates_done + 1)
        rewards = learner.rewards.updated(rollout.rewards, weight)
        scaled = rollout._replace(rewards=rollout.rewards / rewards.deviation)
        advantages = self.advantages(learner.network, scaled)

        share_done = updates_done / self.updates
        learning_rate = settings.learning_rate * (1 - share_done)
        fall = settings.last_entropy_bonus / settings.first_entropy_bonus
        entropy_bonus = settings.first_entropy_bonus * fall**share_done

        def minibatches(table: Array) -> Array:
            """Each has every `minibatches`-th lane. Lanes are independent, so none is shuffled."""
            return table.reshape(-1, settings.minibatches, *table.shape[2:]).swapaxes(0, 1)

        batches = jax.tree.map(minibatches, (rollout, advantages))

        def descend(step: Array, learner: Learner) -> Learner:
            batch = jax.tree.map(lambda table: table[step % settings.minibatches], batches)
            network = learner.network
            gradient = jax.grad(self.loss)(network.layers, network.observed, *batch, entropy_bonus)
            return self.adam_step(learner, gradient, learning_rate)

        learner = jax.lax.fori_loop(0, settings.epochs * settings.minibatches, descend, learner)
        observed = learner.network.observed.updated(rollout.observations, weight)
        return learner._replace(network=Network(learner.network.layers, observed), rewards=rewards)

    def advantages(self, network: Network, rollout: Rollout) -> Array:
        """Generalised advantage estimates. An episode is only cut off, so its value goes on."""
        gamma = self.settings.gamma
        _, next_values = network(rollout.next_observations)
        errors = rollout.rewards + gamma * next_values - rollout.values
        decays = gamma * self.settings.gae_lambda * ~rollout.dones

        def step_back(later: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            error, decay = step
            advantage = error + decay * later
            return advantage, advantage

        after_last = jnp.zeros(self.settings.lanes)
        _, advantages = jax.lax.scan(step_back, after_last, (errors, decays), reverse=True)
        return advantages

    def loss(
        self,
        layers: Layers,
        observed: Moments,
        batch: Rollout,
        advantages: Array,
        entropy_bonus: Array,
    ) -> Array:
        settings = self.settings
        logits, values = Network(layers, observed)(batch.observations)
        log_chances, entropies = self.log_chance_and_entropy(logits, batch.actions)
        returns = batch.values + advantages
        value_loss = ((values - returns) ** 2).mean()

        standardised = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        ratios = jnp.exp(log_chances - batch.log_chances)
        clipped_ratios = ratios.clip(1 - settings.clip_range, 1 + settings.clip_range)
        gain = jnp.minimum(ratios * standardised, clipped_ratios * standardised).mean()
        return settings.value_weight * value_loss - gain - entropy_bonus * entropies.mean()

    def adam_step(self, learner: Learner, gradient: Layers, learning_rate: Array) -> Learner:
        """One step of Adam (Kingma and Ba 2015), on a gradient that is clipped by its norm."""
        slope, as_layers = ravel_pytree(gradient)
        slope *= jnp.minimum(1, self.settings.max_gradient_norm / jnp.linalg.norm(slope))
        steps = learner.gradient_steps + 1
        mean = 0.9 * learner.gradients.mean + 0.1 * slope
        mean_square = 0.999 * learner.gradients.mean_square + 0.001 * slope**2
        direction = mean / (1 - 0.9**steps) / (jnp.sqrt(mean_square / (1 - 0.999**steps)) + 1e-5)
        moves = as_layers(learning_rate * direction)
        layers = jax.tree.map(jnp.subtract, learner.network.layers, moves)
        return learner._replace(
            network=learner.network._replace(layers=layers),
            gradients=Moments(mean, mean_square),
            gradient_steps=steps,
        )


def new_layers(key: Array, sizes: list[int]) -> Layers:
    """Random weights. The last layer's are small, so that the first policy tries everything."""
    layers = []
    for index, layer_key in enumerate(jax.random.split(key, len(sizes) - 1)):
        shape = sizes[index], sizes[index + 1]
        weights = jax.random.normal(layer_key, shape) / sizes[index] ** 0.5
        layers.append((weights, jnp.zeros(shape[1])))
    last_weights, last_biases = layers.pop()
    return [*layers, (0.01 * last_weights, last_biases)]


class Greedy:
    """A trained network's likeliest action, in NumPy: an agent for `nvgym.compare`."""

    def __init__(self, network: Network, action_space: Any) -> None:
        self.network = network
        self.choices = choices_of(action_space)
        self.action_shape = action_space.shape

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        logits, _ = self.network(observations, np)
        parts = [part_logits.argmax(-1) for part_logits in by_part(logits, self.choices)]
        return np.stack(parts, axis=-1).reshape(len(observations), *self.action_shape)


def agent_of_each_seed(networks: Network, action_space: Any) -> list[Any]:
    """`networks` has the seed as the first axis of every array."""
    arrays, structure = jax.tree.flatten(jax.device_get(networks))
    agents = []
    for own_arrays in zip(*arrays, strict=True):
        network = jax.tree.unflatten(structure, own_arrays)
        agents.append(nvgym.as_agent(Greedy(network, action_space), batched=True))
    return agents


def settings_for(env: Any, steps: int) -> Settings:
    """The defaults suit a single item whose order has its whole effect in its own period."""
    settings = Settings(steps=steps)
    if hasattr(env.problem, "myopic"):
        is_charged_at_once = env.problem.myopic
    else:  # A supply network's regret charges an order's whole effect when it is placed.
        is_charged_at_once = env.reward == "expected_regret"
        settings = settings._replace(first_entropy_bonus=0.1, last_entropy_bonus=0.003)
    if is_charged_at_once:
        return settings
    return settings._replace(gamma=0.9, gae_lambda=0.8)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", choices=BASELINES, default="NonperishableNewsvendor-v0")
    parser.add_argument("--horizon", type=int, help="the periods of an episode (default: the id's)")
    parser.add_argument("--beta", type=float, help="the critical ratio, for a single item")
    parser.add_argument("--reward", help="expected_regret (default), realized_regret or cost")
    parser.add_argument("--steps", type=int, default=Settings().steps, help="for each seed")
    parser.add_argument("--seeds", type=int, default=4, help="how many to train (default: 4)")
    parser.add_argument("--seed", type=int, default=0, help="fixes the training and the test")
    parser.add_argument("--distributions", type=int, help="to test on (default: as for compare)")
    args = parser.parse_args()
    if args.seeds < 1 or args.steps < 1:
        parser.error("--seeds and --steps must be at least 1")
    return args


def main() -> None:
    args = parse_arguments()
    problem = {"env_id": args.env, "horizon": args.horizon, "beta": args.beta}
    env, params = nvgym.make_jax(**problem, reward=args.reward, seed=args.seed)
    ppo = PPO(env, settings_for(env, args.steps))
    keys = jax.random.split(jax.random.key(args.seed), args.seeds)

    start = time.perf_counter()
    train = jax.jit(ppo.train_seeds).lower(keys, params).compile()
    compiled = time.perf_counter()
    networks, _ = jax.block_until_ready(train(keys, params))
    trained = time.perf_counter()
    print(
        f"Trained {args.seeds} × {args.steps:,} steps on {jax.devices()[0].device_kind} in "
        f"{trained - compiled:.1f} s, after {compiled - start:.1f} s of compiling."
    )

    # `compare` draws distributions of its own, so none of the test's was in the training's pool.
    agents: dict[str, Any] = {name: name for name in BASELINES[args.env]}
    agents["jax-ppo"] = agent_of_each_seed(networks, env.action_space())
    problem["horizon"] = params.max_steps_in_episode
    print(nvgym.compare(agents, **problem, distributions=args.distributions, seed=args.seed))


if __name__ == "__main__":
    main()
