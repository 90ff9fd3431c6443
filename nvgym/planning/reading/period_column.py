"""Which columns say when each row was sold."""

import re

import numpy as np

from nvgym.planning.reading.date_spellings import MONTHS, plain, spelling
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.keys import groups
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import ITEM_ROLES, PERIOD_ROLES, Role, words
from nvgym.planning.reading.stamps import NUMBERED, Stamps, numbers_as_dates, read_stamps
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.totals import whole_number
from nvgym.planning.reading.years import days_of_year, in_calendar_years

_WEEK_ENDS = {"first": r"\b(?:start|begin|commenc|of$|w c$)", "last": r"\b(?:end|w e$)"}


def period_columns(table: Table, options: Options) -> list[int]:
    """One column, a year with its parts, a month with its day, or none."""
    if options.date_column is not None:
        return table.find("--date-column", [options.date_column])
    named = table.find("--item-columns", options.item_columns)
    named += table.find("--quantity-columns", options.quantity_columns)
    free = [column for column in table.columns if column not in named]
    calendar = [column for column in table.having(*PERIOD_ROLES) if column in free]
    dated = [column for column in free if table.kinds[column] is Kind.DATE]
    dated = [column for column in dated if table.roles[column] is not Role.CANCELLED]
    dated += [c for c in calendar if table.roles[c] is Role.DATE and c not in dated]
    if dated:
        return [_main_date(table, dated)]

    part = {table.roles[column]: column for column in reversed(calendar)}
    if Role.YEAR in part:
        for roles in ((Role.MONTH, Role.DAY), (Role.WEEK,), (Role.MONTH,), (Role.PERIOD,)):
            if all(role in part and _is_part(table, part[role]) for role in roles):
                return [part[Role.YEAR], *(part[role] for role in roles)]
    elif Role.MONTH in part and Role.DAY in part:
        month, day = part[Role.MONTH], part[Role.DAY]
        if _is_part(table, month) and _is_day_of_month(table, day, month):
            return [month, day]
    if calendar:
        # Of "week" and "day", the one that tells the most rows apart.
        return [max(calendar, key=lambda column: len(table.distinct(column)[0]))]
    for column in free[:50]:
        name, kind = table.names[column].lower(), table.kinds[column]
        if name == "d" and kind is Kind.TEXT and NUMBERED.fullmatch(table.text(0, column)):
            return [column]
        if name == "t" and table.counts_up(column):
            return [column]
    if free[:1] == [0] and len(free) > 1 and table.kinds[0] is Kind.NUMBER:
        texts = table.distinct(0)[0]
        spelled = numbers_as_dates(texts, None)
        # Day numbers of a spreadsheet pass for sales, unless they are unnamed or evenly spaced.
        sure = len(texts[0]) == 8 or (table.has_header and not table.names[0])
        gaps = set(np.diff([int(text) for text in texts[:50] if text.isdecimal()]).tolist())
        if (sure or (len(texts) > 3 and gaps in ({1}, {7}))) and all(map(spelling, spelled)):
            return [0]
    return []


def week_dates_by_name(table: Table, options: Options) -> str | None:
    """Whether the dates are called the first or the last day of their week."""
    dates = table.find("--date-column", [options.date_column] if options.date_column else [])
    names = [words(table.names[column]) for column in dates or table.having(Role.DATE)[:1]]
    ends = (
        end for end, pattern in _WEEK_ENDS.items() for name in names if re.search(pattern, name)
    )
    return next(ends, None)


def _is_part(table: Table, column: int) -> bool:
    texts = table.distinct(column)[0]
    return all(len(text.removesuffix(".0")) <= 3 or plain(text) in MONTHS for text in texts)


def _is_day_of_month(table: Table, day: int, month: int) -> bool:
    """Both could also count on from the start of the file."""
    days, months = (
        [whole_number(t.removesuffix(".0")) for t in table.distinct(c)[0]] for c in (day, month)
    )
    return table.kinds[day] is Kind.NUMBER and not any(
        number > most for numbers, most in ((days, 31), (months, 12)) for number in numbers
    )


def _main_date(table: Table, dated: list[int]) -> int:
    if len(dated) == 1:
        return dated[0]
    best = [column for column in dated if table.roles[column] is Role.DATE] or dated
    best = [column for column in best if table.names[column].lower() == "date"] or best
    finest = max(best, key=lambda column: len(table.distinct(column)[0]))
    for column in best:
        same = (table.cells[:, column] == table.cells[:, finest]).all()
        if not same and table.roles[column] not in (Role.WEEK, Role.MONTH, Role.YEAR):
            raise ValueError(f"columns {table.labels(best)} hold dates: choose with --date-column")
    return finest


def check_periods_differ(table: Table, periods: list[int], stamps: Stamps) -> None:
    """Day 3 of two months must not be added up as one period."""
    others = [
        column for column in table.having(*PERIOD_ROLES[1:4], Role.YEAR) if column not in periods
    ]
    if not stamps.dated and others:
        pairs = np.column_stack([stamps.ticks, table.cells[:, others]])
        if len(np.unique(pairs, axis=0)) > len(np.unique(stamps.ticks)):
            raise ValueError(
                f"{table.labels(periods)} repeats within {table.labels(others)}: add a column of "
                "full dates, or choose one of them with --date-column and leave the other out "
                "with --ignore-columns"
            )


def row_stamps(table: Table, columns: list[int], options: Options) -> Stamps:
    if len(columns) == 1:
        texts, indices = table.distinct(columns[0])
    else:
        indices = groups(table, columns)
        firsts = np.unique(indices, return_index=True)[1]
        parts = [[table.text(row, c).removesuffix(".0") for c in columns] for row in firsts]
        if table.roles[columns[0]] is Role.YEAR:
            parts = in_calendar_years(parts, indices, table.names[columns[0]], table.notes)
            joints = {Role.WEEK: "-W", Role.PERIOD: "-P"}
            texts = [
                _joined(row, joints.get(table.roles[columns[1]] or Role.DAY, "-")) for row in parts
            ]
        else:
            texts = [_joined(row[::-1], "/") for row in parts]

    def where(index: int) -> str:
        return table.cell(int(np.argmax(indices == index)), columns[-1])

    stamps = read_stamps(texts, table.roles[columns[0]], options, where, table.notes)
    if stamps.unit == "label":
        order = "dmy" if len(columns) > 1 else options.date_order
        if days := days_of_year(texts, indices, order, one_series=not table.having(*ITEM_ROLES)):
            table.notes.append(f"Dates such as {texts[0]!r} have no year, and so no weekday.")
            return days
        if table.roles[columns[0]] is Role.MONTH and len(columns) > 1:
            odd = int(np.argmin([bool(spelling(f"{text}/2000")) for text in texts]))
            raise ValueError(f"{where(odd)} is not a day of its month: correct or delete the row")
    if table.roles[columns[0]] is Role.DATE and stamps.unit == "label":
        table.notes.append(f"Labels such as {texts[0]!r} are not full dates: taken in file order.")
    return stamps._replace(ticks=stamps.ticks[indices])


def _joined(parts: list[str], joint: str) -> str:
    if joint != "-" and parts[1][:1].isalpha():  # The part has its own letter, as in Q1.
        joint = "-"
    return joint.join(parts) if all(parts) else ""
