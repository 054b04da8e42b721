"""A prediction is given the record of past ones that were made in its own situation."""

import json
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import kermack as km
from kermack.errors import quietly
from kermack.inference.prediction.record import Record, situation_of, track_record, weekly_totals
from tests.support import EXAMPLES, shared

FAST, GROWING = "a first wave that is growing fast", "a first wave that is growing"
NOT_GROWING, NEW_AND_FEW = "a wave with no clear growth", "a new outbreak with few cases"
A_WAVE = [10, 80, 400, 90, 20] + [5] * 12
SERIES = [
    ([10, 20, 45, 100], FAST),
    ([30, 12, 10, 20, 45, 100], FAST),  # a backlog is no earlier wave
    ([40, 50, 65, 80], GROWING),
    ([40, 40, 80, 80], GROWING),
    (np.geomspace(20, 20_000, 30), GROWING),
    ([*A_WAVE, 10, 20, 45, 100], "a later wave that is growing fast"),
    ([*A_WAVE, 40, 50, 65, 80], "a later wave that is growing"),
    ([100, 400, 300, 200], NOT_GROWING),
    ([100, 104, 98, 110], NOT_GROWING),
    ([1, 2, 5, 12], NEW_AND_FEW),
    ([3, 1], NEW_AND_FEW),
    (A_WAVE, "a spell of few cases"),
    ([*A_WAVE, 0, 0, 0, 0], "a spell of few cases"),
    ([100], "the first weeks of counts"),
    ([10, 40, 150], "the first weeks of counts"),
    ([150, 100], "the first weeks of counts with no clear growth"),
]


def situation_from(cases, pathogen):
    with quietly():
        fit = km.fit(cases, km.Scenario(km.pathogen(pathogen).disease(r0=2)), seed=1)
        return track_record(fit.predict(days=84)).situation


@pytest.mark.parametrize(("weeks", "situation"), SERIES)
@pytest.mark.parametrize("lead", [[], [0] * 30, [np.nan, 0]])
def test_the_situation_is_the_same_wherever_the_file_starts(weeks, situation, lead):
    weeks = np.array([*lead, *weeks], float)
    assert situation_of(weeks) == situation
    assert situation_of(weekly_totals(np.repeat(weeks / 7, 7), 7)) == situation


def test_every_situation_has_a_record_that_is_no_better_than_was_measured():
    records = json.loads(files("kermack.inference.prediction").joinpath("record.json").read_bytes())
    assert set(records) == {situation for _, situation in SERIES}
    for situation, figures in records.items():
        record = Record(situation, **figures)
        assert record.height_factor >= record.own_factor > 1


def test_blank_days_and_a_part_of_a_week_are_not_growth():
    daily = np.full(33, 50.0)
    daily[[5, 6, 12, 31, 32]] = np.nan
    assert weekly_totals(daily, 1).tolist() == [350] * 4
    assert weekly_totals(daily[:3], 1).tolist() == [350]


@pytest.mark.parametrize(
    ("counts", "situation"), [([20, 200, 2000], FAST), ([900, 600, 400], NOT_GROWING)]
)
def test_counts_for_four_weeks_at_a_time(counts, situation):
    dates = pd.date_range("2026-01-04", periods=3, freq="28D")
    assert situation_from(km.Cases(pd.Series(counts, dates)), "measles") == situation


def test_the_readme_s_example_is_a_fast_first_wave():
    cases = km.read_cases(EXAMPLES / "simulated_cases.csv").until("2026-02-08")
    assert situation_from(cases, "covid-19") == FAST


@pytest.mark.parametrize(
    ("until", "situation"),
    [
        ("2022-10-10", NEW_AND_FEW),
        ("2022-10-26", "the first weeks of counts"),
        ("2023-01-11", "a spell of few cases"),
    ],
)
def test_ebola_in_uganda(until, situation):
    with quietly():
        cases = km.read_cases(shared("severity/ebola_uganda_2022.csv"), column="ConfCases")
    assert situation_from(cases.until(until), "ebola") == situation
