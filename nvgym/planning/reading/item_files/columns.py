"""Which column of a stock, items or open-orders file has which role, by its name and its cells."""

import re
from enum import Enum, auto
from typing import NamedTuple

from nvgym.planning.reading.booleans import truth
from nvgym.planning.reading.date_spellings import spelling
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.roles import CURRENCY, Role, words
from nvgym.planning.reading.stamps import names_a_period, numbers_as_dates
from nvgym.planning.reading.table import Table

CASES = re.compile(r"\b(?:cases?|cs|cartons?|ctns?|box(?:es)?|packs?|pallets?|crates?)\b")
_MONEY = re.compile(r"\b(?:value|valuation|costs?|price|amount|worth|wert)\b")
_QUANTITY = re.compile(r"\b(?:qty|quantity|units|pcs|pieces|menge)\b")
_FILLER = re.compile(
    r"\b(?:total|current|level|count|in|of|location)\b|^(?:item|product|variant) |^afn "
)
# With one of these words, a count is not of what is there or on its way now.
_NOT_NOW = re.compile(
    r"\b(?:min|minimum|max|maximum|safety|target|reorder|forecast\w*|opening|last|ytd|days|weeks)\b"
)
_NO_COUNT_ALONE = ("", "po", "order", "case", "carton", "box")


class Holds(Enum):
    UNITS = auto()
    MONEY = auto()
    NUMBER = auto()  # Money, a share or a time.
    DATES = auto()
    TEXT = auto()


class Column(NamedTuple):
    holds: Holds
    names: tuple[str, ...]  # The likeliest first, without words such as "qty" and "total".
    several: bool = False  # Whether all columns with such a name count.


def _column(holds: Holds, *names: str, several: bool = False) -> Column:
    return Column(holds, names, several)


_TIME = r"(?: (?:working |business |calendar )?(?:days?|weeks?|wks?|months?|periods?|tage|[dwm]))?"
_HELD = r"(?:(?:in)?stock|on ?hand|inventory)"
_STATE = r"(?:(?:stock|inventory) )?"

COLUMNS = {
    # The stock.
    "stock": _column(
        Holds.UNITS,
        rf"{_HELD}(?: {_HELD})?|soh|qoh",
        rf"(?:(?:end|ending|closing|final|physical|actual) )?"
        rf"{_STATE}(?:{_HELD}|balance)(?: {_HELD})?",
        "(?:lager)?bestand|estoque|existencias?|inventario|giacenza|voorraad|unrestricted"
        "|closing|ending",
        "quantity",
    ),
    "available": _column(
        Holds.UNITS, rf"{_STATE}(?:avail(?:able)?|free|fulfillable)(?: stock| to \w+| for sale)?"
    ),
    "committed": _column(
        Holds.UNITS,
        rf"{_STATE}(?:committed|allocated|reserved|reserviert)(?: stock)?",
        "on sales? orders?|on so|outgoing",
    ),
    "on_order": _column(
        Holds.UNITS,
        rf"{_STATE}(?:on ?(?:purchase )?orders?|open (?:orders?|pos?)|on po|(?:in)?transit|incoming"
        r"|inbound|arriving|due|pipeline|ordered|bestellt)(?:\d*| (?!.*time$).*)",
        several=True,
    ),
    # Open orders.
    "outstanding": _column(
        Holds.UNITS,
        "outstanding|remaining|open|pending|back ?ordered|balance|due"
        "|(?:still )?to (?:be )?(?:received?|deliver(?:ed)?)",
    ),
    "quantity": _column(Holds.UNITS, "(?:order |po )?quantity|ordered|on order|incoming|expected"),
    "received": _column(Holds.UNITS, "received|delivered|rcvd|recd"),
    "due": _column(
        Holds.DATES,
        r"(?:po |next )?(?:due|eta|expected|promised?|confirmed)(?: \w+){0,2}",
        r"(?:\w+ )?(?:deliv(?:er|ery)?|arrival|arrives|required|need(?:ed)?)(?: date| by| on)?"
        "|date (?:due|expected|required)|liefer(?:datum|termin)",
    ),
    "ordered_on": _column(
        Holds.DATES, "(?:order|po|purchase order) date|date ordered|(?:ordered|created)(?: \\w+)?"
    ),
    # Each item's terms.
    "holding_cost": _column(
        Holds.NUMBER, "(?:unit )?holding(?: costs?)?", "h|(?:overage|carrying) cost"
    ),
    "shortage_cost": _column(
        Holds.NUMBER, "(?:unit )?shortage(?: costs?)?", "b|(?:stockout|underage|backorder) cost"
    ),
    "service_level": _column(Holds.NUMBER, "(?:target )?service", "beta"),
    "lead_time": _column(
        Holds.NUMBER,
        f"lead ?time{_TIME}",
        rf"(?:\w+ )*(?:lead ?time|lead|lt|lieferzeit|delivery time){_TIME}|delivery days",
    ),
    "lead_time_unit": _column(Holds.TEXT, "lead ?time (?:unit|uom)"),
    "review_period": _column(
        Holds.NUMBER, f"(?:review(?: period| interval| cycle)?|order (?:cycle|interval)){_TIME}"
    ),
    "shelf_life": _column(Holds.NUMBER, f"shelf ?life{_TIME}"),
    "pack_size": _column(
        Holds.UNITS,
        "pack ?size",
        "(?:case|carton|box) (?:size|pack)|pack|order multiple|per (?:pack|case|carton|box)|vpe",
        "(?:case|carton|box) quantity",
    ),
    "min_order": _column(Holds.UNITS, "min(?:imum)? ?order|moq|mindestbestell"),
    "min_order_value": _column(
        Holds.MONEY,
        r"(?:supplier |vendor )?min(?:imum)?(?: ?order| spend| po)?(?: value| amount)?|mov|moq"
        "|mindestbestellwert",
    ),
    "unit_cost": _column(
        Holds.NUMBER,
        "unit ?cost|cost(?: price| per (?:item|unit)| each)?",
        "(?:purchase|buy|buying|supplier|vendor|standard) (?:unit )?(?:cost|price)|einkaufspreis",
        "(?:case|carton|box|pack) cost|cost per (?:case|carton|box|pack)",
    ),
    "supplier": _column(
        Holds.TEXT,
        "(?:preferred |primary |default |main )?(?:supplier|vendor|lieferant|fournisseur|proveedor)"
        "(?: name)?",
        "(?:supplier|vendor) (?:id|no|number)",
    ),
    "description": _column(Holds.TEXT, "desc(?:ription)?|bezeichnung", "name|title"),
    "status": _column(
        Holds.TEXT,
        "(?:po |order |line )?status",
        "(?:is )?(?:discontinued|active|inactive)|lifecycle",
    ),
    "unit": _column(Holds.TEXT, "unit|uom|unit measure"),
    "date": _column(Holds.DATES),
    "item": _column(Holds.TEXT),
}
_OF_NOW = ("stock", "available", "committed", "on_order")


