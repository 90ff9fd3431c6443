"""Which columns say what was sold, and the item names that they give."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.planning.reading.grid import Kind, folded
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import Records, figure_columns
from nvgym.planning.reading.reports import HEADING
from nvgym.planning.reading.roles import ITEM_ROLES, QUANTITY_ROLES, Role
from nvgym.planning.reading.stamps import names_a_period
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, quoted


def groups(table: Table, columns: Sequence[int]) -> NDArray[np.int64]:
    """For each row, the number of its combination of values in these columns."""
    group = np.zeros(len(table.cells), np.int64)
    for column in columns:
        group = pd.factorize(group * len(table.grid.texts) + table.cells[:, column])[0]
    return group


def group_count(table: Table, columns: Sequence[int]) -> int:
    return int(groups(table, columns).max()) + 1


def key_columns(table: Table, periods: list[int], options: Options) -> list[int]:
    """The columns that tell items apart in a table with a row for each period and item."""
    if options.item_columns:
        return table.find("--item-columns", options.item_columns)
    taken = periods + table.find("--quantity-columns", options.quantity_columns)
    rows = len(table.cells)
    repeats = group_count(table, periods) < rows
    unknown = [c for c in table.columns if table.roles[c] is None and table.kinds[c] is Kind.TEXT]
    unknown = [c for c in unknown if c not in taken and not _is_remark(table, c, periods)]
    named = [column for column in table.having(*ITEM_ROLES) if column not in taken]
    if table.grouped:  # A printed report numbers its lines.
        named.sort(key=lambda column: table.kinds[column] is not Kind.TEXT)
    keys = sorted(named, key=lambda column: table.counts[Kind.EMPTY, column] > 0)[:1]
    if not keys and table.grouped and table.names[-1] == HEADING:
        keys = _key_under_headings(table, taken)
    if not keys and repeats:
        ids = [c for c in table.having(Role.INDEX) if table.names[c].lower() == "id"]
        ids = [column for column in ids if group_count(table, [column]) < rows]
        ids = [c for c in ids if group_count(table, [c, *periods]) > group_count(table, periods)]
        described = [c for c in table.having(Role.DESCRIPTION) if not _is_remark(table, c, periods)]
        described.sort(key=lambda column: -group_count(table, [column]))
        keys = described[:1] or ids
        if keys:  # A "name" that hardly ever comes back on another date is an order's.
            unsure = bool(unknown) and rows > 20 and _seldom_returns(table, keys, periods)
        else:
            unsure = len(unknown) > 1 and group_count(table, periods + unknown) < rows
        if unsure:
            raise ValueError(
                f"any of the columns {table.labels(keys + unknown)} could name the item: choose "
                "with --item-columns"
            )
        keys = keys or unknown[:1]
    if not (keys or repeats) and options.layout != "columns":
        keys = _key_of_single_sales(table, periods, unknown)
    for column in table.having(Role.PLACE):
        splits = group_count(table, [*keys, column]) > group_count(table, keys)
        if column not in taken and splits and (keys or repeats):
            keys.append(column)

    # A column of another name is a key if the table is a panel with it, and is not without.
    others = [column for column in unknown if column not in keys]
    for extra in [[column] for column in others] + [others] * (len(others) > 1):
        if group_count(table, periods + keys) <= 0.75 * rows:
            full = group_count(table, periods) * group_count(table, keys + extra)
            if group_count(table, periods + keys + extra) == rows and full <= 1.5 * rows:
                keys += extra
    return keys


def _is_remark(table: Table, column: int, periods: list[int]) -> bool:
    """Mostly empty, or the same for every store on a date, as a holiday's name is."""
    if 2 * table.counts[Kind.EMPTY, column] >= len(table.cells):
        return True
    places = table.having(Role.PLACE)
    if not places or group_count(table, [column]) == 1:
        return False
    dates = group_count(table, periods)
    return dates == group_count(table, [*periods, column]) < group_count(table, periods + places)


