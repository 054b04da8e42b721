import numpy as np
import pytest
from scipy import integrate, stats

import kermack as km
from tests.scenarios import DISEASE
from tests.support import FALSE_ALARM, assert_frequencies, assert_mean, markov

LOCKDOWN = km.Intervention(start=1.37, end=4.1, transmission=0.3)


def kendall(t):
    """For β = 2 under LOCKDOWN and γ = 1: the mean, and Kendall's (1948) W."""

    def decline(time):
        return time - 2 * (time - 0.7 * np.clip(time - 1.37, 0, 2.73))

    integral = integrate.quad(
        lambda s: np.exp(decline(s)), 0, t, points=[1.37, min(4.1, t)], epsabs=1e-13
    )[0]
    return np.exp(-decline(t)), np.exp(-decline(t)) * (1 + integral)


def test_an_intervention_against_kendall_s_closed_form():
    times = [2.0, 4.1, 7.0]
    result = km.size_distribution(markov(2, interventions=[LOCKDOWN]), times=times, max_size=60)
    for pmf, mean, t in zip(result.pmf, result.mean, times, strict=True):
        expected, w = kendall(t)
        closed = np.append(1 - expected / w, expected / w * stats.geom.pmf(np.arange(1, 61), 1 / w))
        np.testing.assert_allclose(pmf, closed, atol=1e-8)
        assert mean == pytest.approx(expected, rel=1e-8)


def test_an_early_intervention_lowers_the_chance_of_take_off():
    result, (mean, w) = km.takeoff(markov(2, interventions=[LOCKDOWN])), kendall(40)
    assert result.probability == pytest.approx(mean / w, abs=1e-4)
    assert result.deterministic_time == pytest.approx(np.log(1000) + 1.4 * 2.73, abs=1e-6)
    assert result.time.cdf(11) * result.probability == pytest.approx(
        kendall(11)[0] / kendall(11)[1] * (1 - 1 / kendall(11)[1]) ** 999, abs=1e-3
    )


def test_imports_give_a_negative_binomial_size_and_a_gamma_w():
    scenario = markov(2, initial_cases=0, imports=0.3)
    pmf = km.size_distribution(scenario, times=[3], max_size=40).pmf[0]
    np.testing.assert_allclose(
        pmf, stats.nbinom.pmf(np.arange(41), 0.15, 1 / (2 * np.e**3 - 1)), atol=1e-8
    )
    result, shifts = km.takeoff(scenario), np.array([-2, 0, 5, 30])
    assert result.probability == 1
    np.testing.assert_allclose(
        result.shift.sf(shifts), stats.gamma.cdf(0.15 * np.exp(-shifts), 0.15), atol=1e-5
    )


@pytest.mark.parametrize(
    "options",
    [
        {"initial_cases": 0, "imports": 0.2, "immune": 0.2},
        {
            "interventions": [km.Intervention(start=6, end=30, transmission=0.3)],
            "initial_ages": "equilibrium",
        },
        {"interventions": [km.Intervention(start=25, transmission=0.2)]},
    ],
    ids=["imports", "second wave", "suppressed"],
)
def test_against_simulation(options):
    scenario = km.Scenario(DISEASE, **options)
    result = km.takeoff(scenario, threshold=300)
    times = np.linspace(0, result.time.ppf(0.995), 500)
    runs = km.simulate(scenario, runs=6000, seed=1, times=times, max_infections=4000)
    reached = np.maximum.accumulate(~(runs.infected < 300), axis=1).mean(axis=0)
    gap = abs(reached - result.probability * result.time.cdf(times)).max()
    assert gap < stats.kstwo.isf(FALSE_ALARM, 6000)

    sizes = km.size_distribution(scenario, times=[12], max_size=30)
    infected = km.simulate(scenario, runs=30_000, seed=1, times=[12]).infected[:, 0]
    assert_frequencies(infected, sizes.sizes, sizes.pmf[0])
    assert_mean(infected, sizes.mean[0])
