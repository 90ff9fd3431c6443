"""Train the shipped `adaptive` on simulated demand alone. The same command resumes."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
from nvgym_baselines.adaptive import SHIPPED
from tqdm import tqdm
from training_settings import draw_episodes

from nvgym.agents.forecasting.network import untrained
from nvgym.agents.saved import agent_files
from nvgym.storage.files import write_bytes
from nvgym.threads import one_blas_thread
from nvgym.training.checkpoint import load_checkpoint
from nvgym.training.pathwise import Policy, updates
from nvgym.training.pathwise_run import capture, restore
from nvgym.training.run import one_thread

HYPERPARAMETERS: dict[str, Any] = {
    "learning_rate": 0.003,
    "batch_size": 896,
    "kept_batches": 192,
    "new_batches": 2,
}
SAVE_EVERY = 500  # Updates.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("runs/adaptive"), help="for the checkpoint and the agent"
    )
    parser.add_argument("--updates", type=int, default=12_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--ship", action="store_true", help="replace the package's weights at the end"
    )
    arguments = parser.parse_args()
    folder, total, seed = arguments.out, arguments.updates, arguments.seed
    folder.mkdir(parents=True, exist_ok=True)
    checkpoint, policy = load_checkpoint(folder), Policy(untrained(np.random.default_rng(seed)))
    optimiser = restore(checkpoint, policy)

    def save_agent(place: Path) -> None:
        record = {"updates": checkpoint.steps, "seed": seed, "seconds": round(checkpoint.seconds)}
        for name, content in agent_files(policy.network(), record | HYPERPARAMETERS).items():
            write_bytes(place / name, content)

    with one_thread(), one_blas_thread():
        training = updates(policy, optimiser, draw_episodes, total, seed, **HYPERPARAMETERS)
        start = time.process_time() - checkpoint.seconds
        for done in tqdm(training, initial=checkpoint.steps, total=total, disable=None):
            if done % SAVE_EVERY == 0 or done == total:
                checkpoint.steps, checkpoint.seconds = done, time.process_time() - start
                capture(checkpoint, policy, optimiser)
                checkpoint.save(folder)
                save_agent(folder)
    if arguments.ship:
        save_agent(SHIPPED)


if __name__ == "__main__":
    main()
