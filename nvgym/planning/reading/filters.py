"""`--where` and `--exclude`: the rows to keep, by the values in a column."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nvgym.checks import shown
from nvgym.planning.reading.grid import Kind, folded
from nvgym.planning.reading.ledgers import marks_other_rows
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, listed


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
