"""Joint fits to exact outbreaks, whose patients are drawn here, one by one."""

import numpy as np
import pytest

import kermack as km
from kermack.errors import quietly
from tests.inference.hospital import END, GUESS, START, WARD
from tests.support import coverage

pytestmark = pytest.mark.verify
REPORT = km.Gamma(mean=3, sd=1.5)
SCENARIO = GUESS.replace(care=[WARD.replace(stay=km.Gamma(mean=8, sd=6.5))])
SEEDS = range(1000, 1200)
"""The priors were chosen on the first 200."""


def by_day(times):
    return np.bincount(np.maximum(np.floor(times), 0).astype(int), minlength=END)[:END]


def ward(rng, infected, drifts):
    """Its chance and mean stay on each day, and its admissions and beds."""
    guess = SCENARIO.care[0]
    weekly = drifts * np.maximum(rng.standard_normal(2), 0) ** 1.5 * [0.1, 0.05]
    walks = rng.normal(0, weekly / np.sqrt(7), (2 * END, 2)).cumsum(axis=0)
    chance, stay = (np.exp(rng.normal(0, [0.7, 0.4]) + walks) * [guess.probability, 8]).T
    due = infected + guess.delay.ppf(rng.random(len(infected))) * np.exp(rng.normal(0, 0.3))
    came = due[rng.random(len(due)) < chance[due.astype(int)]]
    left = came + guess.stay.ppf(rng.random(len(came))) / 8 * stay[came.astype(int)]
    hour = rng.random()
    beds = (by_day(came + 1 - hour) - by_day(left + 1 - hour)).cumsum()
    return chance, stay, by_day(came), beds


def held(seed, drifts):
    rng = np.random.default_rng(seed)
    run = km.simulate(GUESS.replace(care=[]), runs=1, seed=seed, times=range(END + 1), threads=1)
    days = np.arange(END).repeat(np.diff(run.cumulative[0]).astype(int))
    infected = days + rng.random(len(days))
    cases = by_day(infected + REPORT.ppf(rng.random(len(infected))))
    chance, stay, admissions, beds = ward(rng, infected, drifts)
    today = rng.integers(42, 78)
    series = [
        km.Cases(admissions[:today], kind="incidence", start=START),
        km.Cases(beds[:today], kind="prevalence", start=START),
    ]
    options = {"transmission": "constant", "reporting": 1, "delay": REPORT, "threads": 1}
    with quietly():
        fit = km.fit(
            km.Cases(cases[:today], start=START),
            SCENARIO,
            care={"ward": series},
            seed=seed,
            **options,
        )
    peak = fit.predict(days=84).care["ward"].peak_occupancy
    return [
        coverage(fit.care["ward"].probability, chance[today - 1]),
        coverage(fit.care["ward"].mean_stay, stay[today - 1]),
        coverage(peak, beds[today : today + 84].max()),
    ]


@pytest.mark.parametrize("drifts", [True, False])
def test_the_intervals_hold_the_chance_the_stay_and_the_peak(drifts):
    shares = np.mean([held(seed, drifts) for seed in SEEDS], axis=0)
    print(drifts, shares)
    assert ((shares >= 0.85) & (shares <= 0.95)).all()
