"""Published parameters of some diseases.

The figures are as recorded by Epiverse-TRACE's epiparameterDB and in EpiEstim's help pages.
"""

from dataclasses import dataclass
from typing import Any

from kermack.errors import InputError
from kermack.model import checks
from kermack.model.disease import Disease, build_disease
from kermack.model.distribution import Distribution
from kermack.model.families import Gamma, LogNormal, Weibull

_LLOYD_SMITH = "Lloyd-Smith et al. (2005), Nature, doi:10.1038/nature04153"
_SHIFTED = "; the shifted gamma is EpiEstim's choice"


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

    def disease(self, **inputs: Any) -> Disease:
        """Given `r0`, and any of `duration` and `dispersion`."""
        own = {"generation_interval": self.interval, "dispersion": self.dispersion}
        return build_disease(own | inputs)

    @property
    def _interval_role(self) -> str:
        stands_in = self.interval_kind == _SERIAL
        return self.interval_kind + " (standing in for the generation interval)" * stands_in

    @property
    def _interval_note(self) -> str:
        return f"The {self._interval_role} of {self.name} is from {self.interval_source}."

    @property
    def _dispersion_note(self) -> str:
        if self.dispersion is None:
            return (
                f"The {self.name} preset has no dispersion, so nobody is a superspreader. "
                "If some are, take-off from a few cases is less likely: set dispersion."
            )
        return f"The dispersion of {self.dispersion:g} is from {self.dispersion_source}."


_SERIAL, _GENERATION = "serial interval", "generation interval"
PRESETS = {
    preset.name: preset
    for preset in (
        Pathogen(
            "covid-19",
            LogNormal(mean=4.7, sd=2.9),
            _SERIAL,
            "Nishiura et al. (2020), Int J Infect Dis, doi:10.1016/j.ijid.2020.02.060",
        ),
        Pathogen(
            "ebola",
            Gamma(mean=14.2, sd=9.6),
            _SERIAL,
            "WHO Ebola Response Team (2015), N Engl J Med, doi:10.1056/NEJMc1414992",
        ),
        Pathogen(
            "influenza",
            Gamma(mean=2.6, sd=1.5, shift=1),
            _SERIAL,
            "Ferguson et al. (2005), Nature 437:209-214" + _SHIFTED,
        ),
        Pathogen(
            "influenza-2009",
            Weibull(shape=2.36, scale=3.18),
            _GENERATION,
            "Lessler et al. (2009), N Engl J Med, doi:10.1056/NEJMoa0906089",
        ),
        Pathogen(
            "marburg",
            Gamma(mean=9.0, sd=5.4),
            _SERIAL,
            "Ajelli et al. (2012), PLoS One, doi:10.1371/journal.pone.0050948",
        ),
        Pathogen(
            "measles",
            Gamma(mean=14.9, sd=3.9, shift=1),
            _SERIAL,
            "Groendyke et al. (2011), Scand J Stat 38:600-616" + _SHIFTED,
        ),
        Pathogen(
            "mers",
            Gamma(mean=12.6, sd=2.8),
            _SERIAL,
            "Cowling et al. (2015), Eurosurveillance, doi:10.2807/1560-7917.es2015.20.25.21163",
        ),
        Pathogen(
            "mpox",
            Gamma(mean=8.5, sd=5.0),
            _SERIAL,
            "Madewell et al. (2022), on the USA in 2022, medRxiv, doi:10.1101/2022.10.26.22281516",
        ),
        Pathogen(
            "sars",
            Gamma(mean=8.4, sd=3.8, shift=1),
            _SERIAL,
            "Lipsitch et al. (2003), Science 300:1966-1970" + _SHIFTED,
            0.16,
            _LLOYD_SMITH + ", for Singapore",
        ),
        Pathogen(
            "smallpox",
            Gamma(mean=22.4, sd=6.1, shift=1),
            _SERIAL,
            "EpiEstim's help page, which cites Fenner et al. (1988), Gani and Leach (2001) and "
            "Riley and Ferguson (2006)" + _SHIFTED,
            0.37,
            _LLOYD_SMITH + ", for Europe",
        ),
    )
}


def pathogen(name: str) -> Pathogen:
    """The preset with this name, in any letter case; `kermack pathogens` lists them."""
    key = str(name).strip().lower()
    if key not in PRESETS:
        raise InputError(
            f"pathogen is {name!r}. {checks.suggestion(key, PRESETS)} "
            "For any other, give its generation interval."
        )
    return PRESETS[key]
