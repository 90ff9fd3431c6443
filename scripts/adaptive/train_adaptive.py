"""Train the shipped `adaptive` on simulated demand alone. The same command resumes.

Each of two processes learns from episodes of its own, and now and then they average their weights.
"""

import argparse
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from nvgym_baselines.adaptive import SHIPPED
from torch.nn.utils import parameters_to_vector, vector_to_parameters
from tqdm import tqdm
from training_settings import draw_episodes

from nvgym.policies.forecasting.correction.network import network_of, untrained
from nvgym.policies.network import Network
from nvgym.policies.saved import SETTINGS_FILE, WEIGHTS_FILE, agent_files, checksum, load_network
from nvgym.storage.files import write_bytes
from nvgym.threads import one_blas_thread
from nvgym.training.checkpoint import Checkpoint, load_checkpoint
from nvgym.training.pathwise import Policy, updates
from nvgym.training.pathwise_run import capture, restore
from nvgym.training.run import one_thread

HYPERPARAMETERS: dict[str, Any] = {"batch_size": 1024, "kept_batches": 256, "new_batches": 2}
FROM_NOTHING = {"updates": 18_200, "learning_rate": 0.003}
FROM_WEIGHTS = {"updates": 2_000, "learning_rate": 0.0003}
PROCESSES = 2
AVERAGE_EVERY = 20  # Updates.
SAVE_EVERY = 500


class Plan(NamedTuple):
    folder: Path
    init: Network | None
    updates: int
    learning_rate: float
    seed: int


def in_half_precision(network: Network) -> Network:
    """That keeps the file under 1 MB."""
    layers: list[Any] = [
        (weight.astype(np.float16), bias.astype(np.float16)) for weight, bias in network.layers
    ]
    return network_of(layers)


def average(policy: Policy, rank: int, exchange: Any, barrier: Any) -> None:
    """`exchange` is shared memory, with a row of weights for each process."""
    exchange[rank] = parameters_to_vector(policy.parameters()).detach()
    barrier.wait()
    vector_to_parameters(exchange.mean(0), policy.parameters())
    barrier.wait()


def save_agent(plan: Plan, policy: Policy, checkpoint: Checkpoint) -> None:
    record = {
        "init": plan.init and checksum(plan.init.weights),
        "updates": checkpoint.steps,
        "seed": plan.seed,
        "seconds": round(checkpoint.seconds),
        "learning_rate": plan.learning_rate,
    }
    files = agent_files(in_half_precision(policy.network()), record | HYPERPARAMETERS)
    for name, content in files.items():
        write_bytes(plan.folder / name, content)


def train(rank: int, plan: Plan, exchange: Any, barrier: Any) -> None:
    """One process. The first also shows the progress and saves."""
    checkpoint = load_checkpoint(plan.folder)
    policy = Policy(plan.init or untrained(np.random.default_rng(plan.seed)))
    optimiser = restore(checkpoint, policy)
    start = time.monotonic() - checkpoint.seconds
    training: Any = updates(
        policy,
        optimiser,
        draw_episodes,
        total=plan.updates,
        seed=PROCESSES * plan.seed + rank,
        learning_rate=plan.learning_rate,
        **HYPERPARAMETERS,
    )
    if rank == 0:
        training = tqdm(training, initial=checkpoint.steps, total=plan.updates, disable=None)

    with one_thread(), one_blas_thread():
        for done in training:
            is_last = done == plan.updates
            if done % AVERAGE_EVERY == 0 or is_last:
                average(policy, rank, exchange, barrier)
            if rank == 0 and (done % SAVE_EVERY == 0 or is_last):
                checkpoint.steps = done
                checkpoint.seconds = time.monotonic() - start
                save_agent(plan, policy, checkpoint)
                capture(checkpoint, policy, optimiser)
                checkpoint.save(plan.folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("runs/adaptive"), help="for the checkpoint and the agent"
    )
    parser.add_argument("--init", type=Path, help="an agent's folder, whose weights to go on from")
    parser.add_argument("--updates", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--ship", action="store_true", help="replace the package's weights at the end"
    )
    arguments = parser.parse_args()
    folder = arguments.out
    folder.mkdir(parents=True, exist_ok=True)
    init = None
    defaults = FROM_NOTHING
    if arguments.init:
        init = load_network(arguments.init)
        defaults = FROM_WEIGHTS
    total = int(arguments.updates or defaults["updates"])
    plan = Plan(folder, init, total, defaults["learning_rate"], arguments.seed)

    size = sum(each.size for each in untrained(np.random.default_rng()).weights.values())
    exchange = torch.zeros(PROCESSES, size).share_memory_()
    barrier = torch.multiprocessing.get_context("spawn").Barrier(PROCESSES)
    torch.multiprocessing.spawn(train, (plan, exchange, barrier), PROCESSES)
    if arguments.ship:
        for name in (WEIGHTS_FILE, SETTINGS_FILE):
            write_bytes(SHIPPED / name, (folder / name).read_bytes())


if __name__ == "__main__":
    main()
