"""What `compare`, `reproduce` and `worst-case` share."""

import argparse
from typing import Any

from nvgym.cli import options


def add_run_flags(parser: argparse.ArgumentParser, *, cluster: bool = True) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: every core)")
    if cluster:
        parser.add_argument(
            "--cluster", metavar="ADDRESS", help="run on the Dask scheduler at tcp://HOST:PORT"
        )


def run_arguments(args: argparse.Namespace) -> dict[str, Any]:
    return options.given(args, "seed", "workers", "cluster", "out")


def finish(args: argparse.Namespace, result: Any) -> None:
    """Write the report if there is an `--out`, and print the result."""
    ending = ""
    if args.out is not None:
        from nvgym.formats.text import printable
        from nvgym.report.results import write_report

        paths = write_report(result, args.out)
        ending = "\n\n" + printable(f"Saved in {args.out}: open {paths[-1].name}.")
    options.show(args, result.to_dict(), lambda: str(result) + ending)
