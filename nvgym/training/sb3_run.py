"""Trains one seed with Stable-Baselines3."""

from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from nvgym.training import sb3_state
from nvgym.training.export import to_network
from nvgym.training.mlp import FallingEntropy
from nvgym.training.models import build_model
from nvgym.training.run import CHECKPOINTS, Run, one_thread

MOST_STEPS_APART = 1_000_000


class Sb3Run(Run, BaseCallback):
    """It is its model's callback too, and saves between two rollouts."""

    def train(self, advance: Callable[[int], Any], tensorboard: bool) -> None:
        self._advance = advance
        self._reported = self.checkpoint.steps
        self.folder.mkdir(exist_ok=True)
        model = build_model(self.config, self.seed, self.checkpoint.steps)
        self.network = to_network(model, self.config)
        if self.checkpoint.steps < self.config.steps:
            self._learn(model, tensorboard)
        self.save_agent(self.folder)

    def _learn(self, model: Any, tensorboard: bool) -> None:
        checkpoint = self.checkpoint
        if checkpoint.steps:
            sb3_state.restore(checkpoint, model)
            # Another release may have validated on other data.
            checkpoint.best = self.best._replace(regret=self.validate(self.best_agent))
        callbacks: list[BaseCallback] = [self]
        if self.config.policy == "mlp":
            callbacks.append(FallingEntropy())
        with one_thread(), self.logging(tensorboard) as log:
            model.set_logger(log)
            _compile_env(model.env.unwrapped)
            self.start_clock()
            model.learn(self.config.steps - checkpoint.steps, callbacks, reset_num_timesteps=False)
        del self.model, self.locals  # They hold the buffers, and other seeds follow.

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
        steps = self.model.num_timesteps
        env: Any = self.training_env.unwrapped
        self.checkpoint.env_seconds += env.seconds
        env.seconds = 0.0
        sb3_state.capture(self.checkpoint, self.model)
        regret = self.validate_and_save(to_network(self.model, self.config), steps)
        self.logger.record("validation/regret", regret)
        self.logger.dump(steps)


def _compile_env(env: Any) -> None:
    """Play a few steps first, so that the times reported leave out loading compiled code."""
    env.reset()
    for _ in range(8):
        env.step(np.zeros((env.num_envs, *env.action_space.shape), env.action_space.dtype))
    env.seconds = 0.0
