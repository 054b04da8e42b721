"""A scenario with some of its values changed, each named by its path in a scenario file."""

import copy
import datetime as dt
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from kermack.errors import InputError
from kermack.model import checks, parsing
from kermack.model.disease import DISEASE_KEYS
from kermack.model.distribution import Distribution
from kermack.model.frozen import as_distribution
from kermack.model.scenario import Scenario
from kermack.model.value import Value
from kermack.result import plain

_MOMENTS = {"gamma", "weibull", "lognormal", "uniform"}
_RIVALS = {"r0": "transmission_rate", "transmission_rate": "r0"}


def described_grid(grid: Any) -> dict[str, list[Any]]:
    """With every value as a scenario file would hold it."""
    table = {}
    for path, values in parsing.table("grid", grid).items():
        listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        table[path] = [described(path, value) for value in values] if listed else []
        if not (isinstance(path, str) and table[path]):
            raise InputError(
                f"grid has {path!r}: {values!r}. Give a name and a list, as in {{'r0': [1.5, 2]}}."
            )
        checks.known_keys(path.split(".")[:1], [*Scenario._parameters(), *DISEASE_KEYS])
    return table


def described(name: str, value: Any) -> Any:
    if hasattr(value, "ppf"):
        value = as_distribution(name, value)
    if isinstance(value, Value):
        return value.to_dict()
    if isinstance(value, list | tuple | np.ndarray):
        return [described(name, item) for item in value]
    if isinstance(value, Real) and not float(value) > -math.inf:
        raise InputError(f"{name} has {value}. Give a number, or None for no value.")
    if not (value is None or isinstance(value, Real | str | dt.date | Mapping)):
        raise InputError(f"{name} has {value!r}. Give what a scenario file could hold.")
    return plain(value)


def changed(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    if not changes:
        return scenario
    tables = scenario.to_dict()
    for path in sorted(changes, key=lambda path: len(_steps(path))):  # a whole before its parts
        *steps, last = _steps(path)
        with checks.within(path):
            holder = tables
            for step in steps:
                holder = _entered(holder, step)
            _assign(holder, last, copy.deepcopy(changes[path]))
    return Scenario.from_dict(tables)


def _steps(path: str) -> list[str]:
    steps = path.split(".")
    return ["disease", *steps] if steps[0] in DISEASE_KEYS else steps


def _entered(holder: Any, step: str) -> Any:
    if isinstance(holder, list):
        return holder[_place(holder, step)]
    parts = [key for key, value in holder.items() if isinstance(value, dict | list)]
    if step not in parts:
        raise InputError(f"The scenario has no table {step!r} to change. Add it first.")
    return holder[step]


def _place(items: list[Any], step: str) -> int:
    """Of an intervention or a kind of care, by its name or its index."""
    places = {str(index): index for index in range(len(items))}
    places |= {
        item["name"]: i for i, item in enumerate(items) if isinstance(item, dict) and "name" in item
    }
    return places[checks.choice("The name or index", step, places)]


def _assign(holder: Any, key: str, value: Any) -> None:
    if isinstance(holder, list):
        holder[_place(holder, key)] = value
        return
    if key in ("mean", "sd") and "family" in holder and "mean" not in holder:
        _by_moments(holder)
    holder.pop(_RIVALS.get(key), None)
    holder[key] = value


def _by_moments(table: dict[str, Any]) -> None:
    """Describe a distribution by its mean and sd, so that one can change and the other stay."""
    if table["family"] in _MOMENTS | {"exponential"}:
        given = parsing.distribution_from_dict("The distribution", table)
        if isinstance(given, Distribution):
            moments = {"mean": given.mean()} | (
                {"sd": given.std()} if table["family"] in _MOMENTS else {}
            )
            for key in table.keys() - {"family", "shift"}:
                del table[key]
            table |= moments
