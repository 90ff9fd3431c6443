"""Rewards an action for beating the policy's own average on the same task.

On a wide prior most of a reward is the luck of the distribution, which no critic can predict. What
is subtracted does not depend on the action taken, so the gradient keeps its mean.
"""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback


class CentredRewards(BaseCallback):
    """For an actor-critic algorithm on a `Widened` env."""

    def _on_step(self) -> bool:
        latest: Any = self.model.policy.action_dist
        chances = latest.distribution.probs.numpy()
        alternatives = self.training_env.get_attr("alternatives", 0)[0]
        self.locals["rewards"] -= (chances * alternatives.T).sum(1)
        return True
