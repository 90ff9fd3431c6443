"""A study of a wrapped env, which has to be stepped from Python."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nvgym.evaluation.plan import Study


@dataclass(frozen=True)
class WrappedStudy(Study):
    wrap: Callable[[Any], Any] = field(kw_only=True)
    reward: str = field(kw_only=True)

    def __post_init__(self) -> None:
        raise ValueError("wrap is not available yet")
