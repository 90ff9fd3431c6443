"""Which columns say what was sold, in a table with a row for each period and item."""

import re

import numpy as np

from nvgym.planning.reading.grid import Kind, kind_of
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import figure_columns
from nvgym.planning.reading.reports import HEADING
from nvgym.planning.reading.roles import DESCRIBING_ROLES, ITEM_ROLES, QUANTITY_ROLES, Role
from nvgym.planning.reading.stamps import names_a_period
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import flag

# A spreadsheet writes a long code as 7.12E+17, and so makes one code of many.
_ROUNDED_CODE = re.compile(r"\d(?:[.,]\d+)?E\+\d+", re.IGNORECASE)


def key_columns(table: Table, periods: list[int], options: Options) -> list[int]:
    """Return the columns that together tell the items apart."""
    if options.item_columns:
        return table.find("--item-columns", options.item_columns)
    taken = periods + table.find("--quantity-columns", options.quantity_columns)
    dates_repeat = table.group_count(periods) < table.row_count
    unknown = _texts_with(table, (None,), taken, periods)

    keys = _named_key(table, taken, periods, unknown)
    if not keys and table.grouped and table.names[-1] == HEADING:
        keys = _key_under_headings(table, taken)
    if not keys and dates_repeat:
        keys = _key_of_repeated_dates(table, periods, unknown)
    if not keys and not dates_repeat:
        if options.layout == "columns":
            return []
        keys = _key_of_single_sales(table, periods, unknown)

    if keys or dates_repeat:
        for column in table.having(Role.PLACE):
            if column not in taken and table.splits(keys, column):
                keys.append(column)
    return _with_panel_keys(table, periods, keys, unknown)


def _texts_with(
    table: Table, roles: tuple[Role | None, ...], taken: list[int], periods: list[int]
) -> list[int]:
    """The free columns of text that have one of these roles, and are no mere remarks."""
    texts = [column for column in table.holding(Kind.TEXT) if table.roles[column] in roles]
    texts = [column for column in texts if column not in taken]
    return [column for column in texts if not _is_remark(table, column, periods)]


def _is_remark(table: Table, column: int, periods: list[int]) -> bool:
    """Mostly empty, or the same for every store on a date, as a holiday's name is."""
    if 2 * table.counts[Kind.EMPTY, column] >= table.row_count:
        return True
    places = table.having(Role.PLACE)
    if not places or table.group_count([column]) == 1:
        return False
    several_places_a_date = table.group_count(periods + places) > table.group_count(periods)
    return several_places_a_date and not table.splits(periods, column)


def _named_key(table: Table, taken: list[int], periods: list[int], unknown: list[int]) -> list[int]:
    """The column that is called the item, unless another tells the items apart better."""
    named = [column for column in table.having(*ITEM_ROLES) if column not in taken]
    if not named:
        return []
    if table.grouped:  # A printed report numbers its lines.
        named.sort(key=lambda column: table.kinds[column] is not Kind.TEXT)
    named.sort(key=lambda column: table.counts[Kind.EMPTY, column] > 0)
    key, *rivals = named

    texts = table.distinct_texts(key)
    is_rounded = any(_ROUNDED_CODE.fullmatch(text) for text in texts)
    if len(texts) > 1 and not is_rounded:
        return [key]
    is_worthless = is_rounded or texts[0] == "0" or kind_of(texts[0]) is Kind.UNKNOWN
    others = _texts_with(table, (Role.DESCRIPTION,), taken, periods)
    if is_worthless and len(unknown) == 1:
        others += unknown
    for column in others:
        if is_worthless or not _seldom_returns(table, [column], periods):
            rivals.append(column)
    for rival in rivals:
        if not table.splits([key], rival):
            continue
        # Two names that never share a date may be those of one item, before and after a change.
        may_be_renamed = table.group_count([rival]) == 2 and not table.splits(periods, rival)
        if is_worthless or not may_be_renamed:
            _note_once(
                table,
                f"Named the items by {table.labels([rival])}, since {table.labels([key])} does not "
                "tell them apart (see --item-columns).",
            )
            return [rival]
    return [key]


