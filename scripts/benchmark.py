"""Measure nvgym's speed and memory beside its peers, and print the result as Markdown."""

import argparse
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version

from benchmarks import costs, envs, forecasting, ordering, studies, waiting
from benchmarks.table import FULL, QUICK, Row, Size, markdown

ROWS: dict[str, Callable[[Size], Iterator[Row]]] = {
    "env": envs.single,
    "vector": envs.vector,
    "peers": envs.peers,
    "study": studies.against_numpy,
    "large-bound": studies.large_bound,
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
    "first-compare": waiting.first_compare,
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
        "--only", action="append", choices=ROWS, metavar="ROW", help=f"any of {', '.join(ROWS)}"
    )
    arguments = parser.parse_args()
    size = QUICK if arguments.quick else FULL
    rows: list[Row] = []
    for name in arguments.only or ROWS:
        start = time.perf_counter()
        rows += ROWS[name](size)
        print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "gymnasium"))
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    print(
        f"{'Quick run at small sizes' if arguments.quick else 'Measured'} on {platform.system()}, "
        f"{_processor()}, Python {platform.python_version()}, {libraries}.\n"
    )
    print(markdown(rows))


if __name__ == "__main__":
    main()
