"""A suite's results, with each agent paired against the best baseline of its cell."""

from pathlib import Path
from typing import Any

from nvgym.evaluation.cells import SUITES
from nvgym.evaluation.comparison import Comparison, paired
from nvgym.evaluation.comparison_text import introduction
from nvgym.evaluation.suites import versioned
from nvgym.formats.text import interval, number, paragraph, table
from nvgym.report import networks
from nvgym.report.published import SUITE as PUBLISHED
from nvgym.report.published import published_dict, published_text
from nvgym.storage.files import write_record


def best_baseline(suite: str, cell: str, result: Comparison) -> str:
    baselines = SUITES[versioned(suite)][cell].baselines
    return min(baselines, key=lambda name: result.agents[name].regret)


def suite_dict(suite: str, results: dict[str, Comparison]) -> dict[str, Any]:
    cells = {cell: result.to_dict() for cell, result in results.items()}
    if versioned(suite) == PUBLISHED:
        return {"suite": PUBLISHED, "cells": cells} | published_dict(results)
    for cell, result in results.items():
        best = cells[cell]["best_baseline"] = best_baseline(suite, cell, result)
        for name, fields in cells[cell]["agents"].items():
            fields["less_best"], fields["less_best_ci95"] = paired(result, name, best)
    described: dict[str, Any] = {"suite": versioned(suite), "cells": cells}
    if versioned(suite) == networks.SUITE:
        described["published"] = networks.published_cases(results)
    return described


def write_suite(suite: str, results: dict[str, Comparison], folder: Path) -> None:
    fields = {"settings": {"suite": versioned(suite)}} | suite_dict(suite, results)
    write_record(folder / "suite.json", "suite", fields)


def suite_text(suite: str, results: dict[str, Comparison]) -> str:
    if versioned(suite) == PUBLISHED:
        return published_text(results)
    parts = [f"Suite {versioned(suite)}. ± is a 95% interval; the last column is paired."]
    for cell, result in results.items():
        best, rows = best_baseline(suite, cell, result), []
        for name, each in sorted(result.agents.items(), key=lambda item: item[1].regret):
            versus = interval(*paired(result, name, best), each.regret, signed=True)
            later = number(each.regret_after_first, each.regret)
            rows.append(
                [name, interval(each.regret, each.ci95), later, "-" if name == best else versus]
            )
        floor = "" if result.floor is None else f" Floor: {number(result.floor)}."
        parts.append(paragraph(f"{cell}: {introduction(result)}{floor}"))
        parts.append(table(["agent", "regret", "from period 2", f"less {best}"], rows))
        parts += map(paragraph, result.notes)
    if versioned(suite) == networks.SUITE:
        parts += networks.published_cases_text(results)
    return "\n\n".join(parts)
