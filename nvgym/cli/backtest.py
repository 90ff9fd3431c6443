"""`nvgym backtest`."""

import argparse

from nvgym import checks
from nvgym.cli import options
from nvgym.cli.history_options import add_history_flags, history_arguments
from nvgym.sales import SAMPLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="CSV, TSV, xlsx, Parquet, gzip, or - for stdin")
    add(
        "agents", nargs="*", metavar="AGENT", help=f"{options.AGENT_HELP} (default: those that fit)"
    )
    add("--sample", action="store_true", help="use the synthetic sample in place of FILE")
    add("--service-level", type=float, metavar="P", help="B / (H + B), in place of a cost or both")
    add("--costs", metavar="FILE", help="item, with holding_cost, shortage_cost or service_level")
    add("--stock", metavar="FILE", help="item, stock and perhaps on_order: adds what to order")
    add("--score-from", type=int, metavar="N", help="play the first N periods without scoring them")
    add("--top", type=int, default=20, metavar="N", help="items to print (default 20)")
    add("--workers", type=int, metavar="N", help="threads (default: every core)")
    options.add_output_flags(parser)
    unused = ("horizon", "demand", "initial_inventory", "reward", "feedback", "env")
    unused += ("action", "actual_lead_time", "shelf_life", "issue", "waste_cost")  # type: ignore[assignment]
    options.add_env_flags(parser, without=unused)
    add_history_flags(parser)


def run(args: argparse.Namespace) -> None:
    from nvgym.evaluation.backtest.backtest import backtest
    from nvgym.report.backtest import backtest_text

    words = [args.file, *args.agents] if args.file is not None else []
    if not (words or args.sample):
        raise ValueError("give a sales FILE, or --sample to try a synthetic one")
    if args.beta is not None and args.service_level is not None:
        raise ValueError("--beta and --service-level set the same ratio: give one of them")
    top = checks.whole_number("--top", args.top, 0, 10**9)
    source, *agents = [SAMPLE, *words] if args.sample else words
    if args.out is not None:
        args.out.mkdir(parents=True, exist_ok=True)  # Fail before the work, not after it.
    result = backtest(
        source,
        agents or None,
        **options.given(args, "service_level", "costs", "stock", "score_from", "seed", "workers"),
        **options.env_arguments(args),
        **history_arguments(args),
    )
    if args.sample:
        result.notes = ("These sales are synthetic.", *result.notes)
    written = []
    if args.out is not None:
        from nvgym.report.backtest_files import write_backtest

        inputs = [source, args.costs, args.stock]
        written = write_backtest(result, args.out, spare=[each for each in inputs if each])
    options.show(args, result.to_dict(), lambda: backtest_text(result, top, written))
