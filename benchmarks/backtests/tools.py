"""What the tasks share: two ways to predict, and a table of scores."""

from dataclasses import replace

import numpy as np
import pandas as pd

import kermack as km
from kermack.errors import quietly
from kermack.inference.prediction.features import AHEAD
from kermack.inference.prediction.steering import Trend
from kermack.inference.prediction.trend_model import standing_in
from kermack.inference.scoring import LEVELS
from kermack.runtime.threads import map_threads

DRAWS = 1000
MISSED = []


def scenario_with(interval, population=None):
    mean, sd = interval
    disease = km.Disease.from_generation_interval(km.Gamma(mean=mean, sd=sd), r0=2)
    return km.Scenario(disease, population=population)


def fitted(counts, scenario, seed=0):
    cases = km.Cases(counts.set_axis(pd.to_datetime(counts.index)), kind="incidence")
    with quietly():
        return km.fit(cases, scenario, seed=seed, threads=1)


def by_fit(counts, scenario, trend_model, seed):
    """Weekly paths, as a user gets them."""
    with standing_in(trend_model):
        return fitted(counts, scenario, seed).predict(days=7 * AHEAD).weekly.samples


def by_other_model(fit, trend_model):
    """The same fit's weekly paths under another trend model."""
    return replace(fit, _trend=Trend(trend_model)).predict(days=28).weekly.samples


def by_model_alone(counts, interval, trend_model, seed, others=None):
    """What a fit to whole weekly counts gives without a population, at a hundredth of the cost."""
    rng, weeks = np.random.default_rng(seed), counts.where(counts >= 0).to_numpy()
    trend, noise = trend_model.draw(np.tile(weeks, (DRAWS, 1)), interval, others, AHEAD, rng)
    return rng.poisson(trend * noise)


def for_each(work, origins):
    """`work(seed, origin)` gives rows of the table."""
    parts = map_threads(lambda task: work(*task), list(enumerate(origins)), None)
    return pd.DataFrame([row for part in parts for row in part])


def placing(draws, outcome):
    """The share of the outcome that is within the 90% interval, and above the median.

    Whole numbers tie, so an outcome is spread evenly over the levels of the draws that equal it.
    """
    below, at_most = np.mean(draws < outcome), np.mean(draws <= outcome)
    levels = below + (at_most - below) * (np.arange(100) + 0.5) / 100
    low, high = np.quantile(draws, LEVELS[[1, -2]])
    return {
        "held": np.mean((levels > 0.05) & (levels < 0.95)),
        "held with ties": float(low <= outcome <= high),
        "above": np.mean(levels > 0.5),
    }


def judged(name, value, low, high, text):
    """`text`, marked if the value misses its aim."""
    if low <= value <= high:
        return text
    MISSED.append(f"{name}: {text}")
    return f"**{text}**"


def at_most(name, value, aim):
    return judged(name, value, 0, aim, f"{value:.2f}")


def calibration(name, table):
    """Two cells: the 90% intervals' coverage, and the share above the median at each horizon."""
    held, ties = table["held"].mean(), table["held with ties"].mean()
    above = table.groupby("horizon")["above"].mean()
    return (
        judged(f"{name}, coverage", held, 0.85, 0.95, f"{held:.0%}") + f" ({ties:.0%})",
        ", ".join(judged(f"{name}, above the median", a, 0.42, 0.58, f"{a:.0%}") for a in above),
    )


def heading(*columns):
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
