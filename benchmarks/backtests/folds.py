"""Trend models that were each learned without some series. They are kept in build/trend_models."""

import hashlib
import json
from functools import cache
from pathlib import Path

import numpy as np

from kermack.inference.prediction import features, trend_model
from kermack.inference.prediction.trend_model import TrendModel
from learning import examples, series
from learning.description import described

ROOT = Path(__file__).parents[2]
FOLDS = (
    "covid, diph, flu09, hfmd, mumps, noro",
    "flusight 2023, flu18us, flujp, gas, meas, measuk, myco, scarlet, zika07, zikaco",
    "flusight 2024, adeno, cholht, ebo95, ebola, flude, pert, rsv, vzv",
)
"""Groups of `series.csv`, and FluSight's seasons."""

_examples = cache(examples.all_examples)


@cache
def _learned_without(groups=(), countries=()):
    sources = (
        *sorted((ROOT / "learning").glob("*.py")),
        Path(trend_model.__file__),
        Path(features.__file__),
    )
    digest = hashlib.sha256(repr([groups, countries, *map(Path.read_bytes, sources)]).encode())
    path = ROOT / "build/trend_models" / f"{digest.hexdigest()[:16]}.json"
    if not path.exists():
        from learning.training import learn

        known = _examples()
        assert set(groups) <= set(known.groups)
        assert set(countries) <= set(known.places)
        held = np.isin(known.groups, groups) | np.isin(known.places, countries)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(described(learn(known, ~held))))
    return TrendModel.from_dict(json.loads(path.read_text()))


def without_group(group):
    folds = (tuple(fold.split(", ")) for fold in FOLDS)
    return _learned_without(next(fold for fold in folds if group in fold))


def without_flusight():
    return _learned_without(tuple(f"flusight {year}" for year in (2022, 2023, 2024)))


def without_country(country):
    """It has learned from COVID-19 in the other half of the countries."""
    countries = list(series.covid_daily("cases"))
    return _learned_without(countries=tuple(countries[countries.index(country) % 2 :: 2]))
