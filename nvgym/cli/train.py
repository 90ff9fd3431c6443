"""`nvgym train`."""

import argparse
import contextlib
import json
from typing import Any

from nvgym.cli import options
from nvgym.cli.history_options import add_history_flags, given_history


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--algo",
        help="ppo (the default), a2c, dqn, recurrent-ppo, sac (continuous actions), or pathwise, "
        "which trains adaptive's network through the simulator",
    )
    add(
        "--policy",
        help="mlp is Stable-Baselines3's MlpPolicy on the env as it is, and mlp-untuned is that "
        "with the library's defaults; levels scores each level from designed features (default: "
        "levels where it supports the env, else mlp)",
    )
    add("--steps", type=int, metavar="N", help="decisions to learn from (default: by algorithm)")
    add("--seeds", type=int, metavar="N", help="train this many, and report their interval")
    add("--vary", action="store_true", help="vary the cost ratio, the bound and the horizon")
    add("--widen", type=float, metavar="0..1", help="mix in gamma, spiky and drifting demand")
    add("--init", metavar="AGENT", help="start from the weights of a learned agent")
    add(
        "--set",
        action="append",
        type=_assignment,
        default=[],
        metavar="NAME=VALUE",
        help="override a hyperparameter, such as learning_rate=0.003 or hidden=32,32",
    )
    add("--tensorboard", action="store_true", help="write TensorBoard logs in the folder")
    add("--history", metavar="FILE", help="train on early sales, and test on the later ones")
    add("--train-periods", type=int, metavar="N", help="of the history (default: the first 70%%)")
    options.add_output_flags(parser, out_required=True)
    options.add_env_flags(parser)
    add_history_flags(parser)


def _assignment(text: str) -> tuple[str, Any]:
    """The value is JSON, a word such as `auto`, or several of those with commas between."""
    name, _, value = text.partition("=")
    if not value.strip():
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE, got {text!r}")
    return name.strip().replace("-", "_"), _value(value.strip())


def _value(text: str) -> Any:
    for spelling in (text, text.lower().replace("none", "null")):
        with contextlib.suppress(ValueError):
            return json.loads(spelling)
    return [_value(each.strip()) for each in text.split(",")] if "," in text else text


def run(args: argparse.Namespace) -> None:
    from nvgym.report.results import write_report
    from nvgym.training.text import training_text
    from nvgym.training.train import train

    result = train(
        args.out,
        history=given_history(args),
        hyperparameters=dict(args.set),
        **options.given(args, "algo", "policy", "steps", "seed", "seeds", "train_periods"),
        **options.given(args, "vary", "widen", "init", "tensorboard"),
        **options.env_arguments(args),
    )
    write_report(result, args.out)
    options.show(args, result.to_dict(), lambda: training_text(result, args.out))
