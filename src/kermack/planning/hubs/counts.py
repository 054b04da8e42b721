"""Each location's counts, as far as they could be known on the reference date."""

import datetime as dt
from typing import Any

import numpy as np

from kermack.cases.reading import Region, regions_of
from kermack.cases.table import Cases, between
from kermack.errors import InputError
from kermack.planning.hubs.paths import ordinals
from kermack.planning.hubs.requests import Request

SINGLE = "the counts"
"""The name of a series that is not one of several."""


def known_counts(
    source: Any, by: str | None, reading: dict[str, Any], reference_date: dt.date, notes: list[str]
) -> dict[str, Region]:
    """`reading` has the options of `read_cases`, and `since` and `until`."""
    options = dict(reading)
    since, until = options.pop("since", None), options.pop("until", None)
    found, cut = regions_of(source, by, options), False
    if not found:
        raise InputError("cases has no locations. Give at least one.")
    regions = {SINGLE if name is None else name: cases for name, cases in found.items()}
    for name, cases in regions.items():
        if isinstance(cases, InputError):
            continue
        if cases.kind == "prevalence":
            raise InputError("A hub's file is made from counts of new cases, not of prevalence.")
        try:
            cases = between(cases, since, until)
            ends = ordinals(cases)[1]
            if ends[0] >= reference_date.toordinal():
                raise InputError(f"No count ends before {reference_date}. Give earlier ones.")
            if ends[-1] >= reference_date.toordinal():
                cases, cut = cases.until(reference_date - dt.timedelta(1)), True
            regions[name] = cases
        except InputError as error:
            regions[name] = error
    if cut:
        notes.append(
            f"Counts that end on or after {reference_date} are left out, as they were not known "
            "on the reference date. The earlier ones may have been revised since."
        )
    if not any(isinstance(cases, Cases) for cases in regions.values()):
        name, first = next(iter(regions.items()))
        raise InputError(f"No location has counts that can be used. For {name}: {first}")
    return regions


def week_ends(regions: dict[str, Region]) -> set[int]:
    """The weekdays on which the counted weeks end."""
    return {
        dt.date.fromordinal(int(ordinals(cases)[1][-1])).weekday()
        for cases in regions.values()
        if isinstance(cases, Cases) and np.median(cases.ends - cases.starts) == 6
    }


def check_periods(cases: Cases, request: Request) -> None:
    """Regular counts must add up to the hub's periods: none is ever split or shifted."""
    starts, ends = ordinals(cases)
    width, last = int(ends[-1] - starts[-1]) + 1, dt.date.fromordinal(int(ends[-1]))
    if (ends - starts + 1 != width).any():
        return
    if request.days % width:
        raise InputError(
            f"Each count covers {width} days, but {request.target.name!r} is by the "
            f"{'day' if request.days == 1 else 'week'}. Give counts for such periods."
        )
    if (request.ends[0] - last).days % width:
        raise InputError(
            f"The counted weeks end on {last:%A}s, but the hub's on {request.ends[0]:%A}s. If the "
            "dates begin their weeks, set labelled to 'start'; or give daily counts."
        )
