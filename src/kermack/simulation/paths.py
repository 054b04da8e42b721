"""Daily counts and the peak, read off an outbreak that was simulated in steps."""

import math
from typing import NamedTuple

import numpy as np

from kermack.runtime.arrays import Floats
from kermack.runtime.compiled import compiled_inline, compiled_off_main, compiled_part

_SUBSTEPS = 24
"""The points between two steps at which a peak is sought."""
_NEAR_THE_TOP = 4
"""The steps on either side of the highest among which it is."""
_MANY_EVENTS, _MANY_INFECTIONS = 10, 100
"""In a step: enough for a Brownian bridge of the number infected, and of the running total."""
_SMOOTH = 1e4
"""From this size, a curve's bend between steps outweighs its chance."""


class Path(NamedTuple):
    """One outbreak. Curves are at the start of each day, from `first_day` until it is over."""

    peak_time: float
    peak_infected: float
    first_day: int
    infected: Floats
    cumulative: Floats


def totals_by_group(runs: list[list[Path]]) -> Floats:
    """[run, group, day], from each run's paths: the whole's, and then any groups'."""
    days = max(len(paths[0].cumulative) for paths in runs)
    totals = np.empty((len(runs), max(len(runs[0]) - 1, 1), days))
    for own, paths in zip(totals, runs, strict=True):
        for row, path in zip(own, paths[1:] or paths, strict=True):
            row[: len(path.cumulative)], row[len(path.cumulative) :] = (
                path.cumulative,
                path.cumulative[-1],
            )
    return totals


@compiled_inline
def _between(values: Floats, n: int, share: float, smooth: bool) -> float:
    """The value `share` of the way from step n to the next: on a cubic if `smooth`."""
    here, there = values[n], values[min(n + 1, len(values) - 1)]
    straight = here + share * (there - here)
    if not (smooth and 0 < n < len(values) - 2):
        return float(straight)
    bend_here, bend_there = values[n - 1] - 2 * here + there, here - 2 * there + values[n + 2]
    bend = (2 - share) * bend_here + (1 + share) * bend_there
    return float(straight - share * (1 - share) * bend / 6)


@compiled_inline
def _near_kinks(values: Floats, n: int, share: float, kinks: Floats) -> float:
    """As `_between`, but straight beside a sudden change of slope, and bent only at it."""
    smooth = True
    for kink in kinks:
        if n < kink - 1e-6 and kink < n + 1 - 1e-6 and n > 0:
            apex = values[n] + (kink - n) * (values[n] - values[n - 1])
            if n + share < kink:
                return float(values[n] + (apex - values[n]) * share / (kink - n))
            return float(values[n + 1] + (apex - values[n + 1]) * (1 - share) / (n + 1 - kink))
        if n - 1 < kink < n + 2:
            smooth = False
            break
    return _between(values, n, share, smooth)


@compiled_part
def _peak(
    rng: np.random.Generator,
    new: Floats,
    infected: Floats,
    kinks: Floats,
    spread: bool,
    noisy: bool,
) -> tuple[float, float]:
    """The peak's place in steps, and its height. Between steps the count is a Brownian bridge."""
    top = 0
    for n in range(len(infected)):
        top = n if infected[n] > infected[top] else top
    place, height = float(top), infected[top]
    reach = _NEAR_THE_TOP if spread and top else 0
    for n in range(max(top - reach, 0), min(top + reach, len(infected) - 1)):
        events = 2 * new[n + 1] - infected[n + 1] + infected[n]
        variance, wander = max(events, 0.0) / _SUBSTEPS, 0.0
        for left in range(_SUBSTEPS - 1, 0, -1):
            kept = left / (left + 1)
            wander = kept * wander + math.sqrt(variance * kept) * rng.standard_normal()
            share = 1 - left / _SUBSTEPS
            value = _near_kinks(infected, n, share, kinks)
            if noisy and events > _MANY_EVENTS:
                value += wander
            if value > height:
                place, height = n + share, value
    within = (rng.random() - 0.5) / _SUBSTEPS  # where in its substep the peak lies is not resolved
    return place + within if noisy and reach else place, height


class Clock(NamedTuple):
    origin: float
    """The time at which step 0 ends."""
    step: float
    changes: Floats
    """The times at which transmission changes suddenly."""
    spread: bool
    noisy: bool


def read_paths(
    rng: np.random.Generator, new: Floats, infected: Floats, already: Floats, clock: Clock
) -> list[Path]:
    """The whole's, and then each group's if there are several. Arrays are by group first."""
    paths = [_read_path(rng, new[g], infected[g], already[g], *clock) for g in range(len(new))]
    if len(paths) == 1:
        return paths
    whole = _read_path(rng, new.sum(axis=0), infected.sum(axis=0), already.sum(), *clock)
    whole.infected[:] = sum(path.infected for path in paths)
    whole.cumulative[:] = sum(path.cumulative for path in paths)
    return [whole, *paths]


@compiled_off_main
def _read_path(
    rng: np.random.Generator,
    new: Floats,
    infected: Floats,
    already: float,
    origin: float,
    step: float,
    changes: Floats,
    spread: bool,
    noisy: bool,
) -> Path:
    """`already` were infected before step 0."""
    total = np.empty(len(new))
    for n in range(len(new)):
        total[n] = already = already + new[n]
    first_day = math.ceil(origin - 1e-9)
    days = math.ceil(origin + step * (len(new) - 1) - 1e-9) - first_day + 1
    daily_infected, cumulative = np.empty(days), np.empty(days)
    for day in range(days):
        steps = (first_day + day - origin) / step + 1e-6
        n = min(int(steps), len(new) - 1)
        share = steps - n if spread and 2e-6 < steps - n < 1 else 0.0
        gain = new[min(n + 1, len(new) - 1)]
        daily_infected[day] = max(_between(infected, n, share, infected[n] > _SMOOTH), 0.0)
        cumulative[day] = _between(total, n, share, gain > _SMOOTH)
        if noisy and gain > _MANY_INFECTIONS:  # which came before midnight is chance too
            cumulative[day] += math.sqrt(gain * share * (1 - share)) * rng.standard_normal()
    cumulative[-1] = already
    place, height = _peak(rng, new, infected, (changes - origin) / step, spread, noisy)
    return Path(origin + place * step, height, first_day, daily_infected, cumulative)
