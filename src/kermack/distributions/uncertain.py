"""Inputs that are themselves distributions."""

from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from kermack.distributions.distribution import Distribution, family_name
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.inputs.value import Value, described_fields


def is_distribution(value: Any) -> bool:
    return hasattr(value, "ppf")


class UncertainPeriod(Value):
    """A family with distributions for parameters, as in `Gamma(mean=Uniform(...), sd=2)`."""

    _maker: Callable[..., Distribution]
    _family: str
    parameters: dict[str, Any]

    def __init__(self, family: type[Distribution], parameters: dict[str, Any]) -> None:
        from kermack.distributions.frozen import as_distribution  # which builds on the families

        checked = {
            name: as_distribution(name, value) if is_distribution(value) else value
            for name, value in parameters.items()
            if value is not None
        }
        self._set(_maker=family, _family=family_name(family), parameters=checked)
        for level in 1e-4, 1 - 1e-4:
            with checks.within(f"With its uncertain parameters at their {level:.2%} points"):
                self.at(iter([level] * len(checked)))

    def at(self, levels: Iterator[float]) -> Distribution:
        """With each uncertain parameter at the next of these quantile levels."""
        settled = {name: settle(value, levels) for name, value in self.parameters.items()}
        return self._maker(**settled)

    def to_dict(self) -> dict[str, Any]:
        return {"family": self._family, **described_fields(self.parameters)}

    def __repr__(self) -> str:
        return self._repr(self.parameters).replace(type(self).__name__, self._maker.__name__, 1)


class Parametric(Distribution):
    """Gives an `UncertainPeriod` instead of itself when a parameter is a distribution."""

    def __new__(cls, *positional: Any, **parameters: Any) -> Any:
        if any(map(is_distribution, parameters.values())):
            return UncertainPeriod(cls, parameters)
        return super().__new__(cls)


def settle(value: Any, levels: Iterator[float]) -> Any:
    """A number as it is, and a distribution at the next level."""
    return float(value.ppf(next(levels))) if is_distribution(value) else value


def refuse_uncertain() -> NoReturn:
    raise InputError(
        "This disease has uncertain inputs, so it has no single value for this. "
        "Use forecast, or give plain numbers."
    )
