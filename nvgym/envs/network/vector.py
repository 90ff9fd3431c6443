"""The native vector environment of a supply network, behind `gym.make_vec`."""

from gymnasium.vector import VectorEnv

from nvgym.envs.base.vector import BaseVectorEnv
from nvgym.envs.network.episodes import NetworkEpisodes
from nvgym.envs.network.render import NetworkRenderer


# Gymnasium's class is named again, because skrl looks for it among an env's direct bases.
class NetworkVectorEnv(BaseVectorEnv, VectorEnv):
    """`num_envs` lanes of `NetworkEnv` in one step. It takes the same arguments.

    Lane `i` reset with `seed` equals a single env reset with `seed + i`.

    Args:
        num_envs, autoreset_mode, max_episode_steps, render_mode, disable_env_checker: as for
            `NewsvendorVectorEnv`.
    """

    _new_episodes = NetworkEpisodes
    _new_renderer = NetworkRenderer
