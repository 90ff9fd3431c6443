"""Which column of a stock, items or open-orders file has which role, by its name and its cells."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nvgym.planning.reading.booleans import truth
from nvgym.planning.reading.date_spellings import placeholder_year, spelling
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.numbers import CURRENCY
from nvgym.planning.reading.roles import CASES, COLUMNS, UNITS_WORD, Holds, Role, all_words, words
from nvgym.planning.reading.stamps import names_a_period, numbers_as_dates
from nvgym.planning.reading.table import Table

_MOST_COLUMNS = 200
_MONEY = re.compile(r"\b(?:value|valuation|costs?|price|amount|worth|wert|valor|importe|precio)\b")
_FILLER = re.compile(
    r"\b(?:total|current|level|count|in|of|de|en|location)\b|^(?:item|product|variant) |^afn "
)
# With one of these words, a count is not of what is there or on its way now.
_NOT_NOW = re.compile(
    r"\b(?:min|minimum|max|maximum|safety|target|reorder|forecast\w*|opening|start|last|ytd|days"
    r"|weeks)\b"
)
_ROLES_OF_NOW = (Role.STOCK, Role.AVAILABLE, Role.COMMITTED, Role.ON_ORDER)
# "PO" is a number and "PO qty" a count, so these keep their word for a quantity.
_NO_COUNT_ALONE = ("", "po", "order", "ord", "pedido", "case", "carton", "box")


class _Rank(NamedTuple):
    """How well a column fits a role. The least is the best."""

    is_empty: bool = False
    pattern: int = 0  # Its place among the role's names.
    form: int = 0  # The place of the form of its name that fitted.
    gaps: int = 0  # Of two columns of dates, the fuller is the one that is kept up.


class Guess(NamedTuple):
    """The columns that are named for one role."""

    best: list[int]
    others: list[int]  # The likeliest first.


def guess_roles(table: Table, roles: Sequence[Role]) -> dict[Role, Guess]:
    """Return the columns that could have each of these roles. No column has two."""
    ranks: dict[Role, dict[int, _Rank]] = {}
    for column in table.columns[:_MOST_COLUMNS]:
        fit = _first_fit(table, column, roles)
        if fit is not None:
            role, rank = fit
            ranks.setdefault(role, {})[column] = rank

    guesses = {}
    for role, rank_of in ranks.items():
        columns = sorted(rank_of, key=rank_of.__getitem__)
        best = [column for column in columns if rank_of[column] == rank_of[columns[0]]]
        guesses[role] = Guess(best, columns[len(best) :])
    return guesses


def columns_named_for(table: Table, role: Role) -> list[int]:
    """Return the columns that best fit one role, whatever other role they could have."""
    guess = guess_roles(table, [role]).get(role)
    if guess is None:
        return []
    return guess.best


def _first_fit(table: Table, column: int, roles: Sequence[Role]) -> tuple[Role, _Rank] | None:
    name = table.names[column]
    if _NOT_NOW.search(all_words(name)):
        roles = [role for role in roles if role not in _ROLES_OF_NOW]
    for form_place, form in enumerate(_forms(name)):
        for role in roles:
            fits = [re.fullmatch(pattern, form) is not None for pattern in COLUMNS[role].names]
            if any(fits) and holds(table, column, COLUMNS[role].holds):
                return role, _rank(table, column, role, fits.index(True), form_place)
    return None


def _rank(table: Table, column: int, role: Role, pattern: int, form: int) -> _Rank:
    if COLUMNS[role].several:
        return _Rank()
    rank = _Rank(table.kinds[column] is Kind.EMPTY, pattern, form)
    if COLUMNS[role].holds is Holds.DATES:
        return rank._replace(gaps=int(table.counts[: Kind.NUMBER, column].sum()))
    return rank


def _forms(name: str) -> list[str]:
    """Ways to read a name, the most faithful first: "Qty on hand (cases)" ends as "on hand"."""
    readings = [all_words(name), words(name)]
    lower_row = all_words(name.partition(" / ")[2])  # Of a header in two rows.
    if not UNITS_WORD.fullmatch(lower_row):
        readings.append(lower_row)

    forms = []
    for reading in readings:
        bare = reading
        for dropped in (CURRENCY, UNITS_WORD, _FILLER):
            bare = dropped.sub("", bare)
        for spaced in (bare, CASES.sub("", bare)):
            form = " ".join(spaced.split())
            if UNITS_WORD.search(reading) and form in _NO_COUNT_ALONE:
                form = f"{form} quantity".strip()
            elif CASES.search(reading) and not form:
                form = "quantity"
            forms.append(form)
    if words(name).startswith("current quantity"):  # The name of a place follows.
        forms.append("quantity")
    return forms


def holds(table: Table, column: int, sort: Holds) -> bool:
    """Whether a column's cells could be of this sort. An empty column could be of any."""
    if sort is Holds.TEXT:
        return True
    kind = table.kinds[column]
    first_texts = table.distinct_texts(column)[:200]
    with_digits = [text for text in first_texts if re.search(r"\d", text)]
    if sort is Holds.DATES:
        return _holds_dates(table, column, with_digits)
    if sort is Holds.MARKS:
        only_truths = all(truth(text) is not None or text == "-1" for text in with_digits)
        is_count = UNITS_WORD.search(all_words(table.names[column])) is not None
        return not is_count and (kind is not Kind.NUMBER or only_truths)

    if kind is Kind.DATE or (kind is Kind.TEXT and not with_digits):
        return False
    if sort is Holds.UNITS:
        return not is_money(table, column) and not _answers_a_question(table, column)
    if sort is Holds.MONEY:
        return is_money(table, column)
    return True


def _holds_dates(table: Table, column: int, texts: list[str]) -> bool:
    if UNITS_WORD.search(words(table.names[column])):
        return False
    # "4-Jul" is meant as a date, so it is refused later and not passed over here.
    if table.kinds[column] is Kind.DATE or any(names_a_period(text) for text in texts):
        return True
    real = [text for text in texts if placeholder_year(text) is None]
    return all(spelling(text) for text in numbers_as_dates(real, Role.DATE))


def is_money(table: Table, column: int) -> bool:
    """Whether a column's name or its first cells speak of money."""
    name = table.names[column]
    if _MONEY.search(all_words(name)):
        return True
    texts = table.grid.texts_of(table.cells[:50, column])
    return any(CURRENCY.search(text) for text in [name, *texts])


def _answers_a_question(table: Table, column: int) -> bool:
    """Whether its 0 and 1 are a no and a yes, and so no counts."""
    name = words(table.names[column])
    if table.names[column].endswith("?") or name.startswith(("is ", "has ")):
        return True
    values = [text for text in table.distinct_texts(column) if text]
    if not values or any(truth(text) is None for text in values):
        return False
    # Three items with 0 or 1 "in stock" are more likely flags than counts.
    if name in ("in stock", "instock", "available"):
        return table.row_count > 2
    is_count = UNITS_WORD.search(all_words(table.names[column])) is not None
    return table.roles[column] is Role.CANCELLED and not is_count
