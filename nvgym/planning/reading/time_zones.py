"""The local date of a stamp that has a time of day and a zone."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from nvgym.demand.calendar import Ticks
from nvgym.planning.reading.wording import counted

_DAY = 24 * 60
_ZONED = re.compile(
    r"(?<![\d:+-])(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:(?:utc|gmt)?\s*(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?|z|utc|gmt)\b",
    re.IGNORECASE,
)


def _clock(text: str) -> tuple[int, int] | None:
    """The minute of the day as written, and the zone's minutes ahead of UTC."""
    if not (match := _ZONED.search(text)):
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    ahead = 60 * int(match["hours"] or 0) + int(match["minutes"] or 0)
    return 60 * hour + int(match["minute"]), -ahead if match["sign"] == "-" else ahead


def local_days(
    texts: Sequence[str],
    days: Ticks,
    zone: str | None,
    where: Callable[[int], str],
    notes: list[str],
) -> Ticks:
    """The `days` as written, moved to `zone` if there is one."""
    if zone is None:
        _check_midnights(texts, where, notes)
        return days
    clocks = list(map(_clock, texts))
    zoned = np.array([clock is not None for clock in clocks])
    minutes = days[zoned] * _DAY + np.array([at - ahead for at, ahead in filter(None, clocks)], int)
    local = pd.to_datetime(minutes, unit="m", utc=True).tz_convert(zone).tz_localize(None)
    moved = days.copy()
    moved[zoned] = local.to_numpy().astype("datetime64[D]").astype(np.int64)
    note = f"Moved {counted(zoned.sum(), 'stamp')} to {zone}"
    notes.append(note + "; those with no UTC offset stay as written" * (not zoned.all()) + ".")
    return moved


def _check_midnights(texts: Sequence[str], where: Callable[[int], str], notes: list[str]) -> None:
    """Stamps in UTC at one time of day, or at two an hour apart, are midnights somewhere else."""
    first_at: dict[int, int] = {}
    for index, clock in enumerate(map(_clock, texts)):
        if clock is None or clock[1] or len(first_at) > 2:
            return
        first_at.setdefault(clock[0], index)
    if first_at.keys() == {0, _DAY - 60}:
        raise ValueError(
            f"{where(first_at[0])} and {where(first_at[_DAY - 60])} are an hour apart in the day, "
            "like local midnights written in UTC across a change of the clocks, so their dates "
            "are out of step: give --timezone, such as --timezone Europe/London"
        )
    if min(first_at) > _DAY / 2 and max(first_at) - min(first_at) <= 60 and len(texts) > 2:
        notes.append(
            f"Stamps such as {texts[0]!r} may be local midnights written in UTC, and so a day "
            "early (see --timezone)."
        )
