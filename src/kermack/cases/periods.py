"""From the days that rows are dated by to the periods that they cover."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from kermack.errors import InputError
from kermack.numerics.arrays import Floats, Integers

ABSENT = ("unknown", "zero", "carried")
_LONGEST = 400_000
_EPOCH = dt.date(1970, 1, 1).toordinal()


class Rows(NamedTuple):
    days: Integers
    """Date ordinals if `dated`, and otherwise day numbers."""
    dated: bool
    counts: Floats
    imported: Floats | None = None
    starts: Integers | None = None
    """Each period's first day, where the source says."""

    def with_zero_on(self, day: int) -> "Rows":
        """A later row, for a period as long as the last."""
        imported, starts, last = self.imported, self.starts, self.days.argmax()
        if imported is not None:
            imported = np.append(imported, 0)
        if starts is not None:
            starts = np.append(
                starts, max(day - self.days[last] + starts[last], self.days[last] + 1)
            )
        return Rows(
            np.append(self.days, day), self.dated, np.append(self.counts, 0), imported, starts
        )


class Periods(NamedTuple):
    starts: Integers
    ends: Integers
    values: Floats
    """The counts, and the imported among them if they are known, as columns."""


def periods_of(
    rows: Rows, kind: str, absent: str | None, labelled: str | None, notes: list[str]
) -> Periods:
    """`absent` says what a missing row means, and `labelled` which end of a period its date is."""
    order = rows.days.argsort(kind="stable")
    days = rows.days[order].astype(np.int64)
    values = np.column_stack([c for c in (rows.counts, rows.imported) if c is not None])[order]
    gaps = np.diff(days)
    if (gaps == 0).any():
        day = int(days[(gaps == 0).argmax()])
        raise InputError(
            f"{dt.date.fromordinal(day) if rows.dated else f'Day {day}'} appears more than once. "
            "Keep one row for each; for a file with several regions, choose one with where."
        )
    if days[-1] - days[0] > _LONGEST:
        raise InputError(
            f"The rows span {days[-1] - days[0]:,} days, over the limit of "
            f"{_LONGEST:,}. Check the dates."
        )
    if rows.starts is not None:
        periods = Periods(rows.starts[order], days, values)
        if (periods.starts > days).any() or (periods.starts[1:] <= days[:-1]).any():
            raise InputError(
                "Some periods overlap, or end before they start. A period's end is its last day."
            )
    elif rows.dated and labelled != "end" and kind == "incidence" and _are_months(days):
        notes.append("Each count is taken to cover the month that begins on its date.")
        months = (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]")
        periods = Periods(
            days, (months + 1).astype("datetime64[D]").astype(np.int64) + _EPOCH - 1, values
        )
    else:
        periods = _spaced(days, values, kind, absent, labelled, notes)
    if kind == "cumulative":
        notes.append("Running totals became new cases; the first includes any earlier ones.")
        return _increments(periods)
    return _with_absent(periods, absent, notes)


def _are_months(days: Integers) -> bool:
    return len(days) > 1 and all(dt.date.fromordinal(day).day == 1 for day in days.tolist())


def _spaced(
    days: Integers,
    values: Floats,
    kind: str,
    absent: str | None,
    labelled: str | None,
    notes: list[str],
) -> Periods:
    gaps = np.diff(days)
    width = int(gaps.min()) if len(gaps) else 1
    even = not (gaps % width).any() and (width == 1 or 2 * (gaps == width).sum() >= len(gaps))
    if kind == "prevalence":
        return Periods(days - (width - 1) * even, days, values)
    if absent == "carried" or not even:
        spans = (
            np.append(gaps, gaps[-1])
            if labelled == "start"
            else np.append(gaps[min(1, len(gaps) - 1)] if not even else width, gaps)
        )
        if absent is None:
            notes.append(
                "The rows are unevenly spaced; each is taken to cover all the days "
                "between it and its neighbour."
            )
    else:
        spans = np.full(len(days), width)
    if spans.max() > 1 and labelled is None:
        notes.append(
            "Each count is taken to cover the period that ends on its date; set labelled "
            "to 'start' if it begins there."
        )
    return (
        Periods(days, days + spans - 1, values)
        if labelled == "start"
        else Periods(days - spans + 1, days, values)
    )


def _with_absent(periods: Periods, absent: str | None, notes: list[str]) -> Periods:
    starts, ends, values = periods
    if np.isnan(values[:, 0]).any():
        notes.append(f"{np.isnan(values[:, 0]).sum():,} counts are blank; they are unknown, not 0.")
    holes = np.flatnonzero(starts[1:] > ends[:-1] + 1)
    if not len(holes):
        return periods
    if absent != "zero":
        missing = int((starts[holes + 1] - ends[holes] - 1).sum())
        remedy = " Set absent to 'zero', or to 'carried' if the next row includes them." * (
            absent is None
        )
        notes.append(f"{missing:,} days have no row; their counts are unknown, not 0.{remedy}")
        return periods
    width = int((ends - starts).min()) + 1
    added = np.concatenate([np.arange(ends[i] + 1, starts[i + 1], width) for i in holes])
    places = starts.searchsorted(added)
    last = np.minimum(added + width, starts[places]) - 1
    return Periods(
        np.insert(starts, places, added),
        np.insert(ends, places, last),
        np.insert(values, places, 0, axis=0),
    )


def _increments(periods: Periods) -> Periods:
    """A total that follows a gap covers the gap."""
    known = ~np.isnan(periods.values[:, 0])
    if not known.any():
        raise InputError("Every running total is blank. Check the column.")
    starts, ends, totals = periods.starts[known], periods.ends[known], periods.values[known]
    return Periods(np.append(starts[0], ends[:-1] + 1), ends, np.diff(totals, axis=0, prepend=0))
