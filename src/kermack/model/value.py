"""The behaviour that all model objects share."""

from abc import ABC, abstractmethod
from typing import Any, NoReturn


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
