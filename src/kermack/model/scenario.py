"""A disease, a population and the cases that start an outbreak in it."""

import datetime as dt
import math
import os
import tomllib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from kermack.errors import InputError
from kermack.model import checks
from kermack.model.disease import Disease
from kermack.model.parsing import disease_from_dict, table
from kermack.model.start import EquilibriumCases, NewCases, Start
from kermack.model.text import read_text
from kermack.model.value import Value

MAX_POPULATION = 10**15
_KEYS = ("disease", "population", "initial_cases", "initial_ages", "start")


class Scenario(Value):
    """Everything that a method needs to know about an outbreak.

    Args:
        disease: What spreads.
        population: The number of people, who mix evenly. None is infinite.
        initial_cases: How many of them are infected at time 0.
        initial_ages: "new" if those are infected at time 0, or "equilibrium" if their ages
            of infection are those of steady growth.
        start: The date of time 0, so that results carry dates.
    """

    disease: Disease
    population: int | None
    initial_cases: int
    initial_ages: str
    start: dt.date | None

    def __init__(
        self,
        disease: Disease,
        *,
        population: float | None = None,
        initial_cases: int = 1,
        initial_ages: str = "new",
        start: dt.date | str | None = None,
    ) -> None:
        infinite = population is None or population == math.inf
        self._set(
            disease=checks.instance("disease", disease, Disease, "Make one with Disease(...)."),
            population=None if infinite else checks.whole("population", population),
            initial_cases=checks.whole("initial_cases", initial_cases),
            initial_ages=checks.choice("initial_ages", initial_ages, ("new", "equilibrium")),
            start=None if start is None else checks.date("start", start),
        )
        if self.population is not None and self.population > MAX_POPULATION:
            raise InputError(
                f"population is {population:g}, above the limit of {MAX_POPULATION:.0e}. "
                "Leave it out for an infinite one."
            )
        if self.initial_cases > self._size:
            raise InputError(
                f"initial_cases is {self.initial_cases:,}, more than the population of "
                f"{self.population:,}. Lower initial_cases or raise population."
            )

    @property
    def _size(self) -> float:
        return math.inf if self.population is None else float(self.population)

    @cached_property
    def _start(self) -> Start:
        course = self.disease._course
        if self.initial_ages == "new":
            return NewCases(course)
        if self.disease.growth_rate is None:
            raise InputError(
                "initial_ages is 'equilibrium', but this disease has no growth rate: R0 is below 1 "
                "and its tail is long, so the ages never settle. Use 'new'."
            )
        return EquilibriumCases(course, self.disease.growth_rate)

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "Scenario":
        """From the tables of a scenario file, or from what `to_dict` gave."""
        fields = table("The scenario", description)
        checks.known_keys(fields, _KEYS)
        if "disease" not in fields:
            raise InputError("disease is missing. Add a [disease] table with r0 and duration.")
        return cls(disease_from_dict(fields.pop("disease")), **fields)

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some arguments changed."""
        checks.known_keys(changes, _KEYS)
        return Scenario(**{**self._fields(), **changes})

    def _fields(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _KEYS if getattr(self, key) is not None}

    def to_dict(self) -> dict[str, Any]:
        dated = {} if self.start is None else {"start": self.start.isoformat()}
        return {**self._fields(), **dated, "disease": self.disease.to_dict()}

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _KEYS}

    def __repr__(self) -> str:
        return self._repr(self._fields())


def as_scenario(value: Any) -> Scenario:
    remedy = "Make one with Scenario(disease, population=...) or load_scenario(path)."
    return checks.instance("scenario", value, Scenario, remedy)


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a TOML file."""
    with checks.within(str(path)):
        text, _ = read_text(path)
        try:
            return Scenario.from_dict(tomllib.loads(text.replace("\xa0", " ")))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"This is not valid TOML: {error}. Mend that line.") from None
