"""Which columns say when each row was sold."""

import re

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import MONTHS, plain, spelling
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.numbers import whole_number
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import ITEM_ROLES, PERIOD_ROLES, Role, words
from nvgym.planning.reading.stamps import NUMBERED, Stamps, numbers_as_dates, read_stamps
from nvgym.planning.reading.table import Table, first_rows
from nvgym.planning.reading.years import days_of_year, in_calendar_years

_WEEK_ENDS = {"first": r"\b(?:start|begin|commenc|of$|w c$)", "last": r"\b(?:end|w e$)"}
_PARTS_OF_A_YEAR = ((Role.MONTH, Role.DAY), (Role.WEEK,), (Role.MONTH,), (Role.PERIOD,))
_JOINTS = {Role.WEEK: "-W", Role.PERIOD: "-P"}  # Between a year and its part.


def period_columns(table: Table, options: Options) -> list[int]:
    """Return one column, a year with its parts, a month with its day, or none."""
    if options.date_column is not None:
        return table.find("--date-column", [options.date_column])
    taken = table.find("--item-columns", options.item_columns)
    taken += table.find("--quantity-columns", options.quantity_columns)
    free = [column for column in table.columns if column not in taken]
    named = [column for column in table.having(*PERIOD_ROLES) if column not in taken]

    dated = [column for column in table.holding(Kind.DATE) if column not in taken]
    dated = [column for column in dated if table.roles[column] is not Role.CANCELLED]
    for column in named:
        if table.roles[column] is Role.DATE and column not in dated:
            dated.append(column)
    if dated:
        return [_main_date(table, dated)]

    parts = _date_in_parts(table, named)
    if parts:
        return parts
    if named:  # Of "week" and "day", the one that tells the most rows apart.
        return [_finest(table, named)]
    for column in free[:50]:
        if _is_named_by_a_letter(table, column):
            return [column]
    if len(free) > 1 and free[0] == 0 and _starts_with_day_numbers(table):
        return [0]
    return []


def _finest(table: Table, columns: list[int]) -> int:
    return max(columns, key=lambda column: table.group_count([column]))


def _main_date(table: Table, dated: list[int]) -> int:
    """The column with the plainest name for a date. Refuse several that differ."""
    if len(dated) == 1:
        return dated[0]
    best = [column for column in dated if table.roles[column] is Role.DATE] or dated
    best = [column for column in best if table.names[column].lower() == "date"] or best
    finest = _finest(table, best)
    for column in best:
        is_coarser = table.roles[column] in (Role.WEEK, Role.MONTH, Role.YEAR)
        if not is_coarser and (table.cells[:, column] != table.cells[:, finest]).any():
            raise ValueError(f"columns {table.labels(best)} hold dates: choose with --date-column")
    return finest


def _date_in_parts(table: Table, named: list[int]) -> list[int]:
    column_of: dict[Role | None, int] = {}
    for column in named:
        column_of.setdefault(table.roles[column], column)

    if Role.YEAR in column_of:
        for roles in _PARTS_OF_A_YEAR:
            parts = [column_of[role] for role in roles if role in column_of]
            if len(parts) == len(roles) and all(_is_part(table, column) for column in parts):
                return [column_of[Role.YEAR], *parts]
    elif Role.MONTH in column_of and Role.DAY in column_of:
        month = column_of[Role.MONTH]
        day = column_of[Role.DAY]
        # Both could also count on from the start of the file.
        in_range = _is_at_most(table, day, 31) and _is_at_most(table, month, 12)
        if _is_part(table, month) and table.kinds[day] is Kind.NUMBER and in_range:
            return [month, day]
    return []


def _is_part(table: Table, column: int) -> bool:
    """Whether a column holds only a piece of a date, such as 7, W12 or July."""
    texts = table.distinct_texts(column)
    return all(len(text.removesuffix(".0")) <= 3 or plain(text) in MONTHS for text in texts)


def _is_at_most(table: Table, column: int, most: int) -> bool:
    numbers = [whole_number(text.removesuffix(".0")) for text in table.distinct_texts(column)]
    return not any(number > most for number in numbers)


def _is_named_by_a_letter(table: Table, column: int) -> bool:
    """Whether it is "d" over d_1, d_2, as in the M5 files, or "t" over 1, 2."""
    name = table.names[column].lower()
    if name == "d" and table.kinds[column] is Kind.TEXT:
        return NUMBERED.fullmatch(table.text(0, column)) is not None
    return name == "t" and table.counts_up(column)


