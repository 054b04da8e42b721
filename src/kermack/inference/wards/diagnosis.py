"""Whether the wards' series are what they are said to be, and agree with the others."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kermack.cases.table import background_of
from kermack.errors import InputError
from kermack.inference.kalman.care import ADMISSIONS, BEDS, own_parameters
from kermack.inference.kalman.parameters import ADMISSION_NOISE, BED_NOISE, DELAY, STAY
from kermack.inference.kalman.state import LOG_CHANCE, LOG_STAY, TRUST
from kermack.inference.observed import Observed
from kermack.inference.posterior import Posterior
from kermack.inference.wards.series import WardSeries
from kermack.results.times import date_at
from kermack.runtime.arrays import Floats, Integers

_OCCUPANCY = re.compile(r"bed|occup|census|current|inpatient|total.in\b|in.hospital")
_NEW = re.compile(r"new|admi|incid")
_TOO_STEADY = 0.3
"""Of the variance that chance gives new cases. Beds with a week's stay have under a tenth."""
_AS_IF_STAYS = 0.4
"""Admissions this many mean stays above the scenario's are nearer to its occupancy."""
_FORTNIGHT, _MANY = 14, 10
_WINDOW, _RECENT = 28, 120
"""Days: over which a change is measured, and within which it bears on the outlook."""
_SUDDEN_CHANCE, _SUDDEN_STAY = math.log(2.5), math.log(2)
"""Changes within the window that testing or treatment seldom explain."""
_STEADY_WEEK = 40
"""From this count in a week, chance alone seldom changes a ratio by half."""
_ODD_STAY = math.log(3)
"""From the scenario's."""
_TOO_NOISY = 0.7, 0.25
"""The CVs of admissions and of beds from which they say next to nothing."""
_MANY_OUTLIERS = 0.15


def refuse_occupancy_as_admissions(
    wards: list[WardSeries], observed: Observed, reporting: float
) -> None:
    for index, ward in enumerate(wards):
        if ward.admissions is None or not ward.care.stay.mean():
            continue
        if sign := next(_signs_of_occupancy(ward, index, observed, reporting), None):
            raise InputError(
                f"The {ward.noun} look like its occupancy: {sign}. Give occupancy the kind "
                "'prevalence'. If they are admissions, state the kind 'incidence', and check the "
                "scenario's probability and stay."
            )


def _signs_of_occupancy(
    ward: WardSeries, index: int, observed: Observed, reporting: float
) -> Iterator[str]:
    assert ward.admissions is not None
    assert observed.wards is not None
    background, stay = background_of(ward.admissions), ward.care.stay.mean()
    counts, beds = observed.wards.counts[index]
    admissions = counts / observed.wards.widths[index]
    both = np.isfinite(admissions + beds)
    if stay > 2 and admissions[both].sum() >= max(beds[both].sum(), _MANY):
        yield "they are as many as the beds in use, or more"
    if background.kind_stated:
        return
    heading = (background.origin.column or "").lower()
    if _OCCUPANCY.search(heading) and not _NEW.search(heading):
        yield f"their column is {heading!r}"
    if both.any() or stay <= 2 or not _too_steady(counts):
        return
    infections = observed.counts / observed.widths / reporting
    expected = np.nanmean(infections) * observed.wards.chances[index]
    if observed.has_cases and np.nanmean(admissions) > max(_AS_IF_STAYS * stay, 1) * expected:
        yield "they are far more than the scenario expects, and too steady to be new"


def _too_steady(daily: Floats) -> bool:
    bends, levels = np.diff(daily, 2), daily[1:-1]
    known = np.isfinite(bends) & (levels >= _MANY)
    # For independent counts, the median squared bend is 0.45 × 6 times the level.
    return bool(
        known.sum() >= _FORTNIGHT
        and np.median(bends[known] ** 2 / levels[known]) < _TOO_STEADY * 2.7
    )


class _Change(NamedTuple):
    """The largest of the recent ones in a logarithm."""

    size: float
    day: int

    @classmethod
    def of(cls, values: Floats, known: Floats) -> "_Change":
        """From a week after the first known count, since the filter starts from a guess."""
        first = max(int(np.isfinite(known).argmax()) + 7, len(values) - _RECENT)
        days = np.arange(first, len(values))
        if not len(days):
            return cls(0.0, 0)
        changes = np.nan_to_num(values[days] - values[np.maximum(days - _WINDOW, first)])
        largest = int(np.abs(changes).argmax())
        return cls(float(changes[largest]), int(days[largest]))

    def in_words(self, first_day: int, start: dt.date | None) -> str:
        day = first_day + self.day
        return (
            f"{'rose' if self.size > 0 else 'fell'} by a factor of {math.exp(abs(self.size)):.1f} "
            f"in the four weeks to {date_at(start, day) or f'day {day}'}"
        )


