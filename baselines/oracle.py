"""The policy that regret is measured against."""

from nvgym.agent.base import Agent, Own
from nvgym.compiler.jit import compiled
from nvgym.model.counting import Ints
from nvgym.model.dynamics import Seen
from nvgym.model.optimal.policy import follow


class Oracle(Agent):
    """Knows the true distribution. With no lead time or fixed cost, it targets `y*`."""

    knows_truth = True
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        follow(own.benchmark, seen.inventory, seen.open_orders, seen.order_nothing, targets)
