"""Model objects from the tables of a scenario file."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from kermack.errors import InputError
from kermack.model import checks
from kermack.model.computed import Sampled, Tabulated
from kermack.model.disease import Disease, build_disease
from kermack.model.distribution import Distribution
from kermack.model.families import Exponential, Gamma, LogNormal, Uniform, Weibull
from kermack.model.frozen import Frozen
from kermack.model.profile import Curve, Profile
from kermack.model.tables import Discrete, Fixed, Histogram

Built = TypeVar("Built")

_FAMILIES: dict[str, Callable[..., Distribution]] = {
    **{
        family._family: family
        for family in (Exponential, Gamma, Weibull, LogNormal, Uniform, Fixed, Histogram, Discrete)
    },
    "scipy": Frozen.named,
}
_SAVED_RESULTS: dict[str, Callable[..., Distribution]] = {
    "tabulated": Tabulated.from_series,
    "sampled": Sampled,
}


def table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Give a table of keys and values.")
    return dict(value)


def construct(maker: Callable[..., Built], fields: Mapping[str, Any]) -> Built:
    """Call `maker`, whose arguments are the keys that a file may use."""
    parameters = inspect.signature(maker).parameters
    checks.known_keys(fields, parameters)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in fields:
            raise InputError(f"{name} is missing. Add it.")
    return maker(**fields)


def distribution_from_dict(name: str, description: Any) -> Distribution:
    if not isinstance(description, Mapping):
        raise InputError(
            f"{name} is {description!r}. Give a distribution, such as "
            '{ family = "gamma", mean = 5, sd = 2 } or { family = "fixed", value = 5 }.'
        )
    fields = dict(description)
    with checks.within(name):
        if "family" not in fields:
            raise InputError(f"family is missing. Add one of: {', '.join(_FAMILIES)}.")
        family = "".join(filter(str.isalnum, str(fields.pop("family")).lower()))
        maker = _SAVED_RESULTS.get(family) or _FAMILIES[checks.choice("family", family, _FAMILIES)]
        return construct(maker, fields)


def disease_from_dict(description: Any) -> Disease:
    fields = table("disease", description)
    for key in ("duration", "latent", "generation_interval"):
        if fields.get(key) is not None:
            fields[key] = distribution_from_dict(f"disease.{key}", fields[key])
    if fields.get("profile") is not None:
        profile = table("disease.profile", fields["profile"])
        with checks.within("disease.profile"):
            fields["profile"] = construct(Curve if "series" in profile else Profile, profile)
    with checks.within("disease"):
        return build_disease(fields)
