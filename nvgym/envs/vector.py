"""The native vector environment of a single item, behind `gym.make_vec`."""

from gymnasium.vector import VectorEnv

from nvgym.envs.base.vector import BaseVectorEnv
from nvgym.envs.episodes import Episodes
from nvgym.envs.render import Renderer


# Gymnasium's class is named again, because skrl looks for it among an env's direct bases.
class NewsvendorVectorEnv(BaseVectorEnv, VectorEnv):
    """`num_envs` lanes of `NewsvendorEnv` in one compiled step. It takes the same arguments.

    Lane `i` reset with `seed` equals a single env reset with `seed + i`.

    Args:
        num_envs: the number of lanes.
        autoreset_mode: a `gymnasium.vector.AutoresetMode`, or its value.
        max_episode_steps: cuts episodes short of `horizon`.
        render_mode: as for a single env. `render` gives one result for each lane.
        disable_env_checker: taken as `gym.make` takes it. The env always checks its own calls.
    """

    _new_episodes = Episodes
    _new_renderer = Renderer
