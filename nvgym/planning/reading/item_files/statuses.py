"""Whether each row is live, by all the columns that say so: statuses, and yes or no."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.booleans import truth
from nvgym.planning.reading.date_spellings import spelling
from nvgym.planning.reading.filters import choosing_flags
from nvgym.planning.reading.grid import Kind, Mask, kind_of
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.files import LIVENESS, ItemFiles
from nvgym.planning.reading.item_files.status_words import OF_ITEMS, OF_ORDERS, StatusWords
from nvgym.planning.reading.roles import Role, all_words
from nvgym.planning.reading.stamps import EPOCH
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.timeline import Timeline
from nvgym.planning.reading.unused import is_yes_or_no
from nvgym.planning.reading.wording import counted, flag, listed


class Status(IntEnum):
    """What a cell says of its row. Of several columns, the greatest holds."""

    LIVE = 0
    UNKNOWN = 1
    ENDED = 2


class _Reading(NamedTuple):
    column: int
    statuses: NDArray[np.int8]  # Of each row.


def mark_discontinued(files: ItemFiles, file: ItemFile) -> None:
    """Record the items that a file says are no longer bought, and those of which that is unsure."""
    table = file.table
    rows = file.match.rows
    is_matched = np.isin(np.arange(table.row_count), rows)
    readings = list(_readings(file, OF_ITEMS, files.timeline))
    statuses = _combined(table, readings)
    for column, of_column in readings:
        ended = is_matched & (of_column == Status.ENDED)
        if ended.any():
            table.notes.append(f"Took as discontinued {_marked(table, column, ended)}.")
        unknown = is_matched & (of_column == Status.UNKNOWN) & (statuses != Status.ENDED)
        if unknown.any():
            remedy = "If such an item is not to be bought, mark it 'discontinued'."
            _note_unknown(table, column, unknown, "live", remedy)

    def items_with(status: Status) -> Mask:
        having = file.match.items[statuses[rows] == status]
        return np.isin(np.arange(len(files.history.items)), having)

    # One blocked lot or one closed branch does not end an item.
    ended_items = items_with(Status.ENDED)
    unknown_items = items_with(Status.UNKNOWN)
    mixed = ended_items & (items_with(Status.LIVE) | unknown_items)
    if mixed.any():
        names = listed(files.history._names(mixed))
        table.notes.append(f"Kept {names} live, since not all their rows are so marked.")
    files.discontinued |= ended_items & ~mixed
    files.unknown_status |= unknown_items | mixed


def closed_lines(files: ItemFiles, file: ItemFile, has_units: Mask) -> Mask:
    """Tell which open orders will not come. Record the items of those where that is unsure."""
    table = file.table
    readings = list(_readings(file, OF_ORDERS, files.timeline))
    statuses = _combined(table, readings)
    closed = statuses == Status.ENDED
    for column, of_column in readings:
        ended = of_column == Status.ENDED
        if ended.any():
            table.notes.append(f"Left out {_marked(table, column, ended)}.")
        live = (of_column == Status.LIVE) & ~closed & (table.cells[:, column] != 0)
        if live.any():
            table.notes.append(f"Took as open {_marked(table, column, live)}.")
        unknown = (of_column == Status.UNKNOWN) & ~closed & has_units
        if unknown.any():
            example = [text for text in _texts(table, column, unknown) if text][:1] or [""]
            excluding = choosing_flags("--exclude", table, column, example)
            remedy = f"If such a line is not coming, give {excluding}."
            _note_unknown(table, column, unknown, "open", remedy)

    unsure = (statuses == Status.UNKNOWN) & has_units
    files.unknown_status[file.match.items[unsure[file.match.rows]]] = True
    return np.asarray(closed)


def yes_or_no_flags(table: Table, column: int, thing: str) -> str:
    """Write a sentence with the flags that would make a column say which `thing` is ended."""
    name = table.argument(column)
    return (
        f"If yes means that {thing}, give {flag('--column', f'discontinued={name}')}, and if no "
        f"does, {flag('--column', f'active={name}')}."
    )


def _combined(table: Table, readings: list[_Reading]) -> NDArray[np.int8]:
    statuses = np.zeros(table.row_count, np.int8)
    for reading in readings:
        statuses = np.maximum(statuses, reading.statuses)
    return statuses


def _readings(file: ItemFile, known: StatusWords, timeline: Timeline) -> Iterator[_Reading]:
    for role in (*LIVENESS, Role.CLOSED):
        for column in file.columns.get(role, ()):
            texts, text_of_row = file.table.distinct(column)
            name = all_words(file.table.names[column])
            yes = _meaning_of_yes(role, name, known)
            statuses = [_status_of(text, yes, known, timeline) for text in texts]
            if role not in file.named and _means_something_else(file, column, role, statuses):
                continue
            # Where a column of "Active" never says no, an empty cell may be its way to.
            if yes is Status.LIVE and "" in texts and any(texts) and Status.ENDED not in statuses:
                statuses[texts.index("")] = Status.UNKNOWN
            file.used.add(column)
            yield _Reading(column, np.array(statuses, np.int8)[text_of_row])


def _meaning_of_yes(role: Role, name: str, known: StatusWords) -> Status:
    if role is Role.ACTIVE:
        return Status.LIVE
    if role is not Role.STATUS:
        return Status.ENDED
    question = re.sub(r"^is | status$| flag$", "", name)
    return _status_of_word(question, known)


def _means_something_else(file: ItemFile, column: int, role: Role, statuses: list[Status]) -> bool:
    name = all_words(file.table.names[column])
    if role is Role.STATUS and "status" not in name:  # A "state" may be Texas.
        texts = file.table.distinct_texts(column)
        filled = [status for status, text in zip(statuses, texts, strict=True) if text]
        return all(status is Status.UNKNOWN for status in filled)
    # Beside the stock, a number under "Blocked" counts units.
    is_count = file.table.kinds[column] is Kind.NUMBER and re.search("block|sperr", name)
    return file.kind == "stock" and bool(is_count)


def _status_of(text: str, yes: Status, known: StatusWords, timeline: Timeline) -> Status:
    """What a cell says, in a column where a yes means `yes`."""
    if not text:
        return Status.LIVE
    by_word = _status_of_word(all_words(text), known)
    if yes is Status.UNKNOWN:
        if kind_of(text) is Kind.UNKNOWN and not text.startswith("#"):  # A dash, but no error.
            return Status.LIVE
        return by_word

    answer = _answer(text, timeline)
    if answer is None:
        return by_word
    if answer:
        return yes
    if yes is Status.LIVE:
        return Status.ENDED
    return Status.LIVE


def _answer(text: str, timeline: Timeline) -> bool | None:
    """Yes or no. A date, as under "Closed on", is a yes once it has come."""
    if text in ("x", "X", "-1"):  # Some databases write true as -1.
        return True
    if text == "-":
        return False
    if truth(text) in (0, 1):
        return truth(text) == 1
    written = spelling(text)
    if written is None or not timeline.dated:
        return None
    has_come = {(day - EPOCH).days <= timeline.today for day in written.readings.values()}
    if len(has_come) > 1:
        return None
    return has_come.pop()


def _status_of_word(word: str, known: StatusWords) -> Status:
    without_number = re.sub(r"^\d+ ", "", word)  # As in "90 - Closed".
    if known.live.fullmatch(without_number):
        return Status.LIVE
    if known.ended.fullmatch(without_number):
        return Status.ENDED
    return Status.UNKNOWN


def _texts(table: Table, column: int, rows: Mask) -> list[str]:
    return list(dict.fromkeys(table.grid.texts_of(table.cells[rows, column])))


def _marked(table: Table, column: int, rows: Mask) -> str:
    marks = listed(_texts(table, column, rows))
    return f"{counted(rows.sum(), 'row')} marked {marks} in {table.labels([column])}"


def _note_unknown(table: Table, column: int, rows: Mask, taken_as: str, remedy: str) -> None:
    if is_yes_or_no(table, column) and table.cells[rows, column].any():
        remedy = yes_or_no_flags(table, column, f"it is not {taken_as}")
    table.notes.append(
        f"Took as {taken_as} {_marked(table, column, rows)}, which is not a known status. {remedy}"
    )
