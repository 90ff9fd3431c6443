"""Accounts for the columns of the other files that had no role, and names those that may matter."""

import re
from collections.abc import Sequence

from nvgym.checks import MAX_DEMAND
from nvgym.planning.reading.filters import choosing_flags
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.columns import columns_named_for, guess_roles, holds
from nvgym.planning.reading.item_files.files import LIVENESS, ROLES, ItemFiles
from nvgym.planning.reading.item_files.statuses import yes_or_no_flags
from nvgym.planning.reading.numbers import whole_number
from nvgym.planning.reading.roles import ITEM_ROLES, UNITS_WORD, Holds, Role, all_words, words
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.unused import is_short_list, is_yes_or_no, values_in, with_values
from nvgym.planning.reading.wording import flag

_KINDS = ("sales", "stock", "items", "open_orders", "plan")
_FIGURE = re.compile(r"\W?\d")  # How "2 weeks" and "$5" start.
_NUMBERS_A_THING = re.compile(
    r"(?:.* )?(?:id|no|nr|num|number|code|ref|line|pos|posi[tc]ion|doc|document|po|order)"
)
_ONLY_NAME_THINGS = (Role.DESCRIPTION, Role.SUPPLIER, Role.SUPPLIER_CODE)
_REMEDIES = {
    "stock": "see --column, with a role such as stock, committed or on_order",
    "items": "see --column, with a role such as lead_time, pack_size, min_order or unit_cost",
    "costs": "see --column, with a role such as holding_cost",
    "open_orders": "see --column",
    "plan": "see --features",
}
_EXAMPLES = 3  # Of the values in a column of numbers or dates.


def account_for_columns(files: ItemFiles) -> dict[str, list[str]]:
    """Return the unused columns of each kind of file, and note those that could change an order."""
    unused_columns: dict[str, list[str]] = {kind: [] for kind in _KINDS}
    unused_columns |= files.sales.unused_columns
    for file in files.opened:
        # One file may be given for both the items and the stock.
        twins = [other for other in files.opened if _is_same_file(file, other)]
        unused = file.table.unused(column for twin in twins for column in twin.used)
        kind = file.kind
        if kind == "costs":
            kind = "items"
        names = unused_columns[kind] + file.table.labels_of_unused(unused)
        unused_columns[kind] = list(dict.fromkeys(names))

        filled = [column for column in unused if file.table.kinds[column] is not Kind.EMPTY]
        if file is twins[-1]:
            _note_unused(files, file, filled)
    return unused_columns


def _is_same_file(file: ItemFile, other: ItemFile) -> bool:
    if file.kind == other.kind:
        return file is other
    table = file.table
    return table.names == other.table.names and table.grid.texts == other.table.grid.texts


def _note_unused(files: ItemFiles, file: ItemFile, unused: list[int]) -> None:
    table = file.table
    if file.kind in ("stock", "items", "costs"):
        unused = _without_those_of_other_files(files, file, unused)
    harmless = set(table.having(*ITEM_ROLES, Role.INDEX)) | file.our_columns
    for guess in guess_roles(table, _ONLY_NAME_THINGS).values():
        harmless.update(guess.best + guess.others)
    overridden = {column for role in file.named for column in file.spares.get(role, ())}

    figures = []
    for column in unused:
        if column in harmless:
            continue
        advice = _advice(file, column)
        if column in overridden:
            figures.append(column)
        elif advice is not None:
            files.note(file, advice)
        elif file.kind != "open_orders" and _is_worth_listing(file, column):
            figures.append(column)
    if figures:
        used = sorted(file.used - set(file.match.key))
        left_out = table.labels(figures)
        files.note(
            file, f"Used {table.labels(used)}, and left out {left_out} ({_REMEDIES[file.kind]})."
        )


