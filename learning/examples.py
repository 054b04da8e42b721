"""Past weeks' features, each with the 12 weeks that followed."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kermack.inference.prediction.features import (
    AHEAD,
    HISTORY,
    SHARED_WEEKS,
    Features,
    features_of,
    shared_growth,
)
from kermack.inference.prediction.past import NEEDED_WEEKS
from learning import series, variations

_IN_A_LARGE_SET = 22_000
_LARGE = 3000
"""Active weeks. A smaller data set weighs less, but by less than in proportion."""
_FLUSIGHT_WEIGHT = 1.8
"""It is three seasons, and the only data set of admissions."""
_AS_KNOWN_THEN = 4
"""Examples for each of FluSight's real-time series, whose last counts were later revised."""
_WHOLE_HISTORY = 0.55
"""The other examples' pasts are cut short, as users' files are."""
_WITH_OTHER_REGIONS = 0.5
_INTERVAL_BLUR = 0.6
"""The sd added to a log generation interval, or it would serve to name the data set."""
_AT_ONCE = 4000


class Examples(NamedTuple):
    features: Features
    levels: np.ndarray
    """log(1 + count) in each coming week; NaN if not known."""
    groups: np.ndarray
    places: np.ndarray


def all_examples():
    rng = np.random.default_rng(0)
    panels = *series.waves(), *series.covid_weekly()
    parts = [_of_panel(panel, rng) for panel in panels]
    parts += [_of_final_flusight(rng), *_of_flusight_as_known(rng)]
    features, *others = zip(*parts, strict=True)
    return Examples(_joined(features), *map(np.concatenate, others))


def _joined(parts):
    return Features(*(np.concatenate(each).astype(np.float32) for each in zip(*parts, strict=True)))


def _windows(counts):
    """For each place and week: its past and future, and the other places' growth."""
    padded = np.pad(counts, ((0, 0), (HISTORY - 1, AHEAD)), constant_values=np.nan)
    growth = np.pad(shared_growth(counts), ((0, 0), (SHARED_WEEKS, 0)), constant_values=np.nan)
    return (
        sliding_window_view(padded, HISTORY + AHEAD, axis=1),
        sliding_window_view(growth, SHARED_WEEKS, axis=1),
    )


def _drawn(panel, weight, rng):
    """Windows, with the other places' growth, and the place and the week of each."""
    counts = panel.counts.where(panel.counts >= 0).to_numpy(float)
    versions = [counts, variations.sampled(counts, rng)]
    if len(counts) >= 5 and panel.group != "covid":  # whose countries are held out one by one
        versions.append(variations.pooled(counts, rng))
    windows, others = (np.concatenate(each) for each in zip(*map(_windows, versions), strict=True))
    others[2 * len(counts) :] = np.nan

    usable = np.isfinite(windows[..., HISTORY - NEEDED_WEEKS : HISTORY + 1]).all(axis=2)
    usable &= np.nansum(windows[..., :HISTORY], axis=2) > 0
    recent = np.nan_to_num(windows[..., HISTORY - 4 : HISTORY]).mean(axis=2)
    chances = usable * (0.12 + recent / (recent + 5))  # or long runs of zeros would prevail
    active = chances[: len(counts)].sum()
    chances[len(counts) :] *= 0.4
    wanted = int(weight * _IN_A_LARGE_SET * min(active / _LARGE, 1) ** 0.6)
    chosen = rng.choice(chances.size, wanted, p=chances.ravel() / chances.sum())
    rows, weeks = np.unravel_index(chosen, chances.shape)
    varied, unchanged = variations.varied(windows[rows, weeks], rng)
    others = np.where(unchanged[:, None], others[rows, weeks], np.nan)
    return varied, others, panel.counts.index.to_numpy(str)[rows % len(counts)], weeks


def _examples(windows, others, interval, groups, places, rng):
    count = len(windows)
    shortened = np.exp(rng.uniform(np.log(NEEDED_WEEKS), np.log(HISTORY), count)).astype(int)
    kept = np.where(rng.random(count) < _WHOLE_HISTORY, HISTORY, shortened)
    past = np.where(np.arange(HISTORY, 0, -1) <= kept[:, None], windows[:, :HISTORY], np.nan)
    others = np.where(rng.random((count, 1)) < _WITH_OTHER_REGIONS, others, np.nan)
    intervals = interval * np.exp(_INTERVAL_BLUR * rng.standard_normal(count))
    batches = (slice(first, first + _AT_ONCE) for first in range(0, count, _AT_ONCE))
    features = _joined([features_of(past[rows], intervals[rows], others[rows]) for rows in batches])
    levels = np.log1p(windows[:, HISTORY:]).astype(np.float32)
    return Examples(features, levels, np.broadcast_to(groups, count), places)


def _of_panel(panel, rng):
    windows, others, places, _ = _drawn(panel, 1, rng)
    return _examples(windows, others, panel.interval, panel.group, places, rng)


def _of_final_flusight(rng):
    """Each season is a group, so no example's future runs on into the next."""
    final = series.flusight_final()
    panel = series.Panel("flusight", final, series.FLU[0])
    windows, others, places, weeks = _drawn(panel, _FLUSIGHT_WEIGHT, rng)
    seasons = np.array([*map(series.flusight_season, final.columns), *[""] * AHEAD])
    later = seasons[weeks[:, None] + np.arange(1, AHEAD + 1)] != seasons[weeks, None]
    windows[:, HISTORY:][later] = np.nan
    return _examples(windows, others, panel.interval, seasons[weeks], places, rng)


def _of_flusight_as_known(rng):
    final = series.flusight_final()
    for date, known in series.flusight_vintages():
        season = series.flusight_season(date)
        coming = [d for d in final if d > known.columns[-1] and series.flusight_season(d) == season]
        windows, others = (each[:, -1].copy() for each in _windows(known.to_numpy()))
        future = final.loc[known.index, coming[:AHEAD]].to_numpy()
        windows[:, HISTORY : HISTORY + future.shape[1]] = future
        usable = np.isfinite(windows[:, HISTORY - NEEDED_WEEKS : HISTORY]).all(axis=1)
        rows = np.repeat(np.flatnonzero(usable), _AS_KNOWN_THEN)
        places = known.index.to_numpy(str)[rows]
        yield _examples(windows[rows], others[rows], series.FLU[0], season, places, rng)
