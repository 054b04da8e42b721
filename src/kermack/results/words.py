"""Numbers and distributions in words."""

import datetime as dt
from typing import Any

import numpy as np

from kermack.distributions.distribution import Distribution
from kermack.distributions.estimated import EstimatedPeriod
from kermack.distributions.uncertain import UncertainPeriod
from kermack.results.times import date_at

Row = tuple[str, str]
"""A line of a summary: its label and its text."""


def amount(value: float) -> str:
    """Three significant figures, and never less than the whole number."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def spread(values: Distribution) -> str:
    low, high = values.interval(0.9)
    return f"{amount(values.median())}, 90%: {amount(low)} to {amount(high)}"


def percent(chance: float) -> str:
    """Never rounds a possibility to a certainty."""
    if chance < 0.001:
        return "under 0.1%"
    return "over 99.9%" if chance > 0.999 else f"{chance:.1%}"


def odds(chance: float) -> str:
    """As findings give a chance: no finer than their draws support, and never a certainty."""
    if chance < 0.01:
        return "under 1%"
    return "over 99%" if chance > 0.99 else f"{chance:.0%}"


def moments(values: Any, unit: str = " days") -> str:
    if isinstance(values, EstimatedPeriod):
        low, high = map(amount, np.quantile(values.means, [0.05, 0.95]))
        return f"{moments(values.best, unit)}; estimated, with a mean of {low} to {high} (90%)"
    if not isinstance(values, UncertainPeriod):
        return f"mean {amount(values.mean())}{unit}, sd {amount(values.std())}"
    loose = [
        f"{name} ({moments(value, '')})"
        for name, value in values.parameters.items()
        if isinstance(value, Distribution)
    ]
    typical = values.at(iter([0.5] * len(loose)))
    return f"typically {moments(typical, unit)}; uncertain {' and '.join(loose)}"


def day_label(start: dt.date | None, time: float) -> str:
    """A time, with its date if day 0 has one."""
    day, date = f"day {amount(time)}", date_at(start, time)
    return day if date is None else f"{date:%Y-%m-%d} ({day})"


def span_of_days(start: dt.date | None, times: Distribution) -> str:
    low, median, high = (day_label(start, time) for time in times.ppf([0.05, 0.5, 0.95]))
    return f"{median}, 90%: {low} to {high}"


def no_epidemic(r0: float) -> str:
    return f"Each case infects at most {r0:.3g} others on average, so no epidemic is possible."
