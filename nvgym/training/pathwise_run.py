"""Trains one seed with `pathwise.py` on an env, and keeps that trainer's state in a checkpoint."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from nvgym import checks
from nvgym.policies.forecasting.correction.network import untrained
from nvgym.policies.forecasting.correction.upgrade import (
    EARLIER_FEATURES,
    EARLIER_WIDTHS,
    upgraded,
    upgraded_layers,
)
from nvgym.policies.forecasting.recording import DECISIONS, Episodes, tail_of
from nvgym.policies.network import Network
from nvgym.training.checkpoint import Checkpoint
from nvgym.training.config import Config
from nvgym.training.episodes import draw_episodes
from nvgym.training.pathwise import Policy, updates
from nvgym.training.run import CHECKPOINTS, Run, one_thread
from nvgym.training.soap import ALL_TERMS, Soap

# Every other batch runs at least so long, or the agent would be untried once it knows the demand.
LONG_HORIZON = 1024
LONGEST_HORIZON = 4096  # An episode is cut off there.
_LIMITS = {"batch_size": 2**14, "n_envs": 2**10, "kept_batches": 2**10}


def hyperparameters_of(config: Config) -> dict[str, Any]:
    """The defaults and the user's own, which are checked."""
    values = {"learning_rate": 0.004, "batch_size": 384, "n_envs": 24, "kept_batches": 8}
    if config.init:
        values["learning_rate"] = 0.002
    for name, value in config.overrides.items():
        checks.one_of("a hyperparameter of pathwise", name, values)
        if name in _LIMITS:
            values[name] = checks.whole_number(name, value, 1, _LIMITS[name])
        elif 0 < checks.real_number(name, value, "a number above 0, up to 1") <= 1:
            values[name] = value
        else:
            raise ValueError(f"{name} must be a number above 0, up to 1, got {value}")
    periods = min(max(config.horizon, LONG_HORIZON), LONGEST_HORIZON) + tail_of(config.problem)
    size = 400 * periods * values["n_envs"] * values["kept_batches"]
    checks.memory(size, "the episodes that pathwise keeps", "lower n_envs or kept_batches")
    return values


class PathwiseRun(Run):
    def train(self, advance: Callable[[int], Any], tensorboard: bool) -> None:
        config = self.config
        values = hyperparameters_of(config)
        self._lanes = values.pop("n_envs")
        self.folder.mkdir(exist_ok=True)
        _upgrade(self.checkpoint)
        self.network = config.init or untrained(np.random.default_rng(self.seed))
        policy = Policy(self.network)
        optimiser = restore(self.checkpoint, policy)
        total = math.ceil(config.steps / (values["batch_size"] * DECISIONS))

        reported = self.checkpoint.steps
        with one_thread(), self.logging(tensorboard) as log:
            self.start_clock()
            for done in updates(policy, optimiser, self._draw, total, self.seed, **values):
                steps = config.steps * done // total
                if done * CHECKPOINTS // total > (done - 1) * CHECKPOINTS // total:
                    capture(self.checkpoint, policy, optimiser)
                    log.record("validation/regret", self.validate_and_save(policy.network(), steps))
                    log.dump(steps)
                advance(steps - reported)
                reported = steps
        self.save_agent(self.folder)

    def _draw(self, generator: np.random.Generator) -> Episodes:
        horizon = self.config.horizon
        if generator.integers(2):
            horizon = max(horizon, LONG_HORIZON)
        horizon = min(horizon, LONGEST_HORIZON)
        start = time.perf_counter()
        episodes = draw_episodes(self.config.setting, horizon, self._lanes, generator)
        self.checkpoint.env_seconds += time.perf_counter() - start
        return episodes


def capture(checkpoint: Checkpoint, policy: Policy, optimiser: Soap) -> None:
    """Put the policy and its optimiser into the checkpoint."""
    checkpoint.keep_torch("policy", policy.state_dict())
    checkpoint.keep_torch("soap", {"updates": torch.tensor([optimiser.updates])})
    for index, state in enumerate(optimiser.state):
        checkpoint.keep_torch(f"soap{index}", state)


def restore(checkpoint: Checkpoint, policy: Policy, terms: slice = ALL_TERMS) -> Soap:
    """The optimiser of the policy's `terms`. Both are as the checkpoint has them, if it has any."""
    optimiser = Soap(policy.parameters(), terms)
    if checkpoint.steps:
        policy.load_state_dict(checkpoint.torch_part("policy"))
        for index in range(len(optimiser.state)):
            optimiser.state[index] |= checkpoint.torch_part(f"soap{index}")
        optimiser.updates = int(checkpoint.torch_part("soap")["updates"])
    return optimiser


def _upgrade(checkpoint: Checkpoint) -> None:
    """Give a checkpoint of release 3.0 today's network. A layer that changes loses its moments."""
    best = Network(EARLIER_FEATURES, checkpoint.part("best"), {})
    if not best.layers or best.layers[0][0].shape[-1] != EARLIER_WIDTHS[0]:
        return
    checkpoint.keep("best", upgraded(best).weights)

    stored = checkpoint.part("policy")
    joined = [stored[f"layers.{index}"] for index in range(len(stored))]
    layers = upgraded_layers([(layer[..., :-1], layer[..., -1]) for layer in joined])
    for index, layer in enumerate(layers):
        checkpoint.keep("policy", {f"layers.{index}": np.dstack(layer)})
    for index in (0, len(layers) - 1):
        for name in checkpoint.part(f"soap{index}"):
            del checkpoint.tensors[f"soap{index}/{name}"]
