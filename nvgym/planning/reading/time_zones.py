"""The local date of a stamp that has a time of day and a zone."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from nvgym.demand.calendar import Ticks
from nvgym.planning.reading.wording import counted

_HOUR = 60  # Minutes.
_DAY = 24 * _HOUR
_ZONED = re.compile(
    r"(?<![\d:+-])(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:(?:utc|gmt)?\s*(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?|z|utc|gmt)\b",
    re.IGNORECASE,
)


class _Clock(NamedTuple):
    minute: int  # Of the day, as written.
    offset: int  # The minutes by which its zone is ahead of UTC.


def local_days(
    texts: Sequence[str],
    days: Ticks,
    zone: str | None,
    where: Callable[[int], str],
    notes: list[str],
) -> Ticks:
    """Return the `days` as written in the texts, or moved to `zone` if there is one."""
    if zone is None:
        _check_midnights(texts, where, notes)
        return days
    clocks = [_clock(text) for text in texts]
    has_zone = np.array([clock is not None for clock in clocks])
    utc_minutes = [clock.minute - clock.offset for clock in clocks if clock is not None]
    minutes = days[has_zone] * _DAY + np.array(utc_minutes, int)
    local = pd.to_datetime(minutes, unit="m", utc=True).tz_convert(zone).tz_localize(None)
    moved = days.copy()
    moved[has_zone] = local.to_numpy().astype("datetime64[D]").astype(np.int64)

    note = f"Moved {counted(has_zone.sum(), 'stamp')} to {zone}"
    if not has_zone.all():
        note += "; those with no UTC offset stay as written"
    notes.append(f"{note}.")
    return moved


def _clock(text: str) -> _Clock | None:
    match = _ZONED.search(text)
    if match is None:
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour %= 12
        if match["half"].lower() == "p":
            hour += 12
    offset = _HOUR * int(match["hours"] or 0) + int(match["minutes"] or 0)
    if match["sign"] == "-":
        offset = -offset
    return _Clock(_HOUR * hour + int(match["minute"]), offset)


def _check_midnights(texts: Sequence[str], where: Callable[[int], str], notes: list[str]) -> None:
    """Stamps in UTC at one time of day, or at two an hour apart, are midnights somewhere else."""
    first_at: dict[int, int] = {}  # The index of the first text at each minute of the day.
    for index, text in enumerate(texts):
        clock = _clock(text)
        if clock is None or clock.offset or len(first_at) > 2:
            return
        first_at.setdefault(clock.minute, index)

    last_hour = _DAY - _HOUR
    if first_at.keys() == {0, last_hour}:
        raise ValueError(
            f"{where(first_at[0])} and {where(first_at[last_hour])} are an hour apart in the day, "
            "like local midnights written in UTC across a change of the clocks, so their dates "
            "are out of step: give --timezone, such as --timezone Europe/London"
        )
    after_noon = min(first_at) > _DAY / 2
    within_an_hour = max(first_at) - min(first_at) <= _HOUR
    if after_noon and within_an_hour and len(texts) > 2:
        notes.append(
            f"Stamps such as {texts[0]!r} may be local midnights written in UTC, and so a day "
            "early (see --timezone)."
        )
