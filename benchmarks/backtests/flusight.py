"""Weekly influenza admissions, 1 to 4 weeks ahead, against the teams of CDC's FluSight hub."""

import numpy as np

from benchmarks.backtests import folds, tools
from kermack.inference.prediction.features import SHARED_WEEKS, shared_growth
from kermack.inference.scoring import LEVELS, wis, wis_on_logs
from learning import series

_KEYS = ["location", "forecast_date", "horizon"]
_EVERY = 14
"""Of the origins, for the costly route through `fit`. It shares no factor with the 53 places."""


def _origins():
    """Each with its counts, and the other places' growth."""
    for date, known in series.flusight_vintages():
        growth = shared_growth(known.to_numpy())[:, -SHARED_WEEKS:]
        for (location, counts), others in zip(known.iterrows(), growth, strict=True):
            if counts.iloc[-2:].notna().all():
                yield location, date, counts, others


def _scored(predict, origins):
    outcomes = series.table("hubs/flusight_targets.csv.gz").set_index(_KEYS)["observed"].to_dict()

    def rows(seed, origin):
        location, date, counts, others = origin
        paths = predict(counts, series.flusight_season(date), seed, others)
        for horizon, draws in enumerate(paths.T[:4], 1):
            if (outcome := outcomes.get((location, date, horizon))) is not None:
                quantiles = np.quantile(draws, LEVELS)
                yield dict(zip(_KEYS, (location, date, horizon), strict=True)) | {
                    "ours_log": wis_on_logs(quantiles, outcome),
                    "ours": wis(quantiles, outcome),
                    **tools.placing(draws, outcome),
                }

    return tools.for_each(lambda *task: list(rows(*task)), origins)


def _against(table, model):
    peers = series.table("hubs/flusight_peers.csv.gz")
    both = table.merge(peers[peers["model"] == model], on=_KEYS)
    return (
        both,
        both["ours_log"].mean() / both["wis_log"].mean(),
        both["ours"].mean() / both["wis"].mean(),
    )


def _show(name, table):
    both, logs, counts = _against(table, "FluSight-ensemble")
    ratios = tools.at_most(name, logs, 1.05), tools.at_most(f"{name}, counts", counts, 1.2)
    tools.row(name, f"{len(both):,}", *ratios, *tools.calibration(name, both))


def run(quick):
    origins, interval = list(_origins()), series.FLU[0]
    trend_models = {
        season: folds.without_group(season) for season in ("flusight 2023", "flusight 2024")
    }
    tools.heading(
        "FluSight",
        "Targets",
        "Of the ensemble's score",
        "On counts",
        "In the 90% intervals",
        "Above the median, weeks 1 to 4",
    )
    alone = _scored(
        lambda c, s, seed, _: tools.by_model_alone(c, interval, trend_models[s], seed), origins
    )
    _show("Both seasons", alone)
    for season, part in alone.groupby(alone["forecast_date"].map(series.flusight_season)):
        _show(f"Only {season[-4:]}–{int(season[-2:]) + 1}", part)
    _show(
        "With `borrow`",
        _scored(
            lambda c, s, seed, o: tools.by_model_alone(c, interval, trend_models[s], seed, o),
            origins,
        ),
    )
    final = series.flusight_final()
    revised = [(o[0], o[1], final.loc[o[0], o[2].index], o[3]) for o in origins]
    hindsight = _scored(
        lambda c, s, seed, _: tools.by_model_alone(c, interval, trend_models[s], seed), revised
    )
    _show("From the revised counts, which no team had", hindsight)
    if not quick:
        unseen, scenario = folds.without_flusight(), tools.scenario_with(series.FLU)
        _show(
            "Learned on no FluSight season",
            _scored(
                lambda c, _, seed, __: tools.by_model_alone(c, interval, unseen, seed), origins
            ),
        )
        some = _scored(
            lambda c, s, seed, _: tools.by_fit(c, scenario, trend_models[s], seed),
            origins[::_EVERY],
        )
        _show(f"Every {_EVERY}th origin, through `fit`", some)
        _show("The same origins, by the trend model alone", alone.merge(some[_KEYS]))

    tools.heading("Against", "Shared targets", "Our score over theirs", "On counts")
    for model in series.table("hubs/flusight_peers.csv.gz")["model"].unique():
        both, logs, counts = _against(alone, model)
        tools.row(model, f"{len(both):,}", f"{logs:.2f}", f"{counts:.2f}")
