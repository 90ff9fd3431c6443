"""`nvgym solve`."""

import argparse

from nvgym.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--demand",
        help="one distribution: poisson:6; geometric:5; negbin:6,2; 0.2,0.3,0.5",
    )
    parser.add_argument(
        "--horizon", type=int, metavar="T", help="for the exact learning regret (default 1000)"
    )
    options.add_output_flags(parser, seed=False)
    options.add_env_flags(parser, without=["demand", "horizon", "reward", "action", "season"])


def run(args: argparse.Namespace) -> None:
    from nvgym.evaluation.solve import solve
    from nvgym.report.solution_files import save_solution

    result = solve(**options.env_arguments(args))
    if args.out is not None:
        save_solution(result, args.out)
    options.show(args, result.to_dict(), lambda: str(result))
