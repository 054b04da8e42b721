import numpy as np
import pytest

import kermack as km
from tests.support import EXAMPLES, coverage, markov

DISEASE = km.Disease(r0=2.2, duration=km.Gamma(mean=4, sd=2), dispersion=1)
TRUTH = km.Scenario(DISEASE, population=20_000, initial_cases=3)
GUESS = TRUTH.replace(disease=DISEASE.replace(r0=1.3))


def outbreaks(count):
    runs = km.simulate(TRUTH, runs=2 * count, seed=1, times=np.arange(0, 120, 0.5))
    return runs, np.flatnonzero(runs.took_off)[:count]


def fit(cases, scenario=GUESS, **options):
    return km.fit(cases, scenario, transmission="constant", seed=1, **options)


def test_exact_sir_incidence_gives_r0():
    truth = km.Scenario(
        km.Disease(transmission_rate=0.95, duration=km.Exponential(rate=0.15)), population=1e6
    )
    counts = np.diff(km.solve(truth, times=np.arange(26)).cumulative)
    result = fit(km.Cases(counts), truth.replace(disease=truth.disease.replace(r0=2)), reporting=1)
    assert result.r0.median() == pytest.approx(0.95 / 0.15, rel=0.01)
    assert result.introduction_time.median() == pytest.approx(0, abs=1)


@pytest.mark.parametrize("kind", ["incidence", "prevalence"])
def test_a_whole_outbreak_gives_r0_and_the_reporting_fraction(kind):
    runs, (run,) = outbreaks(1)
    true = np.diff(runs.cumulative[run, ::2]) if kind == "incidence" else runs.infected[run, 1::2]
    result = fit(km.Cases(np.random.default_rng(0).binomial(true[:60], 0.2), kind=kind))
    assert result.r0.median() == pytest.approx(2.2, rel=0.08)
    assert result.reporting.median() == pytest.approx(0.2, rel=0.08)
    assert "unreported" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("count", "transmission"),
    [
        (12, "constant"),
        *(pytest.param(200, each, marks=pytest.mark.verify) for each in ("constant", "varying")),
    ],
)
def test_forecasts_from_early_counts_are_calibrated(count, transmission):
    runs, chosen = outbreaks(count)
    held = []
    for run in chosen:
        daily = np.diff(runs.cumulative[run, ::2])
        cases = km.Cases(daily[: int((daily.cumsum() > 500).argmax())], kind="incidence")
        result = km.fit(cases, GUESS, transmission=transmission, reporting=1, seed=int(run))
        held.append(
            [coverage(result.r0, 2.2), coverage(km.forecast(result).peak_time, runs.peak_time[run])]
        )
    print(transmission, "R0 and peak date:", np.mean(held, axis=0))
    assert np.mean(held, axis=0) == pytest.approx(
        0.9, abs=0.06 if count == 200 else 3 * np.sqrt(0.09 / count)
    )


def test_the_forecast_carries_the_fit_s_uncertainty():
    scenario = km.load_scenario(EXAMPLES / "boarding_school.toml")
    cases = km.read_cases(EXAMPLES / "boarding_school.csv", kind="prevalence").until("1978-01-26")
    result = fit(cases, scenario)
    forecast = km.forecast(result)
    assert np.corrcoef(result.r0.samples, forecast.peak_incidence.samples)[0, 1] > 0.3
    assert fit(cases, scenario, threads=1).to_dict() == result.to_dict()


def test_a_change_in_transmission_is_a_warning():
    counts = np.concatenate(
        [np.geomspace(2, 400, 20), np.full(30, 400.0), np.geomspace(400, 4000, 15)]
    )
    with pytest.warns(km.AccuracyWarning, match="constant transmission does not describe"):
        fit(km.Cases(counts), markov(2, population=10**9), reporting=1)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([0, 0, 0], {}, "Every count is 0"),
        ([0, 0, 1, 2], {}, "fewer than 3 counts"),
        ([9000, 9000, 9000], {}, "more than the population"),
        ([1, 2, 3], {"reporting": 1.5}, "fraction of at most 1"),
    ],
)
def test_refusals(counts, options, message):
    with pytest.raises(km.InputError, match=message):
        fit(km.Cases(counts), **options)
