"""Trains one seed: validates as it goes, keeps the best weights, and can resume."""

import contextlib
import sys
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
from tqdm import tqdm

from nvgym.agents.learned import learned_agent
from nvgym.agents.network import Network
from nvgym.agents.registry import Maker
from nvgym.agents.saved import agent_files
from nvgym.storage.files import write_bytes
from nvgym.training.centring import CentredRewards
from nvgym.training.checkpoint import Checkpoint, load_checkpoint
from nvgym.training.learner import build_model, to_network
from nvgym.training.recipe import Recipe

CHECKPOINTS = 10
MOST_STEPS_APART = 1_000_000


def best_network(recipe: Recipe, checkpoint: Checkpoint, model: Any) -> Network:
    return replace(to_network(recipe, model), weights=checkpoint.part("best"))


def save_agent(folder: Path, recipe: Recipe, seed: int, checkpoint: Checkpoint, model: Any) -> None:
    record = {"settings": recipe.settings(), "seed": seed, "seconds": round(checkpoint.seconds, 1)}
    record["best_at_step"], record["validation_regret"] = min(
        checkpoint.curve, key=lambda at: at[1]
    )
    for name, content in agent_files(best_network(recipe, checkpoint, model), record).items():
        write_bytes(folder / name, content)


class _Watcher(BaseCallback):
    def __init__(
        self,
        recipe: Recipe,
        checkpoint: Checkpoint,
        validate: Callable[[Maker], float],
        save: Any,
        bar: Any,
    ) -> None:
        super().__init__()
        self._recipe, self._checkpoint, self._validate = recipe, checkpoint, validate
        self._save, self._bar, self._since = save, bar, time.perf_counter()

    def _on_step(self) -> bool:
        self._bar.update(min(self.model.num_timesteps, self._recipe.steps) - self._bar.n)
        return True

    def _on_rollout_start(self) -> None:
        apart = max(min(self._recipe.steps // CHECKPOINTS, MOST_STEPS_APART), 1)
        if self.model.num_timesteps // apart > self._checkpoint.steps // apart:
            self._take_stock()

    def _on_training_end(self) -> None:
        self._take_stock()

    def _take_stock(self) -> None:
        recipe, checkpoint = self._recipe, self._checkpoint
        env: Any = self.training_env.unwrapped
        network = to_network(recipe, self.model)
        if not all(np.isfinite(each).all() for each in network.weights.values()):
            raise ValueError("training diverged: lower learning_rate, and train in a new folder")
        regret = self._validate(partial(learned_agent, network=network))
        if all(regret < earlier for _, earlier in checkpoint.curve):
            checkpoint.keep("best", network.weights)
        checkpoint.steps, now = self.model.num_timesteps, time.perf_counter()
        checkpoint.curve.append([checkpoint.steps, regret])
        checkpoint.seconds, self._since = checkpoint.seconds + now - self._since, now
        checkpoint.env_seconds += env.seconds
        env.seconds = 0.0
        checkpoint.capture(self.model)
        self._save()
        self._bar.set_postfix(regret=f"{regret:.4g}")
        self.logger.record("validation/regret", regret)
        self.logger.dump(checkpoint.steps)


def train_seed(
    recipe: Recipe, seed: int, folder: Path, validate: Callable[[Maker], float], tensorboard: bool
) -> Checkpoint:
    """Train from the folder's checkpoint, if it has one, and leave the best agent there."""
    folder.mkdir(exist_ok=True)
    checkpoint = load_checkpoint(folder)

    model = build_model(recipe, seed, checkpoint.steps)

    def save() -> None:
        checkpoint.save(folder)
        save_agent(folder, recipe, seed, checkpoint, model)

    if checkpoint.steps >= recipe.steps:
        save_agent(folder, recipe, seed, checkpoint, model)
        return checkpoint
    if checkpoint.steps:
        checkpoint.restore(model)
    writers = [logger.TensorBoardOutputFormat(str(folder / "tensorboard"))] if tensorboard else []
    model.set_logger(logger.Logger(None, list(writers)))
    bar = tqdm(
        desc=f"seed {seed}",
        total=recipe.steps,
        initial=checkpoint.steps,
        unit=" steps",
        unit_scale=True,
        disable=not sys.stderr.isatty(),
    )
    with bar, _one_thread(), contextlib.closing(model.logger):
        _compile_env(model.env.unwrapped)
        callbacks: list[BaseCallback] = [_Watcher(recipe, checkpoint, validate, save, bar)]
        if recipe.widen and recipe.algo != "dqn":
            callbacks.append(CentredRewards())
        model.learn(recipe.steps - checkpoint.steps, callbacks, reset_num_timesteps=False)
    return checkpoint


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
