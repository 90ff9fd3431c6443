"""Trains one seed: validates as it goes, keeps the best weights, and can resume."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common import logger
from stable_baselines3.common.callbacks import BaseCallback

from nvgym.agents.learned import learned_agent
from nvgym.agents.network import Network
from nvgym.agents.registry import Maker
from nvgym.agents.saved import agent_files
from nvgym.storage.files import write_bytes
from nvgym.training.checkpoint import load_checkpoint
from nvgym.training.config import Config
from nvgym.training.export import to_network
from nvgym.training.hyperparameters import hyperparameters_of
from nvgym.training.mlp import FallingEntropy
from nvgym.training.models import build_model

CHECKPOINTS = 10
MOST_STEPS_APART = 1_000_000


class Run(BaseCallback):
    """One seed's training, from the folder's checkpoint if it has one."""

    def __init__(
        self, config: Config, seed: int, folder: Path, validate: Callable[[Maker], float]
    ) -> None:
        super().__init__()
        self.config, self.seed, self.folder, self._validate = config, seed, folder, validate
        self.checkpoint = load_checkpoint(folder)

    def train(self, advance: Callable[[int], Any], tensorboard: bool) -> None:
        """Leave the best agent in the folder. `advance` is told of the steps as they are done."""
        config, checkpoint, self._advance = self.config, self.checkpoint, advance
        self.folder.mkdir(exist_ok=True)
        model = build_model(config, self.seed, checkpoint.steps)
        self._network, self._reported = to_network(model, config), checkpoint.steps
        if checkpoint.steps < config.steps:
            if checkpoint.steps:
                checkpoint.restore(model)
                # Another release may have validated on other data.
                checkpoint.best[1] = self._validate(self.best_agent)
            logs = str(self.folder / "tensorboard")
            writers: list[Any] = [logger.TensorBoardOutputFormat(logs)] if tensorboard else []
            model.set_logger(logger.Logger(None, writers))
            callbacks = [self, FallingEntropy()] if config.policy == "mlp" else [self]
            with _one_thread(), contextlib.closing(model.logger):
                _compile_env(model.env.unwrapped)
                self._since = time.perf_counter()
                model.learn(config.steps - checkpoint.steps, callbacks, reset_num_timesteps=False)
            del self.model, self.locals  # They hold the buffers, and other seeds follow.
        self.save_agent(self.folder)

    @property
    def best_network(self) -> Network:
        return replace(self._network, weights=self.checkpoint.part("best"))

    @property
    def best_agent(self) -> Maker:
        return partial(learned_agent, network=self.best_network)

    def save_agent(self, folder: Path) -> None:
        record = {
            "settings": self.config.describe(hyperparameters_of(self.config)),
            "seed": self.seed,
            "seconds": round(self.checkpoint.seconds, 1),
            "best_at_step": self.checkpoint.best[0],
            "validation_regret": self.checkpoint.best[1],
        }
        for name, content in agent_files(self.best_network, record).items():
            write_bytes(folder / name, content)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps = self.model.num_timesteps
        apart = max(min(self.config.steps // CHECKPOINTS, MOST_STEPS_APART), 1)
        if steps // apart > self.checkpoint.steps // apart:
            self._validate_and_save()
        self._report(steps)

    def _on_training_end(self) -> None:
        self._validate_and_save()
        self._report(self.config.steps)

    def _report(self, steps: int) -> None:
        self._advance(steps - self._reported)
        self._reported = steps

    def _validate_and_save(self) -> None:
        checkpoint, network = self.checkpoint, to_network(self.model, self.config)
        if not all(np.isfinite(each).all() for each in network.weights.values()):
            raise ValueError("training diverged: lower learning_rate, and train in a new folder")
        regret = self._validate(partial(learned_agent, network=network))
        checkpoint.steps, now = self.model.num_timesteps, time.perf_counter()
        checkpoint.curve.append([checkpoint.steps, regret])
        if not checkpoint.best or regret < checkpoint.best[1]:
            checkpoint.best = [checkpoint.steps, regret]
            checkpoint.keep("best", network.weights)
        env: Any = self.training_env.unwrapped
        checkpoint.seconds, self._since = checkpoint.seconds + now - self._since, now
        checkpoint.env_seconds, env.seconds = checkpoint.env_seconds + env.seconds, 0.0
        checkpoint.capture(self.model)
        checkpoint.save(self.folder)
        self.save_agent(self.folder)
        self.logger.record("validation/regret", regret)
        self.logger.dump(checkpoint.steps)


def _compile_env(env: Any) -> None:
    """Play a few steps first, so that the times reported leave out loading compiled code."""
    env.reset()
    for _ in range(8):
        env.step(np.zeros((env.num_envs, *env.action_space.shape), env.action_space.dtype))
    env.seconds = 0.0


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """The network is too small to gain from threads, and with one, a seed repeats."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
