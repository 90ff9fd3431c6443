"""Phrases for notes and messages."""

import re
from collections.abc import Iterable
from typing import SupportsInt

from nvgym.checks import shown


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'s' * (int(count) != 1)}"


def listed(values: Iterable[object], most: int = 6) -> str:
    """The first few values, quoted so that control characters in them stay visible text."""
    every = list(values)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(shown, every[:most])) + more


def quoted(argument: str) -> str:
    """A flag's value as one would type it."""
    if re.fullmatch(r"[\w.,/-]+", argument):
        return argument
    return f'"{argument}"' if re.fullmatch(r"[\w .,/=()#+&:'-]+", argument) else ascii(argument)
