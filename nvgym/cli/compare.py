"""`nvgym compare`."""

import argparse

from nvgym.cli import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents", nargs="*", metavar="AGENT", help=f"{options.AGENT_HELP} (default: those that fit)"
    )
    parser.add_argument("--distributions", type=int, metavar="K", help="default 2000 for a prior")
    parser.add_argument(
        "--paths", type=int, metavar="N", help="for each distribution (default 5, or 10000 for one)"
    )
    studies.add_run_flags(parser)
    options.add_output_flags(parser)
    options.add_env_flags(parser)


def run(args: argparse.Namespace) -> None:
    from nvgym.report.comparison import comparison_text
    from nvgym.study.compare import compare

    sizes = options.given(args, "distributions", "paths") | studies.run_arguments(args)
    result = compare(args.agents or None, **sizes, **options.env_arguments(args))
    studies.finish(args, result, comparison_text)
