"""Epidemics that might have been, made from those that were.

Two dozen data sets are few, and a model learned from them alone mistakes each one's habits for the
rule. Tables are weekly counts, [row, week].
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

_MOST_LOG_FACTOR = 6
_MOST_ENLARGED = 50


def scaled(counts, factors, rng):
    """Thinned case by case where the factor is below 1, so that chance keeps its size."""
    known = np.rint(np.nan_to_num(counts)).astype(np.int64)
    fewer = rng.binomial(known, np.minimum(factors, 1))
    more = np.floor(known * factors + rng.random(known.shape))
    return np.where(np.isnan(counts), np.nan, np.where(factors < 1, fewer, more))


def sampled(counts, rng):
    """As a sentinel scheme would have seen each series, down to a peak of 5 cases."""
    least = np.clip(5 / np.nanmax(counts, axis=1, keepdims=True), 1e-4, 0.5)
    return scaled(counts, least ** rng.random(least.shape), rng)


def pooled(counts, rng):
    """Each place added to some of the others, as in a larger region."""
    places = len(counts)
    chosen = rng.random((places, places)) < rng.uniform(0.15, 0.8, (places, 1))
    return np.array([counts[row].sum(axis=0) for row in chosen | np.eye(places, dtype=bool)])


def _times(counts, log_factors, rng):
    return scaled(counts, np.exp(np.clip(log_factors, -_MOST_LOG_FACTOR, _MOST_LOG_FACTOR)), rng)


def _drifting(counts, rng):
    """With a slow trend of its own, as when testing, behaviour or the pathogen change."""
    size, memory = 0.09 * np.exp(0.4 * rng.standard_normal((len(counts), 1))), 0.85
    growth = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(counts.shape))
    drift = lfilter([1], [1, -0.98], size * growth)
    return _times(counts, drift - drift[:, -32:].mean(axis=1, keepdims=True), rng)


def _smoothed(levels, weeks):
    sums, weights = (
        gaussian_filter1d(values, weeks, mode="nearest")
        for values in (np.nan_to_num(levels), np.isfinite(levels) * 1.0)
    )
    return sums / np.maximum(weights, 1e-6)


def _steeper_or_flatter(counts, rng):
    levels = np.log1p(counts)
    waves = _smoothed(levels, 1.5) - np.nanmean(levels, axis=1, keepdims=True)
    return _times(counts, np.expm1(rng.uniform(-0.4, 0.6, (len(counts), 1))) * waves, rng)


def _late(counts, rng):
    """With part of some weeks' cases reported a week late."""
    delayed = rng.random(counts.shape) < rng.uniform(0.02, 0.5, (len(counts), 1))
    moved = np.nan_to_num(scaled(counts, delayed * rng.beta(1, 4, counts.shape), rng))
    return counts - moved + np.pad(moved, ((0, 0), (1, 0)))[:, :-1]


def _larger(counts, rng):
    """Most large series are of settled, seasonal diseases, but a large one need not be settled."""
    levels, (noise_kept, size) = np.log1p(counts), rng.random((2, len(counts), 1))
    smooth = _smoothed(levels, 1)
    larger = np.expm1(smooth + noise_kept * (levels - smooth)) * _MOST_ENLARGED**size
    return _drifting(_drifting(larger, rng), rng)


_CHANGES = {_drifting: 0.2, _steeper_or_flatter: 0.2, _late: 0.08, _larger: 0.12}
"""The share of rows that each is made to."""


def varied(counts, rng):
    """The rows, most of them changed in one way, and which are as they were."""
    kinds = np.cumsum(list(_CHANGES.values())).searchsorted(rng.random(len(counts)))
    counts = counts.copy()
    for kind, change in enumerate(_CHANGES):
        counts[kinds == kind] = change(counts[kinds == kind], rng)
    return counts, kinds == len(_CHANGES)
