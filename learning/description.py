"""A trend model as `trend_model.json` holds it, which `TrendModel.from_dict` reads."""

import numpy as np

from kermack.inference.prediction.features import AHEAD
from kermack.inference.prediction.trend_model import OUTPUTS

_WEEKS = [f"week {week}" for week in range(1, AHEAD + 1)]


def described(trend_model):
    return {"networks": [_network(each, trend_model.features) for each in trend_model.networks]}


def _network(network, features):
    return {
        "feature to units": _named(features, network.hidden),
        "units' bias": _rounded(network.hidden_bias),
        "output from units": _named(OUTPUTS, network.output.T),
        "outputs' bias": _rounded(network.output_bias),
        "persistence": _named(_WEEKS, np.tril(network.persistence)),
        "tails": _rounded(network.tails),
    }


def _named(names, rows):
    return dict(zip(names, _rounded(rows), strict=True))


def _rounded(values):
    return (np.asarray(values, dtype=float).round(3) + 0.0).tolist()
