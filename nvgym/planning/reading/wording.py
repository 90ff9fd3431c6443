"""Phrases for notes and messages."""

import re
import shlex
from collections.abc import Iterable
from typing import SupportsInt

from nvgym.checks import shown


def counted(count: SupportsInt, noun: str) -> str:
    """Write a count with its noun, as in "1 row" or "1,200 rows"."""
    if int(count) == 1:
        return f"1 {noun}"
    return f"{int(count):,} {noun}s"


def listed(values: Iterable[object], most: int = 6) -> str:
    """List the first few values, quoted so that control characters in them stay visible text."""
    every = list(values)
    first = ", ".join(shown(value) for value in every[:most])
    if len(every) > most:
        return f"{first} and {len(every) - most:,} more"
    return first


def quoted(argument: str) -> str:
    """Write a flag's value as one would type it in a shell."""
    if re.fullmatch(r"[\w.,/-]+", argument):
        return argument
    if not argument.isprintable():  # It must not reach a terminal as it is.
        return ascii(argument)
    if re.search(r'["$`\\!]', argument):  # Double quotes do not protect these.
        return shlex.quote(argument)
    return f'"{argument}"'


def flag(name: str, value: str) -> str:
    """Write a flag with its value, for a message to suggest."""
    if value.startswith("-"):  # On its own, it would pass for another flag.
        return f"{name}={quoted(value)}"
    return f"{name} {quoted(value)}"