def _by_week(counts: Floats, widths: Integers) -> Floats:
    """The total of the week to each day, or NaN where it is small or not known."""
    daily = np.full(len(counts) + 6, np.nan)
    for day in np.flatnonzero(np.isfinite(counts)):
        daily[max(day + 7 - widths[day], 0) : day + 7] = counts[day] / widths[day]
    totals = np.convolve(daily, np.ones(7), "valid")
    return np.where(totals >= _STEADY_WEEK, totals, np.nan)


def _in_the_counts(posterior: Posterior, index: int) -> _Change:
    """Of the admissions for each case, allowing for the time between them.

    The filter puts much of a sudden change down to R, so its own chance shows too little of it.
    """
    observed = posterior.observed
    assert observed.wards is not None
    if not observed.has_cases or observed.prevalence:
        return _Change(0.0, 0)
    admissions = _by_week(observed.wards.counts[index, ADMISSIONS], observed.wards.widths[index])
    cases = _by_week(observed.counts / observed.completeness, observed.widths)
    days, delay = np.arange(len(cases)), own_parameters(posterior.parameters, index)[:, DELAY]
    later = np.median(delay) - np.average(np.arange(len(observed.seen)), weights=observed.seen)
    ratios = np.log(admissions / np.interp(days - later, days, cases, np.nan, np.nan))
    return _Change.of(ratios, ratios)


def disagreements(
    wards: list[WardSeries], posterior: Posterior, start: dt.date | None
) -> list[str]:
    """A warning for each series that the others, or any epidemic, do not bear out."""
    if posterior.observed.wards is None:
        return []
    counts, records = posterior.observed.wards.counts, posterior.ward_records.mean(axis=0)
    fitted, stays = (
        [
            _Change.of(own[:, what], np.fmax(*known))
            for own, known in zip(records, counts, strict=True)
        ]
        for what in (LOG_CHANCE, LOG_STAY)
    )
    chances = [
        max(own, _in_the_counts(posterior, index), key=lambda change: abs(change.size))
        for index, own in enumerate(fitted)
    ]
    anchor = "cases" if posterior.observed.has_cases else wards[0].noun
    remedy = "Check their dates and what they count, or leave them out."
    found = []
    # Where all the wards' series move as one against the cases, it is the cases that are odd.
    as_one = (
        np.isfinite(counts).any(axis=2).sum() > 1
        and all(abs(stay.size) < _SUDDEN_STAY for stay in stays)
        and all(c.size * np.sign(chances[0].size) > _SUDDEN_CHANCE for c in chances)
        and all(change.size * chances[0].size > 0 for change in fitted)
    )
    if as_one:
        change = chances[0].in_words(posterior.first_day, start)
        found.append(
            f"The cases disagree with the other series: for each case, {wards[0].noun} {change}. "
            f"A change in testing can do that. {remedy}"
        )
    for index, (ward, chance, stay) in enumerate(zip(wards, chances, stays, strict=True)):
        labels = [label for _, label, _ in ward.labelled()]
        if abs(chance.size) > _SUDDEN_CHANCE and not as_one:
            found.append(
                f"The counts of {labels[0]} disagree with the {anchor}: the ratio between them "
                f"{chance.in_words(posterior.first_day, start)}. {remedy}"
            )
        elif abs(stay.size) > _SUDDEN_STAY:
            found.append(
                f"The counts of {labels[-1]} disagree with the {labels[0]}: the stay that would "
                f"explain both {stay.in_words(posterior.first_day, start)}. {remedy}"
            )
        found += [f"{text} {remedy}" for text in _misfits(ward, index, posterior)]
    return found


def _misfits(ward: WardSeries, index: int, posterior: Posterior) -> Iterator[str]:
    assert posterior.observed.wards is not None
    own = np.median(own_parameters(posterior.parameters, index), axis=0)
    records, stated = posterior.ward_records[:, index].mean(axis=0), ward.care.stay.mean()
    for series, label, cases in ward.labelled():
        known = np.isfinite(posterior.observed.wards.counts[index, series])
        set_aside = records[known, TRUST + series] < 0.5
        noise = own[ADMISSION_NOISE if series == ADMISSIONS else BED_NOISE]
        if cases.looks_cumulative and series == ADMISSIONS and posterior.observed.has_cases:
            yield f"The counts of {label} rise like running totals, whose kind is 'cumulative'."
        elif noise > _TOO_NOISY[series] or set_aside.mean() > _MANY_OUTLIERS:
            yield f"The counts of {label} disagree with the fitted epidemic on many days."
        elif series == BEDS and set_aside[-1]:
            yield f"The last count of {label} is far from the others, and was largely set aside."
    stay = own[STAY] * math.exp(records[-1, LOG_STAY])
    if ward.occupancy is not None and abs(math.log(stay / stated)) > _ODD_STAY:
        yield (
            f"The counts of occupancy of {ward.care.name} disagree with the scenario: they need "
            f"a mean stay of {stay:.2g} days, and it has {stated:.2g}."
        )