def all_words(name: str) -> str:
    """With what is in brackets."""
    return words(re.sub(r"[()\[\]]", " ", name))


def _forms(name: str) -> list[str]:
    """Ways to read a name, the most faithful first: "Qty on hand (cases)" ends as "on hand"."""
    forms = []
    lower = all_words(name.partition(" / ")[2])  # Of a header in two rows.
    for spaced in (all_words(name), words(name), *[lower] * (not _QUANTITY.fullmatch(lower))):
        bare = _FILLER.sub("", _QUANTITY.sub("", CURRENCY.sub("", spaced)))
        for form in (bare, CASES.sub("", bare)):
            form = " ".join(form.split())
            if _QUANTITY.search(spaced) and form in _NO_COUNT_ALONE:
                form += " quantity"
            forms.append(form.strip() or ("quantity" if CASES.search(spaced) else ""))
    return forms + ["quantity"] * words(name).startswith("current quantity")  # Then a place.


def is_money(table: Table, column: int) -> bool:
    name = table.names[column]
    texts = (table.grid.texts[code] for code in table.cells[:50, column])
    return bool(_MONEY.search(all_words(name)) or any(map(CURRENCY.search, [name, *texts])))


def _is_yes_or_no(table: Table, column: int) -> bool:
    name, texts = table.names[column], set(table.distinct(column)[0]) - {""}
    if name.endswith("?") or words(name).startswith(("is ", "has ")):
        return True
    # Three items with 0 or 1 "in stock" are more likely flags than counts.
    doubtful = words(name) in ("in stock", "instock", "available") and len(table.cells) > 2
    return bool(texts) and doubtful and all(truth(text) is not None for text in texts)


def holds(table: Table, column: int, what: Holds) -> bool:
    """Whether the cells could be of this sort. An empty column could be of any."""
    if what is Holds.TEXT:
        return True
    texts = [text for text in table.distinct(column)[0][:200] if re.search(r"\d", text)]
    if what is Holds.DATES:
        if _QUANTITY.search(words(table.names[column])):
            return False
        # "4-Jul" is meant as a date, so it is refused later and not passed over here.
        dated = table.kinds[column] is Kind.DATE or any(map(names_a_period, texts))
        return dated or all(map(spelling, numbers_as_dates(texts, Role.DATE)))
    if table.kinds[column] is Kind.DATE or (table.kinds[column] is Kind.TEXT and not texts):
        return False
    if what is Holds.UNITS:
        return not (is_money(table, column) or _is_yes_or_no(table, column))
    return what is Holds.NUMBER or is_money(table, column)


def candidates(table: Table, roles: tuple[str, ...]) -> dict[str, list[int]]:
    """For each role, the columns with its likeliest name. No column has two roles."""
    ranks: dict[str, dict[int, tuple[bool, int, int]]] = {}
    for column in table.columns[:200]:
        is_of_now = not _NOT_NOW.search(all_words(table.names[column]))
        fits = (
            (faith, tier, role)
            for faith, form in enumerate(_forms(table.names[column]))
            for role in (roles if is_of_now else [each for each in roles if each not in _OF_NOW])
            for tier, pattern in enumerate(COLUMNS[role].names)
            if re.fullmatch(pattern, form) and holds(table, column, COLUMNS[role].holds)
        )
        if (fit := next(fits, None)) is not None:
            faith, tier, role = fit
            empty = table.kinds[column] is Kind.EMPTY
            rank = (False, 0, 0) if COLUMNS[role].several else (empty, tier, faith)
            ranks.setdefault(role, {})[column] = rank
    return {
        role: [column for column, rank in found.items() if rank == min(found.values())]
        for role, found in ranks.items()
    }
