"""Counts as they are really reported."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import kermack as km
from kermack.inference.reports import as_reported
from kermack.inference.result import posterior_of
from tests.support import ROOT

INPUTS = ROOT / "tests/data/inputs"


def scenario(pathogen="covid-19", **options):
    return km.Scenario(km.pathogen(pathogen).disease(r0=2), **options)


def fit(name, pathogen="covid-19", seed=1, **options):
    return km.fit(km.read_cases(INPUTS / name, **options), scenario(pathogen), seed=seed)


def next_week(result):
    return np.median(result.predict().weekly.samples[:, 0])


def periods(counts):
    reports = as_reported(km.Cases(counts, kind="incidence"), None)
    return reports.widths.tolist(), np.nan_to_num(reports.counts, nan=-1).tolist()


@pytest.mark.parametrize(
    ("counts", "widths", "totals"),
    [
        ([50, 50, 0, 0, 150, 50], [1, 1, 3, 1], [50, 50, 150, 50]),
        ([1, 2, 0, 0, 3, 1], [1] * 6, [1, 2, 0, 0, 3, 1]),
        ([50, 50, 50, 0, 0], [1] * 5, [50, 50, 50, -1, -1]),
        ([50, 20, 5, 1, 0, 0], [1] * 6, [50, 20, 5, 1, 0, 0]),
        ([50, 50, *[0] * 29], [1] * 31, [50, 50, *[0] * 29]),
        ([50, 50, *[0] * 19, 1000], [1, 1, 6, 14], [50, 50, 300, 700]),
        ([50, 50, 550, -450, 50], [1] * 5, [50] * 5),
        ([50, 50, 50, -30, 50], [1] * 5, [50, 50, 50, -1, 50]),
        ([50, 50, 50, -9000, 50], [1] * 5, [50, 50, 50, -1, 50]),
    ],
    ids=[
        "a weekend",
        "zeros by chance",
        "not reported yet",
        "dying out",
        "stopped",
        "a long backlog",
        "a slip that is mended",
        "old cases taken back",
        "more taken back than was counted",
    ],
)
def test_what_the_counts_are_taken_to_say(counts, widths, totals):
    assert periods(counts) == (widths, pytest.approx(totals))


def test_zeros_at_the_end_that_may_be_real_are_a_warning():
    with pytest.warns(km.AccuracyWarning, match="last 2 days have 0"):
        result = km.fit(km.Cases([100] * 20 + [0, 0], kind="incidence"), scenario(), seed=1)
    assert result.reproduction_number.median() == pytest.approx(1, abs=0.05)
    assert result.predict().times[0] == 22


def test_weekends_of_zeros_give_what_weekly_sums_do_for_every_seed():
    cases = km.read_cases(INPUTS / "weekend_zeros.csv").until("2025-07-27")
    sums = pd.Series(
        cases.counts.reshape(8, 7).sum(axis=1), pd.date_range("2025-06-08", periods=8, freq="W")
    )
    by_week = km.fit(km.Cases(sums), scenario(), seed=0)
    for seed in range(3):
        result = km.fit(cases, scenario(), seed=seed)
        assert result.reproduction_number.interval(0.9) == pytest.approx((0.97, 1.03), abs=0.03)
        assert next_week(result) == pytest.approx(next_week(by_week), rel=0.07)
        assert np.median(posterior_of(result).totals) > cases.counts.sum()
        # The last weekend's 200 cases are still to be reported, which only the days can show.
        for each, pending in (posterior_of(result), 200), (posterior_of(by_week), 0):
            since = np.median(each.totals - each.before_counts)
            assert since == pytest.approx(cases.counts.sum() + pending, rel=0.03)
    medians = result.predict(days=7).ppf(0.5)
    assert medians == pytest.approx([300, 100, 100, 100, 100, 0, 0], rel=0.15)


@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
def test_retractions_cancel_their_cases():
    assert next_week(fit("small_totals_revised.csv", kind="cumulative")) <= 3


def test_an_opening_total_was_infected_but_on_no_one_day():
    result = fit("first_total_uneven.csv", kind="cumulative")
    assert km.forecast(result).peak_reported.median() == pytest.approx(120, rel=0.1)
    assert 5029 <= result.infections.median() < 5100


def test_one_extra_bulletin_does_not_make_counts_daily():
    assert next_week(fit("twice_weekly_extra_day.csv", "measles")) == pytest.approx(70, rel=0.1)


def test_predictions_start_after_the_last_known_count():
    result = fit("trailing_blanks.csv")
    assert result.predict().to_frame()["date"][0].date() == dt.date(2025, 4, 6)
    assert next_week(result) == pytest.approx(0.9 * 508, rel=0.1)
    assert "Cases in the week from 6 April 2025" in km.forecast(result).summary()


def test_suppressed_counts_hold_the_fit_to_their_range(tmp_path):
    counts = [60, 52, 41, 33, 27, 20, 16, 13, 10, 8, 6, *["<5"] * 10]
    rows = [f"{day},{count}" for day, count in enumerate(counts)]
    (tmp_path / "a.csv").write_text("\n".join(["day,cases", *rows]))
    prediction = km.fit(km.read_cases(tmp_path / "a.csv"), scenario(), seed=1).predict(days=1)
    assert prediction.times.tolist() == [21]
    assert prediction.ppf(0.9)[0] < 5


def test_small_counts_of_a_large_epidemic_do_not_die_out():
    counts = np.random.default_rng(0).poisson(3, 40)
    weeks = pd.Series(counts, pd.date_range("2025-01-04", periods=40, freq="7D"))
    result = km.fit(km.Cases(weeks), scenario("influenza"), seed=1)
    assert result.predict(days=28).ppf(0.5)[3] == pytest.approx(3, abs=1)
    assert result.reporting.median() < 0.2
    assert result.over_probability < 0.02


@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
def test_a_line_list_that_has_gone_quiet_is_almost_surely_over():
    result = fit("linelist_quiet_since.csv", kind="linelist", complete_until="2025-04-13")
    assert result.over_probability > 0.9


def test_the_chance_of_take_off_of_a_clear_case():
    result = fit("takeoff_no_population.csv", "ebola")
    assert km.forecast(result).takeoff_probability > 0.99


@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
def test_the_chance_of_take_off_does_not_depend_on_the_horizon_or_a_large_population():
    cases = km.Cases([1, 0, 1, 1, 0, 2, 0, 1, 1, 0, 2, 1])
    alone, among = (km.fit(cases, scenario(population=n), seed=1) for n in (None, 10**8))
    chance = km.forecast(alone, days=3).takeoff_probability
    assert 0.2 < chance < 0.8
    assert km.forecast(alone, days=90).takeoff_probability == chance
    assert km.forecast(among, days=3).takeoff_probability == pytest.approx(chance, abs=0.07)
