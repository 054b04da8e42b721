"""Draws of the coming counts, and of the infections and the care behind them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kermack.inference.continuation import Continuation, Future, Run, Steering, blocks_of
from kermack.inference.observation import expected_counts, within_the_population
from kermack.inference.posterior import Posterior
from kermack.inference.prediction.law import Law
from kermack.inference.prediction.past import recent_peak, weeks_of_infections, weeks_so_far
from kermack.inference.prediction.signs import AHEAD
from kermack.inference.prediction.steering import steer
from kermack.runtime.arrays import Floats

WINDOW = 7 * AHEAD
_HABIT = 3
"""A weekday is silent by habit if it was in this many of the last 4 weeks, or in all of fewer."""


class Predicted(NamedTuple):
    futures: list[Future]
    counts: Floats
    """[draw, day], from the day after the last count."""
    recent_peaks: Floats
    """Each draw's highest recent weekly total; for prevalence, count."""


def predicted(
    continuations: Sequence[Continuation],
    law: Law | None,
    others: Floats | None,
    seed: int,
    days: int,
) -> Predicted:
    """At least `days`, in whole windows, so that a short prediction starts a longer one.

    Without a law, transmission is held. `others` is the other regions' growth in the last weeks.
    """
    rng, days = np.random.default_rng([seed, 1]), WINDOW * math.ceil(days / WINDOW)
    steerings: dict[Continuation, Steering] = {}
    peaks = []
    for number, each in enumerate(continuations):
        weeks, highest = _weeks_and_peaks(each.posterior, rng)
        peaks.append(highest)
        if law is not None:
            steerings[each] = steer(
                each, law, weeks, others, days, np.random.default_rng([seed, number, 3])
            )
    evidence = continuations[0].posterior.evidence
    care = [each.name for each in evidence.scenario.care]
    futures = [
        Run(block, seed, care, drift_days=days, steering=steerings.get(block.continuation))
        .until(days)
        .future()
        for block in blocks_of(continuations)
    ]
    counts = _with_silent_days(
        np.concatenate([each.counts for each in futures]), continuations, rng
    )
    if evidence.cases is None:  # so that the admissions are the same wherever they are shown
        ends = np.cumsum([len(each.counts) for each in futures])
        for future, own in zip(futures, np.split(counts, ends[:-1]), strict=True):
            future.care[evidence.wards[0].name][0, :, -days:] = own
    return Predicted(futures, counts, np.concatenate(peaks))


def _weeks_and_peaks(posterior: Posterior, rng: np.random.Generator) -> tuple[Floats, Floats]:
    if posterior.evidence.lead.cases.kind == "prevalence":
        weeks, reports = weeks_of_infections(posterior), posterior.evidence.reports
        return weeks, recent_peak(reports.counts[None], reports.ends).repeat(len(weeks))
    weeks = weeks_so_far(posterior, rng)
    return weeks, recent_peak(weeks, 7 * np.arange(weeks.shape[1]))


def _with_silent_days(
    counts: Floats, continuations: Sequence[Continuation], rng: np.random.Generator
) -> Floats:
    """The weekdays that are never reported go on so, and pass their cases to the next."""
    posterior = continuations[0].posterior
    reports = posterior.evidence.reports
    weeks = min((len(reports.silent) - reports.first_day) // 7, _HABIT + 1)
    recent = reports.silent[len(reports.silent) - 7 * weeks :].reshape(weeks, 7)
    silent = recent[~recent.all(axis=1)].sum(axis=0) >= np.clip(weeks, 2, _HABIT)
    if reports.period > 1 or not silent.any() or silent.all():
        return counts
    waiting = int((silent & recent[-1])[::-1].argmin())
    due = np.concatenate([expected_counts(each.posterior, waiting + 1) for each in continuations])
    backlog, reported = rng.poisson(due[:, 1:].sum(axis=1)), np.empty_like(counts)
    for day in range(counts.shape[1]):
        due = backlog + counts[:, day]
        reported[:, day], backlog = due * ~silent[day % 7], due * silent[day % 7]
    return within_the_population(reported, posterior, posterior.evidence.counted)
