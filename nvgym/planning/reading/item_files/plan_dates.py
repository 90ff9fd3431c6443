"""Which coming period each row of a plan is in, and whether it stands for all of it or one day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.calendar import Ticks, calendar_of
from nvgym.planning.reading.grid import Mask
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.period_column import period_columns, row_stamps
from nvgym.planning.reading.roles import Role, words
from nvgym.planning.reading.stamps import Stamps


class PlanDates(NamedTuple):
    """When each row of a plan holds."""

    column: int  # Where its date is written.
    ticks: Ticks
    periods: NDArray[np.intp]  # From the coming one. Negative if it is past or closed.
    # If the rows are days of longer periods: the selling days in each coming period, and the
    # features that hold for a whole period if they do on any of its days.
    days_in_period: NDArray[np.intp] | None = None
    any_day_counts: Mask | bool = False


def read_plan_dates(files: ItemFiles, file: ItemFile) -> PlanDates:
    """Read a plan's dates, and note how they were fitted to the periods of the sales."""
    timeline = files.timeline
    columns = _date_columns(file)
    column = columns[-1]
    stamps = row_stamps(file.table, columns, file.options)
    ticks = stamps.ticks
    if not (timeline.dated and stamps.dated):
        return PlanDates(column, ticks, _numbered_periods(files, file, column, stamps))
    if timeline.unit == "day":
        if stamps.unit != "day":
            file.table.notes.append(
                f"Each row is for a {stamps.unit}, but was taken for its first day alone. Give a "
                "row for each day."
            )
        is_open = np.isin(ticks, timeline.starts)
        return PlanDates(column, ticks, np.where(is_open, timeline.period_of(ticks), -1))

    periods = np.searchsorted(timeline.calendar_starts, ticks, side="right") - 1
    if stamps.unit == "day" and _rows_are_days(files, file, column, ticks, periods):
        return _by_day(files, file, column, ticks)
    if stamps.unit == "day":
        file.table.notes.append(f"Took each row for the whole {timeline.noun} of its date.")
    return PlanDates(column, ticks, periods)


def _date_columns(file: ItemFile) -> list[int]:
    table = file.table
    others = [column for column in table.columns if column not in file.used]
    columns = file.columns.get(Role.DATE)
    if columns is None:
        found = period_columns(table.part(columns=others), file.options)
        columns = [others[place] for place in found]
    elif len(columns) > 1:
        raise ValueError(f"--column names {table.labels(columns)} for date, which takes one")
    if not columns:
        raise ValueError(f"none of {table.labels(others)} holds dates: give --column date=NAME")
    file.used.update(columns)
    return columns


def _numbered_periods(
    files: ItemFiles, file: ItemFile, column: int, stamps: Stamps
) -> NDArray[np.intp]:
    labels = files.history.periods
    if files.timeline.dated or stamps.unit != "number":
        raise ValueError(
            f"{file.table.cell(0, column)} is not like the periods of the sales, such as "
            f"{labels[-1]!r}"
        )
    digits = "".join(filter(str.isdecimal, labels[-1]))
    last = int(digits or len(labels))
    return (stamps.ticks - last) // calendar_of(labels).step - 1


def _rows_are_days(
    files: ItemFiles, file: ItemFile, column: int, ticks: Ticks, periods: NDArray[np.intp]
) -> bool:
    """Whether full dates stand for single days, where the sales are in weeks or months."""
    days, first_rows = np.unique(ticks[periods >= 0], return_index=True)
    period_of_day = periods[periods >= 0][first_rows]
    if len(set(period_of_day.tolist())) < len(days):
        are_weeks_of_a_month = len(days) > 2 and (np.diff(days) == 7).all()
        return not are_weeks_of_a_month
    if not files.sales.summed_weekdays:
        return False

    # The sales were written by the day, so the plan is too unless it shows otherwise.
    if {"week", "wk", "w", "month"} & set(words(file.table.names[column]).split()):
        return False
    on_first_days = np.isin(days, files.timeline.calendar_starts).all()
    return not (len(days) > 1 and on_first_days and (np.diff(period_of_day) == 1).all())


def _by_day(files: ItemFiles, file: ItemFile, column: int, ticks: Ticks) -> PlanDates:
    timeline = files.timeline
    features = files.history.features
    assert features is not None
    weekdays = files.sales.summed_weekdays or tuple(range(7))
    every_day = np.arange(timeline.starts[0], timeline.starts[-1])
    selling_days = every_day[np.isin(every_day % 7, weekdays)]
    days_in_period = np.bincount(timeline.period_of(selling_days))
    periods = np.where(np.isin(ticks % 7, weekdays), timeline.period_of(ticks), -1)

    # Sales that were written by the week have taught the agent no part-weeks of a promotion.
    is_flag = np.asarray(((features == 0) | (features == 1)).all(axis=(0, 1)))
    any_day_counts = is_flag & (not files.sales.summed_weekdays)
    note = (
        f"Took each row for one day, and the mean over the {timeline.noun}, with the usual value "
        "on the days that have none."
    )
    if any_day_counts.any():
        note += (
            f" A yes on any day counts for its whole {timeline.noun}, as the sales have no days."
        )
    file.table.notes.append(note)
    return PlanDates(column, ticks, periods, days_in_period, any_day_counts)
