"""The counts as they will stand, once the late reports are in."""

import datetime as dt
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.cases.columns import names_a_start
from kermack.cases.reading import source_files
from kermack.cases.table import day_of
from kermack.errors import InputError
from kermack.estimation.late.model import finished_counts
from kermack.estimation.late.reading import KINDS, from_copies, from_table
from kermack.estimation.late.result import Nowcast
from kermack.estimation.late.triangle import Entries, triangle_of
from kermack.estimation.records import Records
from kermack.inputs import checks
from kermack.results.band import Band
from kermack.tables.sources import describe

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_FEWEST_PERIODS = 4


def nowcast(
    reports: Any,
    *,
    date_column: str | None = None,
    report_column: str | None = None,
    column: str | None = None,
    kind: str | None = None,
    as_of: Any = None,
    max_delay: int | None = None,
    where: Mapping[str, Any] | None = None,
    date_format: str | None = None,
    labelled: str | None = None,
    sheet: str | None = None,
    seed: int | None = 0,
) -> Nowcast:
    """Learn how late reports come, and complete the newest counts. `fit` takes the result.

    Args:
        reports: A file or a DataFrame, as `read_cases` takes them. Or successive copies of a case
            file: a table of them by date, or a list of files with those dates in their names.
        date_column: The date of the event, such as onset or admission.
        report_column: The date of its report. Without one, the columns d0, d1 and so on hold the
            counts at each delay.
        column: The counts. Without one, each row is a case.
        kind: Whether a count is what was "added" on its report's date, or its event date's whole
            count in one of successive "copies". None judges by the counts.
        as_of: Use only what was reported by this date; by default, everything.
        max_delay: The longest delay to follow, in days. By default 99.5% of reports are within it.
        where: Keep only the rows with these values.
        date_format: As for `read_cases`.
        labelled: The same, for weekly dates.
        sheet: The same.
        seed: Of the draws.
    """
    seed, notes = checks.seed(seed), list[str]()
    checks.choice_or_none("kind", kind, KINDS)
    checks.choice_or_none("labelled", labelled, ["start", "end"])
    if max_delay is not None:
        max_delay = checks.whole("max_delay", max_delay)
    if isinstance(reports, Mapping | list | tuple):
        if report_column is not None or kind == "added":
            raise InputError("Copies of a file have no report_column or kind. Leave them out.")
        copies = reports if isinstance(reports, Mapping) else _by_date(reports)
        reading = {"where": where, "date_format": date_format, "sheet": sheet, "labelled": labelled}
        entries = from_copies(copies, notes, column=column, date_column=date_column, **reading)
        files = [file for source in copies.values() for file in source_files(source)]
        labelled = "end"  # as they have been read
    else:
        with checks.within(describe(reports)):
            names = [date_column, report_column, column]
            records = Records.open(reports, where, sheet, date_format, names)
            entries = from_table(records, date_column, report_column, column, kind)
        notes, files = records.notes, source_files(reports)
        if labelled is None and names_a_start(date_column or ""):
            labelled = "start"
    today = int(entries.reports.max()) if as_of is None else day_of("as_of", as_of, entries.dated)
    triangle = triangle_of(_known_by(entries, today, notes), today, max_delay, notes)
    if len(triangle.added) < _FEWEST_PERIODS:
        raise InputError(f"The events span fewer than {_FEWEST_PERIODS} dates. Give more of them.")
    start = dt.date.fromordinal(triangle.first_day) if entries.dated else None
    times = np.arange(len(triangle.added), dtype=float) * triangle.period
    times += 0 if entries.dated else triangle.first_day
    return Nowcast(
        counts=Band(times, finished_counts(triangle, np.random.default_rng(seed)), start),
        reported=triangle.so_far,
        as_of=dt.date.fromordinal(today) if entries.dated else today,
        period=triangle.period,
        labelled=labelled,
        max_delay=(triangle.added.shape[1] - 1) * triangle.period,
        seed=seed,
        notes=tuple(dict.fromkeys(notes)),
        files=files,
    )


def _by_date(files: Any) -> dict[str, Any]:
    copies = {}
    for file in files:
        named = isinstance(file, str | os.PathLike) and _DATE_IN_NAME.search(os.path.basename(file))
        if not named or "-".join(named.groups()) in copies:
            raise InputError(
                f"{describe(file)} has no date of its own in its name, such as 2026-01-31. "
                "Rename it, or give a table of the copies by date."
            )
        copies["-".join(named.groups())] = file
    return copies


def _known_by(entries: Entries, today: int, notes: list[str]) -> Entries:
    known = entries.reports <= today
    if not (entries.counts[known] > 0).any():
        raise InputError("Nothing had been reported by as_of. Give a later one.")
    if not known.all():
        notes.append("What was reported after as_of is left out.")
    events, reports, counts = entries.events[known], entries.reports[known], entries.counts[known]
    if len(np.unique(reports)) < 2:
        raise InputError("All the reports are of one date, so no delay shows. Give more of them.")
    return entries._replace(events=events, reports=reports, counts=counts)
