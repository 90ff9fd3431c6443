"""`nvgym order`."""

import argparse
from typing import Any

from nvgym.cli import options
from nvgym.cli.sales_commands import add_sales_arguments, run_on_sales
from nvgym.planning.reading import SAMPLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sales_arguments(parser, "adaptive", "as for backtest; it does not change an order")


def run(args: argparse.Namespace) -> None:
    from nvgym.planning.order.order import order
    from nvgym.planning.report.order import order_text

    def compute(source: Any, agents: list[str], **arguments: Any) -> Any:
        return order(source, agents or None, **arguments)

    if args.sample and not options.given(
        args, "items", "stock", "open_orders", "item_columns", "quantity_columns", "ignore_columns"
    ):
        for name in ("items", "stock", "open_orders"):
            setattr(args, name, SAMPLE.with_name(f"{name}.csv"))
        if args.lead_time is not None:  # The flag would else have no item to apply to.
            args.column = [*(args.column or ()), "lead_time="]
    run_on_sales(args, compute, order_text)
