"""Fits to a hospital's own series, against exact outbreaks whose ward is not the scenario's."""

import json

import numpy as np
import pandas as pd
import pytest

import kermack as km
from kermack.distributions.computed import Sampled
from tests.inference.hospital import GUESS, LIMITED, START, TODAY, WARD, outbreak, truly

CHANCE, STAY = 0.1, 5.5


@pytest.fixture(scope="module")
def truth():
    return outbreak(truly(CHANCE, STAY))


@pytest.fixture(scope="module")
def fit(truth):
    return truth.fit(LIMITED, transmission="constant", reporting=1)


def fitted(truth, *series, cases=True, scenario=GUESS, **options):
    counted = truth.series("cases") if cases else None
    return km.fit(counted, scenario, care={"ward": series}, seed=1, **options)


def holds(distribution, value, within):
    """Whether its 99% interval has the value, and its 90% one is within a factor of its median."""
    lowest, low, high, highest = distribution.ppf([0.005, 0.05, 0.95, 0.995])
    return lowest <= value <= highest and high / low < within**2


def test_the_chance_and_the_stay_are_learned(fit):
    ward = fit.care["ward"]
    assert holds(ward.probability, CHANCE, within=1.6)  # the priors' factors are 5 and 2.3
    assert holds(ward.mean_stay, STAY, within=1.25)
    assert ward.mean_stay.ppf(0.95) < WARD.stay.mean()
    assert not fit.diagnostics.warnings
    assert "Mean days in ward" in fit.summary()


def test_beds_go_on_from_today_to_the_real_peak(truth, fit):
    ward, beds = fit.predict(days=84).care["ward"], truth.beds
    assert holds(Sampled(ward.occupancy.samples[:, 0]), beds[TODAY], within=1.15)
    assert holds(ward.peak_occupancy, beds.max(), within=1.6)
    assert ward.peak_time.median() == pytest.approx(beds.argmax(), abs=4)
    assert ward.over_capacity_probability > 0.5
    assert holds(ward.first_over_capacity, (beds > 1000).argmax(), within=1.1)


def test_the_report_leads_with_the_beds_and_shows_each_series(fit, tmp_path):
    forecast = km.forecast(fit)
    forecast.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    titles = ["Occupancy of ward: the counts", "Admissions to ward: the counts"]
    assert page.index(titles[0]) < page.index(titles[1]) < page.index('class="prediction')
    assert json.dumps(forecast.to_dict(), allow_nan=False)


@pytest.mark.parametrize("names", [("admissions", "beds"), ("admissions",), ("beds",)])
def test_cases_are_not_needed(truth, names):
    scenario = truly(CHANCE, STAY)
    fit = fitted(
        truth, *map(truth.series, names), cases=False, scenario=scenario, transmission="constant"
    )
    assert fit.cases is None
    assert fit.r0.median() == pytest.approx(1.6, abs=0.1)
    beds = fit.predict(days=14).care["ward"].occupancy
    # Counts of beds show the fit their hour, here the day's end. Without them it gives the start.
    real = truth.beds[TODAY + 12 + ("beds" in names)]
    assert beds.ppf(0.5)[-1] == pytest.approx(real, rel=0.25)
    assert beds.ppf(0.005)[-1] < real < beds.ppf(0.995)[-1]


def test_each_series_has_its_own_dates_period_and_gaps(truth):
    weekly = truth.admissions[:TODAY].reshape(-1, 7).sum(axis=1)
    admissions = km.Cases(
        pd.Series(weekly, pd.date_range(START, periods=6, freq="7D")), labelled="start"
    )
    beds = truth.beds[14 : TODAY + 2].astype(float)
    beds[5::7] = beds[6::7] = np.nan
    occupancy = km.Cases(beds, kind="prevalence", start="2026-01-19")
    fit = fitted(truth, admissions, occupancy, transmission="constant", reporting=1)
    assert holds(fit.care["ward"].probability, CHANCE, within=1.6)
    coming = fit.predict(days=7).care["ward"].occupancy
    assert coming.times[0] == TODAY + 2
    assert holds(Sampled(coming.samples[:, 0]), truth.beds[TODAY + 2], within=1.15)


def test_weekly_series_may_share_a_file_with_daily_ones(truth):
    table = pd.DataFrame({"date": pd.date_range(START, periods=TODAY), "new": np.nan})
    table.loc[6::7, "new"] = weekly = truth.admissions[:TODAY].reshape(-1, 7).sum(axis=1)
    admissions = km.read_cases(table)
    np.testing.assert_array_equal(admissions.counts, weekly)
    assert (admissions.ends - admissions.starts == 6).all()
    assert len(km.read_cases(table, absent="unknown")) == TODAY


def test_weekly_beds_may_start_with_the_scenario(truth):
    dates = pd.date_range("2026-01-19", periods=6, freq="7D")
    beds = km.Cases(pd.Series(truth.beds[14:50:7], dates), kind="prevalence")
    scenario = truly(CHANCE, STAY).replace(start="2026-01-19")
    coming = fitted(truth, beds, cases=False, scenario=scenario).predict(days=7).care["ward"]
    assert coming.occupancy.times[0] == 36
    assert holds(Sampled(coming.occupancy.samples[:, 0]), truth.beds[50], within=1.3)


