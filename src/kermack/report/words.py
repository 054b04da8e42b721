"""Numbers and dates as a planner reads them, rounded to what their uncertainty supports."""

import datetime as dt
import math

from kermack.model.interventions import Intervention
from kermack.model.scenario import Scenario
from kermack.results.times import date_at
from kermack.results.words import Row

PROBABLE = 0.8
"""The least chance that is called probable: readers take the word to mean about 4 in 5."""
ALL_BUT_CERTAIN = 0.99
"""Above this, a chance is shown only as "over 99%"."""


def rounded(value: float, width: float = math.inf, finest: float = 1.0) -> str:
    """Two significant figures, or as many more as an interval of this `width` supports."""
    if not value:
        return "0"
    power = math.floor(math.log10(abs(value))) - 1
    if width < math.inf:
        power = min(power, math.floor(math.log10(max(width / 3, finest))))
    power = max(power, round(math.log10(finest)))
    value = round(value, -power)
    for name, size in ("billion", 9), ("million", 6):
        if abs(value) >= 10**size and power >= size - 2:
            return f"{value / 10**size:,.{max(size - power, 0)}f} {name}"
    return f"{value:,.{max(-power, 0)}f}"


def day(start: dt.date | None, time: float) -> str:
    date = date_at(start, time)
    return f"day {math.floor(time):,}" if date is None else f"{date.day} {date:%B %Y}"


def span(start: dt.date | None, first: float, last: float) -> str:
    opens, closes = day(start, first), day(start, last)
    if opens == closes:
        return opens
    if date_at(start, first) and opens[-4:] == closes[-4:]:
        same_month = opens.split()[1] == closes.split()[1]
        opens = opens.split()[0] if same_month else opens[:-5]
    return f"{opens} to {closes}"


def measure(scenario: Scenario, action: Intervention) -> Row:
    """An intervention's name, and what it does when."""
    effects, (start, end) = [], action.span(scenario.start)
    if action.transmission is not None:
        effects.append(f"transmission at {action.transmission:.0%} of its usual level")
    for setting, share in (action.settings or {}).items():
        effects.append(f"contacts in {setting} at {share:.0%} of their usual level")
    if action.isolation is not None:
        effects.append(f"{action.isolation.fraction:.0%} of cases isolated")
    if (vaccination := action.vaccination) is not None:
        effects.append(
            f"{vaccination.rate:,g} vaccines a day, {vaccination.efficacy:.0%} effective"
            + (f", for {' and then '.join(vaccination.groups)}" if vaccination.groups else "")
        )
    until = "" if action.end is None else f" until {day(scenario.start, end)}"
    period = f"from {day(scenario.start, start)}{until}"
    return action.name or "Intervention", f"{'; '.join(effects)}, {period}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
