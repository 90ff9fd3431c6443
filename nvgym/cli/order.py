"""`nvgym order`."""

import argparse
from typing import Any

from nvgym.cli import options
from nvgym.cli.sales_commands import add_sales_arguments, run_on_sales
from nvgym.planning.own_files import ORDER_FILES
from nvgym.planning.reading import SAMPLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sales_arguments(parser, "adaptive", "as for backtest; it does not change an order")
    group = parser.add_argument_group("purchase orders")
    group.add_argument(
        "--top-up", action="store_true", help="raise each supplier's order to its minimum value"
    )
    group.add_argument("--buyer", metavar="TEXT", help="your name and delivery address")


def run(args: argparse.Namespace) -> None:
    from nvgym.planning.order.order import order
    from nvgym.planning.report.order import order_text

    def compute(source: Any, agents: list[str], **arguments: Any) -> Any:
        return order(source, agents or None, top_up=args.top_up, buyer=args.buyer, **arguments)

    if args.sample:
        _use_the_samples_other_files(args)
    run_on_sales(args, compute, order_text, ORDER_FILES)


def _use_the_samples_other_files(args: argparse.Namespace) -> None:
    """They stand in only if the user gives none, and reads the sample's items as they are."""
    own_files = options.given(args, "items", "stock", "open_orders")
    own_columns = options.given(args, "item_columns", "quantity_columns", "ignore_columns")
    if own_files or own_columns:
        return
    args.items = SAMPLE.with_name("items.csv")
    args.stock = SAMPLE.with_name("stock.csv")
    args.open_orders = [SAMPLE.with_name("open_orders.csv")]
    if args.lead_time is not None:  # The flag would else have no item to apply to.
        args.column = [*(args.column or ()), "lead_time="]