def _note_once(table: Table, note: str) -> None:
    """Each layout that is tried looks for the keys."""
    if note not in table.notes:
        table.notes.append(note)


def _seldom_returns(table: Table, columns: list[int], periods: list[int]) -> bool:
    """A "name" that hardly ever comes back on another date is an order's."""
    return 2 * table.group_count(columns) > table.group_count(columns + periods)


def _key_of_repeated_dates(table: Table, periods: list[int], unknown: list[int]) -> list[int]:
    """With no column called the item: a description, an id, or the only other text."""
    described = table.having(*DESCRIBING_ROLES)
    described = [column for column in described if not _is_remark(table, column, periods)]
    if described:
        keys = [max(described, key=lambda column: table.group_count([column]))]
    else:
        keys = [column for column in table.having(Role.INDEX) if _is_id(table, column, periods)]

    if keys:
        is_doubtful = (
            bool(unknown) and table.row_count > 20 and _seldom_returns(table, keys, periods)
        )
    else:
        is_doubtful = len(unknown) > 1 and table.group_count(periods + unknown) < table.row_count
    if is_doubtful:
        raise ValueError(
            f"any of the columns {table.labels(keys + unknown)} could name the item: choose with "
            "--item-columns"
        )
    return keys or unknown[:1]


def _is_id(table: Table, column: int, periods: list[int]) -> bool:
    """Whether an "id" is an item's, and not just the number of its row."""
    if table.names[column].lower() != "id":
        return False
    return table.group_count([column]) < table.row_count and table.splits(periods, column)


def _with_panel_keys(
    table: Table, periods: list[int], keys: list[int], unknown: list[int]
) -> list[int]:
    """A column of another name is a key if the table is a panel with it, and is not without."""
    others = [column for column in unknown if column not in keys]
    extras = [[column] for column in others]
    if len(others) > 1:
        extras.append(others)
    rows = table.row_count
    for extra in extras:
        if table.group_count(periods + keys) > 0.75 * rows:
            break
        one_row_each = table.group_count(periods + keys + extra) == rows
        full_panel = table.group_count(periods) * table.group_count(keys + extra)
        if one_row_each and full_panel <= 1.5 * rows:
            keys = keys + extra
    return keys


def _key_under_headings(table: Table, taken: list[int]) -> list[int]:
    """A report's headings name the items, unless another column could."""
    heading = table.columns[-1]
    texts = []
    for column in table.holding(Kind.TEXT):
        is_free = column != heading and column not in taken
        could_name = table.roles[column] in (None, *DESCRIBING_ROLES)
        if is_free and could_name and table.group_count([column]) > 1:
            texts.append(column)

    for column in texts:
        if _repeats_headings(table, column, heading):
            return [column]
    if texts:
        raise ValueError(
            f"the headings, such as {table.text(0, heading)!r}, or any of the columns "
            f"{table.labels(texts)} could name the item: give --item-columns {HEADING}, or "
            "--item-columns with one of those"
        )
    if table.group_count([heading]) > 1 or table.having(*QUANTITY_ROLES):
        return [heading]
    return []


def _repeats_headings(table: Table, column: int, heading: int) -> bool:
    """Whether each heading has one text of its own in the column, which is a part of it."""
    if table.splits([column], heading) or table.splits([heading], column):
        return False
    pairs = np.unique(table.cells[:, [column, heading]], axis=0)
    texts = table.grid.texts
    return all(texts[part] in texts[whole] for part, whole in pairs)


def _key_of_single_sales(table: Table, periods: list[int], unknown: list[int]) -> list[int]:
    """With one row a date, text between the date and the only figure may be an item or a remark."""
    figures = figure_columns(table, periods)
    if len(figures) != 1:
        return []
    for column in unknown:
        texts = table.distinct_texts(column)
        stands_between = periods[0] < column < figures[0]
        if not (stands_between and len(texts) > 1 and all(texts)):
            continue
        if all(names_a_period(text) for text in texts):
            continue
        if not table.has_header:
            return [column]
        name = table.argument(column)
        raise ValueError(
            f"{table.cell(0, column)} could name an item or be a remark: give "
            f"{flag('--item-columns', name)} or {flag('--ignore-columns', name)}"
        )
    return []
