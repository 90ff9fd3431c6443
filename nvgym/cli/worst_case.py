"""`nvgym worst-case`."""

import argparse

from nvgym.cli import options, studies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("agents", nargs="+", metavar="AGENT", help=options.AGENT_HELP)
    parser.add_argument(
        "--horizons",
        type=_numbers,
        metavar="T,T,...",
        help="search at each, in place of --horizon (default 1000), and fit the growth exponent",
    )
    parser.add_argument(
        "--budget",
        type=int,
        metavar="N",
        help="demand paths for each search (default 240000; 36000 for a trained agent; 24000 for "
        "one in plain Python)",
    )
    studies.add_run_flags(parser, cluster=False)
    options.add_output_flags(parser)
    options.add_env_flags(parser, without=("demand", "reward"))


def _numbers(text: str) -> list[int]:
    try:
        return [int(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be integers with commas between, such as 100,1000, got {text!r}"
        ) from None


def run(args: argparse.Namespace) -> None:
    from nvgym.paper.worst_case import worst_case

    arguments = options.env_arguments(args) | studies.run_arguments(args)
    if args.horizons:
        if args.horizon is not None:
            raise ValueError("--horizons takes the place of --horizon: give one of them")
        arguments["horizon"] = args.horizons
    studies.finish(args, worst_case(args.agents, budget=args.budget, **arguments))
