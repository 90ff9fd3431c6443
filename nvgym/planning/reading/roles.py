"""The one table of column names: which role a column has, by what it is called.

A name is compared as its `words`, and only a whole name counts: "Day cream" is an item. `role_of`
reads the names of a sales file, and `item_files/columns.py` those of the other files.
"""

import re
from enum import Enum, StrEnum, auto
from functools import lru_cache
from typing import NamedTuple

from nvgym.planning.reading.date_spellings import plain
from nvgym.planning.reading.numbers import CURRENCY


class Role(StrEnum):
    """What a column is for. Its value is the name in lower case, as `--column` takes it."""

    # When.
    DATE = auto()
    DAY = auto()
    WEEK = auto()
    MONTH = auto()
    PERIOD = auto()
    YEAR = auto()
    # What, and where.
    ITEM_CODE = auto()
    ITEM = auto()
    PLACE = auto()  # A store, or a variation of the item.
    DESCRIPTION = auto()
    CATEGORY = auto()
    # How many.
    QUANTITY = auto()
    SALES = auto()
    FIGURE = auto()  # A quantity only where nothing else is.
    UNIT = auto()
    # What kind of row it is.
    IN_STOCK = auto()
    OUT_OF_STOCK = auto()
    MOVEMENT = auto()
    CANCELLED = auto()  # A mark on a sale, or the cancelled units of an open order.
    STATUS = auto()
    # Columns of a sales file that are never demand.
    TOTAL = auto()
    MONEY = auto()
    INDEX = auto()
    OTHER = auto()
    # The stock.
    STOCK = auto()
    AVAILABLE = auto()
    COMMITTED = auto()
    ON_ORDER = auto()
    # Open orders.
    OUTSTANDING = auto()
    RECEIVED = auto()
    DUE = auto()
    ORDERED_ON = auto()
    # Each item's terms.
    HOLDING_COST = auto()
    SHORTAGE_COST = auto()
    SERVICE_LEVEL = auto()
    LEAD_TIME = auto()
    LEAD_TIME_UNIT = auto()
    REVIEW_PERIOD = auto()
    SHELF_LIFE = auto()
    PACK_SIZE = auto()
    MIN_ORDER = auto()
    MIN_ORDER_VALUE = auto()
    UNIT_COST = auto()
    SUPPLIER = auto()
    SUPPLIER_CODE = auto()  # The supplier's own code for the item.
    ACTIVE = auto()
    DISCONTINUED = auto()
    CLOSED = auto()  # What `DISCONTINUED` is to an item, this is to an open order.


PERIOD_ROLES = (Role.DATE, Role.DAY, Role.WEEK, Role.MONTH, Role.PERIOD, Role.YEAR)
ITEM_ROLES = (Role.ITEM_CODE, Role.ITEM)
DESCRIBING_ROLES = (Role.DESCRIPTION, Role.CATEGORY)
SURE_QUANTITY_ROLES = (Role.QUANTITY, Role.SALES)
QUANTITY_ROLES = (*SURE_QUANTITY_ROLES, Role.FIGURE)
STOCK_OUT_ROLES = (Role.IN_STOCK, Role.OUT_OF_STOCK)
DETAIL_ROLES = (Role.STATUS, Role.OTHER)  # They say something of a row, but never label it.

# The roles that a column of the sales can have. The first whose name fits wins.
SALES_ROLES = (
    *PERIOD_ROLES,
    *ITEM_ROLES,
    Role.PLACE,
    *DESCRIBING_ROLES,
    *SURE_QUANTITY_ROLES,
    *STOCK_OUT_ROLES,
    Role.STOCK,
    Role.MOVEMENT,
    Role.CANCELLED,
    Role.STATUS,
    Role.FIGURE,
    Role.TOTAL,
    Role.MONEY,
    Role.INDEX,
    Role.OTHER,
)
# The roles that `--column` takes: all those of the other files, and the item and the date.
NAMEABLE_ROLES = (
    *(role for role in Role if role not in (*SALES_ROLES, Role.CLOSED)),
    Role.STOCK,
    Role.QUANTITY,
    Role.CANCELLED,
    Role.DESCRIPTION,
    Role.STATUS,
    Role.DATE,
    Role.ITEM,
)


class Holds(Enum):
    """What the cells of a column must be for it to have a role."""

    UNITS = auto()
    MONEY = auto()
    NUMBER = auto()  # Money, a share or a time.
    DATES = auto()
    MARKS = auto()  # A yes or no, a word or a date, but no count.
    TEXT = auto()


