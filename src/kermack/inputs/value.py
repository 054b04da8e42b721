"""The behaviour that all model objects share."""

import datetime as dt
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NoReturn, Self, TypeVar

from kermack.errors import InputError
from kermack.inputs import checks

Item = TypeVar("Item")


class Table(Mapping[str, Item]):
    """Values by name, which cannot be changed."""

    def __init__(self, items: Mapping[str, Item]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> Item:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def table_of_checked(name: str, value: Any, check: Callable[[str, Any], Item]) -> Table[Item]:
    """From a mapping or a pandas Series. In order of its names, so that equal ones hash alike."""
    if not (hasattr(value, "items") and len(value)):
        raise InputError(f"{name} is {value!r}. Give a table of names and values.")
    items = {str(key): check(f"{name}[{key!r}]", item) for key, item in value.items()}
    return Table(dict(sorted(items.items())))


def one_or_table(name: str, value: Any, check: Callable[[str, Any], Item]) -> Item | Table[Item]:
    return table_of_checked(name, value, check) if hasattr(value, "items") else check(name, value)


class Value(ABC):
    """Immutable, and equal to any object of its class with the same description."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """A description in plain values, as a scenario file holds it."""

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))

    def _repr(self, fields: dict[str, Any]) -> str:
        shown = ", ".join(f"{k}={v!r}" for k, v in fields.items() if v is not None)
        return f"{type(self).__name__}({shown})"


class Record(Value):
    """A value that is described by the arguments that made it, each kept under its own name."""

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in parameters_of(type(self))}

    def _changed_fields(self) -> dict[str, Any]:
        defaults = parameters_of(type(self))
        return {k: v for k, v in self._fields().items() if v != defaults[k].default}

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        checks.known_keys(changes, parameters_of(type(self)))
        return type(self)(**{**self._fields(), **changes})

    def to_dict(self) -> dict[str, Any]:
        return described_fields(self._changed_fields())

    def __getstate__(self) -> dict[str, Any]:
        return self._fields()

    def __repr__(self) -> str:
        return self._repr(self._changed_fields())


@cache
def parameters_of(maker: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Of a function, or of a class's `__init__`."""
    initialiser = getattr(maker, "__init__") if isinstance(maker, type) else maker  # noqa: B009
    parameters = inspect.signature(initialiser).parameters
    return {name: parameter for name, parameter in parameters.items() if name != "self"}


def described_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _described(value) for name, value in fields.items()}


def _described(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_described(item) for item in value]
    if isinstance(value, Table):
        return described_fields(value)
    if isinstance(value, dt.date):
        return value.isoformat()
    return value.to_dict() if isinstance(value, Value) else value
