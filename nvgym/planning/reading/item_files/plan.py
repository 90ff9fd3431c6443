"""The features of the coming periods: `--plan`, or else each item's usual values."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.features import CATEGORY_JOINT, categories_of, numbers_of
from nvgym.planning.reading.grid import Kind, Mask, Rows, folded
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.item_files.plan_dates import PlanDates, read_plan_dates
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.roles import ITEM_ROLES, Role
from nvgym.planning.reading.wording import counted, listed


class Plan(NamedTuple):
    """The coming values of the features."""

    features: Reals  # [item, coming period, feature]
    planned: Mask  # [item, coming period]: whether any feature is off its usual value.


def read_plan(files: ItemFiles, source: Any, intervals: Reals) -> Plan:
    """Return the plan for the longest of the items' protection `intervals`."""
    history = files.history
    item_count = len(history.items)
    ahead = int(intervals.max())
    if history.features is None:
        if source is not None:
            raise ValueError("plan gives the coming values of features: name those with --features")
        return Plan(np.zeros((item_count, ahead, 0)), np.zeros((item_count, 0), bool))

    usual = history._usual_features()
    values = np.full((item_count, ahead, usual.shape[1]), np.nan)
    opening = "No --plan was given, so took"
    if source is not None:
        opening = "Where the plan has none, took"
        with files.open("plan", source) as file:
            _fill(files, file, values, usual)

    is_covered = np.arange(ahead) < intervals[:, None]
    lacking = np.isnan(values) & is_covered[:, :, None]
    if lacking.any():
        names = np.array(history.feature_names)[lacking.any(axis=(0, 1))].tolist()
        periods = counted(lacking.any(axis=(0, 2)).sum(), "coming period")
        items = counted(lacking.any(axis=(1, 2)).sum(), "item")
        files.notes.append(
            f"{opening} the item's usual value of {listed(names)}: in {periods} of {items}."
        )
    values = np.where(np.isnan(values), usual[:, None], values)
    is_unusual = ~np.isclose(values, usual[:, None])
    return Plan(values, np.asarray(is_unusual.any(axis=2)))


def _fill(files: ItemFiles, file: ItemFile, values: Reals, usual: Reals) -> None:
    """Write what the plan gives into `values`. An item's own rows come before those for all."""
    by_row = _features(file, files.history.feature_names)
    dates = read_plan_dates(files, file)
    shared_rows = _match_items(files, file)
    own_rows = file.match.rows
    if not (dates.periods[np.append(own_rows, shared_rows)] >= 0).any():
        first = files.timeline.label(files.timeline.starts[0])
        raise ValueError(f"none of its dates is in the coming periods, which start with {first}")

    for period in np.unique(dates.periods):
        if not 0 <= period < values.shape[1]:
            continue
        rows = shared_rows[dates.periods[shared_rows] == period]
        ticks = np.unique(dates.ticks[dates.periods == period])
        shared = _by_date(file, by_row, dates, ticks, rows, np.zeros_like(rows), 1)
        is_now = dates.periods[own_rows] == period
        items = file.match.items[is_now]
        own = _by_date(file, by_row, dates, ticks, own_rows[is_now], items, len(values))
        by_date = np.where(np.isnan(own), shared, own)
        values[:, period] = _over_the_period(by_date, usual, dates, period)


def _match_items(files: ItemFiles, file: ItemFile) -> Rows:
    """Match the rows that name an item, and return those that hold for all items."""
    table = file.table
    could_name = set(table.having(*ITEM_ROLES, Role.PLACE)) | set(file.columns.get(Role.ITEM, ()))
    could_name |= {column for column in table.holding(Kind.TEXT) if table.roles[column] is None}
    if could_name <= file.used:
        return np.arange(table.row_count)
    files.find_items(file, shared=True)
    return np.flatnonzero(~table.cells[:, file.match.key].any(axis=1))


def _by_date(
    file: ItemFile,
    by_row: Reals,
    dates: PlanDates,
    ticks: NDArray[np.int64],
    rows: Rows,
    items: NDArray[np.intp],
    item_count: int,
) -> Reals:
    """These rows' values as [item, one of the ticks, feature]. Two for one place must agree."""
    values = np.full((item_count, len(ticks), by_row.shape[1]), np.nan)
    places = np.searchsorted(ticks, dates.ticks[rows])
    for feature, of_rows in enumerate(by_row[rows].T):
        given = np.flatnonzero(~np.isnan(of_rows))
        values[items[given], places[given], feature] = of_rows[given]
        overwritten = given[values[items[given], places[given], feature] != of_rows[given]]
        if overwritten.size:
            first = overwritten[0]
            rivals = given[(items[given] == items[first]) & (places[given] == places[first])]
            numbers = file.table.row_numbers[rows[[first, rivals[-1]]]]
            date = checks.shown(file.table.text(rows[first], dates.column))
            raise ValueError(
                f"rows {numbers[0]} and {numbers[1]} give one item different values for {date}: "
                "delete one, or choose the rows with --where"
            )
    return values


def _over_the_period(by_date: Reals, usual: Reals, dates: PlanDates, period: int) -> Reals:
    """One value for each item and feature, from those on the plan's dates in the period."""
    given = (~np.isnan(by_date)).sum(axis=1)
    sums = np.nansum(by_date, axis=1)
    if dates.days_in_period is None:
        means = sums / np.maximum(given, 1)
    else:
        days = dates.days_in_period[period]
        means = (sums + (days - given) * usual) / days
    largest = np.fmax.reduce(by_date, axis=1)
    return np.where(given > 0, np.where(dates.any_day_counts, largest, means), np.nan)


def _features(file: ItemFile, names: tuple[str, ...]) -> Reals:
    """Each row's values as [row, feature], with NaN where the plan gives none."""
    table = file.table
    labels = [folded(name) for name in names]
    known = {*labels, *(label.split(CATEGORY_JOINT)[0] for label in labels)}
    by_row = np.full((table.row_count, len(names)), np.nan)
    for column, name in enumerate(table.names):
        parts = [folded(part) for part in (name, *name.split(JOINT))]  # A header may have two rows.
        label = next((part for part in parts if part in known), None)
        if label is None:
            continue
        file.used.add(column)
        for feature, values in _features_in(file, column, label, labels).items():
            by_row[:, labels.index(feature)] = values
    if not file.used:
        raise ValueError(
            f"none of {table.labels(table.columns)} is one of the features, {listed(names)}"
        )
    return by_row


def _features_in(file: ItemFile, column: int, label: str, labels: list[str]) -> dict[str, Reals]:
    """The feature with this label, or one for each of its categories."""
    table = file.table
    name = table.labels([column])
    if label in labels:
        numbers = numbers_of(table, column, file.options)
        if numbers is None:
            raise ValueError(f"{name} must hold numbers, or true or false, as in the sales")
        empty = np.flatnonzero(np.isnan(numbers))
        if empty.size:
            first = table.row_numbers[empty[0]]
            table.notes.append(
                f"{name} is empty in {counted(empty.size, 'row')}, from row {first}."
            )
        return {label: numbers}

    prefix = label + CATEGORY_JOINT
    sold = [each.removeprefix(prefix) for each in labels if each.startswith(prefix)]
    categories, category_of_row = categories_of(table, column)
    unknown = [category for category in categories if category not in sold]
    if unknown:
        raise ValueError(f"the sales never had {listed(unknown)} in {name}, only {listed(sold)}")
    written = np.array([*categories, ""])[category_of_row]
    features = {}
    for category in sold:
        features[prefix + category] = np.where(category_of_row < 0, np.nan, written == category)
    return features
