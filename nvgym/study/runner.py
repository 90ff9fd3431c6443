"""Runs the blocks of several studies on local threads, and shows progress."""

import os
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

import numpy as np

from nvgym.agent.registry import Maker
from nvgym.model import checks
from nvgym.model.dynamics import Reals
from nvgym.study.plan import Block, Study, split

Name = TypeVar("Name", bound=Hashable)

MAX_WORKERS = 1024


def worker_count(workers: int | None) -> int:
    if workers is not None:
        return checks.whole_number("workers", workers, 1, MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_studies(
    jobs: Mapping[Name, tuple[Study, Maker]], workers: int | None = None, progress: bool = True
) -> dict[Name, Reals]:
    """For each job, the rows of `Block.run` for all its units."""
    shapes = {name: (study.units, len(study.periods) + 1) for name, (study, _) in jobs.items()}
    checks.memory(
        sum(2 * 8 * units * columns for units, columns in shapes.values()),
        "the results",
        "use fewer distributions, paths or agents",
    )
    named = [(name, block) for name, job in jobs.items() for block in split(*job)]
    blocks = [block for _, block in named]
    results = {name: np.empty(shape) for name, shape in shapes.items()}
    finished = _on_threads(blocks, worker_count(workers))
    if progress and sys.stderr.isatty():
        finished = _with_progress(finished, blocks)
    for index, rows in finished:
        name, block = named[index]
        results[name][block.start : block.stop] = rows
    return results


def _on_threads(blocks: Sequence[Block], workers: int) -> Iterator[tuple[int, Reals]]:
    pool = ThreadPoolExecutor(workers)
    try:
        indices = {pool.submit(block.run): index for index, block in enumerate(blocks)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _with_progress(
    finished: Iterator[tuple[int, Reals]], blocks: Sequence[Block]
) -> Iterator[tuple[int, Reals]]:
    from tqdm import tqdm

    total = sum(block.periods for block in blocks)
    with tqdm(total=total, unit=" periods", unit_scale=True, delay=1, leave=False) as bar:
        for index, rows in finished:
            bar.update(blocks[index].periods)
            yield index, rows
