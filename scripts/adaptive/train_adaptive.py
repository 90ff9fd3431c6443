"""Train the shipped `adaptive` on simulated demand alone. The same command resumes.

Each of two processes learns from episodes of its own, and now and then they average their weights.
"""

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from nvgym_baselines.adaptive import SHIPPED
from torch.nn.utils import parameters_to_vector, vector_to_parameters
from tqdm import tqdm
from training_settings import draw_episodes, draw_file

from nvgym.policies.forecasting.correction.conditions import FILE_TERMS
from nvgym.policies.forecasting.correction.network import network_of, untrained
from nvgym.policies.forecasting.recording import Episodes
from nvgym.policies.network import Network
from nvgym.policies.saved import SETTINGS_FILE, WEIGHTS_FILE, agent_files, checksum, load_network
from nvgym.storage.files import write_bytes
from nvgym.threads import one_blas_thread
from nvgym.training.checkpoint import Checkpoint, load_checkpoint
from nvgym.training.pathwise import Policy, updates
from nvgym.training.pathwise_run import capture, restore
from nvgym.training.run import one_thread
from nvgym.training.soap import ALL_TERMS

HYPERPARAMETERS: dict[str, Any] = {
    "learning_rate": 0.003,
    "batch_size": 1024,
    "kept_batches": 256,
    "new_batches": 2,
}
PROCESSES = 2
AVERAGE_EVERY = 20  # Updates.
SAVE_EVERY = 500


class Course(NamedTuple):
    """Which of the network's terms are trained, and on what."""

    terms: slice
    draw: Callable[[np.random.Generator], Episodes]
    updates: int
    caution: float  # See `pathwise.simulated_cost`.


EVERYTHING = Course(ALL_TERMS, draw_episodes, updates=18_200, caution=0.0)
# Without caution, orders are erratic in the states that training seldom reaches.
FILES = Course(FILE_TERMS, draw_file, updates=6_000, caution=0.08)


class Plan(NamedTuple):
    folder: Path
    start: Network
    course: Course
    seed: int


def without_file_terms(network: Network) -> Network:
    layers = [(weight.copy(), bias.copy()) for weight, bias in network.layers]
    for weight, bias in layers:
        weight[FILE_TERMS] = 0
        bias[FILE_TERMS] = 0
    return network_of(layers)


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
        "start": checksum(plan.start.weights),
        "files_only": plan.course.terms == FILE_TERMS,
        "updates": checkpoint.steps,
        "seed": plan.seed,
        "seconds": round(checkpoint.seconds),
        "caution": plan.course.caution,
    }
    files = agent_files(in_half_precision(policy.network()), record | HYPERPARAMETERS)
    for name, content in files.items():
        write_bytes(plan.folder / name, content)


def train(rank: int, plan: Plan, exchange: Any, barrier: Any) -> None:
    """One process. The first also shows the progress and saves."""
    checkpoint = load_checkpoint(plan.folder)
    course = plan.course
    policy = Policy(plan.start)
    optimiser = restore(checkpoint, policy, course.terms)
    start = time.monotonic() - checkpoint.seconds
    training: Any = updates(
        policy,
        optimiser,
        course.draw,
        total=course.updates,
        seed=PROCESSES * plan.seed + rank,
        caution=course.caution,
        **HYPERPARAMETERS,
    )
    if rank == 0:
        training = tqdm(training, initial=checkpoint.steps, total=course.updates, disable=None)

    with one_thread(), one_blas_thread():
        for done in training:
            is_last = done == course.updates
            if done % AVERAGE_EVERY == 0 or is_last:
                average(policy, rank, exchange, barrier)
            if rank == 0 and (done % SAVE_EVERY == 0 or is_last):
                checkpoint.steps = done
                checkpoint.seconds = time.monotonic() - start
                save_agent(plan, policy, checkpoint)
                capture(checkpoint, policy, optimiser)
                checkpoint.save(plan.folder)


def check_same_start(folder: Path, start: Network) -> None:
    """Refuse a folder whose training began from other weights, as it would be resumed."""
    if not (folder / SETTINGS_FILE).exists():
        return
    record = json.loads((folder / SETTINGS_FILE).read_text())["training"]
    if record.get("start") != checksum(start.weights):
        raise SystemExit(f"{folder} holds a training from other weights: choose another --out")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("runs/adaptive"), help="for the checkpoint and the agent"
    )
    parser.add_argument(
        "--files-only",
        action="store_true",
        help="keep the shipped weights for envs, and train those for files of sales anew",
    )
    parser.add_argument("--updates", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--ship", action="store_true", help="replace the package's weights at the end"
    )
    arguments = parser.parse_args()
    folder = arguments.out
    folder.mkdir(parents=True, exist_ok=True)
    if arguments.files_only:
        course = FILES
        start = without_file_terms(load_network(SHIPPED))
    else:
        course = EVERYTHING
        start = untrained(np.random.default_rng(arguments.seed))
    if arguments.updates:
        course = course._replace(updates=arguments.updates)
    check_same_start(folder, start)
    plan = Plan(folder, start, course, arguments.seed)

    size = sum(each.size for each in start.weights.values())
    exchange = torch.zeros(PROCESSES, size).share_memory_()
    barrier = torch.multiprocessing.get_context("spawn").Barrier(PROCESSES)
    torch.multiprocessing.spawn(train, (plan, exchange, barrier), PROCESSES)
    if arguments.ship:
        for name in (WEIGHTS_FILE, SETTINGS_FILE):
            write_bytes(SHIPPED / name, (folder / name).read_bytes())


if __name__ == "__main__":
    main()
