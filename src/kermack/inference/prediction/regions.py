"""What regions can tell each other: whether the rest are growing faster or slower."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from kermack.cases.table import Cases, background_of
from kermack.errors import InputError
from kermack.inference.prediction.features import SHARED_WEEKS, shared_growth
from kermack.inference.reports import as_reported
from kermack.runtime.arrays import Floats

Name = TypeVar("Name")

_DAYS = 7 * (SHARED_WEEKS + 1)


def others_growth(
    regions: Mapping[Name, Cases], fitting: Mapping[str, Any]
) -> dict[Name, Floats | None]:
    """For each, the others' growth in its own last weeks; None if that is not known.

    `fitting` has the options of the regions' fits.
    """
    if fitting.get("transmission") == "constant":
        raise InputError("borrow informs how transmission changes, but that is constant. Drop one.")
    if len(regions) < 2 or any(cases.kind == "prevalence" for cases in regions.values()):
        raise InputError("borrow needs new cases for two regions or more. Set by, or leave it out.")
    daily = {}
    for name, cases in regions.items():
        try:
            daily[name] = _daily(cases, fitting.get("incomplete"))
        except InputError:  # its own fit will say why
            continue
    found: dict[Name, Floats | None] = dict.fromkeys(regions)
    for last in {max(days) for days in daily.values()}:
        span = range(last + 1 - _DAYS, last + 1)
        table = [[days.get(day, np.nan) for day in span] for days in daily.values()]
        weeks = np.array(table).reshape(len(daily), -1, 7).sum(axis=2)
        for (name, days), growth in zip(daily.items(), shared_growth(weeks), strict=True):
            if max(days) == last and np.isfinite(growth[-1]):
                found[name] = growth
    return found


def _daily(cases: Cases, incomplete: Any) -> dict[int, float]:
    """Cases a day, by a day's number that all regions share."""
    rates = as_reported(cases, incomplete).daily_rates()
    return dict(enumerate(rates, background_of(cases).first_number))
