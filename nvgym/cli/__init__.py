"""The `nvgym` program. Each command is a module with `add_arguments(parser)` and `run(args)`.

Those modules import the rest of the package inside `run`, which keeps `--help` quick.
"""

import argparse
import atexit
import codecs
import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from nvgym.formats.text import printable_lines
from nvgym.version import __version__

# name -> (summary, example)
COMMANDS = {
    "compare": ("regret of agents on simulated demand", "newsvendor sa ppo --horizon 1000"),
    "train": ("train an agent with Stable-Baselines3", "--out runs/mine --beta 0.9"),
    "backtest": ("replay a sales history", "sales.csv --service-level 0.9"),
    "order": ("what to buy now", "sales.csv --stock stock.csv --lead-time 2 --service-level 0.95"),
    "reproduce": ("draw the paper's figures and test its claims", "--quick --out runs/paper"),
    "worst-case": ("find the distribution that hurts an agent most", "newsvendor --horizon 1000"),
    "solve": ("the best policy for a known distribution", "--demand poisson:6 --beta 0.8"),
    "warm-up": ("compile ahead, for an image or a cluster", "envs compare"),
}

_IN_ASCII = {"±": "+-", "×": "x", "−": "-", "β": "beta", "√": "sqrt ", "…": "..."}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Stand in for the characters that a legacy console cannot show."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(char, ascii(char)[1:-1]) for char in missing), error.end


def _as_text(message: object) -> str:
    return "\n".join(printable_lines(str(message)))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(_as_text(message))


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """The parser, with the flags of every command or of `only`."""
    parser = _Parser(
        prog="nvgym",
        description="Inventory control with unknown demand.",
        epilog="example: nvgym compare",
    )
    parser.add_argument("--version", action="version", version=f"nvgym {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, example) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  nvgym {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # An abbreviation that works today could clash with a later flag.
        )
        if only in (None, name):
            module = importlib.import_module(f"nvgym.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, command_parser=command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    atexit.register(gc.freeze)  # Or Python walks through all of Numba's objects as it ends.
    codecs.register_error("nvgym", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="nvgym")
    command = words[0] if words else ""
    args, leftover = build_parser(command).parse_known_args(words)
    if leftover:  # Agents may stand after flags too.
        args = args.command_parser.parse_intermixed_args(words[1:])
    # With --json, only the result reaches standard output, whatever an agent prints.
    args.stdout = sys.stdout
    try:
        with contextlib.redirect_stdout(sys.stderr if args.json else sys.stdout):
            args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, TypeError, OSError) as error:
        print(f"nvgym {command}: error: {_as_text(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"nvgym {command}: interrupted", file=sys.stderr)
        return 130
    return 0
