"""Beds in use 1 to 4 weeks on, from fits to a region's cases, admissions and beds."""

import numpy as np
import pandas as pd

import kermack as km
from benchmarks.backtests import folds
from benchmarks.backtests.tools import at_most, for_each, heading, judged, row, scenario_with
from kermack.errors import quietly
from kermack.inference.prediction.trend_model import standing_in
from kermack.inference.scoring import LEVELS, baseline_quantiles, wis_on_logs
from learning.series import DATA

WARD = km.Care(
    name="hospital",
    probability=0.05,
    delay=km.Gamma(mean=10, sd=4),
    stay=km.Gamma(mean=9, sd=7),
)
SCENARIO = scenario_with((4.7, 2.9)).replace(care=[WARD])
FITS = {
    "Cases, admissions and beds": ("cases", "admissions", "beds"),
    "Admissions and beds": ("admissions", "beds"),
    "Beds alone": ("beds",),
}


def england():
    table = pd.read_csv(DATA / "hospital/england_regions.csv", parse_dates=["date"])
    origins = pd.date_range("2020-09-13", "2021-06-27", freq="14D")
    regions = table.set_index("date").groupby("region")
    return [(name, own, origin) for name, own in regions for origin in origins]


def belgium():
    """The model's form was chosen on these."""
    table = pd.read_csv(DATA / "hospital/belgium_2020.csv", parse_dates=["date"]).set_index("date")
    origins = pd.date_range("2020-04-05", "2020-10-04", freq="7D")
    return [("belgium", table, origin) for origin in origins]


def predicted(known, columns, seed):
    series = {
        name: km.Cases(known[name], kind="prevalence" if name == "beds" else "incidence")
        for name in columns
    }
    cases = series.pop("cases", None)
    with quietly(), standing_in(folds.without_group("covid")):
        fit = km.fit(cases, SCENARIO, care={"hospital": [*series.values()]}, seed=seed, threads=1)
    return fit.predict(days=28).care["hospital"].occupancy.ppf(LEVELS)[:, 6::7].T


def scored(origins, columns):
    def work(seed, place):
        name, table, origin = place
        known = table[:origin].iloc[-120:]
        weekly, outcomes = known["beds"].to_numpy()[::-7][:12][::-1], table["beds"][origin:][7::7]
        return [
            {
                "region": name,
                "origin": origin,
                "week": week,
                "score": wis_on_logs(quantiles, outcome),
                "flat": wis_on_logs(baseline_quantiles(weekly, week), outcome),
                "held": quantiles[1] <= outcome <= quantiles[-2],
                "above": outcome > quantiles[4],
            }
            for week, quantiles, outcome in zip(
                range(1, 5), predicted(known, columns, seed), outcomes, strict=False
            )
        ]

    return for_each(work, origins)


def ratios(table, by):
    sums = table.groupby(by)[["score", "flat"]].sum()
    return ", ".join(f"{ratio:.2f}" for ratio in sums["score"] / sums["flat"])


def run(quick):
    heading("Fitted to", "Over flat", "By week", "By region", "In the 90%", "Above the median")
    for place, origins in ("England", england()), ("Belgium", belgium()):
        for label, columns in FITS.items():
            table = scored(origins[:: 5 if quick else 1], columns)
            ratio, held = np.divide(*table[["score", "flat"]].sum()), table["held"].mean()
            has_aims = place == "England" and "cases" in columns
            row(
                f"{place}: {label.lower()}",
                at_most("Beds", ratio, 0.35) if has_aims else f"{ratio:.2f}",
                ratios(table, "week"),
                ratios(table, "region"),
                judged(
                    "Beds, coverage", held, *((0.85, 0.95) if has_aims else (0, 1)), f"{held:.0%}"
                ),
                f"{table['above'].mean():.0%}",
            )
