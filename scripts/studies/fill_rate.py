"""Checks `fill_rate` on real sales: the ratio is chosen on the past, and the rest is scored.

    python scripts/studies/fill_rate.py FOLDER

FOLDER holds the panels and their `peers.json`, as for `real_demand.py`.
"""

import argparse
import json
from pathlib import Path

import nvgym

TARGETS, TOLERANCE = (0.90, 0.98), 0.02


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--agent", default="adaptive")
    parser.add_argument("--lead-time", type=int, default=2)
    parser.add_argument("--backlog", action="store_true", help="in place of lost sales")
    args = parser.parse_args()

    folder = args.folder / "panels" if (args.folder / "panels").is_dir() else args.folder
    panels, met = json.loads((folder / "peers.json").read_text()), 0
    print("| Panel |", " | ".join(f"Asked {each:.0%}: ratio | fill rate" for each in TARGETS), "|")
    print("|---|" + "--:|--:|" * len(TARGETS))
    for name, panel in panels.items():
        history = nvgym.read_history(folder / f"{name}.csv", season=panel["season"])
        cells, misses = [], []
        for target in TARGETS:
            result = nvgym.backtest(
                history,
                {"agent": args.agent},
                fill_rate=target,
                lead_time=args.lead_time,
                lost_sales=not args.backlog,
                score_from=panel["score_from"],
                progress=False,
            )
            served = result.agents["agent"].fill_rate
            cells += [f"{result.settings['service_level']:.4g}", f"{served:.1%}"]
            misses.append(abs(served - target))
        met += max(misses) <= TOLERANCE
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)
    print(f"\nBoth are met within {100 * TOLERANCE:g} points on {met} of {len(panels)} panels.")


if __name__ == "__main__":
    main()
