"""The filter against a Kalman filter of plain matrices, where its model is linear."""

import numpy as np
import pytest
from scipy import stats

import kermack as km
from kermack.inference.evidence import Evidence
from kermack.inference.grid import observe
from kermack.inference.kalman import filtering
from kermack.inference.kalman.state import TOTAL, infections_place
from kermack.inference.posterior import Inputs, Posterior
from kermack.inference.prior import Prior
from kermack.inference.signals import GivenSeries
from kermack.model.scenario import prepare

COUNTS = np.array([52, 61, 70, np.nan, 77, 101, 96, 130, 140, 171, 180])


def inputs_with(interval, counts=COUNTS, **options):
    scenario = km.Scenario(km.Disease.from_generation_interval(interval, r0=1.5), **options)
    evidence, lags = Evidence.of(GivenSeries(km.Cases(counts), {}, None), scenario), np.ones(1)
    return Inputs(scenario, evidence, observe(evidence, prepare(scenario), lags, False)[0], lags)


def observed_with(*arguments, **options):
    return inputs_with(*arguments, **options)[2]


def by_matrices(weights, r0, level, noise, reporting, visible):
    """Poisson offspring at whole days' lags. The state is the total, then the days backwards."""
    size = len(weights) + 1
    from_days = np.vstack([np.ones(size - 1), np.eye(size - 1)])
    mean, covariance = level * from_days.sum(axis=1), visible * level * from_days @ from_days.T
    move, fresh, seen = np.eye(size, k=-1), from_days[:, 0], reporting * np.eye(size)[1]
    move[:2] = np.concatenate([[0], r0 * weights[1:], [0]])
    move[0, 0], score = 1, 0.0
    for count in COUNTS:
        mean = move @ mean
        covariance = move @ covariance @ move.T + visible * mean[1] * np.outer(fresh, fresh)
        if np.isnan(count):
            continue
        expected, gains = seen @ mean, covariance @ seen
        variance = seen @ gains * (1 + noise**2) + expected * (
            1.001 - visible * reporting + noise**2 * expected
        )
        assert (count - expected) ** 2 < 3 * variance  # so that it is no outlier
        shape = expected**2 / (variance - expected)
        score += stats.nbinom.logpmf(count, shape, expected / variance) + np.log(0.99)
        mean = mean + gains * (count - expected) / variance
        covariance = covariance - np.outer(gains, gains) / variance
    return score, mean, covariance


def test_the_scores_and_states_are_those_of_plain_matrices():
    weights = np.array([0, 0.2, 0.5, 0.3])
    observed = observed_with(km.Gamma(mean=2, sd=1))
    observed = observed._replace(
        steps_a_day=1,
        variation=0.0,
        interval=weights,
        delay=np.eye(4)[0],
        lags=observed.lags._replace(contacts=weights[::-1].copy()),
    )
    low, high = [1.25, 80, 0.15, 0.45, 0.5], [1.35, 90, 0.3, 0.5, 1]
    chosen, parameters = np.random.default_rng(1).uniform(low, high, (11, 5)), np.zeros((11, 12))
    p = filtering.named(observed, parameters)
    p.r0[:], p.first_level[:], p.noise[0], p.ascertainment[:], p.visible[:] = chosen.T
    p.earlier[:] = len(weights) * p.first_level
    places = [TOTAL, *(infections_place(observed, len(COUNTS) - back) for back in range(1, 5))]
    scores = filtering.log_likelihoods(observed, parameters)
    states = filtering.final_states(observed, parameters, 1)
    for row, found, state in zip(chosen, scores, states, strict=True):
        score, mean, covariance = by_matrices(weights, *row)
        assert found == pytest.approx(score, rel=1e-10)
        np.testing.assert_allclose(state.mean[places], mean, rtol=1e-10)
        np.testing.assert_allclose(state.covariance_of(places), covariance, rtol=1e-9)


@pytest.mark.parametrize("counts", [COUNTS, [3, 2, 1, *[0] * 200]])
def test_a_score_does_not_depend_on_the_others_in_its_bundle(counts):
    counts = np.concatenate([counts, [2000, 240, 260]])  # with an outlier
    observed = observed_with(km.Gamma(mean=4.7, sd=2.9), counts, population=50_000)
    prior = Prior(observed, 1.5, None, varying=True, weekly=True)
    parameters = prior.parameters(np.random.default_rng(1).standard_normal((99, prior.dimensions)))
    parameters[5] = np.nan
    together = filtering.log_likelihoods(observed, parameters)
    alone = [filtering.log_likelihoods(observed, row[None])[0] for row in parameters]
    assert 1 < np.isinf(together).sum() < 90
    np.testing.assert_array_equal(together, alone)


def test_a_rounding_error_does_not_change_the_draws():
    """So that a seed gives the same fit, near enough, on another processor."""
    inputs = inputs_with(km.Gamma(mean=4.7, sd=2.9), np.tile(COUNTS, 2))
    prior = Prior(inputs[2], 1.2, 1.0, varying=True, weekly=True)
    normal = np.random.default_rng(1).standard_normal((200, prior.dimensions))
    one, other = (
        Posterior.draw(inputs, prior.parameters(normal) * factor, np.random.default_rng(1))
        for factor in (1, 1 - 1e-15)
    )
    np.testing.assert_allclose(one.log_r, other.log_r, atol=1e-5)
    np.testing.assert_allclose(one.log_weekdays, other.log_weekdays, atol=1e-5)
