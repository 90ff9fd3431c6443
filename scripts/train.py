"""Train an agent, then compare it with the baselines over a longer horizon than it trained on."""

import argparse

import nvgym


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="`nvgym train` has every option.")
    parser.add_argument("--out", required=True, help="the folder for the agent")
    parser.add_argument("--algo", default="ppo")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    try:
        training = nvgym.train(args.out, algo=args.algo, steps=args.steps, seed=args.seed)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    nvgym.write_report(training, args.out)
    print(f"trained in {training.seconds:.0f} s; regret over 100 periods: {training.regret:.1f}")

    print("regret over 1,000 periods:")
    result = nvgym.compare(["newsvendor", "sa", "bayes", args.out], horizon=1000, seed=args.seed)
    for name, agent in result.agents.items():
        print(f"  {name}: {agent.regret:.1f} ± {agent.ci95:.1f}")


if __name__ == "__main__":
    main()
