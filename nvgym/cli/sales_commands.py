"""The flags and the steps that `backtest` and `order` share."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from nvgym import checks
from nvgym.cli import options
from nvgym.cli.history_options import add_history_flags, history_arguments
from nvgym.planning.own_files import ORDER_LIST
from nvgym.planning.reading import SAMPLE


def _time(text: str) -> int | str:
    """A bare number counts periods. Other text is read later, as calendar time."""
    if re.fullmatch(r"[-+]?[0-9]+", text):
        return int(text)
    return text


_TIME = "periods, or a time such as 10d, 2w or 3m"
_ITEMS_SHOWN = 20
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
        "min_order, supplier, supplier_code, description, unit_cost, status and min_order_value",
    },
    "stock": {"metavar": "FILE", "help": "item, its stock, and what is committed or on order"},
    "stock_columns": {
        "action": "append",
        "metavar": "A,B,C",
        "help": "the stock's column, and then those in transit in order of arrival",
    },
    "open_orders": {
        "action": "append",
        "metavar": "FILE",
        "help": "item, quantity and due date, or an earlier run's order.csv or folder; may be "
        "repeated",
    },
    "drop_overdue": {
        "type": _time,
        "metavar": "TIME",
        "help": f"leave out open orders that are later than this: {_TIME}",
    },
    "today": {
        "metavar": "DATE",
        "help": "the day of the order and of the stock count (default: the day after the sales)",
    },
    "plan": {"metavar": "FILE", "help": "date, any item, and the coming values of --features"},
    "lead_time": {"type": _time, "metavar": "L", "help": f"until an order arrives: {_TIME}"},
    "review_period": {"type": _time, "metavar": "R", "help": f"between two orders: {_TIME}"},
    "shelf_life": {"type": _time, "metavar": "N", "help": f"in which a unit can be sold: {_TIME}"},
    "workers": {"type": int, "metavar": "N", "help": "threads (default: every core)"},
}


class _StoreOnce(argparse.Action):
    """Stores a flag's value, and refuses a second one, where argparse would drop the first."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest, None)
        if option_string is not None and earlier not in (None, values):
            parser.error(
                f"{option_string} was given twice, as {checks.shown(str(earlier))} and "
                f"{checks.shown(str(values))}, and takes one value: give it once"
            )
        setattr(namespace, self.dest, values)


def add_sales_arguments(parser: argparse.ArgumentParser, agents: str, score_from: str) -> None:
    """`agents` are the default ones, and `score_from` is the help of that flag."""
    parser.register("action", None, _StoreOnce)  # For each flag that names no action.
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="CSV, TSV, xlsx, Parquet, gzip, or - for stdin")
    add("agents", nargs="*", metavar="AGENT", help=f"{options.AGENT_HELP} (default: {agents})")
    add("--score-from", type=int, metavar="N", help=score_from)
    add("--sample", action="store_true", help="use the synthetic sample in place of FILE")
    for name, details in _FLAGS.items():
        add(f"--{name.replace('_', '-')}", **details)
    add("--top", type=int, metavar="N", help=f"items to print (default {_ITEMS_SHOWN})")
    options.add_output_flags(parser)
    options.add_env_flags(parser, without={*options.NOT_ON_SALES, *_FLAGS})
    add_history_flags(parser)


def run_on_sales(
    args: argparse.Namespace,
    compute: Callable[..., Any],
    text: Callable[[Any, int, list[Path]], str],
    report_files: Sequence[str],
) -> None:
    """Run the command, write its `report_files` if there is an `--out`, and print its result.

    `compute(source, agents, **arguments)` gives the result, and `text` its words.
    """
    from nvgym.planning.report.last_run import files_to_replace

    source, agents = _source_and_agents(args)
    if args.beta is not None and args.service_level is not None:
        raise ValueError("--beta and --service-level set the same ratio: give one of them")
    top = _ITEMS_SHOWN
    if args.top is not None:
        top = checks.whole_number("--top", args.top, 0, 10**9)
    inputs = _input_files(args, source)
    if args.out is not None:  # Fail before the work, not after it.
        args.out.mkdir(parents=True, exist_ok=True)
        files_to_replace(args.out, report_files, inputs)

    arguments = options.given(args, *_FLAGS, "seed") | options.env_arguments(args)
    result = compute(source, agents, **arguments, **history_arguments(args))
    if args.sample:
        synthetic = "These sales are synthetic, like the other files of the sample."
        result.notes = (synthetic, *result.notes)
    written = []
    if args.out is not None:
        from nvgym.planning.report.files import write_sales_report  # It loads Matplotlib.

        written = write_sales_report(result, args.out, inputs)
    options.show(args, result.to_dict(), lambda: text(result, top, written))


def _source_and_agents(args: argparse.Namespace) -> tuple[str | Path, list[str]]:
    """With `--sample`, the first word is an agent too."""
    if args.sample and args.file is None:
        return SAMPLE, []
    if args.sample:
        return SAMPLE, [args.file, *args.agents]
    if args.file is None:
        raise ValueError("give a sales FILE, or --sample to try a synthetic one")
    return args.file, args.agents


def _input_files(args: argparse.Namespace, source: str | Path) -> list[Path]:
    given = options.given(args, "costs", "items", "stock", "plan", "in_stock")
    paths = [Path(each) for each in (source, *given.values())]
    for path in map(Path, args.open_orders or ()):
        if path.is_dir():
            paths.append(path / ORDER_LIST)
        else:
            paths.append(path)
    return paths
