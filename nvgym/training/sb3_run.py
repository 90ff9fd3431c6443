"""Trains one seed with Stable-Baselines3."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common import logger
from stable_baselines3.common.callbacks import BaseCallback

from nvgym.training.export import to_network
from nvgym.training.mlp import FallingEntropy
from nvgym.training.models import build_model
from nvgym.training.run import CHECKPOINTS, Run, one_thread

MOST_STEPS_APART = 1_000_000


class Sb3Run(Run, BaseCallback):
    def train(self, advance: Callable[[int], Any], tensorboard: bool) -> None:
        config, checkpoint, self._advance = self.config, self.checkpoint, advance
        self.folder.mkdir(exist_ok=True)
        model = build_model(config, self.seed, checkpoint.steps)
        self.network, self._reported = to_network(model, config), checkpoint.steps
        if checkpoint.steps < config.steps:
            if checkpoint.steps:
                checkpoint.restore(model)
                # Another release may have validated on other data.
                checkpoint.best[1] = self.validate(self.best_agent)
            logs = str(self.folder / "tensorboard")
            writers: list[Any] = [logger.TensorBoardOutputFormat(logs)] if tensorboard else []
            model.set_logger(logger.Logger(None, writers))
            callbacks = [self, FallingEntropy()] if config.policy == "mlp" else [self]
            with one_thread(), contextlib.closing(model.logger):
                _compile_env(model.env.unwrapped)
                self.start_clock()
                model.learn(config.steps - checkpoint.steps, callbacks, reset_num_timesteps=False)
            del self.model, self.locals  # They hold the buffers, and other seeds follow.
        self.save_agent(self.folder)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps = self.model.num_timesteps
        apart = max(min(self.config.steps // CHECKPOINTS, MOST_STEPS_APART), 1)
        if steps // apart > self.checkpoint.steps // apart:
            self._save()
        self._report(steps)

    def _on_training_end(self) -> None:
        self._save()
        self._report(self.config.steps)

    def _report(self, steps: int) -> None:
        self._advance(steps - self._reported)
        self._reported = steps

    def _save(self) -> None:
        checkpoint, steps = self.checkpoint, self.model.num_timesteps
        env: Any = self.training_env.unwrapped
        checkpoint.env_seconds, env.seconds = checkpoint.env_seconds + env.seconds, 0.0
        checkpoint.capture(self.model)
        regret = self.validate_and_save(to_network(self.model, self.config), steps)
        self.logger.record("validation/regret", regret)
        self.logger.dump(steps)


def _compile_env(env: Any) -> None:
    """Play a few steps first, so that the times reported leave out loading compiled code."""
    env.reset()
    for _ in range(8):
        env.step(np.zeros((env.num_envs, *env.action_space.shape), env.action_space.dtype))
    env.seconds = 0.0
