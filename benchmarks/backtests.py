"""The standard backtest on the shared outbreaks: `make backtest`."""

import os
from pathlib import Path

import numpy as np

import kermack as km

DATA = Path(os.environ.get("KERMACK_SHARED_DATA", Path(__file__).parents[2] / "shared/data"))
STANDARD = {
    "zika_girardot_2015": (17.5, 4.9),
    "covid_italy_2020": (4.7, 2.9),
    "flu_baltimore_1918": (2.6, 1.5),
    "ebola_kikwit_1995": (14.2, 9.6),
    "sars_canada_2003": (8.4, 3.8),
}
COVID, FLU = (4.7, 2.9), (2.6, 1.5)
OTHERS = {
    "COVID-19, Germany": (
        "published/rki_nowcasting_de.csv",
        {"column": "Schätzer_Neuerkrankungen"},
        COVID,
    ),
    "COVID-19, Spain": (
        "published/ecdc_daily.csv",
        {"column": "cases", "where": {"geoId": "ES"}},
        COVID,
    ),
    "COVID-19, South Korea": (
        "published/ecdc_daily.xlsx",
        {"column": "cases", "where": {"geoId": "KR"}},
        COVID,
    ),
    "COVID-19, Victoria": (
        "published/jhu_confirmed_global.csv",
        {"kind": "cumulative", "where": {"Province/State": "Victoria"}},
        COVID,
    ),
    "Influenza admissions, California": (
        "published/flusight_target_hospital_admissions.csv",
        {"column": "value", "where": {"location": "06"}},
        FLU,
    ),
    "Zika, Yap": ("outbreaks/zika_yap_2007.csv", {}, (17.5, 4.9)),
}


def run(path, options, interval):
    mean, sd = interval
    disease = km.Disease.from_generation_interval(km.Gamma(mean=mean, sd=sd), r0=2)
    return km.backtest(km.read_cases(DATA / path, **options), km.Scenario(disease))


def table(series):
    """Print a row for each series, and return the combined skill and coverage."""
    print("| Series | Targets | Skill | In the 90% intervals |\n|---|---|---|---|")
    results = []
    for name, arguments in series.items():
        results.append(result := run(*arguments))
        print(
            f"| {name} | {len(result.targets)} | {result.skill:.2f} | {result.coverage:.0%} |",
            flush=True,
        )
    targets = [len(result.targets) for result in results]
    skill = np.exp(np.mean([np.log(result.skill) for result in results]))
    coverage = np.average([result.coverage for result in results], weights=targets)
    print(f"| All | {sum(targets)} | {skill:.3f} | {coverage:.0%} |\n")
    return skill, coverage


def standard():
    return table(
        {name: (f"outbreaks/{name}.csv", {"column": "cases"}, gi) for name, gi in STANDARD.items()}
    )


if __name__ == "__main__":
    standard()
    table(OTHERS)
