"""Counts by the date of their event and by their delay."""

import math
from typing import NamedTuple

import numpy as np

from kermack.errors import InputError, warn
from kermack.inputs import checks
from kermack.runtime.arrays import Booleans, Floats, Integers

MAX_DELAYS = 120
"""In periods. The cost goes as its cube."""
MAX_PERIODS = 20_000
_NEARLY_ALL = 0.995
"""Of the reports: by default, the longest delay is that by which so many are in."""
_NOTICEABLE = 0.02
"""A share of the reports."""
_YOUNG = 0.6
"""If the longest delay is over this share of the records' age, longer ones may not show yet."""
_HELD_BACK, _ENOUGH_TO_MISS = 0.2, 10
"""A day's reports were held back if they fall at once to this share of so many, or more."""


class Entries(NamedTuple):
    """Days are ordinals, or day numbers."""

    events: Integers
    reports: Integers
    counts: Floats
    whole: bool
    """Whether each is the count as it stood in that day's copy, and not what was added."""
    dated: bool


class Triangle(NamedTuple):
    """Arrays are indexed [period, delay], with delays in periods too."""

    first_day: int
    """The date of the first period, as the file labels it."""
    period: int
    added: Floats
    """Since the last delay that was `seen`, less any taken back. Whatever has come since the
    very last is in the last column."""
    seen: Booleans
    """Whether the count's total by this delay is known."""

    @property
    def so_far(self) -> Floats:
        return np.asarray(self.added.sum(axis=1))

    @property
    def to_come(self) -> Booleans:
        return np.asarray(self.seen[:, ::-1].cumsum(axis=1)[:, ::-1] == 0)


def triangle_of(entries: Entries, as_of: int, max_delay: int | None, notes: list[str]) -> Triangle:
    """From the entries that were reported by `as_of`."""
    days = np.unique(entries.events)
    period = 7 if len(days) > 3 and not (np.diff(days) % 7).any() else 1
    # Periods are counted back from as_of, so that the last reports fill a whole one.
    last = (as_of - int(days[0])) // period
    checks.at_most("The periods from the first event to as_of", last, MAX_PERIODS, "the later rows")
    rows, reported = (last - (as_of - times) // period for times in entries[:2])
    counts = _changes(entries, rows) if entries.whole else entries.counts
    delays = reported - rows
    # The first copy holds old counts, and says nothing of how late they came.
    old = entries.whole & (reported == reported.min()) & (delays > delays.min())
    longest = _longest(delays, np.where(old, 0, abs(counts)), rows, max_delay, period, notes)
    if longest > _YOUNG * last:
        notes.append(
            warn(
                "Some delays are nearly as long as the records are old, so longer ones may not "
                "have shown yet. The counts may rise further than this."
            )
        )
    shape = last + 1, longest + 1
    places = np.ravel_multi_index((rows, np.minimum(delays, longest)), shape)
    added = np.bincount(places, counts, math.prod(shape)).reshape(shape).astype(float)
    dates = np.add.outer(np.arange(shape[0]), np.arange(shape[1]))
    seen = np.isin(dates, reported if entries.whole else np.arange(reported.min(), last + 1))
    totals = np.bincount(reported, abs(counts), last + 1).astype(float)
    held = _held_back(totals, np.unique(dates[seen]), period)
    if held[-1]:
        days_held = int(held[::-1].argmin()) * period
        spell = "on the last day" if days_held == 1 else f"in the last {days_held} days"
        text = f"Next to nothing was reported {spell}."
        notes.append(warn(f"{text} Those reports are taken to be held back, and still to come."))
    seen &= ~np.isin(dates, np.flatnonzero(held))
    seen[:, -1] |= dates[:, -1] <= (reported.max() if entries.whole else last)
    if (negative := np.flatnonzero(added.sum(axis=1) < 0)).size:
        raise InputError(
            f"More is taken back than was ever reported, for period {negative[0] + 1} from the "
            "first. Check the counts, and their kind."
        )
    for delay in range(longest):  # what trickled in counts with the next delay that was seen
        early = ~seen[:, delay]
        added[early, delay + 1] += added[early, delay]
        added[early, delay] = 0
    kept = shape[0] if period == 1 else max(shape[0] - int(delays.min()), int(rows.max()) + 1)
    return Triangle(int(days[0]), period, added[:kept], seen[:kept])


def _held_back(totals: Floats, issued: Integers, period: int) -> Booleans:
    """The periods whose reports are far fewer than both the last ones and their weekday's."""
    held, by_weekday, latest = np.zeros(len(totals), bool), np.zeros(7 // period), 0.0
    share = _HELD_BACK if period == 1 else 0.0  # in a week, an outbreak can really fall so far
    for day in issued.tolist():
        usual = min(by_weekday[day % len(by_weekday)], latest)
        # A weekday that is always silent does not end a spell.
        spell = day > 0 and held[day - 1] and not totals[day]
        held[day] = spell or (usual >= _ENOUGH_TO_MISS and totals[day] <= share * usual)
        if not held[day]:
            by_weekday[day % len(by_weekday)], latest = totals[day], totals[day] or latest
    return held


def _changes(entries: Entries, rows: Integers) -> Floats:
    """Each count, less that for the same date in the copy before."""
    order = np.lexsort((entries.reports, rows))
    again = np.append(False, np.diff(rows[order]) == 0)
    changes = np.empty(len(order))
    changes[order] = entries.counts[order] - np.roll(entries.counts[order], 1) * again
    return changes


def _longest(
    delays: Integers,
    sizes: Floats,
    rows: Integers,
    given: int | None,
    period: int,
    notes: list[str],
) -> int:
    """The longest delay to follow, in periods."""
    if given is not None:
        longest = math.ceil(given / period)
        checks.at_most("max_delay", given, MAX_DELAYS * period, "a shorter one")
    else:
        # Each delay's reports for each one before it, among the dates that are old enough for it.
        by_delay = np.bincount(delays, sizes)
        ages = (delays + rows).max() - rows
        old_enough = np.bincount(ages, sizes, len(by_delay))[::-1].cumsum()[::-1][: len(by_delay)]
        shares = by_delay / np.maximum(old_enough, _NOTICEABLE * sizes.sum())
        longest = min(int((shares.cumsum() / shares.sum()).searchsorted(_NEARLY_ALL)), MAX_DELAYS)
    if (late := sizes[delays > longest].sum() / sizes.sum()) > 0:
        text = (
            f"{late:.1%} of the reports came over {longest * period} days late. They are kept, and "
            "taken to come on that day."
        )
        notes.append(warn(f"{text} Raise max_delay.") if late > _NOTICEABLE else text)
    return longest
