"""The shipped learned agents."""

from nvgym.model.problem import Problem


def ppo(problem: Problem, seed: int | None = None) -> None:
    raise ValueError("its weights are not trained yet")
