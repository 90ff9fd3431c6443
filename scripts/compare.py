"""Rank agents on the same simulated demand: python scripts/compare.py [AGENT ...] [--out DIR]

`nvgym compare` has every option.
"""

import argparse

import nvgym


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", help="default: the shipped agents that fit")
    parser.add_argument("--env", help="the id (default NonperishableNewsvendor-v0)")
    parser.add_argument("--horizon", type=int, help="T (default 1000, or the id's own)")
    parser.add_argument("--beta", type=float, help="the critical ratio (default: the id's own)")
    parser.add_argument("--distributions", type=int)
    parser.add_argument("--paths", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", help="a folder for the result and its report")
    args = parser.parse_args()
    try:
        result = nvgym.compare(
            args.agents or None,
            env_id=args.env,
            horizon=args.horizon,
            beta=args.beta,
            distributions=args.distributions,
            paths=args.paths,
            seed=args.seed,
            out=args.out,
        )
        if args.out:
            nvgym.write_report(result, args.out)
    except (ValueError, TypeError, OSError) as error:
        parser.error(str(error))

    for name, agent in sorted(result.agents.items(), key=lambda item: item[1].regret):
        print(f"{name:<16} regret {agent.regret:10,.1f} +/- {agent.ci95 or 0:,.1f}")
    print(f"Regret is over {result.settings['horizon']:,} periods.")
    for note in result.notes:
        print(note)


if __name__ == "__main__":
    main()
