"""What is done about an outbreak."""

import datetime as dt
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

from kermack.distributions.distribution import Distribution
from kermack.distributions.frozen import as_distribution
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.inputs.value import Record, table_of_checked

When = float | dt.date

_multiplier = partial(checks.up_to, limit=1e3)


class Isolation(Record):
    """A `fraction` of cases stop transmitting after a `delay` from their infection."""

    fraction: float
    delay: Distribution

    def __init__(self, *, fraction: float, delay: Any) -> None:
        self._set(fraction=checks.fraction("fraction", fraction))
        self._set(delay=as_distribution("delay", delay))


class Vaccination(Record):
    """`rate` people a day, whatever their state, of whom the share `efficacy` is protected.

    Nobody is vaccinated twice, so it ends once everybody has been. With `groups`, it goes through
    those in turn, and leaves out any other.
    """

    rate: float
    efficacy: float
    groups: tuple[str, ...] | None = None

    def __init__(self, *, rate: float, efficacy: float, groups: Any = None) -> None:
        if groups is not None:
            listed = [groups] if isinstance(groups, str) else groups
            if not (isinstance(listed, list | tuple) and listed):
                raise InputError(
                    f"groups is {groups!r}. Give a list of names, in order of priority."
                )
            groups = tuple(checks.instance("A group", name, str, "Give text.") for name in listed)
        rate, efficacy = checks.moderate("rate", rate), checks.fraction("efficacy", efficacy)
        self._set(rate=rate, efficacy=efficacy, groups=groups)


class Intervention(Record):
    """Measures that last from `start` to `end`, each a day or a date.

    Args:
        start: When they begin.
        end: When they stop: a date is the first day without them. None is never.
        transmission: Multiplies transmission. Where interventions overlap, they multiply.
        settings: Multiplies the contacts in each of these settings of the scenario's groups.
        isolation: Applies to the cases that are infected while it lasts.
        vaccination: Goes on while it lasts; its protection is for life.
        name: For `plan` and for reports.
    """

    start: When
    end: When | None
    transmission: float | None
    settings: Mapping[str, float] | None = None
    isolation: Isolation | None
    vaccination: Vaccination | None
    name: str | None

    def __init__(
        self,
        *,
        start: When | str,
        end: When | str | None = None,
        transmission: float | None = None,
        settings: Mapping[str, float] | None = None,
        isolation: Isolation | None = None,
        vaccination: Vaccination | None = None,
        name: str | None = None,
    ) -> None:
        if all(each is None for each in (transmission, settings, isolation, vaccination)):
            raise InputError(
                "The intervention does nothing. Give transmission, settings, isolation or "
                "vaccination."
            )
        if transmission is not None:
            transmission = _multiplier("transmission", transmission)
        if settings is not None:
            self._set(settings=table_of_checked("settings", settings, _multiplier))
        if isolation is not None:
            checks.instance("isolation", isolation, Isolation, "Give Isolation(fraction=, delay=).")
        if vaccination is not None:
            remedy = "Give Vaccination(rate=, efficacy=)."
            checks.instance("vaccination", vaccination, Vaccination, remedy)
        self._set(
            start=_when("start", start),
            end=None if end is None or end == float("inf") else _when("end", end),
            transmission=transmission,
            isolation=isolation,
            vaccination=vaccination,
            name=None if name is None else checks.instance("name", name, str, "Give text."),
        )

    def span(self, origin: dt.date | None) -> tuple[float, float]:
        """`start` and `end` in days from `origin`."""

        def day(name: str, when: When) -> float:
            if not isinstance(when, dt.date):
                return when
            if origin is None:
                raise InputError(
                    f"{name} is the date {when}, but the scenario has no start. "
                    "Give the scenario a start date, or use a day number."
                )
            if when < origin:
                raise InputError(f"{name} is {when}, before the scenario's start. Move it later.")
            return float((when - origin).days)

        start = day("start", self.start)
        end = float("inf") if self.end is None else day("end", self.end)
        if end <= start:
            raise InputError(
                f"end is {self.end} and start is {self.start}. Give an end after the start."
            )
        return start, end


def _when(name: str, value: Any) -> When:
    return checks.up_to(name, value) if isinstance(value, Real) else checks.date(name, value)
