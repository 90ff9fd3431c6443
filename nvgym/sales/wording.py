"""Phrases for notes and messages."""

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