class Column(NamedTuple):
    """How to know the column that has a role."""

    holds: Holds
    names: tuple[str, ...]  # Patterns, the likeliest first.
    several: bool = False  # Whether all columns with such a name count.
    vague: str | None = None  # Those of the names that could mean anything in a sales file.


def _column(holds: Holds, *names: str, several: bool = False, vague: str | None = None) -> Column:
    return Column(holds, names, several, vague)


CASES = re.compile(r"\b(?:cases?|cs|cartons?|ctns?|box(?:es)?|packs?|pallets?|crates?)\b")

_ID = r"(?: ?(?:id|no|nr|nbr|num|number|nummer|code|key|ref))"
_LABEL = rf"(?:{_ID}| ?name)?"
_OF_ITEM = r"(?:(?:line ?)?item |product |variant )?"
_SOLD = r"(?:sold|sales?|ordered|order|shipped|demand|demanded|total|net|daily|weekly|monthly)"
_UNITS = (
    r"(?:quantity|quantities|qty|units|pieces|pcs|menge|anzahl|stuck|quantite|qte|cantidad"
    r"|unidades|quantita|quantidade|aantal|antal|ilosc|количество|数量|수량)"
)
UNITS_WORD = re.compile(rf"\b{_UNITS}\b")
_ORDERED = "(?:po|ord|pedido) quantity|ordered|on order|incoming|expected|pedida|bestellmenge"
_MONEY = (
    r"(?:price|prices|cost|costs|revenue|turnover|profit|margin|discount|tax|vat|preis|prix"
    r"|precio|prezzo|preco|prijs|umsatz|betrag|importe|montant|usd|eur|gbp|цена)"
)
_TIME = r"(?: (?:working |business |calendar )?(?:days?|weeks?|wks?|months?|periods?|tage|[dwm]))?"
_HELD = r"(?:(?:in)?stock|on ?hand|inventory)"
_VAGUE_STATUS = r"(?:\w+ )?(?:life ?cycle|state|stage|phase)|estado|etat|statut|stato|situacao"
_FREE_STOCK = "unrestricted(?: use)?|libre utilizacion|utilizacao livre|frei verwendbar"
_SINCE = " flag| on| at| date"
_OF_STOCK = r"(?:(?:stock|inventory) )?"

