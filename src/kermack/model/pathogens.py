"""Presets: the published parameters of some diseases, from `pathogens.toml`."""

import tomllib
from dataclasses import dataclass
from importlib import resources
from typing import Any

from kermack.distributions.distribution import Distribution
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.model.disease import Disease, build_disease
from kermack.model.parsing import distribution_from_dict


@dataclass(frozen=True)
class PublishedDispersion:
    k: float
    setting: str
    source: str


@dataclass(frozen=True)
class Pathogen:
    """A preset. It has no R0 and no infectious period, which depend on the setting."""

    name: str
    interval: Distribution
    """The generation interval, or the serial interval that stands in for it."""
    interval_kind: str
    """Which of the two: "generation interval" or "serial interval"."""
    interval_source: str
    dispersion: float | None = None
    dispersion_source: str | None = None
    setting: str | None = None
    """The strain and the outbreak that the interval is from."""
    other_dispersions: tuple[PublishedDispersion, ...] = ()
    """Published values that the preset does not use, each with `k`, `setting` and `source`."""

    def disease(self, **inputs: Any) -> Disease:
        """Given `r0`, and any of `duration` and `dispersion`."""
        own = {"generation_interval": self.interval, "dispersion": self.dispersion}
        return build_disease(own | inputs)


def _preset(name: str, table: dict[str, Any]) -> Pathogen:
    interval = distribution_from_dict("interval", table.pop("interval"))
    others = tuple(PublishedDispersion(**each) for each in table.pop("other_dispersions", []))
    return Pathogen(name, interval, other_dispersions=others, **table)


_TEXT = resources.files("kermack.model").joinpath("pathogens.toml").read_text("utf-8")
PRESETS = {name: _preset(name, table) for name, table in tomllib.loads(_TEXT).items()}


def pathogen(name: str) -> Pathogen:
    """The preset with this name, in any letter case; `kermack pathogens` lists them."""
    key = str(name).strip().lower()
    if key not in PRESETS:
        raise InputError(
            f"pathogen is {name!r}. {checks.suggestion(key, PRESETS)} "
            "For any other, give its generation interval."
        )
    return PRESETS[key]
