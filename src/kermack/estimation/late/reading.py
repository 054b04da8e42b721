"""Reports by two dates, from a line list, a table of counts or successive copies of a file."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.cases.reading import read_cases
from kermack.cases.table import background_of, day_of
from kermack.errors import InputError
from kermack.estimation.late.triangle import Entries
from kermack.estimation.records import Records, refuse_rows
from kermack.inputs import checks
from kermack.runtime.arrays import Floats
from kermack.tables.numbers import parse_numbers
from kermack.tables.sheet import folded

KINDS = ("added", "copies")
_DELAY = re.compile(r"(?:d|delay|lag)? ?(\d{1,3})d?")
_KEPT = 0.8
"""A copy seldom takes back more than a fifth of a count."""
_ADDED_BELOW, _COPIES_ABOVE = 0.7, 0.85
"""The share of counts that the next report keeps. Between these, either kind is plausible."""


def from_table(
    records: Records,
    date_column: str | None,
    report_column: str | None,
    column: str | None,
    kind: str | None,
) -> Entries:
    table = records.table
    if date_column is None:
        raise InputError(f"Set date_column. Its columns are: {', '.join(table.header)}.")
    event = table.find("date_column", date_column)
    if report_column is None:
        return _from_wide(records, event, column, kind)
    dates = [event, table.find("report_column", report_column)]
    if column is None:
        if kind == "copies":
            raise InputError("Copies need their column of counts. Set column.")
        counts = records.merge_alike(dates, records.weights(None, dates)).astype(float)
    else:
        counts = _numbers(records, table.find("column", column))
    (events, reports), lines = records.times(dates), np.array(records.table.lines)
    remedy = "Mend it, or leave it out; or, if most rows are so, swap date_column and report_column"
    refuse_rows(reports < events, lines, f"a report dated before its event. {remedy}.")
    known = np.isfinite(events + reports + counts)
    if not known.any():
        raise InputError("No row has both dates and a count. Check the columns' names.")
    if not known.all():
        size = f"{np.nansum(counts[~known]):,.0f} cases in all"
        records.notes.append(f"Rows with a blank date or count are left out: {size}.")
    days = np.floor([events[known], reports[known]]).astype(np.int64)
    entries = Entries(days[0], days[1], counts[known], False, records.dated)
    return entries if column is None else _of_kind(entries, kind, lines[known], records.notes)


def _numbers(records: Records, index: int) -> Floats:
    return parse_numbers(records.table.column(index), records.table.lines, None, records.notes)


def _from_wide(records: Records, event: int, column: str | None, kind: str | None) -> Entries:
    """A row for each date, and a column for each delay in days."""
    header = records.table.header
    named = {i: _DELAY.fullmatch(folded(title)) for i, title in enumerate(header) if i != event}
    delays = {index: int(match[1]) for index, match in named.items() if match}
    if len(delays) < 2 or column is not None:
        raise InputError(f"Set report_column. Its columns are: {', '.join(header)}.")
    counts = np.array([_numbers(records, index) for index in delays])
    events = np.broadcast_to(records.times([event]), counts.shape)
    reports, known = events + np.array([*delays.values()])[:, None], np.isfinite(counts + events)
    days = np.array([events[known], reports[known]]).astype(np.int64)
    entries = Entries(days[0], days[1], counts[known], False, records.dated)
    lines = np.broadcast_to(records.table.lines, counts.shape)[known]
    return _of_kind(entries, kind, lines, records.notes)


def _of_kind(entries: Entries, kind: str | None, lines: Any, notes: list[str]) -> Entries:
    order = np.lexsort((entries.reports, entries.events))
    events, reports, counts = (values[order] for values in entries[:3])
    issues = np.unique(reports, return_inverse=True)[1].ravel()
    if (twice := np.flatnonzero((np.diff(events) == 0) & (np.diff(issues) == 0))).size:
        if kind != "added":
            first, second = lines[order[twice[0] : twice[0] + 2]]
            raise InputError(
                f"Lines {first} and {second} have the same two dates. Choose rows with where; or "
                "set kind to 'added', to add them up."
            )
        return entries
    if kind is None:
        follows = np.append((np.diff(events) == 0) & (np.diff(issues) == 1), False)
        kept = follows & (np.roll(counts, -1) >= _KEPT * counts)
        # A date's last row may only be where the file stops following it.
        judged = (counts > 0) & (follows | ((issues < issues.max()) & (np.roll(follows, 1) == 0)))
        share = kept[judged].mean() if judged.any() else 0.0
        if _ADDED_BELOW < share < _COPIES_ABOVE:
            raise InputError(
                "The counts could be what each report added, or each date's whole count in "
                "successive copies. Set kind to 'added' or 'copies'."
            )
        kind = "copies" if share >= _COPIES_ABOVE else "added"
        meaning = "its date's whole count as it stood" if kind == "copies" else "what was added"
        notes.append(f"Each count is taken to be {meaning} on its day. If it is not, set kind.")
    return entries._replace(whole=kind == "copies")


def from_copies(copies: Mapping[Any, Any], notes: list[str], **reading: Any) -> Entries:
    """Case files, or `Cases`, by the date of each."""
    if len(copies) < 2:
        raise InputError("There are fewer than two copies, so no delay shows. Give more.")
    parts, dated = [], set()
    for label, source in copies.items():
        cases = source if hasattr(source, "starts") else read_cases(source, **reading)
        with checks.within(f"The copy of {label}"):
            report = day_of("Its date", label, cases.start is not None)
            events = cases.ends + background_of(cases).first_number
            known = np.isfinite(cases.counts)
            if events[known].max(initial=report) > report:
                raise InputError(
                    "It has a report dated before its event. Give each copy's own date."
                )
        parts.append([events[known], np.full(known.sum(), report), cases.counts[known]])
        dated.add(cases.start is not None)
        notes += cases.notes
    events, reports, counts = map(np.concatenate, zip(*parts, strict=True))
    return Entries(events, reports, counts, True, dated.pop())
