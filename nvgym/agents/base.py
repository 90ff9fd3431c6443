"""The base of compiled agents: one `act` serves the study, the backtest and `predict`."""

import secrets
import warnings
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nvgym import checks
from nvgym._jit.fingerprint import OUR_PACKAGES, package_of
from nvgym.agents.dry_run import checked_act
from nvgym.agents.targets import AgentError, check_filled, watched
from nvgym.arrays import Ints, Reals
from nvgym.inventory.actions import checked_actions, to_actions
from nvgym.inventory.options import FEEDBACKS
from nvgym.inventory.problem import Problem, target_count
from nvgym.inventory.reading import as_batch, decode
from nvgym.inventory.state import Seen
from nvgym.models.supply_network import SupplyNetwork
from nvgym.pickled import Data, Pickled, without_cached
from nvgym.simulation.policy import NO_POLICY, Own, Policy, new_own
from nvgym.streams import Keys, Use, derive, seed_keys

State = tuple[Reals, Ints]  # The memory as [lane, row], and the period that it is for.

ONLY_FOR_ONE_ITEM = "it is made for a single item, and this env has {title}"


class Agent:
    """Subclass this and write `act(seen, own, targets)`, which sets a target for each lane.

    `act` runs once at the start of each period, so it first learns from the last period's feedback
    (unless `seen.elapsed[lane]` is 0) and then decides.

    Args:
        problem: what the agent is told, such as `env.unwrapped.problem`.
        seed: fixes its coin flips in `predict`.
    """

    act: Any  # A compiled static method: (seen: Seen, own: Own, targets: Ints) -> None.
    feedbacks: tuple[str, ...] = FEEDBACKS  # The kinds of feedback that it can work with.
    # The options that it plans for, such as "lead_time". Under any other it plays with a note.
    handles: frozenset[str] | None = None  # None makes no claim, and gets no note.
    memory_rows = 0
    parameters: ArrayLike  # Numbers for `own.parameters`.
    uses_counts = True  # False skips the upkeep of `seen.at_most`, unless `act` reads it.
    uses_quantile = False  # True keeps what `nvgym.quantile` needs, even without the counts.

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        if numba.extending.is_jitted(vars(cls).get("act")):  # Compiled code cannot take `self`.
            cls.act = staticmethod(vars(cls)["act"])
        if package_of(cls) in OUR_PACKAGES:  # A user's agent pickles as its author wants.
            for name in ("__reduce_ex__", "__setstate__", "__copy__", "__deepcopy__"):
                setattr(cls, name, getattr(Pickled, name))

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        if isinstance(problem, SupplyNetwork):
            raise ValueError(ONLY_FOR_ONE_ITEM.format(title=problem.title))
        if not isinstance(problem, Problem):
            raise TypeError(
                f"problem must be an nvgym.Problem, such as env.unwrapped.problem, "
                f"got {checks.shown(problem)}"
            )
        if problem.feedback not in self.feedbacks:
            raise ValueError(
                f"{type(self).__name__} needs feedback {' or '.join(map(repr, self.feedbacks))}, "
                f"got feedback={problem.feedback!r}"
            )
        self.problem = problem
        self.parameters = getattr(self, "parameters", ())  # The class may have set them.
        if seed is None:
            seed = secrets.randbits(63)
        self._key = seed_keys([checks.seed(seed)], Use.COINS)
        self._calls = 0

    def predict(
        self,
        observation: ArrayLike,
        state: State | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any] | np.int64, State | None]:
        """The action for one observation or a batch, and the state to pass to the next call.

        The observation itself shows when an episode starts, and coin flips are part of a policy,
        so the last two arguments change nothing.
        """
        if not hasattr(self, "act"):
            raise TypeError(f"{type(self).__name__} must define act(seen, own, targets)")
        seen = decode(as_batch(observation, self.problem), self.problem)
        lanes = seen.elapsed.size
        self._calls += 1
        key_of_call = derive(self._key, self._calls)
        own = own_of(self, derive(key_of_call, np.arange(lanes)))
        if self.memory_rows and seen.elapsed.any():
            own.memory[:] = self._recall(state, seen.elapsed)

        targets = np.zeros(lanes, np.int32)
        self._act_with_checks(seen, own, targets)
        if self.problem.action != "target":  # The env could no longer tell that one is too high.
            name = f"{type(self).__name__}'s targets"
            checked_actions(targets, lanes, target_count(self.problem), name)
        actions = to_actions(targets, seen, self.problem)

        next_state = None
        if self.memory_rows:
            next_state = (own.memory.T, seen.elapsed + 1)
        if np.ndim(observation) == 1:
            return actions[0], next_state
        return actions, next_state

    def _act_with_checks(self, seen: Seen, own: Own, targets: Ints) -> None:
        if not numba.extending.is_jitted(self.act):
            watching = watched(targets)
            try:
                self.act(seen, own, watching)
                check_filled(self.act, watching, np.zeros_like(targets))
            except AgentError as error:
                raise ValueError(f"{type(self).__name__}.act {error}") from error
            return
        checked = checked_act(self)
        if checked is None:
            self.act(seen, own, targets)
            return
        progress = checked.progress(self.problem, own)
        period = int(seen.elapsed.max())
        if period >= progress.due:
            checked.dry_run(progress, period, seen, own, targets)
        checked.result.entry_point(seen, own, targets)

    def _to_data(self) -> Data:
        """What a pickle holds of one of our agents: no compiled code, and its revision."""
        data = without_cached(type(self), vars(self))
        data.pop("act", None)
        data["revision"] = getattr(self, "revision", None)
        return data

    def _from_data(self, data: Data) -> None:
        """Fill this blank agent. One that has been revised since is built anew, with a warning."""
        if data.pop("revision", None) == getattr(self, "revision", None):
            vars(self).update(data)
            return
        self._revised(data)
        warnings.warn(
            f"{type(self).__name__.lower()} has been revised since it was pickled, and loads as "
            "the new one. Start a new episode: a state from the old one does not carry over",
            stacklevel=2,
        )

    def _revised(self, data: Data) -> None:
        """Build this blank agent anew, from the data of an earlier revision."""
        type(self).__init__(self, data["problem"])

    def _benchmark(self, lanes: int) -> Policy:
        """What `own.benchmark` holds. Only `oracle` has anything there."""
        return NO_POLICY

    def _recall(self, state: State | None, elapsed: Ints) -> Reals:
        """The memory in `state`, as `[row, lane]`. It is 0 in lanes that start an episode."""
        refusal = (
            f"{type(self).__name__} needs the state that predict returned last period: "
            "call it as `action, state = agent.predict(observation, state)`"
        )
        shapes = [(elapsed.size, self.memory_rows), elapsed.shape]
        if not isinstance(state, tuple | list) or [np.shape(part) for part in state] != shapes:
            raise ValueError(refusal)
        memory, its_period = state
        under_way = elapsed > 0
        if (under_way & (its_period != elapsed)).any():
            raise ValueError(refusal)
        return np.where(under_way, memory.T, 0)


def own_of(agent: Agent, keys: Keys) -> Own:
    """The agent's own state before period 1, with one lane a key."""
    rows = checks.whole_number("memory_rows", agent.memory_rows, 0, 2**31)
    return new_own(keys, rows, getattr(agent, "parameters", ()), agent._benchmark(keys.size))


def is_compiled(agent: object) -> bool:
    """Whether `act` alone defines the agent, so that the rollout may call it directly."""
    return (
        isinstance(agent, Agent)
        and type(agent).predict is Agent.predict
        and numba.extending.is_jitted(getattr(agent, "act", None))
    )