@pytest.mark.parametrize("counted", [True, False])
def test_an_overflow_that_is_over_is_not_forecast(truth, counted):
    days, options = 125, {"transmission": "constant", "reporting": 1}
    scenario = truly(CHANCE, STAY, LIMITED)
    care = {"ward": truth.series("beds", days)} if counted else None
    fit = km.fit(truth.series("cases", days), scenario, care=care, seed=1, **options)
    ward = km.forecast(fit).care["ward"]
    assert ward.occupancy.ppf(0.5).max() > ward.capacity
    assert ward.over_capacity_probability == 0
    assert ward.peak_occupancy.median() == pytest.approx(truth.beds[days - 1 :].max(), rel=0.25)


def test_care_without_a_series_is_doubted_where_few_cases_are_counted(truth):
    with pytest.warns(km.AccuracyWarning, match="deaths is applied to the counted cases"):
        truth._replace(cases=np.random.default_rng(1).binomial(truth.cases.astype(int), 0.25)).fit()


def test_deaths_are_care_with_no_stay(truth):
    days = 63
    cases, deaths = truth.series("cases", days), truth.series("deaths", days)
    options = {"transmission": "constant", "reporting": 1, "seed": 1}
    fit = km.fit(cases, GUESS, care={"deaths": deaths}, **options)
    assert fit.care["deaths"].probability.median() == pytest.approx(0.02, rel=0.3)
    coming = fit.predict(days=28).care["deaths"]
    assert not coming.has_stay
    assert not coming.occupancy.samples.any()
    total = np.median(coming.admissions.samples.sum(axis=1))
    assert total == pytest.approx(truth.deaths[days : days + 28].sum(), rel=0.15)


def test_care_with_no_stay_goes_through_every_engine():
    scenario = GUESS.replace(population=5000, care=[WARD.replace(stay=None, name="deaths")])
    solution = km.solve(scenario, times=np.arange(300.0))
    assert not solution.occupancy["deaths"].any()
    assert solution.admissions["deaths"].sum() == pytest.approx(0.06 * solution.final_size, 1e-2)
    forecast = km.forecast(scenario)
    total = forecast.care["deaths"].admissions.samples.sum(axis=1).mean()
    assert total == pytest.approx(0.06 * solution.final_size, rel=0.03)
    assert "Most deaths in a day" in forecast.summary()


def test_the_ratio_of_admissions_to_cases_may_drift(truth):
    days = 70
    tested = np.geomspace(0.1, 0.4, days)
    cases = np.random.default_rng(1).binomial(truth.cases[:days].astype(int), tested)
    care = {"ward": [truth.series("admissions", days), truth.series("beds", days)]}
    fit = km.fit(
        km.Cases(cases, start=START), GUESS.replace(population=None, care=[WARD]), care=care, seed=1
    )
    ratio = fit.care["ward"].probability_by_day.ppf(0.5)
    assert ratio[-1] / ratio[-36] == pytest.approx(tested[-36] / tested[-1], rel=0.25)


def test_the_groups_share_out_the_fitted_beds(truth):
    groups = km.Groups(names=["young", "old"], population=[1e5, 1e5], contacts=np.ones((2, 2)))
    care = [WARD.replace(probability={"young": 0.03, "old": 0.09})]
    scenario = km.Scenario(GUESS.disease, groups=groups, start=START, care=care)
    forecast = km.forecast(truth.fit(scenario, transmission="constant", reporting=1))
    whole = forecast.care["ward"].peak_occupancy
    assert holds(whole, truth.beds.max(), within=1.6)
    old = forecast.groups["old"].care["ward"].peak_occupancy.median()
    assert old == pytest.approx(0.75 * whole.median(), rel=0.05)


@pytest.mark.parametrize(
    ("spoilt", "named"),
    [
        ("cases", "The cases disagree"),
        ("admissions", "counts of admissions to ward disagree"),
        ("beds", "occupancy of ward disagree"),
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_series_that_disagrees_is_named(seed, spoilt, named):
    truth = outbreak(truly(CHANCE, STAY), seed)
    days = np.arange(len(truth.cases))
    counts = np.rint(getattr(truth, spoilt) * np.interp(days, [45, 55], [1, 0.15]))
    # Fewer cases disagree only once their admissions are due, a week on.
    with pytest.warns(km.AccuracyWarning) as warnings:
        truth._replace(**{spoilt: counts}).fit(days=70 if spoilt == "cases" else 63)
    assert any(named in str(warning.message) for warning in warnings)


def test_bad_series(truth):
    admissions, beds = truth.series("admissions"), truth.series("beds")
    beds_as_new = km.Cases(truth.beds[:TODAY], start=START)
    for care, message in [
        ({"icu": beds}, "lacks that kind of care: it has only ward, deaths"),
        ({"ward": km.Cases(truth.admissions[:TODAY], start="2026-06-01")}, "do not overlap"),
        ({"ward": km.Cases(truth.admissions[:TODAY])}, "others day numbers"),
        ({"ward": beds_as_new}, "look like its occupancy"),
        ({"ward": [beds_as_new, beds]}, "look like its occupancy"),
        ({"ward": [admissions, admissions]}, "two series of admissions"),
        ({"deaths": beds}, "no stay, so no occupancy"),
        ({"ward": truth.beds}, "Make it with read_cases"),
        ([beds], "Give a table by kind of care"),
    ]:
        with pytest.raises(km.InputError, match=message):
            km.fit(truth.series("cases"), GUESS, care=care)
    with pytest.raises(km.InputError, match="delay is about the cases"):
        fitted(truth, beds, cases=False, delay=km.Gamma(mean=5, sd=2))
