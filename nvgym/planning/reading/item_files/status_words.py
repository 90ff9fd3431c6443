"""The words that say whether an item is still bought, and whether an order is still to come.

Each pattern must fit a whole status. A word that is in neither list is not guessed at.
"""

import re
from typing import NamedTuple


class StatusWords(NamedTuple):
    """The known statuses of one kind of thing."""

    live: re.Pattern[str]
    ended: re.Pattern[str]


OF_ITEMS = StatusWords(
    live=re.compile(
        r"(?:not (?:discontinued|blocked|archived)|active|activated|live|current|enabled|normal"
        r"|regular|standard|core|new|ok|good|approved|released|published|publish|listed|open"
        r"|stocked|stock item|in use|on sale|for sale|sellable|available|unrestricted|seasonal"
        r"|(?:in|low|out of|no) ?stock|low|sold out|(?:on ?)?back ?order|on order|reorder"
        r"|aktiv|actif|activ[oa]|ativ[oa]|attiv[oa]|actief)"
    ),
    ended=re.compile(
        r"(?!.*\b(?:not|to be|pending|sales?) (?:discont|block|archiv))(?:.* )?"
        r"(?:discont\w*|inactive|deactivated|disabled|obsolete|delisted|archived|retired|deleted"
        r"|blocked|eol|end of life|phased? out|do not (?:re ?)?order|not active|ausgelistet"
        r"|gesperrt|inaktiv|inactif|inactiv[oa]|inativ[oa]|descatalogad[oa])(?: .*)?"
    ),
)

_PARTLY = r"(?:part(?:ial|ially|ly)?|not(?: yet)?|un) ?"
OF_ORDERS = StatusWords(
    live=re.compile(
        r"(?:open|active|new|issued|released|approved|authori[sz]ed|confirmed|acknowledged|accepted"
        r"|ordered|on order|placed|sent|submitted|purchase(?: order)?|pending|outstanding|partial"
        r"|in (?:progress|process|production|transit)|processing|shipped|d[ei]spatched|late"
        r"|overdue|delayed|back ?order(?:ed)?|expected"
        rf"|(?:pending billing )?{_PARTLY}(?:received|delivered|shipped|fulfilled|billed)"
        r"|(?:awaiting|pending|to) (?:delivery|receipt|receive|shipment|goods)(?: and bill)?"
        r"|offen|bestellt|teilgeliefert|ouverte?|en cours|abiert[oa]|pendiente|abert[oa]|pendente)"
    ),
    ended=re.compile(
        r"(?:(?:fully|finally|short|force|manually|order|line|po) )?"
        r"(?:closed|received|delivered|fulfilled|billed|completed?|finished|done|draft|rejected"
        r"|declined|deleted|void(?:ed)?|expired|rfq(?: sent)?|quote|quotation)"
        r"(?: short| in full| fully| for receiving| manually)?"
        r"|(?!.*\b(?:not|part\w*|pending|request\w*)\b).*cancel.*"
        r"|storniert|erledigt|abgeschlossen|geliefert|annulee?|cloturee?|recue?|cerrad[oa]"
        r"|anulad[oa]|recibid[oa]|recebid[oa]|fechad[oa]"
    ),
)
