"""The forward model, against the deterministic equations and patients followed one by one."""

import math

import numpy as np
import pytest
from scipy import stats

import kermack as km
from kermack.inference.observation import poisson
from kermack.model.scenario import prepare
from kermack.simulation.demand import wards_of
from kermack.simulation.forward import Outbreaks, Present, by_day
from kermack.simulation.pools import CohortModel
from tests.support import assert_frequencies, assert_mean, assert_same_law

WARD = km.Care(
    name="ward", probability=0.1, delay=km.Gamma(mean=5, sd=2), stay=km.Gamma(mean=6, sd=3)
)
TOWN = km.Scenario(
    km.Disease(r0=1.8, duration=km.Gamma(mean=4, sd=2)),
    population=100_000,
    care=[WARD],
    interventions=[km.Intervention(start=12, end=30, transmission=0.6)],
)
HISTORY, PER_DAY = np.full(40, 50.0), 4


def outbreaks(draws, chance):
    model = CohortModel.build(prepare(TOWN), 1 / PER_DAY, math.inf, spread=True)
    history = np.tile(HISTORY.repeat(PER_DAY) / PER_DAY, (draws, 1, 1))
    present = Present(0, history, np.full((draws, 1), 1e5 - HISTORY.sum()), np.ones(draws))
    patients = wards_of(TOWN)[0].patients(np.random.default_rng(2), np.zeros((draws, 1)))
    return Outbreaks(np.random.default_rng(1), model, present, {"ward": patients}, chance)


def test_a_pause_changes_nothing():
    whole, paused = outbreaks(5, chance=True), outbreaks(5, chance=True)
    whole.advance(200, np.ones(1))
    for days in 1, 0, 12, 187:
        paused.advance(days, np.ones(1))
    np.testing.assert_array_equal(paused.new, whole.new)
    np.testing.assert_array_equal(paused.care["ward"].by_day()[1], whole.care["ward"].by_day()[1])


def test_without_chance_it_is_the_deterministic_model_with_its_care():
    run, times = outbreaks(400, chance=False), np.arange(91.0)
    run.advance(90, np.ones(1))
    exact = km.solve(TOWN, history=HISTORY, times=times)
    assert by_day(run.new[0, 0], PER_DAY) == pytest.approx(np.diff(exact.cumulative), rel=0.02)
    beds = run.care["ward"].by_day()[1][:, len(HISTORY) :]
    assert_mean(beds, exact.occupancy["ward"], slack=0.02 * exact.occupancy["ward"])


@pytest.mark.parametrize(
    "care",
    [
        WARD.replace(probability=0.02, capacity=7),
        WARD.replace(probability=0.9, capacity=205),
        WARD.replace(stay=km.Exponential(mean=0.3), capacity=4),
        WARD.replace(delay=km.Fixed(2), stay=km.Fixed(3), capacity=18),
    ],
    ids=["few", "nearly all", "short stays", "fixed"],
)
def test_a_ward_s_load_is_that_of_its_patients_one_by_one(care):
    rng, ward, times = (
        np.random.default_rng(1),
        wards_of(TOWN.replace(care=[care]))[0],
        np.arange(80.0),
    )
    daily = np.rint(40 * np.exp(-(((np.arange(60) - 30) / 12) ** 2))).astype(int)
    days, totals = np.arange(60).repeat(daily), np.append(0.0, daily.cumsum())
    fine, infections = np.arange(0, 80, 0.02), (days + rng.random(len(days)) for _ in range(1500))
    exact = [ward.from_infections(rng, each + 0j, fine, math.inf) for each in infections]
    peaks, peak_times, occupancy, _ = map(np.array, zip(*exact, strict=True))
    assert (peaks >= occupancy.max(axis=1)).all()
    over = occupancy > care.capacity
    first_over, days_over = np.where(over, fine, 99).min(axis=1), 0.02 * over.sum(axis=1)
    ours = ward.from_daily(rng, np.tile(totals, (1500, 1, 1)), times, math.inf)
    assert_same_law(ours.peak, peaks)
    assert_same_law(ours.peak_time, peak_times)
    assert_same_law(np.minimum(ours.first_over, 99), first_over)
    assert_same_law(ours.occupancy[:, 35], occupancy[:, 35 * 50])
    assert_mean(ours.days_over - days_over, 0)


def test_patients_are_counted_at_the_moment_that_they_come_and_go():
    care = WARD.replace(probability=1, delay=km.Fixed(2), stay=km.Fixed(3))
    ward, rng, times = (
        wards_of(TOWN.replace(care=[care]))[0],
        np.random.default_rng(1),
        np.arange(12.0),
    )
    infections = np.array([0, 1, 3, 3, 3.5, 9]) + 0j
    peak, when, occupancy, admitted = ward.from_infections(rng, infections, times + 0.25, math.inf)
    assert (peak, when) == (4, pytest.approx(5.5))
    assert occupancy.tolist() == [0, 0, 1, 2, 2, 3, 3, 3, 1, 0, 0, 1]
    assert admitted[-1] == 6
    assert ward.from_infections(rng, infections, times, 5.2)[0] == 3


@pytest.mark.parametrize("mean", [0.3, 7, 19.9, 20, 300])
def test_counts_by_inversion_are_poisson(mean):
    counts, sizes = (
        poisson(np.random.default_rng(1), np.full((200, 100), mean)).ravel(),
        np.arange(500),
    )
    assert_frequencies(counts, sizes, stats.poisson.pmf(sizes, mean))
    higher = poisson(np.random.default_rng(1), np.full((200, 100), mean * 1.01)).ravel()
    assert (higher >= counts).mean() > 0.999  # the rest are where its two methods meet
