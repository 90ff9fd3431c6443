"""Measure nvgym's speed and memory beside its peers, and print the result as Markdown."""

import argparse
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.metadata import version

from benchmarks import (
    assembly,
    costs,
    envs,
    forecasting,
    networks,
    on_jax,
    ordering,
    peers,
    studies,
    waiting,
)
from benchmarks.table import FULL, QUICK, Row, Size, markdown

ROWS: dict[str, Callable[[Size], Iterator[Row]]] = {
    "env": envs.single,
    "vector": envs.vector,
    "peers": envs.peers,
    "dynaplex": envs.dynaplex,
    "chain": networks.vector,
    "chain-peer": networks.peer,
    "network-training": networks.training_share,
    "network-compare": networks.default_compare,
    "jax-env": on_jax.steps,
    "jax-training": on_jax.training,
    "study": studies.against_numpy,
    "large-bound": studies.large_bound,
    "vectors": assembly.vectors,
    "workers": studies.workers,
    "own-agent": studies.own_agent,
    "plain-agent": waiting.plain_agent,
    "jax": waiting.against_jax,
    "ppo": studies.ppo,
    "adaptive": forecasting.adaptive,
    "ets": forecasting.against_ets,
    "training": studies.training_share,
    "startup": costs.startup,
    "compile": costs.first_run,
    "first-steps": waiting.first_steps,
    "first-compare": waiting.first_compare,
    "first-order": waiting.first_order,
    "scaling": costs.scaling,
    "memory": costs.memory,
    "backtest": costs.backtest,
    "big-sellers": ordering.big_sellers,
    "order": ordering.order,
}


def _processor() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{os.cpu_count()} cores ({platform.machine()}, {get_host_cpu_name()})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    parser.add_argument(
        "--only",
        action="extend",
        nargs="+",
        choices=ROWS,
        metavar="ROW",
        help=f"any of {', '.join(ROWS)}",
    )
    parser.add_argument("--rounds", type=int, choices=range(1, 10), metavar="N", help="default 5")
    parser.add_argument("--install", action="store_true", help="only install the peers")
    arguments = parser.parse_args()
    if arguments.install:
        return peers.install_all()
    size = QUICK if arguments.quick else FULL
    size = replace(size, rounds=arguments.rounds or size.rounds)
    rows: list[Row] = []
    for name in arguments.only or ROWS:
        start = time.perf_counter()
        measured = list(ROWS[name](size))
        rows += measured
        # A run that is cut short still leaves its rows.
        seconds, lines = time.perf_counter() - start, markdown(measured).splitlines()[2:]
        print(f"{name}: {seconds:.0f} s", *lines, sep="\n", file=sys.stderr)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "gymnasium"))
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    print(
        f"{'Quick run at small sizes' if arguments.quick else 'Measured'} on {platform.system()}, "
        f"{_processor()}, Python {platform.python_version()}, {libraries}.\n"
    )
    print(markdown(rows))


if __name__ == "__main__":
    main()
