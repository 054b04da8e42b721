"""A scenario with some of its values changed, each named by its path in a scenario file."""

import copy
import datetime as dt
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from kermack.distributions.distribution import Distribution
from kermack.distributions.frozen import as_distribution
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.inputs.value import Value, parameters_of
from kermack.model import parsing
from kermack.model.disease import DISEASE_KEYS
from kermack.model.scenario import Scenario, with_population
from kermack.results.plain import plain

_MOMENTS = {"gamma", "weibull", "lognormal", "uniform", "exponential"}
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
        checks.known_keys(path.split(".")[:1], [*parameters_of(Scenario), *DISEASE_KEYS])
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
    if scenario.groups is not None and "population" in changes:
        others = {path: value for path, value in changes.items() if path != "population"}
        return with_population(changed(scenario, others), changes["population"])
    return Scenario.from_dict(_changed_tables(scenario, changes)[0]) if changes else scenario


def held_fixed(scenario: Scenario, changes: Mapping[str, Any]) -> list[str]:
    """For each distribution of which a part changes, a note of the parts that do not."""
    notes, places = [], _changed_tables(scenario, changes)[1]
    for path, (holder, _) in places.items():
        if isinstance(holder, dict) and "family" in holder:
            varied = {key for other, key in places.values() if other is holder}
            if kept := [key for key in holder if key not in {"family", *varied}]:
                but = ", as far as each family allows" if "family" in varied else ""
                notes.append(f"As {path} varies, there is no change in {' or '.join(kept)}{but}.")
    return notes


def _changed_tables(
    scenario: Scenario, changes: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, tuple[Any, Any]]]:
    """With the table or list that holds each path's value, and its key there."""
    tables, places = scenario.to_dict(), dict[str, tuple[Any, Any]]()
    for path in sorted(changes, key=lambda path: len(_steps(path))):  # a whole before its parts
        *steps, last = _steps(path)
        with checks.within(path):
            holder = tables
            for step in steps:
                holder = _entered(holder, step)
            key = _place(holder, last) if isinstance(holder, list) else last
            for earlier, (other, its_key) in places.items():
                if other is holder and its_key in (key, _RIVALS.get(last)):
                    raise InputError(f"It sets what {earlier} does. Vary only one of them.")
            _assign(holder, key, copy.deepcopy(changes[path]))
        places[path] = holder, key
    return tables, places


def _steps(path: str) -> list[str]:
    steps = path.split(".")
    return ["disease", *steps] if steps[0] in DISEASE_KEYS else steps


def _entered(holder: Any, step: str) -> Any:
    if isinstance(holder, list):
        return holder[_place(holder, step)]
    if not isinstance(holder.get(step), dict | list):
        raise InputError(f"The scenario has no table {step!r} to change. Add it first.")
    return holder[step]


def _place(items: list[Any], step: str) -> int:
    """Of an intervention or a kind of care, by its name or its index."""
    places = {str(index): index for index in range(len(items))}
    named = (i for i, item in enumerate(items) if isinstance(item, dict) and "name" in item)
    places |= {items[index]["name"]: index for index in named}
    return places[checks.choice("The name or index", step, places)]


def _assign(holder: Any, key: Any, value: Any) -> None:
    if isinstance(holder, dict):
        holder.pop(_RIVALS.get(key), None)
        if "family" in holder and key in ("mean", "sd", "shift", "family"):
            _by_moments(holder, value if key == "family" else holder["family"])
    holder[key] = value


def _by_moments(table: dict[str, Any], family: Any) -> None:
    """Describe a distribution by its mean and sd, which mean the same in every family."""
    if not isinstance(family, str) or family not in _MOMENTS:
        return
    if not table.keys() & {"mean", "sd"}:
        given = parsing.distribution_from_dict("The distribution", table)
        if not isinstance(given, Distribution):
            raise InputError("Its parameters are uncertain. Vary the whole distribution.")
        for key in table.keys() - {"family", "shift"}:
            del table[key]
        table |= {"mean": given.mean(), "sd": given.std()}
    if family == "exponential":
        table.pop("sd", None)
