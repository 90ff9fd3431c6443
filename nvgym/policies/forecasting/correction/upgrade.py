"""Opens a network that release 3.0 trained, which had other inputs and moves."""

from dataclasses import replace

import numpy as np

from nvgym.arrays import Singles
from nvgym.policies.forecasting.correction import inputs, network
from nvgym.policies.network import FORECASTING, Network

EARLIER_FEATURES = "forecasting-2"
_WAYS = (
    *("to_fastest", "to_fast", "to_slow", "to_plain_mean", "to_no_season", "to_own_season"),
    *("to_recent_season", "to_steady_season", "to_last", "to_typical", "to_long_run_spread"),
    "to_steady_order",
)
_OUTPUTS = ("spread", "mean", "guess", *_WAYS, "trust")
_INPUTS = (
    *("to_quantile", *_WAYS),
    *("unit", "variation", "chance_of_no_sale", "idle_spell", "skew", "share_above"),
    *("recent_error", "usual_error", "smoothing_rate", "steadiness", "seasonality"),
    *("pooled_surprise", "inexperience", "newness", "season_newness", "lift"),
    *("sold_out_lately", "sold_out_usually", "blind_spell"),
    *("service_score", "lead_time", "waste_share", "share_of_bound"),
    *("on_hand", "arriving", "last_order", "expiring_now", "expiring_next", "leftover"),
    *("carried_risk", "supply_risk", "lost_orders"),
)
EARLIER_WIDTHS = (len(_INPUTS), 64, 48, 40, len(_OUTPUTS))


def upgraded(stored: Network) -> Network:
    """The network with today's inputs and moves. It has no weight on an input that is new."""
    if stored.features != EARLIER_FEATURES:
        return stored
    weights = network.network_of(upgraded_layers(stored.layers)).weights
    return replace(stored, features=FORECASTING, weights=weights)


def upgraded_layers(layers: list[tuple[Singles, Singles]]) -> list[tuple[Singles, Singles]]:
    (first_weights, first_biases), *hidden, (last_weights, last_biases) = layers
    kept_weights = np.zeros((*first_weights.shape[:-1], inputs.COUNT), np.float32)
    for index, name in enumerate(inputs.NAMES):
        if name in _INPUTS:
            kept_weights[..., index] = first_weights[..., _INPUTS.index(name)]
    outputs = [_OUTPUTS.index(name) for name in (*inputs.Moves._fields, "trust")]
    last = (last_weights.take(outputs, axis=1), last_biases.take(outputs, axis=1))
    return [(kept_weights, first_biases), *hidden, last]
