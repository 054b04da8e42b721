"""The height and the week of the peak, predicted while an outbreak grows, and in each situation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.backtests import folds, tools
from kermack.inference.backtest import peak_target
from kermack.inference.prediction import record
from kermack.inference.prediction.past import NEEDED_WEEKS
from kermack.inference.prediction.signs import AHEAD, HISTORY, YEAR
from kermack.inference.scoring import baseline_paths
from learning import series

_FEWEST_ORIGINS, _FOR_A_GROUP = 10, 16
_FOR_A_RECORD = 100
"""The most origins that a group gives to one situation, so that long series do not swamp it."""
_ON_OTHER_DISEASES = {
    "a first wave that is growing fast": 2.7,
    "a first wave that is growing": 1.9,
    "a later wave that is growing fast": 1.6,
    "a later wave that is growing": 1.6,
}
"""The typical factors in a backtest on 2,769 growing weeks of other diseases. The network's form
was chosen with our own series in view, so reports quote these wherever ours are better.
"""


def _origins():
    """By group, the weeks with 20 cases or more that top the last three, and by half the third."""
    found = {}
    for about, counts in series.each_wave_series():
        if len(counts) < 4 + AHEAD:
            continue
        weeks = sliding_window_view(counts.to_numpy(), 4 + AHEAD)
        now = weeks[:, 3]
        growing = (now >= 20) & (now > weeks[:, :3].max(axis=1)) & (now >= 1.5 * weeks[:, 0])
        for end in np.flatnonzero(growing & (weeks >= 0).all(axis=1)) + 4:
            origin = about, counts.iloc[:end].iloc[-HISTORY:], counts.to_numpy()[end : end + AHEAD]
            found.setdefault(about["group"], []).append(origin)
    return {group: each for group, each in found.items() if len(each) >= _FEWEST_ORIGINS}


def _each_series():
    """COVID-19 comes from the daily file alone, which has the weekly one's countries and more."""
    yield from (each for each in series.each_wave_series() if each[0]["group"] != "covid")
    cases = next(series.covid_weekly())
    for _, counts in cases.counts.iterrows():
        yield {"group": cases.group, "gi_mean_days": cases.interval}, counts


def _origins_by_situation():
    """Any week after that of the first case, whether or not the counts were growing."""
    found = {}
    for about, whole in _each_series():
        counts = whole[whole.gt(0).cummax()]
        weeks = counts.to_numpy(float)
        for end in range(NEEDED_WEEKS, len(weeks) - AHEAD + 1):
            if (weeks[end - NEEDED_WEEKS : end + AHEAD] >= 0).all():
                groups = found.setdefault(record.situation_of(weeks[:end]), {})
                groups.setdefault(about["group"], []).append((about, counts, end))
    return {
        situation: [
            (about, counts.iloc[:end].iloc[-HISTORY:], counts.to_numpy()[end : end + AHEAD])
            for each in groups.values()
            for about, counts, end in _spread(each, _FOR_A_RECORD)
        ]
        for situation, groups in sorted(found.items())
    }


def _scored(predict, origins):
    def rows(seed, origin):
        about, counts, coming = origin
        paths = predict(about, counts, folds.without_group(about["group"]), seed)
        flat = baseline_paths(counts.to_numpy()[-YEAR:], AHEAD, np.random.default_rng(seed))
        peak = peak_target(0, coming, paths, flat)
        shared = {
            "group": about["group"],
            "horizon": AHEAD,
            "factor": np.exp(abs(np.log1p(peak.quantiles[4]) - np.log1p(peak.observed))),
            "weeks off": abs(peak.week_quantiles[4] - peak.observed_week),
        }
        height = {"of": "height", "ours": peak.score, "flat": peak.baseline_score}
        week = {"of": "week", "ours": peak.week_score, "flat": peak.baseline_week_score}
        return [
            shared | height | tools.placing(paths.max(axis=1), peak.observed),
            shared | week | tools.placing(paths.argmax(axis=1) + 1, peak.observed_week),
        ]

    return tools.for_each(rows, origins)


def _by_fit(about, counts, law, seed):
    interval = about["gi_mean_days"], about["gi_sd_days"]
    population = None if pd.isna(about["population"]) else int(about["population"])
    return tools.by_fit(counts, tools.scenario_with(interval, population), law, seed)


def _can_be_fitted(origin):
    """`fit` refuses fewer than three counts from the first case on."""
    return origin[1].cummax().gt(0).sum() >= 3


def _by_law_alone(about, counts, law, seed):
    return tools.by_law_alone(counts, about["gi_mean_days"], law, seed)


def _show(name, table):
    for (of, part), aim in zip(table.groupby("of"), (0.70, 0.95), strict=True):
        means, label = part.drop(columns="of").groupby("group").mean(), f"The {of}, {name}"
        ratio = tools.at_most(label, means["ours"].mean() / means["flat"].mean(), aim)
        lost = ", ".join(means.index[means["ours"] > means["flat"]]) or "none"
        tools.row(label, f"{len(part):,}", ratio, *tools.calibration(label, means), lost)


def _spread(origins, count):
    return [origins[i] for i in np.unique(np.linspace(0, len(origins) - 1, count).astype(int))]


def _records():
    """Print the record of each situation, and keep it for reports to quote."""
    columns = "Origins", "Data sets", "Typical factor", "On other diseases", "Weeks off"
    tools.heading(
        "Peaks in", *columns, "In the 90% intervals", "Above the median", "Of flat's score"
    )
    records = {}
    for situation, origins in _origins_by_situation().items():
        heights = _scored(_by_law_alone, origins).query("of == 'height'")
        own = round(heights["factor"].median(), 2)
        records[situation] = figures = {
            "predictions": len(heights),
            "height_factor": max(own, _ON_OTHER_DISEASES.get(situation, own)),
            "weeks_off": heights["weeks off"].median(),
            "coverage": round(heights["held with ties"].mean(), 3),
            "own_factor": own,
        }
        tools.row(
            situation.capitalize(),
            f"{len(heights):,}",
            heights["group"].nunique(),
            f"{own:.2f}",
            _ON_OTHER_DISEASES.get(situation, ""),
            f"{figures['weeks_off']:g}",
            *tools.calibration(f"The height in {situation}", heights),
            tools.at_most(situation, heights["ours"].mean() / heights["flat"].mean(), 1),
        )
    Path(record.__file__).with_suffix(".json").write_text(json.dumps(records, indent=2) + "\n")


def run(quick):
    groups = _origins()
    for group in groups:
        folds.without_group(group)  # learned here, and not on several threads at once
    tools.heading(
        "Peaks",
        "Origins",
        "Of flat's score",
        "In the 90% intervals",
        "Above the median",
        "Groups lost to flat",
    )
    _show("by the law alone", _scored(_by_law_alone, [o for each in groups.values() for o in each]))
    if quick:
        return
    fitted = (_spread(list(filter(_can_be_fitted, each)), _FOR_A_GROUP) for each in groups.values())
    _show("through `fit`", _scored(_by_fit, [origin for each in fitted for origin in each]))
    _records()
