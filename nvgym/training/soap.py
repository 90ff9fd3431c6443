"""The optimiser of the pathwise trainer."""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM = 0.9
MEMORY = 0.99  # Of the second moments.
WEIGHT_DECAY = 0.03
REFRESH = 20  # The eigenvectors are found again in each of so many first updates, and then in one.
ALL_TERMS = slice(None)


class Soap:
    """Adam in the eigenvectors of each layer's gradients (Vyas et al. 2024, arXiv:2409.11321).

    That undoes the strong correlations between the inputs, which slow plain Adam down.
    A layer is `[term, output, input]`, and only its `terms` are moved.
    """

    def __init__(self, layers: Iterable[Tensor], terms: slice = ALL_TERMS) -> None:
        self.layers = list(layers)
        self.terms = terms
        self.updates = 0
        self.state = [_new_state(*layer[terms].shape) for layer in self.layers]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Move each layer by its gradient, and clear that."""
        self.updates += 1
        for layer, state in zip(self.layers, self.state, strict=True):
            assert layer.grad is not None
            gradient = layer.grad[self.terms]
            layer.grad = None
            self._follow_side(state, "left", gradient)
            self._follow_side(state, "right", gradient.mT)
            left = state["left"]
            right = state["right"]

            rotated = left.mT @ gradient @ right
            state["mean"].lerp_(gradient, 1 - MOMENTUM)
            state["square"].lerp_(rotated**2, max(1 - MEMORY, 1 / self.updates))
            move = left.mT @ state["mean"] @ right / (state["square"].sqrt() + 1e-8)
            weights = layer[self.terms]
            weights -= rate * (left @ move @ right.mT + WEIGHT_DECAY * weights)

    def _follow_side(self, state: dict[str, Tensor], side: str, gradient: Tensor) -> None:
        """Update the moments of the gradient's rows, and now and then their eigenvectors."""
        moments = state[f"{side} moments"]
        moments.lerp_(gradient @ gradient.mT, 1 - MEMORY)
        if self.updates < REFRESH or self.updates % REFRESH == 0 or side not in state:
            state[side] = torch.linalg.eigh(moments.double()).eigenvectors.float()


def _new_state(terms: int, rows: int, columns: int) -> dict[str, Tensor]:
    return {
        "mean": torch.zeros(terms, rows, columns),
        "square": torch.zeros(terms, rows, columns),
        "left moments": torch.zeros(terms, rows, rows),
        "right moments": torch.zeros(terms, columns, columns),
    }
