"""The learned law, and the paths of the renewal model that follow it."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import kermack as km
from kermack.inference.prediction import law
from kermack.inference.prediction.regions import others_growth
from kermack.inference.prediction.signs import sign_names
from kermack.inference.prediction.steering import smooth_steps
from kermack.inference.result import borrowing, posterior_of
from tests.support import EXAMPLES, assert_same_law

INTERVAL = km.Gamma(mean=5, sd=2.5)
PLAIN = km.Scenario(km.Disease.from_generation_interval(INTERVAL, r0=1.5))
GROWING = np.random.default_rng(0).poisson(40 * np.exp(0.06 * np.arange(42)))
STEADY = np.random.default_rng(0).poisson(500, 42)


def fit(counts, scenario=PLAIN, kind="incidence", **options):
    return km.fit(km.Cases(counts, kind=kind), scenario, seed=1, **options)


def weekly(counts):
    return pd.Series(counts, pd.date_range("2024-01-06", periods=len(counts), freq="7D"))


def by_law(weeks, others=None, ahead=12):
    rows = np.tile(np.asarray(weeks, dtype=float), (2000, 1))
    return law.law_in_use().draw(rows, 5.0, others, ahead, np.random.default_rng(0))


@cache
def growing():
    return fit(GROWING)


class Steady:
    """A law under which the last week goes on for ever."""

    def draw(self, weeks, interval, others, ahead, rng):
        return law.Weeks(np.tile(weeks[:, -1:], ahead), np.ones((len(weeks), ahead)))


def under_a_steady_law(scenario, **options):
    with law.standing_in(Steady()):
        return fit([500] * 42, scenario, **options).predict(days=84)


def test_the_file_is_for_the_signs_that_the_code_reads():
    assert law.law_in_use().signs == sign_names()


def test_growth_persists_then_fades_and_a_decline_levels_off():
    rising = np.diff(np.log(np.median(by_law(100 * 1.6 ** np.arange(8)).trend, axis=0)))
    assert 0.1 < rising[0] < np.log(1.6)
    assert rising[-1] < rising[0] / 3
    falling = np.diff(np.log(np.median(by_law(1e4 * 0.7 ** np.arange(8)).trend, axis=0)))
    assert falling[0] < -0.1
    assert falling[-1] > falling[0] / 2


def test_earlier_years_foretell_a_season():
    years = np.rint(200 * np.exp(2 * np.cos(2 * np.pi * np.arange(-165, -9) / 52)))
    for weeks, expected in (years, 1), (np.roll(years, -26), -1):
        seasonal, unaware = (np.median(by_law(each).trend[:, 7]) for each in (weeks, weeks[-8:]))
        assert np.sign(np.log(seasonal / weeks[-1])) == expected
        assert seasonal != pytest.approx(unaware, rel=0.05)


def test_a_smooth_curve_keeps_each_week_s_total():
    weeks = 100 * 2.0 ** np.arange(1, 5)[None]
    curve = smooth_steps(np.array([100.0]), weeks, 7)
    np.testing.assert_allclose(curve.reshape(4, 7).sum(axis=1), weeks[0])
    np.testing.assert_allclose(np.diff(np.log(curve)), np.log(2) / 7, atol=0.015)


def test_a_fit_to_whole_weeks_predicts_what_the_law_alone_does():
    """The backtests lean on this, to score thousands of origins."""
    counts = [30, 42, 38, 61, 90, 118, 190, 240]
    trend, noise = by_law(counts)
    alone = np.random.default_rng(1).poisson(trend * noise)
    ours = km.fit(km.Cases(weekly(counts)), PLAIN, seed=1).predict(days=84).samples
    for week in 0, 3, 11:
        assert_same_law(ours[:, week], alone[:, week])


def test_the_peak_and_the_total_are_those_of_the_samples():
    prediction = growing().predict(days=84)
    weeks = prediction.samples.reshape(-1, 12, 7).sum(axis=2)
    np.testing.assert_array_equal(prediction.peak_count.samples, weeks.max(axis=1))
    np.testing.assert_array_equal(prediction.peak_time.samples, 45 + 7 * weeks.argmax(axis=1))
    np.testing.assert_array_equal(prediction.total.samples, weeks.sum(axis=1))
    assert prediction.peaked_probability == (weeks.max(axis=1) <= GROWING[-7:].sum()).mean() < 0.1
    assert prediction.beyond_probability == (weeks.argmax(axis=1) == 11).mean()
    assert fit(GROWING[::-1]).predict(days=84).peaked_probability > 0.8


def test_a_forecast_leads_with_the_same_prediction():
    forecast, prediction = km.forecast(growing()), growing().predict(days=84)
    np.testing.assert_array_equal(forecast.prediction.samples, prediction.samples)
    np.testing.assert_array_equal(forecast.short_term.samples, growing().predict().samples)
    summary = forecast.summary()
    assert summary.index("highest week") < summary.index("what-if")
    written = json.loads(json.dumps(forecast.to_dict(), allow_nan=False))["prediction"]
    assert written["peak_count"]["quantiles"]["0.5"] == prediction.peak_count.median()
    assert growing().predict(days=365).samples.shape == (1000, 365)


@pytest.mark.parametrize("delay", [None, km.Gamma(mean=6, sd=2)])
def test_a_coming_intervention_cuts_growth_as_euler_and_lotka_say(delay):
    scenario = PLAIN.replace(interventions=[km.Intervention(start=56, transmission=0.6)])
    weeks = under_a_steady_law(scenario, delay=delay).weekly.mean()
    rate = brentq(lambda r: 0.6 * (1 + r * 1.25) ** -4 - 1, -0.5, 0)
    assert weeks[:2] == pytest.approx(3500, rel=0.01)
    assert np.log(weeks[7] / weeks[5]) / 14 == pytest.approx(rate, rel=0.02)


def test_an_intervention_that_does_not_show_in_the_counts_yet_still_acts():
    scenario = PLAIN.replace(interventions=[km.Intervention(start=39, transmission=0.6)])
    weeks = under_a_steady_law(scenario, delay=km.Gamma(mean=10, sd=2)).weekly.mean()
    assert weeks[0] == pytest.approx(3500, rel=0.06)
    assert weeks[3] < 0.3 * weeks[0]


def test_an_intervention_that_has_begun_is_not_counted_twice():
    scenario = PLAIN.replace(interventions=[km.Intervention(start=0, transmission=0.5)])
    assert under_a_steady_law(scenario).weekly.mean() == pytest.approx(3500, rel=0.01)


@pytest.mark.parametrize("transmission", [0.4, 0.1])
def test_lifting_an_intervention_returns_r_to_what_it_was_without_it(transmission):
    rate = (transmission**0.25 - 1) / 1.25
    after = 5000 * transmission**0.6 * np.exp(rate * np.arange(15))
    counts = np.random.default_rng(0).poisson([*[5000] * 25, *after])
    pause = km.Intervention(start=25, end=47, transmission=transmission)
    weeks = fit(counts, PLAIN.replace(interventions=[pause])).predict(days=84).weekly.ppf(0.5)
    assert weeks[0] < counts[-7:].sum()
    assert abs(np.log(weeks[8] / weeks[2]) / 42) < 0.03  # R is about 1 again


def test_a_reopening_brings_growth_back_which_then_fades():
    scenario = PLAIN.replace(interventions=[km.Intervention(start=0, end=63, transmission=0.6)])
    growth = np.diff(np.log(fit(STEADY, scenario).predict(days=140).weekly.ppf(0.5))) / 7
    held = (0.6**-0.25 - 1) / 1.25
    assert abs(growth[:2]).max() < held / 5
    assert growth[4] == pytest.approx(held, rel=0.15)
    assert growth[-1] < held / 3


@pytest.mark.parametrize("end", [None, 70])
def test_a_day_s_difference_in_an_intervention_s_start_matters_little(end):
    def total(start):
        measure = km.Intervention(start=start, end=end, transmission=0.8)
        return fit(GROWING, PLAIN.replace(interventions=[measure])).predict(days=84).total.median()

    assert total(41) == pytest.approx(total(42), rel=0.25)


def test_those_already_infected_are_still_counted_after_transmission_stops():
    delay = km.Gamma(mean=10, sd=4)
    expected = 100 * np.array([delay.sf(day - 23 + 0.5) for day in range(120)])
    counts = np.random.default_rng(0).poisson(expected[:35])
    scenario = PLAIN.replace(interventions=[km.Intervention(start=23, transmission=0)])
    total = fit(counts, scenario, delay=delay).predict(days=84).total
    assert total.median() == pytest.approx(expected[35:].sum(), rel=0.25)


def test_depletion_acts_as_in_the_deterministic_model():
    with law.standing_in(Steady()):
        result = fit([500] * 42, PLAIN.replace(population=200_000), reporting=1)
    prediction, left = result.predict(days=84), 200_000 - posterior_of(result).totals.mean()
    history = np.full(30, prediction.samples[:, 0].mean())
    people = round(left + history.sum())
    model = km.Scenario(PLAIN.disease.replace(r0=people / left), population=people)
    exact = km.solve(model, times=[0, 84], history=history).cumulative
    assert prediction.total.mean() == pytest.approx(exact[1] - exact[0], rel=0.03)
    assert prediction.total.mean() < 0.7 * 84 * 500


@pytest.mark.parametrize(
    ("counts", "population"), [(GROWING, 20_000), ([1, 2, 4, 9, 15, 30, 45, 60, 70, 60], 420)]
)
def test_a_prediction_never_passes_the_population(counts, population):
    prediction = fit(counts, PLAIN.replace(population=population)).predict(days=84)
    assert prediction.total.samples.max() <= population - sum(counts)


@pytest.mark.filterwarnings("ignore:The counts say little")
def test_the_worst_of_an_outbreak_that_ended_long_ago_is_past():
    counts = weekly([3, 20, 90, 200, 120, 30, 6, 1, *[0] * 20])
    assert km.fit(km.Cases(counts), PLAIN, seed=1).predict(days=84).peaked_probability > 0.9


def test_a_short_window_says_whether_the_peak_comes_after_it():
    later = growing().predict(days=84).peak_time.sf(42 + 7)
    assert growing().predict(days=7).beyond_probability == pytest.approx(later)
    assert 0.7 < later < 1


def test_one_gap_in_the_reports_is_no_habit():
    counts = STEADY.copy()
    counts[30], counts[22:30] = counts[22:31].sum(), 0
    prediction = fit(counts).predict(days=84)
    assert (prediction.samples[:, :28] == 0).mean() < 0.01
    assert prediction.weekly.ppf(0.5)[0] == pytest.approx(3500, rel=0.1)


@pytest.mark.filterwarnings("ignore:The counts say little")
def test_prevalence_that_has_collapsed_has_no_second_wave():
    cases = km.read_cases(EXAMPLES / "boarding_school.csv", column="in_bed", kind="prevalence")
    scenario = km.load_scenario(EXAMPLES / "boarding_school.toml")
    prediction = km.fit(cases, scenario, seed=1).predict(days=84)
    assert prediction.peak_count.median() <= 2 * cases.counts[-1]


def test_care_follows_little_s_law():
    stay, delay = km.Gamma(mean=8, sd=3), km.Gamma(mean=7, sd=2)
    ward = km.Care(name="ward", probability=0.02, delay=delay, stay=stay, capacity=450)
    care = under_a_steady_law(PLAIN.replace(care=[ward]), reporting=0.2).care["ward"]
    assert care.occupancy.times[0] == 42
    assert care.admissions.mean() == pytest.approx(50, rel=0.05)
    assert care.occupancy.mean() == pytest.approx(400, rel=0.03)
    assert care.over_capacity_probability == (care.occupancy.samples.max(axis=1) > 450).mean()


def test_prevalence_has_a_highest_count_and_no_total():
    scenario = km.Scenario(km.Disease(r0=1.5, duration=km.Gamma(mean=6, sd=3)))
    prediction = fit(STEADY, scenario, "prevalence").predict(days=28)
    assert prediction.ppf(0.5)[[0, 6]] == pytest.approx(500, rel=0.1)
    np.testing.assert_array_equal(prediction.peak_count.samples, prediction.samples.max(axis=1))
    assert prediction.total is None


def test_constant_transmission_goes_on_growing():
    weeks = fit(GROWING, transmission="constant").predict(days=56).weekly.ppf(0.5)
    assert np.diff(np.log(weeks)) == pytest.approx(7 * 0.06, rel=0.05)


def test_a_region_follows_the_others_lead():
    flat = km.Cases(weekly([200, 210, 190, 205, 195, 200]))
    alone, medians = km.fit(flat, PLAIN, seed=1), []
    for factor in 0.7, 1.5:
        others = km.Cases(weekly(np.rint(1000 * factor ** np.arange(6))), kind="incidence")
        growth = others_growth({"a": flat, "b": others}, {})["a"]
        assert growth == pytest.approx(np.log(factor), abs=0.01)
        medians.append(borrowing(alone, growth).predict().ppf(0.5)[1])
    assert medians[0] < alone.predict().ppf(0.5)[1] < medians[1]


def test_a_backtest_scores_four_weeks_and_the_peak():
    counts = np.rint(2000 * np.exp(-(((np.arange(15) - 6) / 3) ** 2))) + 20
    result = km.backtest(km.Cases(weekly(counts)), PLAIN, ahead=4)
    assert list(result.skill_by_week) == [1, 2, 3, 4]
    assert [(peak.observed, peak.observed_week) for peak in result.peaks] == [(2020, 4)]
    assert result.to_dict()["peak_skill"] == result.peak_skill < 1
    with pytest.raises(km.InputError, match="at most 4 weeks"):
        km.backtest(km.Cases(weekly(counts)), PLAIN, ahead=5)
