"""All that a Stable-Baselines3 model needs to go on learning, to and from a checkpoint."""

from typing import Any

import numpy as np

from nvgym.training.checkpoint import Checkpoint


def capture(checkpoint: Checkpoint, model: Any) -> None:
    checkpoint.keep_torch("policy", model.policy.state_dict())
    if getattr(model, "log_ent_coef", None) is not None:
        checkpoint.keep_torch("model", {"log_ent_coef": model.log_ent_coef})
    for name, optimiser in _optimisers(model).items():
        for index, state in optimiser.state_dict()["state"].items():
            checkpoint.keep_torch(f"{name}{index}", state)
    for name, moments in _moments(model).items():
        checkpoint.keep(name, {key: np.array([value]) for key, value in vars(moments).items()})


def restore(checkpoint: Checkpoint, model: Any) -> None:
    model.policy.load_state_dict(checkpoint.torch_part("policy"))
    for name, tensor in checkpoint.torch_part("model").items():
        getattr(model, name).data.copy_(tensor)
    for name, optimiser in _optimisers(model).items():
        saved = optimiser.state_dict()
        (group,) = saved["param_groups"]
        saved["state"] = {}
        for index in group["params"]:
            state = checkpoint.torch_part(f"{name}{index}")
            if state:  # A parameter that never had a gradient has none.
                saved["state"][index] = state
        optimiser.load_state_dict(saved)
    for name, moments in _moments(model).items():
        for key, (value,) in checkpoint.part(name).items():
            setattr(moments, key, value)
    model.num_timesteps = checkpoint.steps


def _optimisers(model: Any) -> dict[str, Any]:
    if not hasattr(model, "critic"):
        return {"optimiser": model.policy.optimizer}
    optimisers = {"actor": model.actor.optimizer, "critic": model.critic.optimizer}
    if model.ent_coef_optimizer:
        optimisers["entropy"] = model.ent_coef_optimizer
    return optimisers


def _moments(model: Any) -> dict[str, Any]:
    """The running means and variances of its `VecNormalize`, if it has one."""
    normaliser = model.get_vec_normalize_env()
    if normaliser is None:
        return {}
    return {"returns": normaliser.ret_rms, "observations": normaliser.obs_rms}
