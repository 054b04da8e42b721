"""Anywhere in the valid range, a method gives a right answer, a warning or an `InputError`."""

import json
import math
import warnings
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import brentq

import kermack as km
from tests.support import examples

MINUTES, YEARS = 1e-3, 1500


def logarithmic(low, high):
    return st.integers(0, 40).map(lambda step: float(f"{low * (high / low) ** (step / 40):.3g}"))


@st.composite
def periods(draw, scale):
    mean = scale * draw(logarithmic(0.2, 5))
    family = draw(st.sampled_from([km.Gamma, km.Weibull, km.LogNormal, km.Fixed]))
    if family is km.Fixed:
        return km.Fixed(mean)
    return family(mean=mean, sd=mean * draw(logarithmic(0.03, 1.5)))


R0 = st.sampled_from([1 - 1e-6, 1, 1 + 1e-6]) | logarithmic(0.01, 100) | logarithmic(1.1, 5)
DISPERSION = st.none() | logarithmic(0.01, 100)


@st.composite
def scenarios(draw, largest=1e10, longest=YEARS):
    period = periods(draw(logarithmic(MINUTES, longest)))
    common = {"r0": draw(R0), "dispersion": draw(DISPERSION)}
    if draw(st.booleans()):
        disease = km.Disease(duration=draw(period), latent=draw(st.none() | period), **common)
    else:
        disease = km.Disease.from_generation_interval(draw(period), **common)
    population = int(draw(logarithmic(2, largest)))
    cases = min(int(draw(logarithmic(1, 300))), population - 1)
    return km.Scenario(disease, population=population, initial_cases=cases)


@contextmanager
def refusal_allowed():
    with suppress(km.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", km.AccuracyWarning)
        yield


def presentable(result):
    json.dumps(result.to_dict(), allow_nan=False)
    assert "nan" not in str(result).lower().replace(",", " ").split()
    return result


def finite(*arrays):
    return all(np.isfinite(array).all() for array in arrays if array is not None)


@examples(30)
@given(scenarios())
@example(
    km.Scenario(  # 30,000 generations, which magnify any bias in rounding
        km.Disease.from_generation_interval(km.Fixed(2e-4), r0=1 - 1e-6),
        population=1.07e9,
        initial_cases=72,
    )
)
def test_solve_meets_the_final_size_equation_within_its_error(scenario):
    size, cases, r0 = scenario.population, scenario.initial_cases, scenario.disease.r0

    def surplus(total):
        return cases - (size - cases) * math.expm1(-r0 * total / size) - total

    with refusal_allowed():
        solution = presentable(km.solve(scenario))
        assert finite(solution.cumulative, solution.infected, solution.peak_time)
        exact = brentq(surplus, cases, size, rtol=1e-14)
        assert solution.final_size == pytest.approx(exact, abs=solution.error + 1e-9 * exact)


@examples(40)
@given(R0, DISPERSION, logarithmic(MINUTES, YEARS).flatmap(periods))
def test_extinction_is_the_offspring_s_fixed_point(r0, k, interval):
    disease = km.Disease.from_generation_interval(interval, r0=r0, dispersion=k)

    def surplus(lasting):
        escaping = -r0 * lasting if k is None else -k * math.log1p(r0 * lasting / k)
        return -math.expm1(escaping) / lasting - 1

    exact = brentq(surplus, 1e-14, 1, xtol=1e-22) if r0 > 1 else 0
    assert 1 - disease.extinction_probability == pytest.approx(exact, rel=1e-6, abs=1e-15)


@examples(20)
@given(scenarios())
def test_the_early_phase_gives_probabilities(scenario):
    early = scenario.replace(population=None)
    times = early.disease.generation_interval.mean() * np.array([0.5, 1.7])
    with refusal_allowed():
        sizes = presentable(
            km.size_distribution(early, times=times, max_size=8, count="cumulative")
        )
        slack = sizes.error + 1e-9
        assert -slack < sizes.pmf.min() <= sizes.pmf.sum(axis=1).max() < 1 + 9 * slack
        assert (np.diff(sizes.pmf.cumsum(axis=1), axis=0) < 18 * slack).all()  # totals only rise
    with refusal_allowed():
        takeoff = presentable(km.takeoff(early))
        lost = early.disease.extinction_probability**early.initial_cases
        assert takeoff.probability == pytest.approx(1 - lost, abs=1e-9)
        assert takeoff.time is None or finite(takeoff.time.ppf([0.05, 0.95]))


@examples(30)
@given(scenarios(), st.sampled_from([{"max_infections": 10**4}, {"method": "hybrid"}]))
def test_runs_stay_within_the_population(scenario, options):
    with refusal_allowed():
        runs = presentable(km.simulate(scenario, runs=2, seed=1, **options))
        assert finite(runs.peak_time, runs.peak_infected)
        assert scenario.initial_cases <= runs.final_size.min()
        assert runs.final_size.max() <= scenario.population


@examples(8)
@given(scenarios(largest=1e5, longest=100))
def test_a_forecast_is_finite(scenario):
    with refusal_allowed():
        forecast = presentable(km.forecast(scenario))
        assert finite(forecast.peak_time.samples, forecast.cumulative.samples)
        assert 0 <= forecast.takeoff_probability <= 1
        assert forecast.final_size.samples.max() <= scenario.population
