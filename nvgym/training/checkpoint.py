"""An unfinished run: the policy, its optimiser and the best weights so far, in one file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.numpy
import torch

from nvgym.arrays import Singles
from nvgym.policies.saved import checksum
from nvgym.policies.unfinished import CHECKPOINT_FILE
from nvgym.storage.files import write_bytes

FORMAT_VERSION = 3  # Before 3, `pathwise` trained a network with other inputs.


class Validation(NamedTuple):
    """The validation regret after so many steps."""

    steps: int
    regret: float


@dataclass
class Checkpoint:
    steps: int = 0
    seconds: float = 0.0
    env_seconds: float = 0.0
    curve: list[Validation] = field(default_factory=list)
    best: Validation | None = None  # That of the weights that are kept.
    tensors: dict[str, Singles] = field(default_factory=dict)  # Each is named `part/name`.

    def part(self, part: str) -> dict[str, Singles]:
        """The arrays of one part, by name."""
        arrays = {}
        for key, array in self.tensors.items():
            its_part, _, name = key.partition("/")
            if its_part == part:
                arrays[name] = array
        return arrays

    def keep(self, part: str, arrays: dict[str, Any]) -> None:
        for name, array in arrays.items():
            self.tensors[f"{part}/{name}"] = array

    def torch_part(self, part: str) -> dict[str, torch.Tensor]:
        """As `part`, for PyTorch."""
        return {name: torch.tensor(array) for name, array in self.part(part).items()}

    def keep_torch(self, part: str, tensors: dict[str, torch.Tensor]) -> None:
        """Keep a copy of these tensors."""
        for name, tensor in tensors.items():
            self.keep(part, {name: tensor.detach().contiguous().numpy().copy()})

    def save(self, folder: Path) -> None:
        progress = {name: value for name, value in vars(self).items() if name != "tensors"}
        header = {
            "format_version": str(FORMAT_VERSION),
            "progress": json.dumps(progress),
            "sha256": checksum(self.tensors),
        }
        write_bytes(folder / CHECKPOINT_FILE, safetensors.numpy.save(self.tensors, header))


def load_checkpoint(folder: Path) -> Checkpoint:
    """The folder's checkpoint, or an empty one."""
    path = folder / CHECKPOINT_FILE
    if not path.exists():
        return Checkpoint()
    try:
        with safetensors.safe_open(path, "numpy") as stored:
            version = int(stored.metadata()["format_version"])
            if version <= FORMAT_VERSION:
                return _read(stored)
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged ({error}): delete it to train from the start"
        ) from None
    raise ValueError(
        f"{path} has format version {version}, and this nvgym reads up to {FORMAT_VERSION}: "
        "upgrade nvgym"
    )


def _read(stored: Any) -> Checkpoint:
    header = stored.metadata()
    tensors = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
    if header["sha256"] != checksum(tensors):
        raise ValueError("it does not match its checksum")
    progress = json.loads(header["progress"])
    curve = [Validation(*point) for point in progress["curve"]]
    best = min(curve, key=lambda point: point.regret, default=None)  # Format 1 does not say.
    if progress.get("best"):
        best = Validation(*progress["best"])
    return Checkpoint(
        progress["steps"], progress["seconds"], progress["env_seconds"], curve, best, tensors
    )
