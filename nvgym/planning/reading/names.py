"""Finds the names of one file among those of another, though they were typed differently."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

from nvgym.planning.reading.grid import folded
from nvgym.planning.reading.wording import listed

JOINT = " / "  # Between the parts of a name, such as a product and its store.
_PUNCTUATION = re.compile(r"(?<=\d)([\W_]+)(?=\d)|[\W_]")


@lru_cache(maxsize=2**17)
def loose(name: str) -> str:
    """Without case, punctuation and leading zeros. Digits stay apart: 1.5 l is not 15 l."""
    parts = (folded(part).removesuffix(".0") for part in name.split(JOINT))
    bare = (_PUNCTUATION.sub(lambda mark: "-" * bool(mark[1]), part) or part for part in parts)
    return JOINT.join(re.sub(r"(?<![\d-])0+(?=\d)", "", part) for part in bare)


def grouped(names: Sequence[str], form: Callable[[str], str] = str) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(form(name), []).append(index)
    return groups


def matched(names: Sequence[str], among: Sequence[str], notes: list[str]) -> dict[str, int]:
    """Each name's index. One that is only like another matches it if nothing else is as near."""
    exact = {name: index for index, name in enumerate(among)}
    found = {name: exact[name] for name in names if name in exact}
    if rest := [name for name in names if name not in found]:
        by_case, by_form = grouped(among, folded), grouped(among, loose)
        found |= {n: by_case[folded(n)][0] for n in rest if len(by_case.get(folded(n), ())) == 1}
        taken, forms = set(found.values()), {n: loose(n) for n in rest if n not in found}
        spellings = Counter(forms.values())
        for name, form in forms.items():
            if len(by_form.get(form, ())) == spellings[form] == 1 and by_form[form][0] not in taken:
                found[name] = by_form[form][0]
    if near := [name for name in rest if name in found]:
        notes.append(
            f"Matched {listed(near, 3)} to {listed((among[found[name]] for name in near), 3)}, "
            "which differ only in case, punctuation or leading zeros."
        )
    return found
