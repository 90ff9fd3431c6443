"""Train an agent with Stable-Baselines3, and compare it with the baselines over T periods."""

import argparse
from typing import Any

import nvgym

POLICIES = {
    "levels": "which is not plain RL: it scores each level from features that we designed. For "
    "Stable-Baselines3's own MlpPolicy on the env's observation, pass --policy mlp",
    "mlp": "which is plain RL: Stable-Baselines3's MlpPolicy on the env's observation",
    "mlp-untuned": "which is plain RL with Stable-Baselines3's default settings",
    "adaptive": "the network of the agent adaptive",
}
LONGER = 10  # A second comparison is so many times as long as the training's episodes.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="`nvgym train` has every option.")
    parser.add_argument("--out", required=True, help="the folder for the agent")
    parser.add_argument("--env", help="the id (default NonperishableNewsvendor-v0)")
    parser.add_argument("--horizon", type=int, help="T (default: the id's own)")
    parser.add_argument("--beta", type=float, help="the critical ratio (default: the id's own)")
    parser.add_argument("--policy", choices=POLICIES, help="default: levels if it fits, else mlp")
    parser.add_argument("--algo", default="ppo")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    problem = {"env_id": args.env, "beta": args.beta, "seed": args.seed}
    try:
        training = nvgym.train(
            args.out,
            algo=args.algo,
            policy=args.policy,
            steps=args.steps,
            horizon=args.horizon,
            **problem,
        )
    except (ValueError, TypeError, OSError) as error:
        parser.error(str(error))
    nvgym.write_report(training, args.out)
    policy = training.settings["policy"]
    horizon = training.settings["horizon"]
    print(f"trained in {training.seconds:.0f} s")
    print(f"The policy is {policy!r}, {POLICIES[policy]}.")
    show(training.test, horizon)

    if args.horizon is None:  # See how it does beyond the episodes that it was trained on.
        baselines = [name for name in training.test.agents if name != "trained"]
        longer = LONGER * horizon
        show(nvgym.compare([*baselines, args.out], horizon=longer, **problem), longer)


def show(result: Any, horizon: int) -> None:
    print(f"regret over {horizon:,} periods:")
    for name, agent in result.agents.items():
        print(f"  {name}: {agent.regret:.1f} ± {agent.ci95:.1f}")


if __name__ == "__main__":
    main()