def _without_those_of_other_files(files: ItemFiles, file: ItemFile, unused: list[int]) -> list[int]:
    """Point out the columns that would have a role if the file were also given to another flag."""
    given = {other.kind for other in files.opened}
    for kind in ("items", "stock"):
        if kind in given:
            continue
        # A status that this file has left out would be no clearer in the other.
        own_statuses = set(LIVENESS) & set(ROLES[file.kind])
        named = _named_for(file.table, [role for role in ROLES[kind] if role not in own_statuses])
        theirs = [column for column in unused if column in named]
        if theirs:
            unused = [column for column in unused if column not in theirs]
            files.notes.append(
                f"The {file.title} also has {file.table.labels(theirs)}. To use that, give the "
                f"same file to --{kind} too."
            )
    return unused


def _named_for(table: Table, roles: Sequence[Role]) -> set[int]:
    """The columns that are named for any of these roles, and could change an order."""
    found = set()
    for role, guess in guess_roles(table, roles).items():
        if role not in (Role.DESCRIPTION, Role.UNIT):
            found.update(guess.best)
    return found


def _is_worth_listing(file: ItemFile, column: int) -> bool:
    table = file.table
    if table.roles[column] is Role.PLACE:
        return False
    if table.kinds[column] is not Kind.TEXT or _FIGURE.match(table.text(0, column)):
        return True
    if file.kind in ("costs", "plan"):
        return is_yes_or_no(table, column) or is_short_list(table, column)
    return column in _named_for(table, ROLES[file.kind])


def _advice(file: ItemFile, column: int) -> str | None:
    """A column's values and the flag that would use it, if it is of a sort that may matter."""
    table = file.table
    if file.kind in ("costs", "plan"):
        return None
    has_orders = file.kind == "open_orders"
    is_count = UNITS_WORD.search(all_words(table.names[column])) is not None
    only_zeros = values_in(table, column) == ["0"]

    if has_orders and column in columns_named_for(table, Role.PACK_SIZE):
        remedy = f"If the quantities count such packs, give {_naming(table, 'pack_size', column)}."
    elif is_yes_or_no(table, column) and not is_count and not only_zeros:
        thing = "an item is not to be bought"
        if has_orders:
            thing = "a line is not coming"
        return _left_out(table, column, yes_or_no_flags(table, column, thing))
    elif is_short_list(table, column):
        return _advice_on_words(file, column)
    elif has_orders and _counts_units(table, column):
        remedy = (
            f"If those units have come, give {_naming(table, 'received', column)}. It may instead "
            "be named as cancelled, outstanding or pack_size."
        )
    elif table.kinds[column] is Kind.DATE and (has_orders or _has_on_order(file)):
        remedy = f"If it is when they arrive, give {_naming(table, 'due', column)}."
    else:
        return None
    return f"Did not use {with_values(table, column, _EXAMPLES)}. {remedy}"


def _advice_on_words(file: ItemFile, column: int) -> str | None:
    table = file.table
    values = values_in(table, column)
    if table.roles[column] is Role.PLACE:
        if len(values) == 1 or file.kind == "items":
            return None
        keeping = choosing_flags("--where", table, column, values[:1])
        return _left_out(
            table, column, f"To count only one of those, give a flag such as {keeping}."
        )
    if table.roles[column] is Role.CATEGORY and column not in file.columns.get(Role.STATUS, ()):
        return None
    return _left_out(table, column, f"If it is a status, give {_naming(table, 'status', column)}.")


def _left_out(table: Table, column: int, remedy: str) -> str:
    return f"Did not use {with_values(table, column)}. {remedy}"


def _naming(table: Table, role: str, column: int) -> str:
    return flag("--column", f"{role}={table.argument(column)}")


def _counts_units(table: Table, column: int) -> bool:
    """Whether a column's numbers could be units, and are neither money nor codes."""
    name = table.names[column]
    if table.kinds[column] is not Kind.NUMBER and not _FIGURE.match(table.text(0, column)):
        return False
    if not holds(table, column, Holds.UNITS):
        return False
    if UNITS_WORD.search(all_words(name)):
        return True
    if whole_number(table.text(0, column)) > MAX_DEMAND:
        return False
    return not name.endswith("#") and not _NUMBERS_A_THING.fullmatch(words(name))


def _has_on_order(file: ItemFile) -> bool:
    return len(file.columns.get(Role.ON_ORDER, ())) == 1
