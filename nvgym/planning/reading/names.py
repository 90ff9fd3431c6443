"""Finds the names of one file among those of another, though they were typed differently."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

from nvgym.planning.reading.grid import folded
from nvgym.planning.reading.wording import listed

JOINT = " / "  # Between the parts of a name, such as a product and its store.
_PUNCTUATION = re.compile(r"(?P<between_digits>(?<=\d)[\W_]+(?=\d))|[\W_]")
_LEADING_ZEROS = re.compile(r"(?<![\d-])0+(?=\d)")


@lru_cache(maxsize=2**17)
def loose(name: str) -> str:
    """Return a name without case, punctuation and leading zeros."""
    parts = []
    for part in name.split(JOINT):
        text = folded(part).removesuffix(".0")
        bare = _PUNCTUATION.sub(_what_stays, text) or text
        parts.append(_LEADING_ZEROS.sub("", bare))
    return JOINT.join(parts)


def _what_stays(punctuation: re.Match[str]) -> str:
    if punctuation["between_digits"]:  # 1.5 l is not 15 l.
        return "-"
    return ""


def grouped(names: Sequence[str], form: Callable[[str], str] = str) -> dict[str, list[int]]:
    """Return the indices of the names that have each form."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(form(name), []).append(index)
    return groups


def matched(names: Sequence[str], among: Sequence[str], notes: list[str]) -> dict[str, int]:
    """Return each name's index. One that is only like another matches if no other is as near."""
    index_of = {name: index for index, name in enumerate(among)}
    found = {name: index_of[name] for name in names if name in index_of}
    inexact = [name for name in names if name not in found]
    if not inexact:
        return found

    by_case = grouped(among, folded)
    for name in inexact:
        alike = by_case.get(folded(name), [])
        if len(alike) == 1:
            found[name] = alike[0]

    by_form = grouped(among, loose)
    taken = set(found.values())
    forms = {name: loose(name) for name in inexact if name not in found}
    spellings = Counter(forms.values())
    for name, form in forms.items():
        alike = by_form.get(form, [])
        if len(alike) == 1 and spellings[form] == 1 and alike[0] not in taken:
            found[name] = alike[0]

    near = [name for name in inexact if name in found]
    if near:
        partners = [among[found[name]] for name in near]
        notes.append(
            f"Matched {listed(near, 3)} to {listed(partners, 3)}, which differ only in case, "
            "punctuation or leading zeros."
        )
    return found
