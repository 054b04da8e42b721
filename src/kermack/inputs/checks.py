"""Checks on what users pass in. Each failure names the field and the remedy."""

import datetime as dt
import math
import sys
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from kermack.errors import InputError
from kermack.runtime.arrays import Floats

Kind = TypeVar("Kind")

MAX_THREADS = 1024
_MOST_LISTED = 30  # more options than this would bury the message


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} is {value!r}, which is not a number. Give a plain number.")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} has hundreds of digits. Give a smaller number.")
    if not math.isfinite(value):
        raise InputError(f"{name} is {value}. Give a finite number.")
    return float(value)


def between(name: str, value: Any, low: float, high: float) -> float:
    if not low <= number(name, value) <= high:
        raise InputError(f"{name} is {value:g}, outside the limits. Give {low:g} to {high:g}.")
    return float(value)


def moderate(name: str, value: Any) -> float:
    """A positive quantity, within limits that no outbreak comes near."""
    return between(name, positive(name, value), 1e-9, 1e9)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} is {value}. Give a number above 0.")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    if number(name, value) < 0:
        raise InputError(f"{name} is {value}. Give a number that is 0 or more.")
    return float(value)


def up_to(name: str, value: Any, limit: float = 1e9) -> float:
    return between(name, non_negative(name, value), 0, limit)


def fraction(name: str, value: Any) -> float:
    if not 0 <= number(name, value) <= 1:
        raise InputError(f"{name} is {value}. Give a fraction from 0 to 1, such as 0.25 for 25%.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    if number(name, value) != int(value) or value < least:
        raise InputError(f"{name} is {value}. Give a whole number that is {least} or more.")
    return int(value)


def at_most(name: str, value: int, limit: int, alternative: str) -> int:
    if value > limit:
        raise InputError(f"{name} is {value:,}, over the limit of {limit:,}. Use {alternative}.")
    return value


def numbers(name: str, values: Any) -> Floats:
    """A non-empty list of numbers that are 0 or more."""
    try:
        array = np.atleast_1d(values)
    except ValueError:
        array = np.empty(0)
    if array.ndim != 1 or array.size == 0 or array.dtype.kind not in "iuf":
        raise InputError(f"{name} is {values!r}. Give a list of one or more numbers.")
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        raise InputError(f"{name} holds {array[bad][0]}. Give finite numbers that are 0 or more.")
    return array.astype(float)


def ascending(name: str, values: Any) -> Floats:
    array = numbers(name, values)
    wrong = np.flatnonzero(np.diff(array) <= 0)
    if len(wrong):
        raise InputError(
            f"{name} has {array[wrong[0] + 1]:g} after {array[wrong[0]]:g}. "
            "Give them in increasing order, each once."
        )
    return array


def date(name: str, value: Any) -> dt.date:
    if isinstance(value, str | np.datetime64):
        with suppress(ValueError):
            value = dt.datetime.fromisoformat(str(value).strip())
    if isinstance(value, dt.datetime):
        if value.time() != dt.time():
            raise InputError(f"{name} is {value}, which has a time of day. Give the date alone.")
        return value.date()
    if not isinstance(value, dt.date):
        raise InputError(f"{name} is {value!r}. Give a date as year-month-day, like 2026-01-05.")
    return value


def seed(value: Any) -> int:
    """The given seed or a fresh one, which the result keeps so that it can be repeated."""
    if value is None:
        return int(np.random.default_rng().integers(2**53))
    return whole("seed", value, least=0)


def threads(value: Any) -> int | None:
    return (
        None if value is None else at_most("threads", whole("threads", value), MAX_THREADS, "fewer")
    )


def workers(executor: Any, count: Any) -> tuple[Executor | None, int | None]:
    """An executor, or else the number of threads."""
    if executor is None:
        return None, threads(count)
    if count is not None:
        raise InputError("threads is for this machine, but the work goes elsewhere. Leave it out.")
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False), None
    return instance("executor", executor, Executor, "Give one from concurrent.futures."), None


def instance(name: str, value: Any, kind: type[Kind], remedy: str) -> Kind:
    if not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}, not a {kind.__name__}. {remedy}")
    return value


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} is {value!r}. {suggestion(value, options)}")
    return value


def choice_or_none(name: str, value: Any, options: Collection[str]) -> str | None:
    return None if value is None else choice(name, value, options)


def known_keys(keys: Iterable[Any], options: Collection[str]) -> None:
    for key in keys:
        if key not in options:
            raise InputError(f"Unknown key {key!r}. {suggestion(key, options)}")


def suggestion(word: Any, options: Collection[str]) -> str:
    lowered = {option.lower(): option for option in options}
    close = [lowered[each] for each in get_close_matches(str(word).lower(), lowered, n=1)]
    guess = f"Did you mean {close[0]!r}? " if close else ""
    listed = options if len(options) <= _MOST_LISTED else [*list(options)[:_MOST_LISTED], "..."]
    return f"{guess}Use one of: {', '.join(listed)}."


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where an `InputError` arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
