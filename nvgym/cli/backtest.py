"""`nvgym backtest`."""

import argparse
from typing import Any

from nvgym.cli import options
from nvgym.cli.sales_commands import add_sales_arguments, run_on_sales
from nvgym.planning.own_files import BACKTEST_FILES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sales_arguments(parser, "those that fit", "play the first N periods without scoring them")


def run(args: argparse.Namespace) -> None:
    from nvgym.planning.backtest.backtest import backtest
    from nvgym.planning.report.backtest import backtest_text

    def compute(source: Any, agents: list[str], **arguments: Any) -> Any:
        return backtest(source, agents or None, **options.given(args, "score_from"), **arguments)

    run_on_sales(args, compute, backtest_text, BACKTEST_FILES)
