"""Rank agents on the same simulated demand: python scripts/compare.py [AGENT ...] [--out DIR]

`nvgym compare` has every option.
"""

import argparse

import nvgym


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", help="default: the shipped agents that fit")
    parser.add_argument("--horizon", type=int, default=1000)
    parser.add_argument("--distributions", type=int)
    parser.add_argument("--paths", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", help="a folder for the result and its report")
    arguments = vars(parser.parse_args())
    try:
        result = nvgym.compare(arguments.pop("agents") or None, **arguments)
        if arguments["out"]:
            nvgym.write_report(result, arguments["out"])
    except (ValueError, TypeError, OSError) as error:
        parser.error(str(error))
    for name, each in sorted(result.agents.items(), key=lambda item: item[1].regret):
        print(f"{name:<16} regret {each.regret:10,.1f} +/- {each.ci95 or 0:,.1f}")


if __name__ == "__main__":
    main()
