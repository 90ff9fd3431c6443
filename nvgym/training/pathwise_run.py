"""Trains one seed with `pathwise.py` on an env, and keeps that trainer's state in a checkpoint."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common import logger

from nvgym import checks
from nvgym.policies.forecasting.network import untrained
from nvgym.policies.forecasting.recording import DECISIONS, Episodes, tail_of
from nvgym.training.checkpoint import Checkpoint
from nvgym.training.config import Config
from nvgym.training.episodes import draw_episodes
from nvgym.training.pathwise import Policy, Soap, updates
from nvgym.training.run import CHECKPOINTS, Run, one_thread

# Every other batch runs at least so long, or the agent would be untried once it knows the demand.
LONG_HORIZON = 1024
LONGEST_HORIZON = 4096  # An episode is cut off there.
_LIMITS = {"batch_size": 2**14, "n_envs": 2**10, "kept_batches": 2**10}


def hyperparameters_of(config: Config) -> dict[str, Any]:
    """The defaults and the user's own, which are checked."""
    values = {"learning_rate": 0.002 if config.init else 0.004}
    values |= {"batch_size": 384, "n_envs": 24, "kept_batches": 8}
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
        config, checkpoint, values = self.config, self.checkpoint, hyperparameters_of(self.config)
        self.folder.mkdir(exist_ok=True)
        self.network = config.init or untrained(np.random.default_rng(self.seed))
        policy = Policy(self.network)
        optimiser, lanes = restore(checkpoint, policy), values.pop("n_envs")
        total = -(-config.steps // (values["batch_size"] * DECISIONS))

        def draw(generator: np.random.Generator) -> Episodes:
            horizon = max(config.horizon, LONG_HORIZON * int(generator.integers(2)))
            start = time.perf_counter()
            episodes = draw_episodes(
                config.setting, min(horizon, LONGEST_HORIZON), lanes, generator
            )
            checkpoint.env_seconds += time.perf_counter() - start
            return episodes

        logs = str(self.folder / "tensorboard")
        writers: list[Any] = [logger.TensorBoardOutputFormat(logs)] if tensorboard else []
        reported = checkpoint.steps
        with one_thread(), contextlib.closing(logger.Logger(None, writers)) as log:
            self.start_clock()
            for done in updates(policy, optimiser, draw, total, self.seed, **values):
                steps = config.steps * done // total
                if done * CHECKPOINTS // total > (done - 1) * CHECKPOINTS // total:
                    capture(checkpoint, policy, optimiser)
                    log.record("validation/regret", self.validate_and_save(policy.network(), steps))
                    log.dump(steps)
                advance(steps - reported)
                reported = steps
        self.save_agent(self.folder)


def capture(checkpoint: Checkpoint, policy: Policy, optimiser: Soap) -> None:
    states = {"policy": policy.state_dict(), "soap": {"updates": torch.tensor([optimiser.updates])}}
    states |= {f"soap{index}": state for index, state in enumerate(optimiser.state)}
    for name, state in states.items():
        checkpoint.keep(
            name, {key: each.contiguous().numpy().copy() for key, each in state.items()}
        )


def restore(checkpoint: Checkpoint, policy: Policy) -> Soap:
    """The policy's optimiser. Both are as the checkpoint has them, unless it is empty."""

    def tensors(name: str) -> dict[str, torch.Tensor]:
        return {key: torch.tensor(each) for key, each in checkpoint.part(name).items()}

    optimiser = Soap(policy.parameters())
    if checkpoint.steps:
        policy.load_state_dict(tensors("policy"))
        optimiser.state = [tensors(f"soap{index}") for index in range(len(optimiser.state))]
        optimiser.updates = int(tensors("soap")["updates"])
    return optimiser
