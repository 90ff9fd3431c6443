"""The flags that several commands share, and the printing of a result."""

import argparse
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from nvgym import checks
from nvgym.envs.registration import ALL_IDS, ENV_IDS, NETWORK_IDS
from nvgym.inventory.options import ARGUMENTS
from nvgym.inventory.problem import costs_at

_FLAGGED = {name: option for name, option in ARGUMENTS.items() if option.type is not None}
NOT_ON_SALES = {"env", *(name for name, each in _FLAGGED.items() if not each.on_sales)} - {"beta"}

_FOR_EACH_STAGE = ("holding_cost", "lead_time")

AGENT_HELP = "a registered name, a folder from train, a Stable-Baselines3 .zip, or module:Class"


def add_env_flags(parser: argparse.ArgumentParser, without: Iterable[str] = ()) -> None:
    """One flag for each env argument, and `--env`, unless `without` names it."""
    group = parser.add_argument_group("environment")
    left_out = set(without)
    takes_networks = "env" not in left_out
    for name, option in _FLAGGED.items():
        if name in left_out:
            continue
        value: dict[str, Any] = {"type": option.type, "metavar": option.metavar}
        if option.type is bool:
            value = {"action": "store_true"}
        value["help"] = option.help
        if takes_networks and name in _FOR_EACH_STAGE:
            value["type"] = _one_or_several(value["type"])
            value["help"] += ". In a chain, one for each stage from the customers up, with commas"
        group.add_argument(option.flag, default=None, **value)
    if takes_networks:
        premium = "with two suppliers, what the fast one charges more for a unit (default 1)"
        group.add_argument("--premium", type=float, metavar="C", help=premium)
        choices = f"{', '.join(ALL_IDS)} or, in compare and train, your own as MODULE:ID"
        group.add_argument("--env", metavar="ID", help=f"start from one of {choices}")


def _one_or_several(kind: type) -> Callable[[str], Any]:
    """A reader of one number, or of a list of them with commas."""

    def read(text: str) -> Any:
        if "," in text:
            return [kind(part) for part in text.split(",")]
        return kind(text)

    read.__name__ = kind.__name__  # By which argparse names it in an error.
    return read


def env_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The env arguments that were given, as keywords."""
    arguments = given(args, *_FLAGGED, "premium")
    env_id = getattr(args, "env", None)
    if env_id in NETWORK_IDS:
        return arguments | {"env_id": env_id}
    if "premium" in arguments and env_id in (None, *ENV_IDS):
        raise ValueError("--premium needs two suppliers: add --env DualSourcingNewsvendor-v0")
    if "beta" in arguments:
        if arguments.keys() & {"holding_cost", "shortage_cost"}:
            raise ValueError("--beta sets both costs: leave out --holding-cost and --shortage-cost")
        arguments |= costs_at(checks.fraction("--beta", arguments.pop("beta")))
    if env_id not in (None, *ENV_IDS):
        return arguments | {"env_id": env_id}
    preset = ENV_IDS.get(env_id or "", {})
    return {name: value for name, value in preset.items() if hasattr(args, name)} | arguments


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The flags that were set, so that the defaults live in the Python functions alone."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def add_output_flags(
    parser: argparse.ArgumentParser, *, seed: bool = True, out_required: bool = False
) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", required=out_required, help="the folder to write to"
    )
    if seed:
        parser.add_argument("--seed", type=int, help="fixes every random number (default 0)")


def show(args: argparse.Namespace, result: dict[str, Any], text: Callable[[], str]) -> None:
    """Print the result as JSON or as text."""
    print(json.dumps(result, indent=2, allow_nan=False) if args.json else text(), file=args.stdout)
