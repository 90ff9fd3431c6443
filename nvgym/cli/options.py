"""The flags that several commands share, and the printing of a result."""

import argparse
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from nvgym import checks
from nvgym.envs.registration import ENV_IDS

_ENV_FLAGS: dict[str, dict[str, Any]] = {
    "holding_cost": {"type": float, "metavar": "H", "help": "per unit left over (default 5)"},
    "shortage_cost": {
        "type": float,
        "metavar": "B",
        "help": "per unit short (default 5). Under lost sales, the profit margin plus any "
        "penalty. There is no purchase cost: leftover stock is valued at cost",
    },
    "horizon": {"type": int, "metavar": "T", "help": "number of periods"},
    "demand": {
        "help": "a prior (simplex, the default; inseparable:0.9; mixed), a distribution "
        "(poisson:6; geometric:5; negbin:6,2; 0.2,0.3,0.5) or demand that changes (seasonal, "
        "drift, shifts, trend, changing)"
    },
    "max_demand": {"type": int, "metavar": "D", "help": "the largest demand in a period"},
    "lost_sales": {"action": "store_true", "help": "unmet demand is lost, not backlogged"},
    "initial_inventory": {"type": int, "metavar": "X", "help": "opening stock (default 0)"},
    "reward": {"help": "expected_regret (the default), realized_regret or cost"},
    "feedback": {"help": "what agents see: demand (the default), indicator or sales"},
    "lead_time": {"type": int, "metavar": "L", "help": "periods until an order arrives"},
    "fixed_cost": {"type": float, "metavar": "K", "help": "paid for each order"},
    "season": {"type": int, "metavar": "M", "help": "periods in demand's cycle, told to agents"},
    "action": {"help": "target (the default), order or continuous"},
    "shelf_life": {"type": int, "metavar": "N", "help": "periods in which a unit can be sold"},
    "issue": {"help": "demand takes the oldest units (fifo, the default) or the freshest (lifo)"},
    "waste_cost": {"type": float, "metavar": "W", "help": "per unit that expires (default 0)"},
    "actual_lead_time": {
        "metavar": "L:P,...",
        "help": "the chance of each lead time, such as 1:0.25,2:0.5. The rest never arrives",
    },
}

AGENT_HELP = "a registered name, a folder from train, a Stable-Baselines3 .zip, or module:Class"


def add_env_flags(parser: argparse.ArgumentParser, without: Iterable[str] = ()) -> None:
    """One flag for each env argument, and `--beta` and `--env` unless `without` names them."""
    group, left_out = parser.add_argument_group("environment"), set(without)
    for name, details in _ENV_FLAGS.items():
        if name not in left_out:
            group.add_argument(f"--{name.replace('_', '-')}", default=None, **details)
    if "beta" not in left_out:
        group.add_argument("--beta", type=float, help="short for H = 10(1 - BETA), B = 10 BETA")
    if "env" not in left_out:
        group.add_argument(
            "--env", choices=ENV_IDS, metavar="ID", help=f"start from one of {', '.join(ENV_IDS)}"
        )


def env_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The env arguments that were given, as keywords."""
    arguments = given(args, *_ENV_FLAGS)
    if getattr(args, "beta", None) is not None:
        if arguments.keys() & {"holding_cost", "shortage_cost"}:
            raise ValueError("--beta sets both costs: leave out --holding-cost and --shortage-cost")
        from nvgym.inventory.problem import costs_at

        arguments |= costs_at(checks.fraction("--beta", args.beta))
    preset = ENV_IDS.get(getattr(args, "env", None) or "", {})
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
