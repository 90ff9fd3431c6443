"""The features of the coming periods: `--plan`, or else each item's usual values."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.demand.calendar import calendar_of
from nvgym.planning.reading.features import CATEGORY_JOINT as IS
from nvgym.planning.reading.features import categories_of, numbers_of
from nvgym.planning.reading.grid import Kind, folded
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.item_files.matching import Match
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.period_column import period_columns, row_stamps
from nvgym.planning.reading.roles import ITEM_ROLES, Role
from nvgym.planning.reading.wording import counted, listed


class Plan(NamedTuple):
    features: Reals  # [item, coming period, k]
    planned: NDArray[np.bool_]  # [item, coming period]: whether any feature is off its usual value.


def read_plan(files: ItemFiles, source: Any, intervals: Reals) -> Plan:
    """For the longest of the items' protection `intervals`."""
    history, ahead = files.history, int(intervals.max())
    if history.features is None:
        if source is not None:
            raise ValueError("plan gives the coming values of features: name those with --features")
        return Plan(
            np.zeros((len(history.items), ahead, 0)), np.zeros((len(history.items), 0), bool)
        )
    usual = history._usual_features()[:, None]
    values = np.full((len(history.items), ahead, usual.shape[2]), np.nan)
    if source is not None:
        with files.open("plan", source) as file:
            _fill(files, file, values)
    lacking = np.isnan(values) & (np.arange(ahead) < intervals[:, None])[:, :, None]
    if lacking.any():
        names = np.array(history.feature_names)[lacking.any((0, 1))].tolist()
        where = (
            "No --plan was given, so took" if source is None else "Where the plan has none, took"
        )
        files.notes.append(
            f"{where} the item's usual value of {listed(names)}: in "
            f"{counted(lacking.any((0, 2)).sum(), 'coming period')} of "
            f"{counted(lacking.any((1, 2)).sum(), 'item')}."
        )
    values = np.where(np.isnan(values), usual, values)
    return Plan(values, np.asarray((~np.isclose(values, usual)).any(2)))


def _fill(files: ItemFiles, file: ItemFile, values: Reals) -> None:
    """Each period takes the mean of its rows. An item's own rows come before those for all."""
    table, history = file.table, files.history
    by_row, periods = _features(file, history.feature_names), _periods(files, file)
    unread = [column for column in table.columns if column not in file.read]
    named = set(table.having(*ITEM_ROLES, Role.PLACE)) | set(file.columns.get("item", ()))
    keys = [
        c for c in unread if c in named or (table.kinds[c] is Kind.TEXT and table.roles[c] is None)
    ]
    nobody, for_all = np.zeros(0, np.intp), np.ones(len(table.cells), bool)
    file.match = Match([], nobody, nobody, {})
    if keys:
        known = dict(files.strangers)
        files.find_items(file, shared=True)
        files.strangers, for_all = known, np.asarray(~table.cells[:, file.match.key].any(1))

    coming = (periods >= 0) & (periods < values.shape[1])
    rows, items = file.match.rows, file.match.items
    if not (periods[np.append(rows, np.flatnonzero(for_all))] >= 0).any():
        today = files.timeline.label(files.timeline.starts[0])
        raise ValueError(f"none of its dates is in the coming periods, which start with {today}")
    everyone = np.flatnonzero(for_all & coming)
    values[:] = _means(by_row[everyone], (0 * everyone, periods[everyone]), (1, *values.shape[1:]))
    rows, items = rows[coming[rows]], items[coming[rows]]
    own = _means(by_row[rows], (items, periods[rows]), values.shape)
    values[:] = np.where(np.isnan(own), values, own)


def _means(rows: Reals, places: tuple[Any, Any], shape: tuple[int, ...]) -> Reals:
    sums, counts = np.zeros((2, *shape))
    np.add.at(sums, places, np.nan_to_num(rows))
    np.add.at(counts, places, ~np.isnan(rows))
    return np.where(counts, sums / np.maximum(counts, 1), np.nan)


def _periods(files: ItemFiles, file: ItemFile) -> NDArray[np.intp]:
    """Each row's period from the coming one. It is negative for one that is past or closed."""
    table, timeline = file.table, files.timeline
    others = [column for column in table.columns if column not in file.read]
    found = period_columns(table.part(columns=others), file.options)
    columns = file.columns.get("date") or [others[column] for column in found]
    if not columns:
        raise ValueError(f"none of {table.labels(others)} holds dates: give --column date=NAME")
    file.read.update(columns)
    stamps = row_stamps(table, columns, file.options)
    if timeline.dated and stamps.dated:
        periods = timeline.period_of(stamps.ticks)
        closed = (timeline.unit == "day") & ~np.isin(stamps.ticks, timeline.starts)
        return np.where(closed | (stamps.ticks < timeline.today), -1, periods)
    if timeline.dated or stamps.unit != "number":
        raise ValueError(
            f"{table.cell(0, columns[0])} is not like the periods of the sales, such as "
            f"{files.history.periods[-1]!r}"
        )
    digits = "".join(filter(str.isdecimal, files.history.periods[-1]))
    last = int(digits) if digits else len(files.history.periods)
    return (stamps.ticks - last) // calendar_of(files.history.periods).step - 1


def _features(file: ItemFile, names: tuple[str, ...]) -> Reals:
    """`[row, k]`, with NaN where the plan gives no value."""
    table, labels = file.table, [folded(name) for name in names]
    by_row = np.full((len(table.cells), len(names)), np.nan)
    known = {*labels, *(label.split(IS)[0] for label in labels)}
    for column in table.columns:
        parts = map(folded, [table.names[column], *table.names[column].split(JOINT)])
        if label := next((part for part in parts if part in known), None):
            file.read.add(column)
            for feature, values in _features_in(file, column, label, labels).items():
                by_row[:, labels.index(feature)] = values
    if not file.read:
        raise ValueError(
            f"none of {table.labels(table.columns)} is one of the features, {listed(names)}"
        )
    return by_row


def _features_in(file: ItemFile, column: int, label: str, labels: list[str]) -> dict[str, Reals]:
    """The feature with this label, or one for each of its categories."""
    table, name = file.table, file.table.labels([column])
    if label in labels:
        if (numbers := numbers_of(table, column, file.options)) is None:
            raise ValueError(f"{name} must hold numbers, or true or false, as in the sales")
        return {label: numbers}
    sold = [each.removeprefix(label + IS) for each in labels if each.startswith(label + IS)]
    categories, of_row = categories_of(table, column)
    if unknown := [each for each in categories if each not in sold]:
        raise ValueError(f"the sales never had {listed(unknown)} in {name}, only {listed(sold)}")
    written = np.array([*categories, ""])[of_row]
    return {label + IS + each: np.where(of_row < 0, np.nan, written == each) for each in sold}
