"""The real series that the trend model is learned from and scored on. None is in the repository."""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

DATA = Path(os.environ.get("KERMACK_SHARED_DATA", Path(__file__).parents[2] / "shared/data"))
COVID, FLU = (4.7, 2.9), (2.6, 1.5)
"""The mean and sd of their generation intervals."""


class Panel(NamedTuple):
    """The series of one data set, on one calendar."""

    group: str
    counts: pd.DataFrame
    """A row for each place and a column for each week; NaN where not known."""
    interval: float


@cache
def table(name):
    return pd.read_csv(DATA / name, keep_default_na=False, na_values=[""])


def waves():
    series, counts = table("waves/series.csv").set_index("series_id"), table("waves/counts.csv.gz")
    weeks = pd.to_datetime(counts["week_end"]).to_numpy().astype("datetime64[W]").astype(int)
    for group, members in series.groupby("group"):
        own = counts.assign(week=weeks)[counts["series_id"].isin(members.index)]
        wide = own.pivot(index="series_id", columns="week", values="count")
        wide = wide.reindex(columns=range(wide.columns.min(), wide.columns.max() + 1))
        yield Panel(group, wide.rename(index=members["place"]), members["gi_mean_days"].mean())


def each_wave_series():
    """What is known about each, and its counts by the week's last day."""
    counts = table("waves/counts.csv.gz").set_index("week_end").groupby("series_id")["count"]
    for _, about in table("waves/series.csv").iterrows():
        yield about, counts.get_group(about["series_id"]).rename(about["series_id"])


def covid_daily(column):
    """A row for each day and a column for each country."""
    daily = table("waves/covid_daily.csv.gz").pivot(index="date", columns="country", values=column)
    return daily.set_axis(pd.to_datetime(daily.index)).astype(float)


def covid_weekly():
    for column in "cases", "deaths":
        weeks = covid_daily(column).resample("W-SAT").sum(min_count=7)
        yield Panel("covid", weeks.dropna(how="all").T, COVID[0])


@cache
def flusight_final():
    final = table("hubs/flusight_final.csv.gz")
    return final.pivot(index="location", columns="date", values="value").astype(float)


def flusight_vintages():
    """For each of the hub's dates, every location's counts as they were known then."""
    final = flusight_final()
    for date, rows in table("hubs/flusight_vintages.csv.gz").groupby("forecast_date"):
        season = rows.pivot(index="location", columns="date", values="value")
        earlier = final.loc[season.index, final.columns < season.columns[0]]
        yield date, pd.concat([earlier, season], axis=1).astype(float)


def flusight_season(date):
    """Its group's name. A season starts in August."""
    year = int(date[:4]) - (date[5:7] < "08")
    return f"flusight {max(year, 2022)}"
