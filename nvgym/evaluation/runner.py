"""Runs the blocks of several studies on threads or a cluster, saves them, and shows progress."""

import contextlib
import math
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from nvgym import checks
from nvgym.agents.registry import Maker
from nvgym.arrays import Reals
from nvgym.evaluation.cluster import on_cluster
from nvgym.evaluation.plan import Block, Study, split
from nvgym.evaluation.progress import progress_bar
from nvgym.storage.folder import RunFolder
from nvgym.storage.jobs import Jobs
from nvgym.threads import on_threads

Name = TypeVar("Name", bound=Hashable)

MAX_WORKERS = 1024
FILES_PER_JOB = 32  # Neighbouring blocks share a file, so that a job needs no more than these,
FILE_PERIODS = 2**32  # unless a file would then stand for more work than this: some 20 s.


@dataclass
class _Part:
    """Neighbouring blocks of one job, which are saved together."""

    name: Hashable  # Of the job.
    start: int  # The first unit.
    rows: Reals  # A view of the job's results.
    unfinished: int  # Blocks.


def worker_count(workers: int | None, cluster: Any = None) -> int:
    """How many threads to use: those asked for, or one for each core."""
    if workers is not None and cluster is not None:
        raise ValueError(
            f"workers counts local threads: leave it out with a cluster, got {workers}"
        )
    if workers is not None:
        return checks.whole_number("workers", workers, 1, MAX_WORKERS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def check_memory(jobs: Jobs) -> None:
    checks.memory(
        sum(2 * 8 * study.units * study.columns for study, _ in jobs.values()),
        "the results",
        "use fewer distributions, paths or agents",
    )


def run_studies(
    jobs: Mapping[Name, tuple[Study, Maker]],
    workers: int | None = None,
    progress: bool = True,
    *,
    out: RunFolder | None = None,
    cluster: Any = None,
) -> dict[Name, Reals]:
    """For each job, the rows of `Block.run` for all its units.

    `out` comes from `folder.claim`: what it holds is not run again. `cluster` is a Dask client.
    """
    threads = worker_count(workers, cluster)
    check_memory(jobs)
    results = {}
    work: list[tuple[Block, _Part]] = []
    resumed = 0  # Periods.
    for name, (study, maker) in jobs.items():
        results[name] = np.empty((study.units, study.columns))
        for group in _groups(split(study, maker)):
            start = group[0].start
            part = _Part(name, start, results[name][start : group[-1].stop], len(group))
            if out and out.load(name, start, part.rows):
                resumed += sum(block.periods for block in group)
            else:
                work += [(block, part) for block in group]

    # The jobs advance together, so that the time so far is a fair guide to the rest.
    work.sort(key=_share_before)
    blocks = [block for block, _ in work]
    if cluster is None:
        finished = on_threads([block.run for block in blocks], threads)
    else:
        finished = on_cluster(blocks, cluster)
    total = resumed + sum(block.periods for block in blocks)
    with contextlib.closing(finished), progress_bar(total, resumed, progress) as advance:
        for index, rows in finished:
            block, part = work[index]
            part.rows[block.start - part.start : block.stop - part.start] = rows
            part.unfinished -= 1
            if out and not part.unfinished:
                out.save(part.name, part.start, part.rows)
            advance(block.periods)
    return results


def _share_before(work: tuple[Block, _Part]) -> float:
    """The share of its job's units that come before this block's part."""
    block, part = work
    return part.start / block.study.units


def _groups(blocks: list[Block]) -> list[list[Block]]:
    """The blocks of each file."""
    for_few_files = math.ceil(len(blocks) / FILES_PER_JOB)
    for_little_loss = FILE_PERIODS // blocks[0].periods
    size = max(1, min(for_few_files, for_little_loss))
    return [blocks[first : first + size] for first in range(0, len(blocks), size)]
