"""`--where` and `--exclude`: the rows to keep, by the values in a column."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nvgym.checks import shown
from nvgym.planning.reading.grid import Kind, folded
from nvgym.planning.reading.ledgers import marks_other_rows
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import words
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, listed

_ORDER = re.compile(r"name|(?:order|invoice|receipt|ticket|sale|po)(?: ?(?:id|no|number|name))?")
_OF_AN_ORDER = re.compile(
    r"(?:.* )?(?:status|state|cancell?ed(?: at| on)?|date|created at|due|eta|expected|delivery)"
)


def spread_over_orders(table: Table) -> None:
    """A status or date that is only written on an order's first line holds for all its lines."""
    orders = [c for c in table.columns[:100] if _ORDER.fullmatch(words(table.names[c]))]
    for key in (column for column in orders if re.search(r"\d", table.text(0, column))):
        starts = np.append(True, np.diff(table.cells[:, key]) != 0) & (table.cells[:, key] != 0)
        first_line = np.maximum.accumulate(np.arange(len(starts)) * starts)
        for column in table.columns[:100] if starts[0] and not starts.all() else ():
            cells = table.cells[:, column]
            if _OF_AN_ORDER.fullmatch(words(table.names[column])) and not cells[~starts].any():
                if cells[first_line][~starts].any():
                    table.notes.append(
                        f"Took {table.labels([column])} on an order's first line for all its lines."
                    )
                cells[:] = cells[first_line]


def _conditions(table: Table, flag: str, given: Sequence[str]) -> dict[int, list[str]]:
    """The text after each `COLUMN=`, by column."""
    values: dict[int, list[str]] = {}
    for condition in given:
        name, equals, text = condition.partition("=")
        if not equals:
            raise ValueError(f'{flag} must be written "COLUMN=A,B", got {shown(condition)}')
        values.setdefault(table.find(flag, [name])[0], []).append(text)
    return values


def _comparable(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", folded(text))


def filtered(table: Table, options: Options) -> Table:
    keep, kinds = np.ones(len(table.cells), bool), set()
    for flag, given in (("--where", options.where), ("--exclude", options.exclude)):
        for column, lists in _conditions(table, flag, given).items():
            texts, indices = table.distinct(column)
            coded = flag == "--where" and table.kinds[column] is Kind.NUMBER
            if table.roles[column] is None and (coded or marks_other_rows(texts).any()):
                kinds.add(int(table.column_numbers[column]))
            held = list(map(_comparable, texts))
            # A value may itself hold a comma.
            split = ([each] if _comparable(each) in held else each.split(",") for each in lists)
            wanted = {_comparable(value): value for values in split for value in values}
            matches = np.array([text in wanted for text in held])[indices]
            if lacking := [wanted[value] for value in wanted if value not in held]:
                lack = f"no row has {listed(lacking)} in {table.labels([column])}"
                if flag == "--where" and not matches.any():
                    raise ValueError(f"{flag}: {lack}, which holds {listed(texts, 12)}")
                table.notes.append(f"For {flag}, {lack}.")
            dropped = keep & (matches != (flag == "--where"))
            table.notes.append(
                f"Left out {counted(dropped.sum(), 'row')} by {table.labels([column])} ({flag})."
            )
            keep &= ~dropped
    if not keep.any():
        raise ValueError("--where and --exclude leave no rows")
    return table if keep.all() else replace(table.part(rows=keep), filtered=frozenset(kinds))
