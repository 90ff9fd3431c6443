"""The words by which a sales file says what kind of row each is: a sale, a receipt, a void."""

import re
from collections.abc import Sequence

import numpy as np

from nvgym.planning.reading.grid import Mask
from nvgym.planning.reading.roles import words

CANCELLED = re.compile(
    r"(?<!not )\b(?:cancel(?:l?ed|lation|ad[oa])?|void(?:ed)?|storn\w+|ann?ul\w+|geannuleerd)\b"
    r"|^(?:returns?|returned|refund(?:ed)?|failed|rejected|declined|deleted|quote|estimate)$"
)
ISSUE = re.compile(
    r"\b(?:issued?|issues|iss|gi|sales?|sold|sell|invoice|out|outbound|outwards?|ship\w*|pick\w*"
    r"|d[ei]spatch\w*|consum\w+|usage|used|withdraw\w*|(?:waren)?ausgang|abgang|verkauf|salida"
    r"|saida|sortie|scarico|vent[ae]|venda)\b(?<!pickup)(?<!take out)"
)
_RECEIPT = re.compile(
    r"(?<!sales )(?<!sale )\b(?:receipts?|receiv(?:e|ed|ing)|restock\w*|replenish\w*|inbound"
    r"|inwards?|grn|(?:stock|goods) in|purchase order|opening (?:balance|stock)|(?:waren)?eingang"
    r"|zugang|entrada|entree|reception|carico|ontvangst)\b"
)
# These have other meanings, such as a way to pay, so they count only beside an issue.
_OTHER_MOVEMENT = re.compile(
    r"^(?:in|gr|po|rec|rcv|rcpt|buy|bill|delivery|production|compra|achat|einkauf)$"
    r"|\b(?:purchased?|transfer|adj|adjust\w*|write ?off|scrap\w*|waste|damaged?|count|stocktake)\b"
)
_LONGEST = 40  # Characters. A longer text is a remark.


def matching(pattern: re.Pattern[str], texts: Sequence[str]) -> Mask:
    """Tell which of a column's values have one of the pattern's words."""
    found = [len(text) <= _LONGEST and pattern.search(words(text)) is not None for text in texts]
    return np.array(found, bool)


def marks_other_rows(texts: Sequence[str]) -> Mask:
    """Tell which of a column's values are words for a row that is not demand."""
    marks = matching(CANCELLED, texts) | matching(_RECEIPT, texts)
    movements = matching(_OTHER_MOVEMENT, texts)
    if (matching(ISSUE, texts) & ~movements).any():
        marks |= movements
    return marks
