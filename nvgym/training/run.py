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
from stable_baselines3.common import logger

from nvgym.agents.registry import Maker
from nvgym.policies.learned import learned_agent
from nvgym.policies.network import Network
from nvgym.policies.saved import agent_files
from nvgym.storage.files import write_bytes
from nvgym.training.checkpoint import Validation, load_checkpoint
from nvgym.training.config import Config

CHECKPOINTS = 10


class Run:
    """It goes on from the folder's checkpoint, if any. `settings` are recorded with the agent."""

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
        self.config = config
        self.settings = settings
        self.seed = seed
        self.folder = folder
        self.validate = validate
        self.checkpoint = load_checkpoint(folder)

    def train(self, advance: Callable[[int], Any], tensorboard: bool) -> None:
        """Leave the best agent in the folder. `advance` is told of the steps as they are done."""
        raise NotImplementedError

    @property
    def best(self) -> Validation:
        """The best validation so far, whose weights are kept."""
        assert self.checkpoint.best is not None
        return self.checkpoint.best

    @property
    def best_network(self) -> Network:
        return replace(self.network, weights=self.checkpoint.part("best"))

    @property
    def best_agent(self) -> Maker:
        return partial(learned_agent, network=self.best_network)

    def save_agent(self, folder: Path) -> None:
        """Write the best agent so far, with a record of how far its training has come."""
        record = {
            "settings": self.settings,
            "seed": self.seed,
            "seconds": round(self.checkpoint.seconds, 1),
            "steps_done": self.checkpoint.steps,
            "finished": self.checkpoint.steps >= self.config.steps,
            "best_at_step": self.best.steps,
            "validation_regret": self.best.regret,
        }
        for name, content in agent_files(self.best_network, record).items():
            write_bytes(folder / name, content)

    def logging(self, tensorboard: bool) -> contextlib.closing[logger.Logger]:
        """A logger, which writes only if `tensorboard` is asked for."""
        writers: list[Any] = []
        if tensorboard:
            writers.append(logger.TensorBoardOutputFormat(str(self.folder / "tensorboard")))
        return contextlib.closing(logger.Logger(None, writers))

    def start_clock(self) -> None:
        self._since = time.perf_counter()

    def validate_and_save(self, network: Network, steps: int) -> float:
        """Validate the network, save a checkpoint, and return the regret.

        The checkpoint must hold the learner's state already.
        """
        checkpoint = self.checkpoint
        if not all(np.isfinite(each).all() for each in network.weights.values()):
            raise ValueError("training diverged: lower learning_rate, and train in a new folder")
        regret = self.validate(partial(learned_agent, network=network))
        checkpoint.steps = steps
        checkpoint.curve.append(Validation(steps, regret))
        if checkpoint.best is None or regret < checkpoint.best.regret:
            checkpoint.best = Validation(steps, regret)
            checkpoint.keep("best", network.weights)
        now = time.perf_counter()
        checkpoint.seconds += now - self._since
        self._since = now
        checkpoint.save(self.folder)
        self.save_agent(self.folder)
        return regret


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Run PyTorch on one thread. The network is too small to gain from more, and a seed repeats."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
