"""`nvgym compare`."""

import argparse

from nvgym.cli import options, studies
from nvgym.cli.history_options import add_history_flags, given_history


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents",
        nargs="*",
        metavar="AGENT",
        help=f'{options.AGENT_HELP}. A quoted pattern, such as "runs/x/seed-*", is one row of '
        "training seeds (default: those that fit)",
    )
    parser.add_argument("--distributions", type=int, metavar="K", help="default 2000 for a prior")
    parser.add_argument(
        "--paths", type=int, metavar="N", help="for each distribution (default 5, or 10000 for one)"
    )
    parser.add_argument(
        "--suite",
        metavar="NAME",
        help="fixed settings and seeds: standard, changing, supply, retail, published, networks "
        "or smoke",
    )
    parser.add_argument(
        "--history", metavar="FILE", help="play real sales in place of --demand, and score by cost"
    )
    studies.add_run_flags(parser)
    options.add_output_flags(parser)
    options.add_env_flags(parser)
    add_history_flags(parser)


def run(args: argparse.Namespace) -> None:
    from nvgym.evaluation.compare import compare

    if args.suite is not None:
        _run_suite(args)
        return
    sizes = options.given(args, "distributions", "paths") | studies.run_arguments(args)
    arguments = options.env_arguments(args)
    if args.history is not None and args.demand is not None:
        raise ValueError("--history and --demand both give the demand: leave one out")
    if (history := given_history(args)) is not None:
        arguments["demand"] = history
    result = compare(args.agents or None, **sizes, **arguments)
    studies.finish(args, result)


def _run_suite(args: argparse.Namespace) -> None:
    from nvgym.evaluation.suites import compare_suite
    from nvgym.report.leaderboard import suite_dict, suite_text, write_suite

    sizes = options.given(args, "distributions", "paths", "seed", "beta", "env", "history")
    for name in sizes | options.env_arguments(args):
        raise ValueError(f"a suite fixes every setting: leave out --{name.replace('_', '-')}")
    results = compare_suite(args.suite, args.agents or None, **studies.run_arguments(args))
    if args.out is not None:
        write_suite(args.suite, results, args.out)
    options.show(args, suite_dict(args.suite, results), lambda: suite_text(args.suite, results))