COLUMNS = {
    # When.
    Role.DATE: _column(
        Holds.DATES,
        r"(?:(?:order|sales?|invoice|transaction|posting|business|calendar) ?)?"
        r"(?:date|date ?time|time ?stamp)|ds|datum|fecha|data|dato|дата|日期|日付|날짜"
        r"|(?:week|month|period) (?:start|end|ending|starting|beginning|commencing|of)(?: date)?"
        r"|w [ce]|created (?:at|on)|date heading",
    ),
    Role.DAY: _column(Holds.TEXT, rf"(?:day|tag|jour|dia){_ID}?|day of month"),
    Role.WEEK: _column(
        Holds.TEXT,
        rf"(?:(?:iso |year ?|fiscal |calendar )?week|wk|woche|kw|semaine|semana){_ID}?"
        r"|week of year",
    ),
    Role.MONTH: _column(Holds.TEXT, rf"(?:(?:year ?|fiscal )?month|monat|mois|mes){_LABEL}"),
    Role.PERIOD: _column(
        Holds.TEXT, rf"(?:(?:fiscal )?period|periode|periodo|quarter|time|step){_ID}?"
    ),
    Role.YEAR: _column(Holds.TEXT, r"(?:fiscal |financial |fin )?(?:year|yr)|fy|jahr|annee|ano"),
    # What, and where.
    Role.ITEM_CODE: _column(
        Holds.TEXT,
        rf"{_OF_ITEM}(?:sku|upc|ean|gtin|plu|asin|barcode){_ID}?|unique id"
        rf"|(?:item|product|article|artikel|part|material|stock|series){_ID}",
    ),
    Role.ITEM: _column(
        Holds.TEXT,
        r"(?:(?:line ?|menu )?items?|products?|article|artikel|part|material|series|produkt"
        r"|produit|producto|produto|prodotto|articulo|articolo|ingredient|product service|товар"
        r"|商品|상품)(?: ?name)?",
    ),
    Role.PLACE: _column(
        Holds.TEXT,
        r"(?:store|shop|warehouse|location|site|branch|outlet|depot|plant|dc|region|channel"
        rf"|filiale|magasin|tienda|loja|size|colou?r){_LABEL}"
        rf"|(?:item |product )?(?:variant|variation|price point)(?:{_LABEL}| title)",
    ),
    Role.DESCRIPTION: _column(
        Holds.TEXT,
        "(?:item |product )?desc(?:ription)?|bezeichnung",
        "name|title",
        vague="title",
    ),
    Role.CATEGORY: _column(
        Holds.TEXT,
        rf"(?:product |item )?(?:category|cat|dept|department|family|group|brand|state){_LABEL}",
    ),
    # How many.
    Role.QUANTITY: _column(
        Holds.UNITS,
        rf"{_OF_ITEM}(?:{_SOLD} ?)?{_UNITS}(?: ?{_SOLD})?|unit sales|(?:items|number) sold"
        rf"|{_ORDERED}",
        vague=_ORDERED,
    ),
    Role.SALES: _column(
        Holds.UNITS,
        r"(?:(?:daily|weekly|monthly|actual) )?(?:sales?|demand)|sold|absatz|verkauf|verkoop"
        r"|vent[ae]s?|vendas?|vendit[ae]",
    ),
    Role.FIGURE: _column(Holds.NUMBER, "value|count|amount|volume|y|n"),
    Role.UNIT: _column(Holds.TEXT, "unit|uom|unit measure"),
    # What kind of row it is.
    Role.IN_STOCK: _column(
        Holds.TEXT,
        r"(?:is |was )?(?:in ?stock|available|availability|on shelf)(?: flag)?|stock status",
    ),
    Role.OUT_OF_STOCK: _column(
        Holds.TEXT,
        r"(?:is |was )?(?:out ?of ?stock|oos|stock(?:ed)? ?out|sold ?out)(?: flag)?",
    ),
    Role.MOVEMENT: _column(
        Holds.TEXT,
        rf"(?:stock |goods )?(?:movement|mvt|mvmt)(?: type| kind)?{_ID}?|direction|in out"
        r"|bewegungsart|bwart|(?:tipo (?:de )?)?movimi?ento|(?:type (?:de )?)?mouvement",
    ),
    Role.CANCELLED: _column(
        Holds.UNITS,
        r"(?:is |order )?(?:cancell?ed|void(?:ed)?|storniert)(?: at| on| date| flag)?",
    ),
    Role.STATUS: _column(
        Holds.TEXT,
        # Whether a line has been billed or paid says nothing of whether it has come.
        r"(?!.*\b(?:pay|paid|bill|invoic|financ|tax|e ?mail|print|sync|date|supplier|vendor))"
        r"(?:\w+ )*status(?: \w+)?",
        _VAGUE_STATUS,
        several=True,
        vague=_VAGUE_STATUS,
    ),
    # Columns of a sales file that are never demand.
    Role.TOTAL: _column(
        Holds.NUMBER,
        rf"(?:grand |sub ?|row |line )?totals?(?: {_SOLD})?|sum|summe|gesamt|gesamtergebnis|totale"
        r"|totaal|total general|average|avg|mean|итого|合计|合計",
    ),
    Role.MONEY: _column(
        Holds.MONEY,
        rf"(?:.* )?(?:unit)?{_MONEY}|(?:price|revenue|cost) .*(?<! name)"
        r"|(?:sales?|net|gross|total|line|order) (?:amount|value)",
    ),
    Role.INDEX: _column(
        Holds.TEXT, r"|index|idx|id|row|row (?:id|no|number)|no|nr|unnamed \d+|level 0"
    ),
    Role.OTHER: _column(
        Holds.TEXT,
        r"week ?day|day ?of ?(?:the )?(?:week|year)|dow|wday|day name|wochentag|weekend|hour|minute"
        r"|wm yr wk|season|holiday|(?:school|state|public) holiday|(?:is|has) .*|event(?: .*)?"
        r"|(?:on ?)?promo(?:tion)?|open|closed|weather|temp|temperature|rain|wind|clouds|sunshine"
        r"|notes?|comments?|remarks?|currency|unit|uom|payment(?: method| type)?|customers"
        r"|snap \w\w"  # As in the M5 files.
        r"|forecast|lead time|received|receipts|purchases"
        r"|(?:transaction|trans|txn|receipt|invoice|order|ticket|basket|bon|beleg|line|customer"
        rf"|cashier|till|register|employee|supplier|sale){_LABEL}",
    ),
    # The stock. In the other files, words such as "qty" and "total" are dropped before comparing.
    Role.STOCK: _column(
        Holds.UNITS,
        rf"{_HELD}(?: {_HELD})?|soh|qoh",
        rf"(?:(?:end|ending|closing|final|physical|actual) )?"
        rf"{_OF_STOCK}(?:{_HELD}|balance)(?: {_HELD})?",
        "(?:lager)?bestand|estoque|existencias?|inventario|giacenza|voorraad|saldo|остаток|在庫"
        f"|{_FREE_STOCK}|closing|ending",
        "quantity",
        rf"(?:(?:opening|closing|start|end|ending|current|{_UNITS}(?: in)?) )?"
        rf"(?:stock|inventory|on ?hand|balance)(?: level| on hand| left| {_UNITS})?",
        vague=f"{_FREE_STOCK}|closing|ending|quantity",
    ),
    Role.AVAILABLE: _column(
        Holds.UNITS,
        rf"{_OF_STOCK}(?:avail(?:able)?|free|fulfillable)(?: stock| to \w+| for sale)?",
    ),
    Role.COMMITTED: _column(
        Holds.UNITS,
        rf"{_OF_STOCK}(?:committed|allocated|reserved|reserviert)(?: stock)?",
        "on sales? orders?|on so|outgoing",
    ),
    Role.ON_ORDER: _column(
        Holds.UNITS,
        rf"{_OF_STOCK}(?:on ?(?:purchase )?orders?|open (?:orders?|pos?)|on po|(?:in)?transito?"
        r"|incoming|inbound|arriving|due|pipeline|ordered|bestellt)(?:\d*| (?!.*time$).*)",
        several=True,
    ),
    # Open orders.
    Role.OUTSTANDING: _column(
        Holds.UNITS,
        "outstanding|remaining|open|pending|back ?ordered|balance|due"
        "|(?:still )?to (?:be )?(?:received?|deliver(?:ed)?)",
        "bal|balance due|rem|o s|por entregar|pendiente|a fornecer|pendente|offene?",
    ),
    Role.RECEIVED: _column(
        Holds.UNITS,
        "received|delivered|rcvd|recd",
        "rec d|rec|recv|recvd|recibida|entregada|recebida|geliefert",
    ),
    Role.DUE: _column(
        Holds.DATES,
        r"(?:po |next )?(?:due|eta|expected|promised?|confirmed)(?: \w+){0,2}",
        r"(?:\w+ )?(?:deliv(?:er|ery)?|arrival|arrives|required|need(?:ed)?)(?: date| by| on)?"
        "|date (?:due|expected|required)|liefer(?:datum|termin)",
        r"(?:fecha|data) (?:entrega|remessa)|date livraison",
    ),
    Role.ORDERED_ON: _column(
        Holds.DATES,
        r"(?:order|po|purchase order) date|date ordered|(?:ordered|created)(?: \w+)?",
        "(?:doc|document|issue) date|(?:fecha|data)(?: do)? (?:documento|pedido)"
        "|(?:beleg|bestell)datum",
    ),
    # Each item's terms.
    Role.HOLDING_COST: _column(
        Holds.NUMBER, "(?:unit )?holding(?: costs?)?", "h|(?:overage|carrying) cost"
    ),
    Role.SHORTAGE_COST: _column(
        Holds.NUMBER, "(?:unit )?shortage(?: costs?)?", "b|(?:stockout|underage|backorder) cost"
    ),
    Role.SERVICE_LEVEL: _column(Holds.NUMBER, "(?:target )?service", "beta"),
    Role.LEAD_TIME: _column(
        Holds.NUMBER,
        f"lead ?time{_TIME}",
        rf"(?:\w+ )*(?:lead ?time|lead|lt|lieferzeit|delivery time){_TIME}|delivery days",
    ),
    Role.LEAD_TIME_UNIT: _column(Holds.TEXT, "lead ?time (?:unit|uom)"),
    Role.REVIEW_PERIOD: _column(
        Holds.NUMBER, f"(?:review(?: period| interval| cycle)?|order (?:cycle|interval)){_TIME}"
    ),
    Role.SHELF_LIFE: _column(Holds.NUMBER, f"shelf ?life{_TIME}"),
    Role.PACK_SIZE: _column(
        Holds.UNITS,
        "pack ?size",
        "(?:case|carton|box) (?:size|pack)|pack|order multiple|per (?:pack|case|carton|box)|vpe",
        "(?:case|carton|box) quantity",
    ),
    Role.MIN_ORDER: _column(Holds.UNITS, "min(?:imum)? ?order|moq|mindestbestell"),
    Role.MIN_ORDER_VALUE: _column(
        Holds.MONEY,
        r"(?:supplier |vendor )?min(?:imum)?(?: ?order| spend| po)?(?: value| amount)?|mov|moq"
        "|mindestbestellwert",
    ),
    Role.UNIT_COST: _column(
        Holds.NUMBER,
        "unit ?cost|cost(?: price| per (?:item|unit)| each)?",
        "(?:purchase|buy|buying|supplier|vendor|standard) (?:unit )?(?:cost|price)|einkaufspreis",
        "(?:case|carton|box|pack) cost|cost per (?:case|carton|box|pack)",
        "default (?:unit )?cost|direct unit cost",
        "last (?:unit |direct |purchase )?cost|last purchase price",
        "(?:average|avg) (?:unit )?cost",
    ),
    Role.SUPPLIER: _column(
        Holds.TEXT,
        "(?:preferred |primary |default |main )?(?:supplier|vendor|lieferant|fournisseur|proveedor)"
        "(?: name)?",
        "(?:supplier|vendor) (?:id|no|number)",
    ),
    Role.SUPPLIER_CODE: _column(
        Holds.TEXT,
        rf"(?:supplier|vendor)(?: ?s)? (?:sku|(?:item|part|product|article|catalog(?:ue)?){_ID}?)",
        "(?:supplier|vendor) (?:code|ref|reference)",
    ),
    Role.ACTIVE: _column(
        Holds.MARKS,
        "(?:is )?(?:active|enabled|open|purchasable|can be purchased|aktiv|actif|activo|ativo)"
        "(?: flag)?",
        several=True,
    ),
    Role.DISCONTINUED: _column(
        Holds.MARKS,
        "(?:is |purchas(?:e|ing) )?(?:discontinued|inactive|blocked|archived|disabled|obsolete"
        "|delisted|retired|deleted|eol|end life|do not (?:re ?)?order|gesperrt|ausgelistet)"
        f"(?:{_SINCE}| for purchas(?:e|ing))?",
        several=True,
    ),
    Role.CLOSED: _column(
        Holds.MARKS,
        "(?:is |line |fully |delivery )?(?:closed|cancell?ed|completed?|deleted|void(?:ed)?|draft)"
        f"(?:{_SINCE})?|(?:is |fully )?(?:received|delivered)|deletion (?:indicator|flag)",
        several=True,
    ),
}

