"""An agent's folder: `weights.safetensors` and `agent.json`. Loading runs no code from it."""

import hashlib
import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from nvgym import checks
from nvgym.inventory.problem import Problem
from nvgym.policies.forecasting.conditions import TERMS
from nvgym.policies.forecasting.network import WIDTHS
from nvgym.policies.levels.features import FEATURE_SETS
from nvgym.policies.mlp import ACTIVATIONS
from nvgym.policies.network import FORECASTING, OBSERVATION, Network
from nvgym.version import __version__

FORMAT_VERSION = 3  # 1 had no mlp. It and 2 had fewer fields in `trained_on`.
SETTINGS_FILE, WEIGHTS_FILE = "agent.json", "weights.safetensors"


def agent_files(network: Network, training: dict[str, Any]) -> dict[str, bytes]:
    """The folder's files by name. `training` is only a record of how it was made."""
    settings = {
        "format": "nvgym-agent",
        "format_version": FORMAT_VERSION,
        "nvgym_version": __version__,
        "view": network.features,
        **({"activations": network.activations} if network.activations else {}),
        "trained_on": network.trained_on,
        "training": training,
    }
    # The checksum lives with the weights, so a crash between the two files leaves a valid pair.
    weights = safetensors.numpy.save(network.weights, {"sha256": checksum(network.weights)})
    return {WEIGHTS_FILE: weights, SETTINGS_FILE: (json.dumps(settings, indent=2) + "\n").encode()}


def load_settings(folder: Path) -> dict[str, Any]:
    path = folder / SETTINGS_FILE
    if not path.is_file():
        raise ValueError(f"{folder} is not a folder written by train: it has no {SETTINGS_FILE}")
    try:
        settings = json.loads(path.read_bytes())
        version = settings["format_version"]
        is_newer = version > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None
    if is_newer:
        raise ValueError(
            f"{path} has format version {version}, and this nvgym reads up to {FORMAT_VERSION}: "
            "upgrade nvgym"
        )
    return settings


def load_network(folder: Path) -> Network:
    settings = load_settings(folder)
    try:
        with safetensors.safe_open(folder / WEIGHTS_FILE, "numpy") as stored:
            weights = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
            if (stored.metadata() or {}).get("sha256") != checksum(weights):
                raise ValueError(f"{WEIGHTS_FILE} does not match its checksum")
        for name, stored_weights in weights.items():
            if stored_weights.dtype == np.float16:  # As `adaptive` is shipped.
                weights[name] = stored_weights.astype(np.float32)
        activations = tuple(settings.get("activations", ()))
        network = Network(settings["view"], weights, settings["trained_on"], activations)
        _check(network)
    except (safetensors.SafetensorError, OSError, ValueError, LookupError, TypeError) as error:
        raise ValueError(f"the agent in {folder} is damaged: {error!s}") from None
    return network


def remarks_on(folder: Path, settings: dict[str, Any]) -> list[str]:
    """What a table should say about a trained folder that plays under these `settings`."""
    saved, remarks = load_settings(folder), []
    if (seeds := len(list(folder.glob(f"seed-*/{SETTINGS_FILE}")))) > 1:
        remarks.append(
            f"is the best of {seeds} training seeds, so its interval leaves out the luck of "
            f'training. For all of them, compare "{folder / "seed-*"}"'
        )
    trained = (
        saved.get("training", {}).get("settings", {}) if saved.get("view") == OBSERVATION else {}
    )
    for name in ("demand", "actual_lead_time", "wrap"):
        if trained and trained.get(name) != settings[name]:
            there, here = checks.shown(trained.get(name)), checks.shown(settings[name])
            remarks.append(f"was trained with {name}={there} (here {here})")
    return remarks


def checksum(weights: dict[str, Any]) -> str:
    content = b"".join(np.ascontiguousarray(weights[name]).tobytes() for name in sorted(weights))
    return hashlib.sha256(content).hexdigest()


def _check(network: Network) -> None:
    """Compiled code trusts these shapes."""
    problem, context = Problem(**network.trained_on), network.context_size
    hidden = [len(bias) for _, bias in network.layers[:-1]]
    if network.features == OBSERVATION:
        (features,) = problem.observation_space.shape
        widths = [context or features, *hidden, getattr(problem.action_space, "n", 1)]
        if [each in ACTIVATIONS for each in network.activations] != [True] * (len(hidden) + 1):
            raise ValueError(f"its activations {network.activations} do not suit its layers")
    elif network.features == FORECASTING:
        widths, context = list(WIDTHS), 0
    elif network.features not in FEATURE_SETS:
        raise ValueError(f"its features {network.features!r} are unknown, or from a newer nvgym")
    elif (network.features == "ordering") == problem.myopic:
        raise ValueError(f"its features {network.features!r} do not suit its env")
    else:
        features = FEATURE_SETS[network.features].FEATURES
        widths = [features + context, *hidden, 1]
    terms = (TERMS,) if network.features == FORECASTING else ()
    expected: dict[str, tuple[int, ...]] = {}
    for index, (inputs, outputs) in enumerate(pairwise(widths)):
        expected |= {
            f"layers.{index}.weight": (*terms, outputs, inputs),
            f"layers.{index}.bias": (*terms, outputs),
        }
    if context:
        for name, inputs in (("ih", features), ("hh", context)):
            expected[f"lstm.weight_{name}_l0"] = (4 * context, inputs)
            expected[f"lstm.bias_{name}_l0"] = (4 * context,)
    if {name: each.shape for name, each in network.weights.items()} != expected or 0 in widths:
        raise ValueError("its weights have the wrong shapes")
    if not all(np.isfinite(each).all() for each in network.weights.values()):
        raise ValueError("its weights are not all finite")
