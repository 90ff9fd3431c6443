"""`nvgym backtest`."""

import argparse
from typing import Any

from nvgym.cli import options
from nvgym.cli.sales_commands import add_file_argument, add_sales_flags, run_on_sales


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_file_argument(parser)
    add(
        "agents", nargs="*", metavar="AGENT", help=f"{options.AGENT_HELP} (default: those that fit)"
    )
    add("--score-from", type=int, metavar="N", help="play the first N periods without scoring them")
    add_sales_flags(parser)


def run(args: argparse.Namespace) -> None:
    from nvgym.planning.backtest.backtest import backtest
    from nvgym.planning.report.backtest import backtest_text

    def compute(source: Any, agents: list[str], **arguments: Any) -> Any:
        return backtest(source, agents or None, **options.given(args, "score_from"), **arguments)

    run_on_sales(args, compute, backtest_text)