_LONGEST_NAME = 60


def _sales_pattern(role: Role) -> str:
    """A group, named for the role, that matches its names in a sales file."""
    column = COLUMNS[role]
    names = "|".join(column.names)
    if column.vague is None:
        return f"(?P<{role}>{names})"
    return f"(?P<{role}>(?!(?:{column.vague})$)(?:{names}))"


# A wide file has thousands of names, so all the roles are tried in one match.
_ANY_SALES_ROLE = re.compile("|".join(_sales_pattern(role) for role in SALES_ROLES))


def words(name: str) -> str:
    """Return a name as plain words: `UnitPrice`, `unit_price (net)` are both "unit price"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)", " ", name)
    without_brackets = re.sub(r"(?<=.)[(\[].*[)\]]$", "", plain(spaced))
    return " ".join(re.findall(r"[^\W_]+", without_brackets))


def all_words(name: str) -> str:
    """Return a name as plain words, with those that it has in brackets."""
    return words(re.sub(r"[()\[\]]", " ", name))


@lru_cache(maxsize=2**16)
def role_of(name: str) -> Role | None:
    """Return the role of a column with this name in a sales file. None is perhaps an item."""
    spaced = words(name)
    only_signs = not spaced and name not in ("", "#")
    if only_signs or len(name) > _LONGEST_NAME:
        return None
    if spaced == "sale" and "#" in name:
        return Role.OTHER
    match = _ANY_SALES_ROLE.fullmatch(spaced)
    if match is None or match.lastgroup is None:
        return None
    role = Role(match.lastgroup)
    if role in QUANTITY_ROLES and CURRENCY.search(name):
        return Role.MONEY
    return role
