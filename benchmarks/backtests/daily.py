"""Daily COVID-19 cases and deaths as they were published, with the next four weeks as targets."""

import numpy as np

from benchmarks.backtests import folds, tools
from kermack.inference.prediction.trend_model import standing_in
from kermack.inference.scoring import LEVELS, baseline_quantiles, wis_on_logs
from learning import series

_HISTORY, _AHEAD, _FEWEST_CASES = 119, 28, 20
_EVERY = 11
"""Weeks between a country's origins. Each country starts a week after the one before."""


def _origins(column):
    table = series.covid_daily(column)
    ends = np.flatnonzero(table.index.day_of_week == 5) + 1
    ends = ends[(ends >= _HISTORY) & (ends <= len(table) - _AHEAD)]
    for index, (country, counts) in enumerate(table.items()):
        for end in ends[index % _EVERY :: _EVERY]:
            past, coming = counts.iloc[end - _HISTORY : end], counts.to_numpy()[end : end + _AHEAD]
            if past.iloc[:-21].sum() >= _FEWEST_CASES:
                yield column, country, past, coming.reshape(-1, 7).sum(axis=1)


def _rows(seed, origin):
    column, country, past, coming = origin
    weekly, scenario = past.resample("W-SAT").sum(), tools.scenario_with(series.COVID)
    unseen = folds.without_group("covid")
    with standing_in(unseen):
        fit, by_week = (tools.fitted(counts, scenario, seed) for counts in (past, weekly))
    ways = {
        "no COVID-19": fit.predict(days=_AHEAD).weekly.samples,
        "other countries": tools.by_other_model(fit, folds.without_country(country)),
        "weekly": by_week.predict(days=_AHEAD).weekly.samples,
    }
    return [
        {
            "of": column,
            "way": way,
            "horizon": week + 1,
            "ours": wis_on_logs(np.quantile(paths[:, week], LEVELS), outcome),
            "flat": wis_on_logs(baseline_quantiles(weekly.to_numpy(), week + 1), outcome),
            **tools.placing(paths[:, week], outcome),
        }
        for way, paths in ways.items()
        for week, outcome in enumerate(coming)
        if outcome >= 0
    ]


def run(quick):
    folds.without_group("covid")  # learned here, and not on several threads at once
    for country in series.covid_daily("cases"):
        folds.without_country(country)
    origins = [*_origins("cases"), *_origins("deaths")]
    table = tools.for_each(_rows, origins[:: 3 if quick else 1])
    tools.heading(
        "Daily counts",
        "Learned on",
        "Targets",
        "Of flat's score",
        "Of the weekly sums' score",
        "In the 90% intervals",
        "Above the median, weeks 1 to 4",
    )
    for name, part in (*table.groupby("of"), ("both", table)):
        ways = dict(list(part.groupby("way")))
        for way in "no COVID-19", "other countries":
            label, score = f"Daily {name}, {way}", ways[way]["ours"].mean()
            gain = score / ways["weekly"]["ours"].mean()
            tools.row(
                name.capitalize(),
                way,
                f"{len(ways[way]):,}",
                f"{score / ways[way]['flat'].mean():.2f}",
                tools.at_most(f"{label}, against weeks", gain, 1) if way == "no COVID-19" else "",
                *tools.calibration(label, ways[way]),
            )
