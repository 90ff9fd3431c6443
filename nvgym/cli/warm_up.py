"""`nvgym warm-up`. It fills the compile cache by doing each usual job once, at a tiny size."""

import argparse
import contextlib
import io
import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import gymnasium as gym

from nvgym import checks
from nvgym.cli import main, options
from nvgym.envs.registration import ALL_IDS

MAX_WORKERS = 8  # The jobs share much of their code, so more would only wait for each other.


def _step(env_id: str) -> None:
    for env in (gym.make(env_id), gym.make_vec(env_id, 2)):
        env.reset(seed=0)
        env.step(env.action_space.sample())


def _command(line: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        if main([*line.split(), "--workers", "1"]):
            raise ValueError(f"`nvgym {line}` failed")


PARTS: dict[str, list[Callable[[], None]]] = {
    "order": [
        partial(_command, f"{name} --sample --lead-time 2") for name in ("order", "backtest")
    ],
    "compare": [
        partial(_command, f"compare --env {each} --horizon 2 --paths 1") for each in ALL_IDS
    ],
    "envs": [partial(_step, each) for each in ALL_IDS],
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--json", action="store_true", help="print the result as JSON")


def _compile(job: Callable[[], None]) -> None:
    from nvgym._jit import notice, quick_start

    notice.given, quick_start.turns_left = True, 0
    job()


def run(args: argparse.Namespace) -> None:
    from nvgym.evaluation.runner import worker_count
    from nvgym.streams import fill_uniforms

    parts = [checks.one_of("PART", each, list(PARTS)) for each in args.parts] or list(PARTS)
    workers = min(worker_count(args.workers), MAX_WORKERS)
    if not getattr(getattr(fill_uniforms, "stats", None), "cache_path", None):
        raise ValueError(
            "nothing can be cached: set NUMBA_CACHE_DIR to a folder that can be written, and "
            "leave NUMBA_DISABLE_JIT unset"
        )
    print("nvgym: compiling for this machine, which can take a few minutes.", file=sys.stderr)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_compile, [job for part in parts for job in PARTS[part]]))
    options.show(args, {"parts": parts}, lambda: f"Compiled: {', '.join(parts)}.")
