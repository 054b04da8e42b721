"""`kermack backtest` on eleven single outbreaks, five of them from agencies' own files."""

import numpy as np

import kermack as km
from benchmarks.backtests import folds, tools
from kermack.inference.prediction.trend_model import standing_in
from kermack.inference.scoring import wis_on_logs
from learning.series import COVID, DATA, FLU

ZIKA, CASES = (17.5, 4.9), {"column": "cases"}
SERIES = {
    "Zika, Girardot, 2015": ("outbreaks/zika_girardot_2015.csv", CASES, ZIKA, "zikaco"),
    "COVID-19, Italy, 2020": ("outbreaks/covid_italy_2020.csv", CASES, COVID, "covid"),
    "Influenza, Baltimore, 1918": ("outbreaks/flu_baltimore_1918.csv", CASES, FLU, "flu18us"),
    "Ebola, Kikwit, 1995": ("outbreaks/ebola_kikwit_1995.csv", CASES, (14.2, 9.6), "ebo95"),
    "SARS, Canada, 2003": ("outbreaks/sars_canada_2003.csv", CASES, (8.4, 3.8), "covid"),
    "COVID-19, Germany": (
        "published/rki_nowcasting_de.csv",
        {"column": "Schätzer_Neuerkrankungen"},
        COVID,
        "covid",
    ),
    "COVID-19, Spain": (
        "published/ecdc_daily.csv",
        CASES | {"where": {"geoId": "ES"}},
        COVID,
        "covid",
    ),
    "COVID-19, South Korea": (
        "published/ecdc_daily.xlsx",
        CASES | {"where": {"geoId": "KR"}},
        COVID,
        "covid",
    ),
    "COVID-19, Victoria": (
        "published/jhu_confirmed_global.csv",
        {"kind": "cumulative", "where": {"Province/State": "Victoria"}},
        COVID,
        "covid",
    ),
    "Influenza admissions, California": (
        "published/flusight_target_hospital_admissions.csv",
        {"column": "value", "where": {"location": "06"}},
        FLU,
        "flusight 2023",
    ),
    "Zika, Yap, 2007": ("outbreaks/zika_yap_2007.csv", {}, ZIKA, "zika07"),
}
"""Each one's file, how to read it, its interval, and the group that its model has not seen."""


def _skill(targets):
    ours = sum(wis_on_logs(t.quantiles, t.observed) for t in targets)
    return ours / sum(wis_on_logs(t.baseline, t.observed) for t in targets)


def run(quick):
    tools.heading("Outbreak", "Targets", "Skill, 2 weeks", "Skill, 4 weeks", "In the 90% intervals")
    found = []
    for name, (path, options, interval, group) in SERIES.items():
        with standing_in(folds.without_group(group)):
            result = km.backtest(
                km.read_cases(DATA / path, **options), tools.scenario_with(interval)
            )
        count, near = len(result.targets), _skill([t for t in result.targets if t.week <= 2])
        tools.row(name, count, f"{near:.2f}", f"{result.skill:.2f}", f"{result.coverage:.0%}")
        found.append((count, near, result.skill, result.coverage))
    counts, *skills, coverage = np.array(found).T
    means = (tools.at_most("Outbreaks", np.exp(np.log(each).mean()), 0.68) for each in skills)
    tools.row(
        "All, by geometric mean",
        f"{counts.sum():.0f}",
        *means,
        f"{np.average(coverage, weights=counts):.0%}",
    )
