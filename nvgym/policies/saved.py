"""An agent's folder: `weights.safetensors` and `agent.json`. Loading runs no code from it."""

import hashlib
import json
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from nvgym.inventory.problem import Problem
from nvgym.models.setting import problem_from
from nvgym.policies.forecasting.correction.conditions import TERMS
from nvgym.policies.forecasting.correction.network import WIDTHS
from nvgym.policies.forecasting.correction.upgrade import EARLIER_FEATURES, EARLIER_WIDTHS, upgraded
from nvgym.policies.levels.features import FEATURE_SETS
from nvgym.policies.mlp import ACTIVATIONS, output_count
from nvgym.policies.network import FORECASTING, OBSERVATION, Network
from nvgym.version import __version__

FORMAT_VERSION = 3  # 1 had no mlp. It and 2 had fewer fields in `trained_on`.
SETTINGS_FILE = "agent.json"
WEIGHTS_FILE = "weights.safetensors"

Shapes = dict[str, tuple[int, ...]]  # Of weights, by name.


def agent_files(network: Network, training: dict[str, Any]) -> dict[str, bytes]:
    """The folder's files by name. `training` is only a record of how it was made."""
    settings: dict[str, Any] = {
        "format": "nvgym-agent",
        "format_version": FORMAT_VERSION,
        "nvgym_version": __version__,
        "view": network.features,
    }
    if network.activations:
        settings["activations"] = network.activations
    settings["trained_on"] = network.trained_on
    settings["training"] = training
    # The checksum lives with the weights, so a crash between the two files leaves a valid pair.
    weights = safetensors.numpy.save(network.weights, {"sha256": checksum(network.weights)})
    return {WEIGHTS_FILE: weights, SETTINGS_FILE: (json.dumps(settings, indent=2) + "\n").encode()}


def load_settings(folder: Path) -> dict[str, Any]:
    """The folder's `agent.json`."""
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
    """The network in a folder that `train` wrote, checked."""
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
    return upgraded(network)


def checksum(weights: dict[str, Any]) -> str:
    content = b"".join(np.ascontiguousarray(weights[name]).tobytes() for name in sorted(weights))
    return hashlib.sha256(content).hexdigest()


def _check(network: Network) -> None:
    """Refuse weights that do not suit their features, since compiled code trusts their shapes."""
    if network.features == OBSERVATION:
        expected = _shapes_of_mlp(network)
    elif network.features == FORECASTING:
        expected = _shapes_of_layers(WIDTHS, leading=(TERMS,))
    elif network.features == EARLIER_FEATURES:
        expected = _shapes_of_layers(EARLIER_WIDTHS, leading=(TERMS,))
    else:
        expected = _shapes_of_level_policy(network)
    shapes = {name: weights.shape for name, weights in network.weights.items()}
    if shapes != expected or any(0 in shape for shape in shapes.values()):
        raise ValueError("its weights have the wrong shapes")
    if not all(np.isfinite(weights).all() for weights in network.weights.values()):
        raise ValueError("its weights are not all finite")


def _shapes_of_mlp(network: Network) -> Shapes:
    problem = problem_from(**network.trained_on)
    are_known = all(name in ACTIVATIONS for name in network.activations)
    if not are_known or len(network.activations) != len(network.layers):
        raise ValueError(f"its activations {network.activations} do not suit its layers")
    (fields,) = problem.observation_space.shape
    inputs = network.context_size or fields  # An LSTM's output takes the observation's place.
    widths = [inputs, *_hidden_widths(network), output_count(problem.action_space)]
    return _shapes_of_layers(widths) | _shapes_of_lstm(fields, network.context_size)


def _shapes_of_level_policy(network: Network) -> Shapes:
    if network.features not in FEATURE_SETS:
        raise ValueError(f"its features {network.features!r} are unknown, or from a newer nvgym")
    is_for_myopic = network.features != "ordering"
    if is_for_myopic != Problem(**network.trained_on).myopic:
        raise ValueError(f"its features {network.features!r} do not suit its env")
    features = FEATURE_SETS[network.features].FEATURES
    widths = [features + network.context_size, *_hidden_widths(network), 1]
    return _shapes_of_layers(widths) | _shapes_of_lstm(features, network.context_size)


def _hidden_widths(network: Network) -> list[int]:
    return [len(bias) for _, bias in network.layers[:-1]]


def _shapes_of_layers(widths: Sequence[int], leading: tuple[int, ...] = ()) -> Shapes:
    shapes = {}
    for index, (inputs, outputs) in enumerate(pairwise(widths)):
        shapes[f"layers.{index}.weight"] = (*leading, outputs, inputs)
        shapes[f"layers.{index}.bias"] = (*leading, outputs)
    return shapes


def _shapes_of_lstm(inputs: int, size: int) -> Shapes:
    if size == 0:
        return {}
    gates = 4 * size
    return {
        "lstm.weight_ih_l0": (gates, inputs),
        "lstm.bias_ih_l0": (gates,),
        "lstm.weight_hh_l0": (gates, size),
        "lstm.bias_hh_l0": (gates,),
    }
