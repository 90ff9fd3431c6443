"""What a column's name says about it. Only whole names count: "Day cream" is an item."""

import re
from enum import Enum
from functools import lru_cache

from nvgym.planning.reading.date_spellings import plain

_ID = r"(?: ?(?:id|no|nr|nbr|num|number|nummer|code|key|ref))"
_LABEL = rf"(?:{_ID}| ?name)?"
_OF_ITEM = r"(?:(?:line ?)?item |product |variant )?"
_SOLD = r"(?:sold|sales?|ordered|order|shipped|demand|demanded|total|net|daily|weekly|monthly)"
_UNITS = r"(?:quantity|quantities|qty|units|pieces|pcs|menge|anzahl|stuck|quantite|qte|cantidad"
_UNITS += r"|unidades|quantita|quantidade|aantal|antal|ilosc|количество|数量|수량)"
_MONEY = r"(?:price|prices|cost|costs|revenue|turnover|profit|margin|discount|tax|vat|preis|prix"
_MONEY += r"|precio|prezzo|preco|prijs|umsatz|betrag|importe|montant|usd|eur|gbp|цена)"


class Role(Enum):
    """Each role with the names that have it. The first match wins."""

    DATE = (
        r"(?:(?:order|sales?|invoice|transaction|posting|business|calendar) ?)?"
        r"(?:date|date ?time|time ?stamp)|ds|datum|fecha|data|dato|дата|日期|日付|날짜"
        r"|(?:week|month|period) (?:start|end|ending|starting|beginning|commencing|of)(?: date)?"
        r"|w [ce]|created (?:at|on)|date heading"
    )
    DAY = rf"(?:day|tag|jour|dia){_ID}?|day of month"
    WEEK = (
        rf"(?:(?:iso |year ?|fiscal |calendar )?week|wk|woche|kw|semaine|semana){_ID}?|week of year"
    )
    MONTH = rf"(?:(?:year ?|fiscal )?month|monat|mois|mes){_LABEL}"
    PERIOD = rf"(?:(?:fiscal )?period|periode|periodo|quarter|time|step){_ID}?"
    YEAR = r"(?:fiscal |financial |fin )?(?:year|yr)|fy|jahr|annee|ano"
    ITEM_CODE = (
        rf"{_OF_ITEM}(?:sku|upc|ean|gtin|plu|asin|barcode){_ID}?|unique id"
        rf"|(?:item|product|article|artikel|part|material|stock|series){_ID}"
    )
    ITEM = (
        r"(?:(?:line ?)?items?|products?|article|artikel|part|material|series|produkt|produit"
        r"|producto|produto|prodotto|articulo|articolo|ingredient|product service|товар|商品|상품)"
        r"(?: ?name)?"
    )
    PLACE = (
        r"(?:store|shop|warehouse|location|site|branch|outlet|depot|plant|dc|region|channel"
        rf"|filiale|magasin|tienda|loja|size|colou?r){_LABEL}"
        rf"|(?:item |product )?(?:variant|variation|price point)(?:{_LABEL}| title)"
    )
    DESCRIPTION = (
        r"name|(?:item |product )?desc(?:ription)?|bezeichnung"
        rf"|(?:product |item )?(?:category|cat|dept|department|family|group|brand|state){_LABEL}"
    )
    QUANTITY = rf"{_OF_ITEM}(?:{_SOLD} ?)?{_UNITS}(?: ?{_SOLD})?|unit sales|(?:items|number) sold"
    SALES = (
        r"(?:(?:daily|weekly|monthly|actual) )?(?:sales?|demand)|sold|absatz|verkauf|verkoop"
        r"|vent[ae]s?|vendas?|vendit[ae]"
    )
    IN_STOCK = r"(?:is |was )?(?:in ?stock|available|availability|on shelf)(?: flag)?|stock status"
    OUT_OF_STOCK = r"(?:is |was )?(?:out ?of ?stock|oos|stock(?:ed)? ?out|sold ?out)(?: flag)?"
    STOCK = (
        rf"(?:(?:opening|closing|start|end|ending|current|{_UNITS}(?: in)?) )?"
        rf"(?:stock|inventory|on ?hand|balance)(?: level| on hand| left| {_UNITS})?|soh|qoh"
        r"|(?:lager)?bestand|estoque|existencias?|inventario|giacenza|voorraad|saldo|остаток|在庫"
    )
    MOVEMENT = (
        rf"(?:stock |goods )?(?:movement|mvt|mvmt)(?: type| kind)?{_ID}?|direction|in out"
        r"|bewegungsart|bwart|(?:tipo (?:de )?)?movimi?ento|(?:type (?:de )?)?mouvement"
    )
    CANCELLED = r"(?:is |order )?(?:cancell?ed|void(?:ed)?|storniert)(?: at| on| date| flag)?"
    FIGURE = r"value|count|amount|volume|y|n"  # A quantity only where nothing else is.
    TOTAL = (
        rf"(?:grand |sub ?|row |line )?totals?(?: {_SOLD})?|sum|summe|gesamt|gesamtergebnis|totale"
        r"|totaal|total general|average|avg|mean|итого|合计|合計"
    )
    MONEY = (
        rf"(?:.* )?(?:unit)?{_MONEY}|(?:price|revenue|cost) .*(?<! name)"
        r"|(?:sales?|net|gross|total|line|order) (?:amount|value)"
    )
    INDEX = r"|index|idx|id|row|row (?:id|no|number)|no|nr|unnamed \d+|level 0"
    OTHER = (
        r"week ?day|day ?of ?(?:the )?(?:week|year)|dow|wday|day name|wochentag|weekend|hour|minute"
        r"|wm yr wk|season|holiday|(?:school|state|public) holiday|(?:is|has) .*|event(?: .*)?"
        r"|(?:on ?)?promo(?:tion)?|open|closed|weather|temp|temperature|rain|wind|clouds|sunshine"
        r"|notes?|comments?|remarks?|currency|unit|uom|status|payment(?: method| type)?|customers"
        r"|snap \w\w"  # As in the M5 files.
        r"|forecast|lead time|received|receipts|purchases"
        r"|(?:transaction|trans|txn|receipt|invoice|order|ticket|basket|bon|beleg|line|customer"
        rf"|cashier|till|register|employee|supplier|sale){_LABEL}"
    )


ITEM_ROLES = (Role.ITEM_CODE, Role.ITEM)
PERIOD_ROLES = (Role.DATE, Role.DAY, Role.WEEK, Role.MONTH, Role.PERIOD, Role.YEAR)
QUANTITY_ROLES = (Role.QUANTITY, Role.SALES, Role.FIGURE)

_ANY_ROLE = re.compile("|".join(f"(?P<{role.name}>{role.value})" for role in Role))
CURRENCY = re.compile(r"[$€£¥₹]|\b(?:usd|eur|gbp|chf|cad|aud|inr|jpy|sek|nok|dkk|pln)\b", re.I)


def words(name: str) -> str:
    """`UnitPrice`, `unit_price` and `Unit price (net)` are all "unit price"."""
    spaced = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)", " ", name))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*[)\]]$", "", spaced)))


@lru_cache(maxsize=2**16)
def role_of(name: str) -> Role | None:
    spaced = words(name)
    if len(name) > 60 or (not spaced and name not in ("", "#")):
        return None
    match = _ANY_ROLE.fullmatch(spaced)
    role = Role[match.lastgroup] if match and match.lastgroup else None
    if spaced == "sale" and "#" in name:
        return Role.OTHER
    return Role.MONEY if role in QUANTITY_ROLES and CURRENCY.search(name) else role
