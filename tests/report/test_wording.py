"""What real and awkward series are told."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import kermack as km
from kermack.report.counts import noun_for
from tests.report.reading import claims_in, page, summary
from tests.support import EXAMPLES, shared, slow

pytestmark = pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")


def forecast_of(cases, pathogen, population=None, **options):
    scenario = km.Scenario(km.pathogen(pathogen).disease(r0=2), population=population)
    return km.forecast(km.fit(cases, scenario, seed=0, **options))


def uganda(until):
    cases = km.read_cases(shared("severity/ebola_uganda_2022.csv"), column="ConfCases")
    return forecast_of(cases.until(until), "ebola")


def texas(until, then=()):
    """Its weekly admissions for influenza from 2024, and then any invented weeks."""
    table = pd.read_csv(shared("panels/flusight_vintages.csv.gz"))
    table = table.query("location == 'TX' and age == 'all' and signal == 'admissions'")
    weeks = table.sort_values("as_of").groupby("date")["value"].last()["2024-01-01":until]
    dates = pd.date_range(weeks.index[0], periods=len(weeks) + len(then), freq="7D")
    table = pd.DataFrame({"date": dates, "signal": "admissions", "value": [*weeks, *then]})
    cases = km.read_cases(table, column="value", where={"signal": "admissions"})
    return forecast_of(cases, "influenza", 31_000_000)


def test_uganda_in_october_is_unclear_and_its_dots_are_the_file_s():
    shown = page(uganda("2022-10-10"))
    assert shown.bold[0] == "It is unclear whether the outbreak is growing or shrinking."
    assert "probably past" not in shown.text
    assert shown.trace("prediction", "Reported")["y"][:2] == [18, 25]
    assert shown.trace("prediction", "Adjusted")["y"][1] not in (None, 25)


@pytest.mark.verify
def test_uganda_s_worst_week_is_unclear_since_the_fit_and_the_prediction_disagree():
    forecast = uganda("2022-10-26")
    assert forecast.fit.growing_probability > 0.8
    assert claims_in(page(forecast).text) == {"unclear"}
    assert "the next two weeks are more likely lower than the last" in summary(forecast)


def test_uganda_in_january_is_probably_over():
    forecast = uganda("2023-01-11")
    shown = page(forecast)
    assert shown.bold[0] == "The outbreak is probably over."
    for text in shown.answers, summary(forecast), summary(forecast.fit):
        assert "27 November 2022" in text
        assert not re.search(r"growing|rising|peak|take.off|\(R\)", text)
    assert shown.trace("rt", "Middle estimate")["x"][-1].startswith("2022-11-27")


def test_a_fall_after_a_long_rise_gets_one_verdict():
    rise = [150, 170, 210, 260, 340, 480, 760, 1250, 1950, 2680, 2137]
    shown = page(texas("2024-10-26", rise))
    assert len(claims_in(shown.text)) == 1
    assert "growing" not in claims_in(shown.text)
    assert shown.trace("prediction", "Reported")["y"][-2:] == [2680, 2137]


def test_seasonal_admissions_are_called_so_and_get_no_what_if():
    forecast = texas("2024-12-21")
    shown = page(forecast)
    assert "growing" in shown.bold[0]
    for text in shown.answers, summary(forecast):
        assert "admissions" in text.lower()
        assert not re.search(r"(?i)what.if|take.off|\bcases\b", text)
    assert "course" not in shown.charts
    assert "projection" not in shown.text
    assert forecast.plot(Figure().subplots()).get_ylabel() == "Admissions a week"
    assert forecast.to_dict()["final_size"]["mean"] > 0


def test_a_fast_first_wave_is_told_that_both_futures_are_possible():
    cases = km.read_cases(EXAMPLES / "simulated_cases.csv").until("2026-02-08")
    forecast = forecast_of(cases, "covid-19", 1_000_000)
    for text in summary(forecast), page(forecast).answers:
        assert "Plan on this prediction, and be ready for the what-if" in text
        assert "What decides is whether transmission falls" in text
        assert "comes true only if nothing slows the spread" in text
        assert "a first wave that is growing fast, the predicted peak is typically off by" in text
    held = summary(forecast_of(cases, "covid-19", 1_000_000, transmission="constant"))
    assert ("highest week" in held) != ("Most new infections" in held)


@pytest.mark.parametrize("since", ["2020-09-15", slow("2020-07-01")])
def test_belgium_s_plan_gives_one_chance_to_plan_on(since):
    def series(column, **options):
        path = shared("hospital/COVID19BE_HOSP.csv")
        every = km.read_cases(path, column=column, sum_over="all", **options)
        return every.since(since).until("2020-10-15")

    scenario = km.load_scenario(EXAMPLES / "belgium.toml")
    measure = km.Intervention(start="2020-10-19", transmission=0.6)
    scenario = scenario.replace(start=since, care=scenario.care[:1], interventions=[measure])
    care = {"hospital": [series("NEW_IN"), series("TOTAL_IN", kind="prevalence")]}
    plan = km.plan(km.fit(None, scenario, care=care, seed=1))
    baseline, shown = plan.forecasts["baseline"], page(plan)
    held, predicted = (
        f"{each.care['hospital'].over_capacity_probability:.0%}"
        for each in (baseline, baseline.prediction)
    )
    assert [each for each in shown.bold if "%" in each and "6,000" in each] == [
        f"Plan on a chance of {held} that demand in hospital passes 6,000."
    ]
    assert f"must not count on that as well. The same, as predicted: {predicted}" in shown.text
    assert "Plan on this what-if" in summary(baseline)


@pytest.mark.parametrize("immune", [slow(0.85), slow(0.93), 0.935])
def test_a_school_is_first_told_the_chances_of_a_few_sizes(immune):
    measles = km.Disease(r0=15, latent=km.Gamma(mean=10.5, sd=2), duration=km.Gamma(mean=5, sd=1))
    forecast = km.forecast(km.Scenario(measles, population=500, immune=immune))
    lead = re.fullmatch(
        r"The chance that (\d+) or more are infected is (.*)\.", page(forecast).bold[0]
    )
    assert lead[2] == f"{forecast.at_least(int(lead[1])):.0%}"
    assert f"The chances Chance of {lead[1]} or more infected {lead[2]}" in summary(forecast)
    assert "take-off under 1%" not in summary(forecast)


@pytest.mark.parametrize(
    ("column", "where", "noun"),
    [
        ("ConfDeaths", {}, "deaths"),
        ("new_hospitalisations", {}, "admissions"),
        ("value", {"target": "wk inc flu hosp"}, "admissions"),
        ("value", {"signal": "ed_visits"}, "visits"),
        ("cases", {"signal": "admissions"}, "cases"),
        ("value", {"county": "Dead River"}, "cases"),
        ("administered", {}, "cases"),
    ],
)
def test_counts_are_called_what_the_file_calls_them(column, where, noun):
    table = pd.DataFrame({"date": pd.date_range("2026-01-05", periods=4), column: [3, 1, 4, 2]})
    assert noun_for(km.read_cases(table.assign(**where), column=column, where=where)) == noun


def test_only_the_file_s_own_numbers_are_labelled_reported():
    def labels(cases):
        return cases.plot(Figure().subplots()).get_legend_handles_labels()[1]

    weeks = pd.Series([70, 140, 90], pd.date_range("2026-01-03", periods=3, freq="7D"))
    assert labels(km.Cases(np.array([3, 1, 4]))) == ["Reported"]
    assert labels(km.Cases(weeks)) == ["Daily average of each count"]
    dates = {"date_column": "onset", "report_column": "reported"}
    nowcast = km.nowcast(EXAMPLES / "simulated_reports.csv", column="cases", **dates)
    assert labels(nowcast.cases) == ["Nowcast"]
