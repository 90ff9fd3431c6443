"""The flags and the steps that `backtest` and `order` share."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nvgym import checks
from nvgym.cli import options
from nvgym.cli.history_options import add_history_flags, history_arguments
from nvgym.planning.reading import SAMPLE


def _time(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[-+]?[0-9]+", text) else text


_TIME = "periods, or a time such as 10d, 2w or 3m"
_FILES = ("costs", "items", "stock", "open_orders", "plan", "in_stock")
_FLAGS: dict[str, dict[str, Any]] = {
    "service_level": {
        "type": float,
        "metavar": "P",
        "help": "the ratio B / (H + B), in place of a cost",
    },
    "fill_rate": {
        "type": float,
        "metavar": "P",
        "help": "the share of units to serve from stock, in place of --service-level",
    },
    "costs": {"metavar": "FILE", "help": "item, with holding_cost, shortage_cost or service_level"},
    "items": {
        "metavar": "FILE",
        "help": "as --costs, and any of lead_time, review_period, shelf_life, pack_size, "
        "min_order, supplier, description, unit_cost, status and min_order_value",
    },
    "stock": {"metavar": "FILE", "help": "item, its stock, and what is committed or on order"},
    "stock_columns": {
        "action": "append",
        "metavar": "A,B,C",
        "help": "the stock's column, and then those in transit in order of arrival",
    },
    "open_orders": {"metavar": "FILE", "help": "item, quantity and due date"},
    "plan": {"metavar": "FILE", "help": "date, any item, and the coming values of --features"},
    "lead_time": {"type": _time, "metavar": "L", "help": f"until an order arrives: {_TIME}"},
    "review_period": {"type": _time, "metavar": "R", "help": f"between two orders: {_TIME}"},
    "shelf_life": {"type": _time, "metavar": "N", "help": f"in which a unit can be sold: {_TIME}"},
    "workers": {"type": int, "metavar": "N", "help": "threads (default: every core)"},
}


def add_sales_arguments(parser: argparse.ArgumentParser, agents: str, score_from: str) -> None:
    """`agents` are the default ones, and `score_from` is the help of that flag."""
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="CSV, TSV, xlsx, Parquet, gzip, or - for stdin")
    add("agents", nargs="*", metavar="AGENT", help=f"{options.AGENT_HELP} (default: {agents})")
    add("--score-from", type=int, metavar="N", help=score_from)
    add("--sample", action="store_true", help="use the synthetic sample in place of FILE")
    for name, details in _FLAGS.items():
        add(f"--{name.replace('_', '-')}", **details)
    add("--top", type=int, default=20, metavar="N", help="items to print (default 20)")
    options.add_output_flags(parser)
    options.add_env_flags(parser, without={*options.NOT_ON_SALES, *_FLAGS})
    add_history_flags(parser)


def run_on_sales(
    args: argparse.Namespace,
    compute: Callable[..., Any],
    text: Callable[[Any, int, list[Path]], str],
) -> None:
    """`compute(source, agents, **arguments)` gives the result, and `text` its words."""
    words = [args.file, *args.agents] if args.file is not None else []
    if not (words or args.sample):
        raise ValueError("give a sales FILE, or --sample to try a synthetic one")
    if args.beta is not None and args.service_level is not None:
        raise ValueError("--beta and --service-level set the same ratio: give one of them")
    top = checks.whole_number("--top", args.top, 0, 10**9)
    source, *agents = [SAMPLE, *words] if args.sample else words
    if args.out is not None:
        args.out.mkdir(parents=True, exist_ok=True)  # Fail before the work, not after it.
    arguments = options.given(args, *_FLAGS, "seed") | options.env_arguments(args)
    result = compute(source, agents, **arguments, **history_arguments(args))
    if args.sample:
        result.notes = (
            "These sales are synthetic, like the other files of the sample.",
            *result.notes,
        )
    written = []
    if args.out is not None:
        from nvgym.planning.report.files import write_sales_report

        inputs = filter(None, [source, *(getattr(args, name) for name in _FILES)])
        written = write_sales_report(result, args.out, spare=list(inputs))
    options.show(args, result.to_dict(), lambda: text(result, top, written))
