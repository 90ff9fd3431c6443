"""`nvgym reproduce`."""

import argparse

from nvgym.cli import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--figure", type=int, metavar="N", help="1 to 6 (default: all)", nargs="+", action="extend"
    )
    parser.add_argument("--quick", action="store_true", help="a smaller study, which takes seconds")
    parser.add_argument(
        "--agents",
        metavar="AGENT",
        help=f"add to the figures: {options.AGENT_HELP}",
        nargs="+",
        action="extend",
    )
    studies.add_run_flags(parser)
    options.add_output_flags(parser, out_required=True)


def run(args: argparse.Namespace) -> None:
    from nvgym.paper.reproduce import reproduce

    arguments = studies.run_arguments(args)
    result = reproduce(args.figure, agents=args.agents, quick=args.quick, **arguments)
    studies.finish(args, result)
