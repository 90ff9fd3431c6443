"""The verdicts on the paper's claims, in words and as tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from nvgym.formats.text import number, paragraph, table
from nvgym.paper.evidence import HOLDS, Claim, Evidence

if TYPE_CHECKING:
    from nvgym.paper.reproduce import Reproduction

Table = tuple[list[str], list[list[str]]]


def introduction(result: Reproduction) -> str:
    settings, sizes = result.settings, []
    for prefix, figures in (("", {1, 2, 3, 6}), ("long_", {4, 5})):
        if shown := sorted(figures.intersection(settings["figures"])):
            sizes.append(
                f"Figure{'s' * (len(shown) > 1)} {', '.join(map(str, shown))}: "
                f"{settings[prefix + 'distributions']:,} distributions x {settings['paths']} paths "
                f"x {settings[prefix + 'root'] ** 2:,} periods."
            )
    return (
        "The study of Katehakis, Yang and Zhou (2015), with realized regret and seed "
        f"{settings['seed']}. {' '.join(sizes)}"
    )


def verdicts(result: Reproduction) -> Table:
    rows = []
    for claim in result.claims:
        tests = [each.verdict for each in claim.evidence if each.verdict]
        figures = ",".join(map(str, claim.figures))
        rows.append([claim.claim, figures, claim.verdict, f"{tests.count(HOLDS)}/{len(tests)}"])
    return ["claim", "fig.", "verdict", "tests\nmet"], rows


def notes(result: Reproduction) -> list[str]:
    lines = [
        "A test is met when its 95% bootstrap interval over distributions lies inside the range "
        "that the claim needs, and fails when it lies outside. Intervals are rough for a tail of "
        "one or a few distributions."
    ]
    if result.settings["quick"]:
        lines.append("This is the quick size: its verdicts can differ from the paper's size.")
    return lines


def evidence_table(claim: Claim) -> Table:
    header = ["statistic", "estimate", "95% interval", "needs", "verdict"]
    rows = [
        [each.statistic, number(each.estimate), _interval(each), _needs(each), each.verdict or ""]
        for each in claim.evidence
    ]
    return header, rows


def _interval(evidence: Evidence) -> str:
    return "-" if evidence.low is None else f"{number(evidence.low)} to {number(evidence.high)}"


def _needs(evidence: Evidence) -> str:
    if evidence.needs is None:
        return ""
    least, most = evidence.needs
    if least is None or most is None:
        return f"< {most:g}" if least is None else f"> {least:g}"
    return f"{least:g} to {most:g}"


def _telling(claim: Claim) -> Evidence:
    """Of the tests that gave the claim its verdict, the one furthest from what it needs."""

    def miss(evidence: Evidence) -> float:
        least, most = evidence.needs or (None, None)
        if evidence.estimate is None:
            return -math.inf
        ends = [(least, -1), (most, 1)]
        return max(side * (evidence.estimate - end) for end, side in ends if end is not None)

    return max((each for each in claim.evidence if each.verdict == claim.verdict), key=miss)


def reproduction_text(result: Reproduction) -> str:
    doubts = []
    for claim in result.claims:
        if claim.verdict != HOLDS:
            each = _telling(claim)
            doubts.append(
                f'"{claim.claim}": {each.statistic} is {number(each.estimate)} '
                f"({_interval(each)}), and the claim needs {_needs(each)}."
            )
    texts = [*map(paragraph, doubts), paragraph(" ".join(notes(result)))]
    return "\n\n".join([paragraph(introduction(result)), table(*verdicts(result)), *texts])
