"""A study of an env with the user's own code in it, which has to be stepped from Python."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nvgym.agents.registry import Maker
from nvgym.arrays import Longs, Reals
from nvgym.envs.custom import CustomEnv, Env, core_of
from nvgym.evaluation.plan import Study
from nvgym.evaluation.stepping import Stepping
from nvgym.simulation.accounts import Snapshot
from nvgym.streams import Use, coin_seeds, derive

LANES = 100


@dataclass(frozen=True)
class WrappedStudy(Study):
    """Each path has an env and a wrapper of its own, and the demands of the unwrapped study.

    In place of regret, it notes minus the return.
    """

    custom: CustomEnv = field(kw_only=True)
    env_arguments: dict[str, Any] = field(kw_only=True)

    def demand_identity(self) -> tuple[Any, ...]:
        identity = (*super().demand_identity(), self.custom.wrap)
        if self.custom.spec:
            identity += (self.custom.spec, sorted(self.env_arguments.items()))
        return identity

    def lanes_at_once(self, agent: Any) -> int:
        return min(LANES, super().lanes_at_once(agent))

    def play(self, maker: Maker, lanes: Longs) -> Reals:
        envs, stepping = self._start(maker, lanes)
        table = np.zeros((lanes.size, self.columns))
        columns = self.named(table)
        losses = np.zeros(lanes.size)
        period = 0
        while stepping.playing and period < self.horizon:
            period += 1
            for lane, step in stepping.play_period().items():
                losses[lane] -= step.reward
            if not np.isfinite(losses).all():
                raise ValueError("wrap's env must give finite rewards, and gave NaN or infinity")
            # Later periods get these too, in case all episodes end before them.
            columns.curve[:, np.searchsorted(self.periods, period) :] = losses[:, None]
        if self.keeps_accounts:
            for lane, env in enumerate(envs):
                columns.accounts[lane] = np.ravel(core_of(env)._episodes.accounts())
        return table

    def first_path(self, maker: Maker) -> Iterator[Snapshot]:
        (env,), stepping = self._start(maker, np.arange(1))
        episodes = core_of(env)._episodes
        yield episodes.snapshot()
        for _ in range(self.horizon):
            if not stepping.playing:
                return
            stepping.play_period()
            yield episodes.snapshot()

    def _start(self, maker: Maker, lanes: Longs) -> tuple[list[Env], Stepping]:
        origins, keys = self.keys_of(lanes)
        envs = []
        for lane in range(lanes.size):
            env = self.custom.make(**self.env_arguments)
            core_of(env)._episodes.pin(origins[lane : lane + 1], keys[lane : lane + 1])
            envs.append(env)
        wrapper_seeds = coin_seeds(derive(keys, Use.WRAPPER)).tolist()
        return envs, Stepping(envs, wrapper_seeds, maker, maker, coin_seeds(keys).tolist())
