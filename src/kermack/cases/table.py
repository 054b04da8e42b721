"""A series of case counts."""

import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.errors import InputError
from kermack.model import checks
from kermack.numerics.arrays import Floats, Integers
from kermack.result import draw, plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

KINDS = ("incidence", "cumulative", "prevalence")


class Cases:
    """Counts over periods. A blank (NaN) and an absent day mean not known; 0 means none.

    Args:
        counts: A pandas Series indexed by date, or a sequence of daily counts.
        kind: "incidence" for new cases, "prevalence" for those currently infected, or
            "cumulative" for running totals, which become incidence.
        start: The date of the first of a sequence of counts.
    """

    kind: str
    start: dt.date | None
    """The date of day 0, which starts the first period."""
    starts: Integers
    """Each period's first day."""
    ends: Integers
    """Each period's last day."""
    counts: Floats
    notes: tuple[str, ...]
    """Whatever was inferred."""
    _first_number: int
    """What the source calls day 0, if it has day numbers and no dates."""

    def __init__(
        self, counts: Any, *, kind: str = "incidence", start: dt.date | str | None = None
    ) -> None:
        dated = _dates_of(counts)
        if dated is not None and start is not None:
            raise InputError("Both start and a Series with dates are given. Leave start out.")
        values = _values_of(counts)
        if dated is None:
            first = 0 if start is None else checks.date("start", start).toordinal()
            days = first + np.arange(len(values))
            if hasattr(counts, "iloc") and counts.index.dtype.kind in "iu":
                days = first + counts.index.to_numpy() - (counts.index.min() if first else 0)
        else:
            days = dated
        self._fill(days, values, kind, dated is not None or start is not None, [])

    @classmethod
    def _from_days(
        cls, days: Integers, counts: Floats, kind: str, dated: bool, notes: Sequence[str]
    ) -> "Cases":
        """`days` are date ordinals if `dated`, and otherwise day numbers."""
        cases = cls.__new__(cls)
        cases._fill(days, counts, kind, dated, list(notes))
        return cases

    def _fill(
        self, days: Integers, counts: Floats, kind: str, dated: bool, notes: list[str]
    ) -> None:
        checks.choice("kind", kind, KINDS)
        order = days.argsort(kind="stable")
        ends, counts = days[order].astype(np.int64), counts[order]
        gaps = np.diff(ends)
        if (gaps == 0).any():
            day = int(ends[(gaps == 0).argmax()])
            raise InputError(
                f"{dt.date.fromordinal(day) if dated else f'Day {day}'} appears more than once. "
                "Keep one row for each; for a file with several regions, choose one with where."
            )
        width = int(np.gcd.reduce(gaps)) if len(gaps) else 1
        if width == 1 and len(gaps) > 2 and gaps.min() > 1 and kind != "prevalence":
            raise InputError(
                f"The rows are between {gaps.min()} and {gaps.max()} days apart, so the period "
                "that each covers is not clear. Give daily or evenly spaced counts."
            )
        if width > 1 and kind != "prevalence":
            notes.append(f"Each count is taken to cover the {width} days that end on its date.")
        absent = int((gaps // width - 1).sum())
        if absent:
            notes.append(f"{absent:,} periods have no row; their counts are unknown, not 0.")
        if np.isnan(counts).any():
            notes.append(f"{np.isnan(counts).sum():,} counts are blank; they are unknown, not 0.")
        starts = ends - width + 1
        if kind == "cumulative":
            starts, ends, counts = _increments(starts, ends, counts)
            notes.append("Running totals became new cases; the first includes any earlier ones.")
        elif kind == "incidence" and _looks_cumulative(counts):
            notes.append(
                "The counts never fall. If they are running totals, set kind='cumulative'."
            )
        if (counts < 0).any():
            notes.append(f"{(counts < 0).sum():,} counts are negative, presumably corrections.")
        self.kind = "prevalence" if kind == "prevalence" else "incidence"
        self.start = dt.date.fromordinal(int(starts[0])) if dated else None
        self.starts, self.ends, self.counts = starts - starts[0], ends - starts[0], counts
        self.notes, self._first_number = tuple(notes), int(starts[0])

    def until(self, last: dt.date | str | int) -> "Cases":
        """Only the periods that end on or before a date, or a day number if there are no dates."""
        if self.start is None:
            number = int(last) if isinstance(last, str) and last.lstrip("-").isdigit() else last
            if not isinstance(number, int | np.integer):
                raise InputError(
                    f"until is {last}, but the counts have no dates. Give a day number."
                )
        else:
            number = checks.date("until", last).toordinal()
        kept = self.ends + self._first_number <= number
        if not kept.any():
            raise InputError(f"until is {last}, before the first count. Give a later one.")
        cut = Cases.__new__(Cases)
        cut.__dict__.update(self.__dict__)
        cut.starts, cut.ends, cut.counts = self.starts[kept], self.ends[kept], self.counts[kept]
        return cut

    def _labels(self, days: Integers) -> Any:
        return days + self._first_number if self.start is None else np.datetime64(self.start) + days

    def to_frame(self) -> "pd.DataFrame":
        """`start`, `end` (inclusive) and `count` for each period."""
        import pandas as pd

        periods = {"start": self._labels(self.starts), "end": self._labels(self.ends)}
        return pd.DataFrame({**periods, "count": self.counts})

    def to_dict(self) -> dict[str, Any]:
        periods = {"start": self._labels(self.starts), "end": self._labels(self.ends)}
        return dict(
            plain({"kind": self.kind, **periods, "count": self.counts, "notes": self.notes})
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return draw(self, ax)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        first, last = self._labels(np.array([0, self.ends[-1]]))
        title = f"{len(self):,} {self.kind} counts from {first} to {last}"
        return "\n".join([title, *(f"Note: {note}" for note in self.notes)])


def _dates_of(counts: Any) -> Integers | None:
    """The date ordinals of a Series, unless it is indexed by numbers."""
    if not hasattr(counts, "iloc") or counts.ndim != 1 or counts.index.dtype.kind in "iu":
        return None
    labels = [label.end_time if hasattr(label, "end_time") else label for label in counts.index]
    labels = [label.date() if isinstance(label, dt.datetime) else label for label in labels]
    return np.array([checks.date("A label of counts", label).toordinal() for label in labels])


def _values_of(counts: Any) -> Floats:
    try:
        if hasattr(counts, "iloc"):
            counts = counts.to_numpy(dtype=float, na_value=np.nan)
        values = np.array(counts, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or np.isinf(values).any():
        raise InputError("counts is not a series of numbers. Give one finite count for each day.")
    return values


def _increments(
    starts: Integers, ends: Integers, totals: Floats
) -> tuple[Integers, Integers, Floats]:
    """A total that follows a gap covers the gap."""
    known = ~np.isnan(totals)
    if not known.any():
        raise InputError("Every running total is blank. Check the column.")
    starts = np.append(starts[known][0], ends[known][:-1] + 1)
    return starts, ends[known], np.diff(totals[known], prepend=0)


def _looks_cumulative(counts: Floats) -> bool:
    known = counts[~np.isnan(counts)]
    return len(known) >= 10 and known[-1] > known[0] and bool((np.diff(known) >= 0).all())
