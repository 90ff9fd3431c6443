"""An unfinished run: the policy, its optimiser and the best weights so far, in one file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
import torch

from nvgym.arrays import Singles
from nvgym.policies.saved import checksum
from nvgym.storage.files import write_bytes

FORMAT_VERSION = 2
FILE = "checkpoint.safetensors"


@dataclass
class Checkpoint:
    steps: int = 0
    seconds: float = 0.0
    env_seconds: float = 0.0
    curve: list[list[float]] = field(default_factory=list)  # Steps, and the validation regret.
    best: list[float] = field(default_factory=list)  # The same, of the weights that are kept.
    tensors: dict[str, Singles] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.best = self.best or min(self.curve, key=lambda at: at[1], default=[])[:]  # Format 1.

    def part(self, name: str) -> dict[str, Singles]:
        pairs = (key.split("/", 1) for key in self.tensors)
        return {rest: self.tensors[f"{name}/{rest}"] for part, rest in pairs if part == name}

    def keep(self, name: str, tensors: dict[str, Any]) -> None:
        self.tensors |= {f"{name}/{key}": each for key, each in tensors.items()}

    def capture(self, model: Any) -> None:
        for name, tensors in _states(model).items():
            self.keep(name, {key: each.detach().numpy().copy() for key, each in tensors.items()})
        for name, moments in _moments(model).items():
            self.keep(name, {key: np.array([each]) for key, each in vars(moments).items()})

    def restore(self, model: Any) -> None:
        def tensors(name: str) -> dict[str, torch.Tensor]:
            return {key: torch.tensor(each) for key, each in self.part(name).items()}

        model.policy.load_state_dict(tensors("policy"))
        for key, each in tensors("model").items():
            getattr(model, key).data.copy_(each)
        for name, optimiser in _optimisers(model).items():
            saved = optimiser.state_dict()
            states = {
                index: tensors(f"{name}{index}") for index in saved["param_groups"][0]["params"]
            }
            saved["state"] = {index: state for index, state in states.items() if state}
            optimiser.load_state_dict(saved)
        for name, moments in _moments(model).items():
            vars(moments).update({key: kept[0] for key, kept in self.part(name).items()})
        model.num_timesteps = self.steps

    def save(self, folder: Path) -> None:
        progress = {name: value for name, value in vars(self).items() if name != "tensors"}
        header = {
            "format_version": str(FORMAT_VERSION),
            "progress": json.dumps(progress),
            "sha256": checksum(self.tensors),
        }
        write_bytes(folder / FILE, safetensors.numpy.save(self.tensors, header))


def _moments(model: Any) -> dict[str, Any]:
    normaliser = model.get_vec_normalize_env()
    return {"returns": normaliser.ret_rms, "observations": normaliser.obs_rms} if normaliser else {}


def _optimisers(model: Any) -> dict[str, Any]:
    if not hasattr(model, "critic"):
        return {"optimiser": model.policy.optimizer}
    parts = {"actor": model.actor.optimizer, "critic": model.critic.optimizer}
    return parts | ({"entropy": model.ent_coef_optimizer} if model.ent_coef_optimizer else {})


def _states(model: Any) -> dict[str, dict[str, torch.Tensor]]:
    states = {"policy": model.policy.state_dict()}
    if getattr(model, "log_ent_coef", None) is not None:
        states["model"] = {"log_ent_coef": model.log_ent_coef}
    for name, optimiser in _optimisers(model).items():
        states |= {
            f"{name}{index}": each for index, each in optimiser.state_dict()["state"].items()
        }
    return states


def load_checkpoint(folder: Path) -> Checkpoint:
    """The folder's checkpoint, or an empty one."""
    path = folder / FILE
    if not path.exists():
        return Checkpoint()
    try:
        with safetensors.safe_open(path, "numpy") as stored:
            header = stored.metadata()
            version = int(header["format_version"])
            if version <= FORMAT_VERSION:
                tensors = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
                if header["sha256"] != checksum(tensors):
                    raise ValueError("it does not match its checksum")
                return Checkpoint(**json.loads(header["progress"]), tensors=tensors)
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged ({error}): delete it to train from the start"
        ) from None
    raise ValueError(
        f"{path} has format version {version}, and this nvgym reads up to {FORMAT_VERSION}: "
        "upgrade nvgym"
    )
