import math

import numpy as np
import pytest
from scipy import stats

import kermack as km
from tests.deterministic import peers
from tests.support import markov, reference_scenario, references

METHODS = ("exact", "memoryless", "sir-duration", "sir-generation", "chain")


@references("memoryless")
def test_memoryless_reference_values(description, expected):
    solution = km.solve(km.Scenario.from_dict(description), method="memoryless")
    assert {key: getattr(solution, key) for key in expected} == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("r0", [0.5, 1.5, 20])
def test_every_method_is_standard_sir_for_an_exponential_duration(method, r0):
    solution = km.solve(markov(r0, population=1e5), method=method)
    susceptible, infected = peers.chain(solution.times, 1e5, r0, [], [1])
    np.testing.assert_allclose(solution.infected, infected, atol=1e-6 * infected.max())
    np.testing.assert_allclose(solution.susceptible, susceptible, atol=1e-6 * solution.final_size)


def test_the_memoryless_coefficients_are_the_paper_s_transforms():
    solution = km.solve(reference_scenario("gamma-100"), method="memoryless")
    phi = solution.growth_rate
    recoveries = (1 + phi / 100) ** -100
    infected = (1 - recoveries) / phi
    np.testing.assert_allclose(2 * infected, 1e6 / solution.susceptible, rtol=1e-7)
    np.testing.assert_allclose(solution.recovery_rate, recoveries / infected, rtol=1e-7)
    np.testing.assert_allclose(solution.transmission_rate, 2, rtol=1e-7)


def test_it_says_when_it_is_not_to_be_trusted():
    slow, fast = (
        km.solve(reference_scenario(f"piecewise-{c}"), method="memoryless") for c in (0.9, 1.6)
    )
    assert slow.approximation["largest_change"] < 0.02
    assert slow.approximation["trusted_until"] == math.inf
    limit = fast.approximation["trusted_until"]
    left = km.solve(fast.scenario, method="memoryless", times=[limit - 2, limit]).susceptible
    assert left[0] / left[1] == pytest.approx(1.1, abs=0.005)


def test_where_there_is_no_root_it_returns_the_part_that_exists():
    scenario = km.Scenario(km.Disease(r0=2, duration=km.LogNormal(mean=5, sd=3)), population=1e5)
    with pytest.warns(km.AccuracyWarning, match="stops at day .* has no root"):
        solution = km.solve(scenario, method="memoryless")
    assert solution.final_size == pytest.approx(50_000, rel=1e-6)
    assert (
        solution.times[-1]
        <= solution.approximation["stopped_at"]
        == pytest.approx(solution.peak_time)
    )


def test_the_chain_is_exact_for_erlang_periods():
    scenario = reference_scenario("superspreading")
    scenario = scenario.replace(disease=scenario.disease.replace(latent=km.Gamma(shape=2, scale=1)))
    solution = km.solve(scenario, method="chain")
    _, infected = peers.chain(solution.times, 1e6, 0.5, [1] * 2, [0.8] * 4)
    np.testing.assert_allclose(solution.infected, infected, atol=1)
    assert solution.approximation["mismatch"] < 1e-9


def test_the_chain_states_its_mismatch():
    disease = km.Disease(r0=2, duration=km.Weibull(scale=5.8, shape=2.59))
    found = km.solve(km.Scenario(disease, population=1000), method="chain").approximation
    ages = np.linspace(0, 20, 2000)
    gap = abs(
        disease.duration.sf(ages) - stats.gamma.sf(ages, 6, scale=disease.duration.mean() / 6)
    ).max()
    assert (found["infectious_classes"], found["mismatch"]) == (6, pytest.approx(gap, rel=0.01))


def test_the_chain_follows_a_profile_better_than_sir_does():
    scenario = reference_scenario("piecewise-1.6")
    exact, chain, sir = (km.solve(scenario, method=m) for m in ("exact", "chain", "sir-duration"))
    assert abs(chain.peak_time - exact.peak_time) < abs(sir.peak_time - exact.peak_time) / 10
