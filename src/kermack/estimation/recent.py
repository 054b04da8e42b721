"""How much of each case's offspring has had time to show."""

from typing import Any, NamedTuple

import numpy as np

from kermack.distributions.estimated import EstimatedPeriod
from kermack.distributions.frozen import as_distribution
from kermack.errors import InputError, warn
from kermack.estimation.interval_result import IntervalEstimate
from kermack.estimation.likelihood import Onsets
from kermack.estimation.records import Records
from kermack.runtime.arrays import Floats, Integers

_UNSEEN = 0.05
"""The share of offspring still to come from which R is noticeably too low."""
_USUAL_WAITS = np.arange(1.0, 15)
"""The days between onsets, for a warning where the table has no pairs of its own."""
_VARIANTS = 80
"""Of an estimated interval. With 20, its seed moved the lower end of R's interval by a tenth."""


class Timing(NamedTuple):
    """As `estimate_offspring` takes them."""

    date_column: str | None
    until: Any
    interval: Any
    incubation: Any
    growth_rate: float | None


def shares_seen(records: Records, parents: Integers | None, timing: Timing) -> Floats:
    """Indexed [variant, case]: by the interval's best fit, and then by any draws of it."""
    whole = np.ones((1, len(records.table.rows)))
    if timing.date_column is None:
        if parents is not None:
            records.notes.append(
                "Every case is taken to have had time to infect. To check, set date_column."
            )
        return whole
    (onsets,) = records.times([records.table.find("date_column", timing.date_column)])
    closing = np.nanmax(onsets) if timing.until is None else records.day("until", timing.until)
    if (bad := np.flatnonzero(~(onsets <= closing))).size:
        late = f"an onset after the closing date, {timing.until}"
        what = "no date" if np.isnan(onsets[bad[0]]) else late
        line = records.table.lines[bad[0]]
        raise InputError(f"Line {line} has {what}. Mend it, or leave it out.")
    elapsed = closing - onsets + 0.5
    if timing.interval is not None:
        seen = np.maximum(_by_interval(timing, elapsed), 1e-6)
        records.notes.append(
            f"About {1 - seen[0].mean():.0%} of these cases' offspring are still to come, by the "
            "interval. That is allowed for."
        )
        return seen
    waits = _USUAL_WAITS
    if parents is not None and (parents >= 0).any():
        waits = (onsets - onsets[parents])[parents >= 0]
    unseen = 1 - np.sort(waits).searchsorted(elapsed).mean() / len(waits)
    if unseen > _UNSEEN:
        records.notes.append(
            warn(
                f"Recent cases have not had time to infect anybody: some {unseen:.0%} of the "
                "offspring, or more, are still to come. So R and k are too low. Give the interval."
            )
        )
    return whole


def _by_interval(timing: Timing, elapsed: Floats) -> Floats:
    _, _, interval, incubation, rate = timing
    if isinstance(interval, IntervalEstimate):
        incubation = interval.incubation if incubation is None else incubation
        rate = interval.growth_rate if rate is None else rate
    periods = [as_distribution("interval", interval)]
    if isinstance(best := periods[0], EstimatedPeriod):
        periods += [best.at((index + 0.5) / _VARIANTS) for index in range(_VARIANTS)]
    if incubation is None or not (incubation := as_distribution("incubation", incubation)).std():
        return np.array([period.cdf(elapsed) for period in periods])
    onsets = Onsets.of(incubation, rate or 0.0)
    return np.array([onsets.serial_cdf(period, elapsed) for period in periods])