def _starts_with_day_numbers(table: Table) -> bool:
    """A spreadsheet's day numbers pass for sales, unless they are unnamed or evenly spaced."""
    if table.kinds[0] is not Kind.NUMBER:
        return False
    texts = table.distinct_texts(0)
    has_full_dates = len(texts[0]) == len("20240131")
    is_unnamed = table.has_header and not table.names[0]
    gaps = set(np.diff([int(text) for text in texts[:50] if text.isdecimal()]).tolist())
    evenly_spaced = len(texts) > 3 and gaps in ({1}, {7})
    if not (has_full_dates or is_unnamed or evenly_spaced):
        return False
    return all(spelling(text) for text in numbers_as_dates(texts, None))


def week_dates_by_name(table: Table, options: Options) -> str | None:
    """Return "first" or "last", if the dates are called that day of their week."""
    columns = table.having(Role.DATE)[:1]
    if options.date_column:
        columns = table.find("--date-column", [options.date_column])
    for end, pattern in _WEEK_ENDS.items():
        if any(re.search(pattern, words(table.names[column])) for column in columns):
            return end
    return None


def check_periods_differ(table: Table, periods: list[int], stamps: Stamps) -> None:
    """Refuse to add up day 3 of two months as one period."""
    others = table.having(Role.DAY, Role.WEEK, Role.MONTH, Role.YEAR)
    others = [column for column in others if column not in periods]
    if stamps.dated or not others:
        return
    combinations = np.column_stack([stamps.ticks, table.cells[:, others]])
    if len(np.unique(combinations, axis=0)) > len(np.unique(stamps.ticks)):
        raise ValueError(
            f"{table.labels(periods)} repeats within {table.labels(others)}: add a column of "
            "full dates, or choose one of them with --date-column and leave the other out "
            "with --ignore-columns"
        )


def row_stamps(table: Table, columns: list[int], options: Options) -> Stamps:
    """Return each row's stamp, from the columns that `period_columns` found."""
    role = table.roles[columns[0]]
    in_parts = len(columns) > 1
    if in_parts:
        texts, text_of_row = _joined_parts(table, columns)
    else:
        texts, text_of_row = table.distinct(columns[0])

    def where(index: int) -> str:
        return table.cell(int(np.argmax(text_of_row == index)), columns[-1])

    stamps = read_stamps(texts, role, options, where, table.notes)
    if stamps.unit != "label":
        return stamps._replace(ticks=stamps.ticks[text_of_row])

    order = options.date_order
    if in_parts:
        order = "dmy"  # As `_joined_parts` writes them.
    days = days_of_year(texts, text_of_row, order, one_series=not table.having(*ITEM_ROLES))
    if days is not None:
        table.notes.append(f"Dates such as {texts[0]!r} have no year, and so no weekday.")
        return days
    if role is Role.MONTH and in_parts:
        is_valid = [spelling(f"{text}/2000") is not None for text in texts]
        wrong = int(np.argmin(is_valid))
        raise ValueError(f"{where(wrong)} is not a day of its month: correct or delete the row")
    if (np.diff(stamps.ticks) == 1).all() and len(texts) > 1:
        table.notes.append(
            f"Labels such as {texts[0]!r} are not full dates: taken in file order, which ends "
            f"with {texts[-1]!r}."
        )
    return stamps._replace(ticks=stamps.ticks[text_of_row])


def _joined_parts(table: Table, columns: list[int]) -> tuple[list[str], NDArray[np.intp]]:
    """The distinct periods, each written as one text, and each row's index into them."""
    period_of_row = table.groups(columns)
    periods = []
    for row in first_rows(period_of_row):
        periods.append([table.text(row, column).removesuffix(".0") for column in columns])

    if table.roles[columns[0]] is not Role.YEAR:
        return [_joined([day, month], "/") for month, day in periods], period_of_row
    periods = in_calendar_years(periods, period_of_row, table.names[columns[0]], table.notes)
    joint = _JOINTS.get(table.roles[columns[1]] or Role.DAY, "-")
    return [_joined(parts, joint) for parts in periods], period_of_row


def _joined(parts: list[str], joint: str) -> str:
    if not all(parts):
        return ""
    if parts[1][0].isalpha():  # The part has its own letter, as in Q1.
        joint = "-"
    return joint.join(parts)
