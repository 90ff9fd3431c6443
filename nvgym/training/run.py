"""One seed's training: it validates as it goes, keeps the best weights, and can resume."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nvgym.agents.registry import Maker
from nvgym.policies.learned import learned_agent
from nvgym.policies.network import Network
from nvgym.policies.saved import agent_files
from nvgym.storage.files import write_bytes
from nvgym.training.checkpoint import load_checkpoint
from nvgym.training.config import Config

CHECKPOINTS = 10


class Run:
    """From the folder's checkpoint, if it has one. `settings` are recorded with the agent."""

    network: Network  # As it is being trained. `train` sets it.

    def __init__(
        self,
        config: Config,
        settings: dict[str, Any],
        seed: int,
        folder: Path,
        validate: Callable[[Maker], float],
    ) -> None:
        super().__init__()
        self.config, self.settings, self.seed, self.folder = config, settings, seed, folder
        self.validate, self.checkpoint = validate, load_checkpoint(folder)

    def train(self, advance: Callable[[int], Any], tensorboard: bool) -> None:
        """Leave the best agent in the folder. `advance` is told of the steps as they are done."""
        raise NotImplementedError

    @property
    def best_network(self) -> Network:
        return replace(self.network, weights=self.checkpoint.part("best"))

    @property
    def best_agent(self) -> Maker:
        return partial(learned_agent, network=self.best_network)

    def save_agent(self, folder: Path) -> None:
        record = {
            "settings": self.settings,
            "seed": self.seed,
            "seconds": round(self.checkpoint.seconds, 1),
            "best_at_step": self.checkpoint.best[0],
            "validation_regret": self.checkpoint.best[1],
        }
        for name, content in agent_files(self.best_network, record).items():
            write_bytes(folder / name, content)

    def start_clock(self) -> None:
        self._since = time.perf_counter()

    def validate_and_save(self, network: Network, steps: int) -> float:
        """Returns the validation regret. The checkpoint must hold the learner's state already."""
        checkpoint = self.checkpoint
        if not all(np.isfinite(each).all() for each in network.weights.values()):
            raise ValueError("training diverged: lower learning_rate, and train in a new folder")
        regret = self.validate(partial(learned_agent, network=network))
        checkpoint.steps, now = steps, time.perf_counter()
        checkpoint.curve.append([steps, regret])
        if not checkpoint.best or regret < checkpoint.best[1]:
            checkpoint.best = [steps, regret]
            checkpoint.keep("best", network.weights)
        checkpoint.seconds, self._since = checkpoint.seconds + now - self._since, now
        checkpoint.save(self.folder)
        self.save_agent(self.folder)
        return regret


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """The network is too small to gain from threads, and with one, a seed repeats."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
