"""Frozen `scipy.stats` distributions as inputs."""

import math
from typing import Any

import numpy as np

from kermack.distributions.distribution import Distribution
from kermack.distributions.estimated import given
from kermack.distributions.tables import Discrete, Histogram
from kermack.distributions.uncertain import Parametric
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.runtime.arrays import Floats


class Frozen(Distribution):
    """A continuous SciPy distribution."""

    _family = "scipy"
    _noise = 1e-15  # many compute the tail as 1 - cdf
    source: Any

    def __init__(self, source: Any) -> None:
        self._set(source=source)

    @classmethod
    def named(cls, *, name: str, parameters: dict[str, float]) -> Distribution:
        from scipy import stats

        family = getattr(stats, str(name), None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise InputError(f"name is {name!r}. Give the name of a scipy.stats distribution.")
        try:
            return as_distribution(name, family(**parameters))
        except TypeError:
            raise InputError(
                f"parameters is {parameters!r}. Give a table of {family.shapes}, loc and scale."
            ) from None

    def _parameters(self) -> dict[str, Any]:
        source = self.source
        names = [*(source.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        stated = {"loc": 0, "scale": 1} | dict(zip(names, source.args, strict=False)) | source.kwds
        return {"name": source.dist.name, "parameters": {key: float(stated[key]) for key in names}}

    def __eq__(self, other: object) -> bool:
        # Users' own subclasses can share a name.
        same_class = isinstance(other, Frozen) and type(self.source.dist) is type(other.source.dist)
        return same_class and super().__eq__(other)

    __hash__ = Distribution.__hash__

    def _mean(self) -> float:
        return float(self.source.mean())

    def var(self) -> float:
        return float(self.source.var())

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(self.source.cdf(x))

    def _sf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):  # some go by way of the logarithm of 0
            return np.asarray(self.source.sf(x))

    def _ppf(self, q: Floats) -> Floats:
        return np.asarray(self.source.ppf(q))

    def _isf(self, q: Floats) -> Floats:
        return np.asarray(self.source.isf(q))

    def _log_sf(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.source.logsf(x))

    def _tail_rate(self) -> float:
        far = 1e14 * self._mean()
        with np.errstate(all="ignore"):
            rate = -float(self.source.logpdf(far)) / far
        return math.inf if math.isnan(rate) else 0.0 if rate * self._mean() < 1e-3 else rate


def as_distribution(name: str, value: Any) -> Distribution:
    """One of ours, or a SciPy distribution made into one, with no mass below 0."""
    value = given(name, value)
    if type(value).__name__ == "UncertainPeriod":
        raise InputError(
            f"{name} has an uncertain parameter, as only a disease's periods and a fit's delay "
            "may. Give a number."
        )
    if hasattr(value, "_histogram"):  # scipy.stats.rv_histogram is used without freezing
        value = value()
    if not isinstance(value, Distribution) and not hasattr(value, "dist"):
        raise InputError(
            f"{name} is {value!r}, which is not a distribution. Give one such as "
            "Gamma(mean=5, sd=2), Fixed(value=5) or a frozen scipy.stats distribution."
        )
    lowest = value.support()[0]
    if np.ndim(lowest) or math.isnan(lowest):
        raise InputError(f"{name} has invalid parameters. Give each as one number in its range.")
    if lowest < 0:
        raise InputError(
            f"{name} has mass below 0 (its values start at {lowest:g}). "
            "Use a distribution on 0 and above, such as Gamma with the same mean and sd."
        )
    if not math.isfinite(value.mean()):
        raise InputError(f"{name} has no finite mean. Use a distribution with a shorter tail.")
    if value.mean():
        checks.between(f"The mean of {name}", value.mean(), 1e-7, 1e7)
    if isinstance(value, Parametric) and value.std() > 1000 * value.mean():
        raise InputError(f"The sd of {name} is over 1,000 times its mean, the limit. Narrow it.")
    return value if isinstance(value, Distribution) else _converted(value)


def _converted(source: Any) -> Distribution:
    lowest, highest = source.support()
    if hasattr(source.dist, "_histogram"):
        bins = source.dist._hbins  # noqa: SLF001
        edges = lowest + (bins - bins[0]) * (highest - lowest) / (bins[-1] - bins[0])
        return Histogram(edges, weights=np.diff(source.cdf(edges)))
    if hasattr(source.dist, "xk"):
        return Discrete(source.dist.xk + lowest - source.dist.xk[0], weights=source.dist.pk)
    if hasattr(source.dist, "pmf"):
        values = np.arange(lowest, min(source.isf(1e-15), highest) + 1)
        return Discrete(values, weights=source.pmf(values))
    return Frozen(source)
