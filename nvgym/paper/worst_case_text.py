"""The worst cases found, in words and as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nvgym.evaluation.comparison_text import settings_sentence
from nvgym.formats.text import interval, paragraph, table

if TYPE_CHECKING:
    from nvgym.paper.worst_case import Case, WorstCase

_SHOWN_DEMANDS = 3


def _likeliest(case: Case) -> str:
    order = sorted(range(len(case.pmf)), key=lambda demand: -case.pmf[demand])
    shown = sorted(demand for demand in order[:_SHOWN_DEMANDS] if case.pmf[demand] >= 0.0005)
    rest = 1 - sum(case.pmf[demand] for demand in shown)
    return "  ".join([f"{each}: {case.pmf[each]:.1%}" for each in shown] + ["..."] * (rest > 0.001))


def worst_case_text(result: WorstCase) -> str:
    cases = [(name, case) for name, growth in result.agents.items() for case in growth.cases]
    benchmarks = " or the ".join(dict.fromkeys(case.benchmark for _, case in cases))
    rows = [
        [name, f"{case.horizon:,}", interval(case.regret, case.ci95), _likeliest(case)]
        for name, case in cases
    ]
    parts = [
        paragraph(
            f"{settings_sentence(result.settings | {'demand': 'searched'})} Expected regret "
            f"against the {benchmarks}, on the worst distribution found. "
            f"Seed {result.settings['seed']}."
        ),
        table(["agent", "horizon", "regret", "likeliest demands"], rows),
    ]
    if len(result.settings["horizons"]) > 1:
        exponents = [
            [name, "-" if each.exponent is None else interval(each.exponent, each.exponent_ci95, 1)]
            for name, each in result.agents.items()
        ]
        parts.append(table(["agent", "growth exponent"], exponents))
    parts.append(
        paragraph(
            "± is a 95% interval, on paths that the search did not use. A worse distribution may "
            "exist. --json gives every probability."
        )
    )
    return "\n\n".join(parts)
