"""Train the shipped `adaptive` on simulated demand alone. The same command resumes.

Each of two processes learns from episodes of its own, and now and then they average their weights.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from nvgym_baselines.adaptive import SHIPPED
from torch.nn.utils import parameters_to_vector, vector_to_parameters
from tqdm import tqdm
from training_settings import draw_episodes

from nvgym.policies.forecasting import inputs
from nvgym.policies.forecasting.conditions import OWN_SHARE, Told
from nvgym.policies.forecasting.network import network_of, untrained
from nvgym.policies.network import Network
from nvgym.policies.saved import SETTINGS_FILE, WEIGHTS_FILE, agent_files
from nvgym.storage.files import write_bytes
from nvgym.threads import one_blas_thread
from nvgym.training.checkpoint import load_checkpoint
from nvgym.training.pathwise import Policy, updates
from nvgym.training.pathwise_run import capture, restore
from nvgym.training.run import one_thread

HYPERPARAMETERS: dict[str, Any] = {
    "learning_rate": 0.003,
    "batch_size": 1024,
    "kept_batches": 256,
    "new_batches": 2,
}
UPDATES, PROCESSES = 18_200, 2
AVERAGE_EVERY, SAVE_EVERY = 20, 500  # Updates.


def blind_to_lift_in_files(network: Network) -> Network:
    """What it learns of synthetic promotions does harm on real ones: see the model card."""
    (weights, biases), *others = network.layers
    terms = weights.reshape(1 + len(Told._fields), -1, *weights.shape[1:]).copy()
    of_lift = terms[..., inputs.NAMES.index("lift")]
    of_lift[1 + Told._fields.index("nothing")] = -of_lift[0] / OWN_SHARE  # Cancels the shared ones.
    return network_of([(terms.reshape(weights.shape), biases), *others])


def in_half_precision(network: Network) -> Network:
    """That keeps the file under 1 MB."""
    return network_of([(w.astype(np.float16), b.astype(np.float16)) for w, b in network.layers])


def train(rank: int, folder: Path, total: int, seed: int, exchange: Any, barrier: Any) -> None:
    """One process. `exchange` is shared memory, with a row of weights for each."""
    checkpoint, policy = load_checkpoint(folder), Policy(untrained(np.random.default_rng(seed)))
    optimiser, start = restore(checkpoint, policy), time.monotonic() - checkpoint.seconds
    own_seed = PROCESSES * seed + rank
    training = updates(policy, optimiser, draw_episodes, total, own_seed, **HYPERPARAMETERS)
    with one_thread(), one_blas_thread():
        for done in tqdm(training, initial=checkpoint.steps, total=total, disable=rank > 0 or None):
            if done % AVERAGE_EVERY == 0 or done == total:
                exchange[rank] = parameters_to_vector(policy.parameters()).detach()
                barrier.wait()
                vector_to_parameters(exchange.mean(0), policy.parameters())
                barrier.wait()
            if rank == 0 and (done % SAVE_EVERY == 0 or done == total):
                checkpoint.steps, checkpoint.seconds = done, time.monotonic() - start
                record = {"updates": done, "seed": seed, "seconds": round(checkpoint.seconds)}
                network = blind_to_lift_in_files(in_half_precision(policy.network()))
                for name, content in agent_files(network, record | HYPERPARAMETERS).items():
                    write_bytes(folder / name, content)
                capture(checkpoint, policy, optimiser)
                checkpoint.save(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("runs/adaptive"), help="for the checkpoint and the agent"
    )
    parser.add_argument("--updates", type=int, default=UPDATES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--ship", action="store_true", help="replace the package's weights at the end"
    )
    arguments = parser.parse_args()
    folder = arguments.out
    folder.mkdir(parents=True, exist_ok=True)
    size = sum(each.size for each in untrained(np.random.default_rng()).weights.values())
    exchange = torch.zeros(PROCESSES, size).share_memory_()
    barrier = torch.multiprocessing.get_context("spawn").Barrier(PROCESSES)
    shared = folder, arguments.updates, arguments.seed, exchange, barrier
    torch.multiprocessing.spawn(train, shared, PROCESSES)
    if arguments.ship:
        for name in (WEIGHTS_FILE, SETTINGS_FILE):
            write_bytes(SHIPPED / name, (folder / name).read_bytes())


if __name__ == "__main__":
    main()