def _key_under_headings(table: Table, taken: list[int]) -> list[int]:
    """A report's headings name the items, unless another column could."""
    heading = len(table.names) - 1
    texts = [c for c in range(heading) if table.kinds[c] is Kind.TEXT and c not in taken]
    texts = [c for c in texts if table.roles[c] in (None, Role.DESCRIPTION)]
    texts = [column for column in texts if group_count(table, [column]) > 1]
    count = group_count(table, [heading])
    for column in texts:
        repeats_it = group_count(table, [column]) == group_count(table, [column, heading]) == count
        pairs = np.unique(table.cells[:, [column, heading]], axis=0)
        if repeats_it and all(table.grid.texts[a] in table.grid.texts[b] for a, b in pairs):
            return [column]
    if texts:
        raise ValueError(
            f"the headings, such as {table.text(0, heading)!r}, or any of the columns "
            f"{table.labels(texts)} could name the item: give --item-columns {HEADING}, or "
            "--item-columns with one of those"
        )
    return [heading] * (count > 1 or bool(table.having(*QUANTITY_ROLES)))


def _seldom_returns(table: Table, keys: list[int], periods: list[int]) -> bool:
    return 2 * group_count(table, keys) > group_count(table, keys + periods)


def _key_of_single_sales(table: Table, periods: list[int], unknown: list[int]) -> list[int]:
    """With one row a date, text between the date and the only figure may be an item or a remark."""
    figures = figure_columns(table, periods)
    if len(figures) != 1:
        return []
    for column in unknown:
        texts = table.distinct(column)[0]
        if periods[0] < column < figures[0] and len(texts) > 1 and all(texts):
            if all(map(names_a_period, texts)):
                continue
            if not table.has_header:
                return [column]
            raise ValueError(
                f"{table.cell(0, column)} could name an item or be a remark: give --item-columns "
                f"or --ignore-columns {table.labels([column])}"
            )
    return []


def item_names(
    table: Table, columns: Sequence[int], options: Options
) -> tuple[list[str], NDArray[np.int64]]:
    """The items in natural order, so that row order does not matter, and each row's item."""
    group = groups(table, columns)
    first_rows = np.unique(group, return_index=True)[1]
    parts = [tuple(table.text(row, column) for column in columns) for row in first_rows]
    for row, part in zip(first_rows, parts, strict=True):
        if not part[0]:
            raise ValueError(
                f"{table.cell(row, columns[0])} names no item: fill or delete the row, name "
                "another column with --item-columns, or give --ignore-columns "
                f"{quoted(table.label(columns[0]))}"
            )

    identities = parts if options.match_case else [tuple(map(folded, part)) for part in parts]
    sizes = np.bincount(group)
    spelled: dict[tuple[str, ...], str] = {}
    for index in sorted(range(len(parts)), key=lambda index: (-sizes[index], parts[index])):
        spelled.setdefault(identities[index], JOINT.join(filter(None, parts[index])))
    if merged := len(parts) - len(spelled):
        table.notes.append(
            f"Merged {counted(merged, 'item name')} into others that differ only in letter case, "
            "spaces or a final stop (see --match-case)."
        )
    ordered = sorted(spelled, key=lambda identity: (_natural(spelled[identity]), identity))
    position = {identity: index for index, identity in enumerate(ordered)}
    items = np.array([position[identity] for identity in identities])[group]
    return [spelled[identity] for identity in ordered], items


def other_names(table: Table, records: Records) -> dict[str, str]:
    """Where the sales have both codes and names, another file may use either."""
    columns = table.having(*ITEM_ROLES)
    if len(columns) < 2 or (records.keys is None and not records.periods_across):
        return {}
    keys = np.arange(len(table.cells)) if records.keys is None else records.keys
    items = records.items[:: 1 if records.periods_across else records.units.shape[1]]
    products = [name.split(JOINT)[0] for name in items]
    meanings: dict[str, set[str]] = {folded(name): set() for name in products}
    own = set(meanings)
    for column in columns:
        for pair in pd.unique(table.cells[:, column].astype(np.int64) * len(items) + keys).tolist():
            code, key = divmod(pair, len(items))
            meanings.setdefault(folded(table.grid.texts[code]), set()).add(products[key])
    return {
        name: each.pop()
        for name, each in meanings.items()
        if name and name not in own and len(each) == 1
    }


def _natural(name: str) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def told_apart(names: Sequence[str], notes: list[str]) -> list[str]:
    """Number the repeats of a name: they stay separate items."""
    taken, seen = set(names), Counter[str]()
    unique = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if renamed := [new for new, old in zip(unique, names, strict=True) if new != old]:
        notes.append(
            f"Kept {counted(len(renamed), 'item')} with a repeated name apart, as in "
            f"{renamed[0]!r}."
        )
    return unique
