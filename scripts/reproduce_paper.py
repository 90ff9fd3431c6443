"""Draw the paper's figures and test its claims: python scripts/reproduce_paper.py --out DIR

`nvgym reproduce` has every option.
"""

import argparse

import nvgym


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", required=True, help="the folder to write to, and to resume from")
    parser.add_argument("--figure", type=int, nargs="+", help="1 to 6 (default: all)")
    parser.add_argument("--quick", action="store_true", help="a smaller study")
    parser.add_argument("--agents", nargs="+", help="added to the paper's policies")
    args = parser.parse_args()
    try:
        result = nvgym.reproduce(args.figure, agents=args.agents, quick=args.quick, out=args.out)
        paths = nvgym.write_report(result, args.out)
    except (ValueError, TypeError, OSError) as error:
        parser.error(str(error))
    for claim in result.claims:
        print(f"{claim.name:<28} {claim.verdict}")
    print(f"The figures and the evidence are in {paths[-1]}")


if __name__ == "__main__":
    main()
