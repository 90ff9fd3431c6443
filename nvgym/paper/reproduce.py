"""The numbers behind the paper's six figures, and a verdict on each of its claims."""

import os
import time
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from nvgym import checks
from nvgym.agents.registry import Maker, build, find_maker, find_makers
from nvgym.evaluation.cluster import connected
from nvgym.evaluation.printable import Printable
from nvgym.evaluation.runner import run_studies, worker_count
from nvgym.paper import design
from nvgym.paper.claims import judge
from nvgym.paper.evidence import Claim, Evidence
from nvgym.paper.reproduction_text import reproduction_text
from nvgym.paper.sample import Sample
from nvgym.pickled import Pickled
from nvgym.storage.folder import claim


@dataclass(frozen=True)
class FigureData(Pickled):
    quantity: str  # "regret" or "separation".
    against: str  # "period" or "inseparability".
    points: list[float]
    levels: list[float]
    values: dict[str, list[list[float]]]  # agent -> [level, point]


@dataclass(frozen=True)
class Reproduction(Printable):
    settings: dict[str, Any]
    seconds: float
    claims: list[Claim]
    figures: dict[int, FigureData] = field(repr=False)

    def __str__(self) -> str:
        return reproduction_text(self)

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym reproduce --json` prints."""
        claims = [asdict(each) for each in self.claims]
        return {"settings": self.settings, "seconds": self.seconds, "claims": claims}


def reproduce(
    figures: int | Iterable[int] | None = None,
    *,
    agents: Any = None,
    quick: bool = False,
    seed: int = 0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    cluster: Any = None,
) -> Reproduction:
    """Simulate the paper's study, for all six figures or some. `write_report` draws them.

    Args:
        figures: one or several of the numbers 1 to 6. Left out, all of them.
        agents: as for `compare`. They are added to the paper's policies.
        quick: shrinks the study to seconds.
        seed, workers, out, cluster: as for `compare`.
    """
    numbers, seed = _figure_numbers(figures), checks.seed(seed)
    sizes = design.QUICK if checks.flag("quick", quick) else design.FULL
    worker_count(workers, cluster)
    first = design.needed_runs(numbers, [])[0].study(sizes, seed)
    added = _added_agents(agents, first.setting.problem)
    makers = {name: find_maker(name) for name in design.POLICIES} | added
    runs = design.needed_runs(numbers, added)
    jobs = {run: (run.study(sizes, seed), makers[run.agent]) for run in runs}
    for run, (study, maker) in jobs.items():
        build(run.agent, maker, study.setting.problem, 0)
    settings = {"figures": numbers, "agents": list(added), "quick": quick, "seed": seed}
    settings |= asdict(sizes)

    with connected(cluster) as client, claim(out, "reproduce", settings, jobs) as folder:
        for note in folder.notes if folder else ():
            warnings.warn(note, stacklevel=2)
        if folder and folder.keeps_result:
            return load_reproduction(folder.stored_result())
        start = time.perf_counter()
        rows = run_studies(jobs, workers, out=folder, cluster=client)
        seconds = time.perf_counter() - start
        curves = {run: study.named(rows[run]).curve for run, (study, _) in jobs.items()}
        sample = Sample(curves, sizes, seed)
        data = {number: _figure(number, sample, list(added)) for number in numbers}
        result = Reproduction(settings, seconds, judge(sample, numbers), data)
        if folder:
            saved = {number: asdict(each) for number, each in data.items()}
            folder.save_result(result.to_dict() | {"figures": saved})
    return result


def load_reproduction(record: dict[str, Any]) -> Reproduction:
    claims = [
        Claim(**each | {"evidence": [Evidence(**fields) for fields in each["evidence"]]})
        for each in record["claims"]
    ]
    figures = {int(number): FigureData(**each) for number, each in record["figures"].items()}
    return Reproduction(record["settings"], record["seconds"], claims, figures)


def _figure_numbers(figures: Any) -> list[int]:
    if figures is None:
        return list(design.FIGURES)
    listed = (
        figures if isinstance(figures, Iterable) and not isinstance(figures, str) else [figures]
    )
    numbers = {checks.whole_number("figure", each, 1, len(design.FIGURES)) for each in listed}
    if not numbers:
        raise ValueError("figures must name at least one of 1 to 6, got none")
    return sorted(numbers)


def _added_agents(agents: Any, problem: Any) -> dict[str, Maker]:
    if agents is None or (isinstance(agents, list | tuple | dict) and not agents):
        return {}
    added = find_makers(agents, problem)
    for name in added.keys() & design.POLICIES:  # The claims are about the real ones.
        if type(added[name](problem, 0)) is not type(find_maker(name)(problem, 0)):
            raise ValueError(
                f"agents must not take the name of a policy of the paper, got {name!r}"
            )
    return added


def _figure(number: int, sample: Sample, added: list[str]) -> FigureData:
    levels = list(design.LONG_LEVELS if number in (4, 5) else design.LEVELS)
    runs = {agent: design.runs_of(number, agent) for agent in design.agents_of(number, added)}

    def curve(agent: str, level: float) -> list[float]:
        if number == 6:
            return [float(sample.cvar(run, level)[0]) for run in runs[agent]]
        return sample.curve(runs[agent][0], level, sample.separations if number == 5 else None)

    values = {agent: [curve(agent, level) for level in levels] for agent in runs}
    if number == 6:
        return FigureData("regret", "inseparability", list(design.PULLS), levels, values)
    periods: list[float] = [*sample.periods(runs[design.NEWSVENDOR][0])]
    return FigureData("separation" if number == 5 else "regret", "period", periods, levels, values)
