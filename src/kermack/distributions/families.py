"""The parametric families.

Each takes `mean` and `sd`, or its own parameters. `mean` is the mean of the whole
distribution, `shift` included, as published figures give it.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from kermack.distributions.uncertain import Parametric
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.numerics.piecewise import Piecewise
from kermack.numerics.roots import find_root
from kermack.runtime.arrays import Floats


def _parameter(name: str, value: Any) -> float:
    if name == "meanlog":
        return checks.between(name, value, -50, 50)
    if name == "low":
        return checks.non_negative(name, value)
    highest = 10 if name == "sdlog" else 1e30
    return checks.between(name, checks.positive(name, value), 1e-30, highest)


class _Family(Parametric):
    _kept: tuple[str, ...]
    """The parameters that describe it, whichever it was given."""

    def _parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._kept}

    def _given(self, forms: list[str], shift: Any, **values: Any) -> dict[str, float]:
        """Check that the parameters make up one of `forms`, and take the shift out of the mean."""
        name = type(self).__name__
        given = {key: value for key, value in values.items() if value is not None}
        if not any(set(form.split(" and ")) == set(given) for form in forms):
            raise InputError(
                f"{name} was given {' and '.join(given) or 'no parameters'}. "
                f"Give {', or '.join(forms)}."
            )
        with checks.within(name):
            self._set(shift=checks.non_negative("shift", shift))
            given = {key: _parameter(key, value) for key, value in given.items()}
            if "mean" in given:
                given["mean"] -= self.shift
                if given["mean"] <= 0:
                    raise InputError(
                        f"mean is {values['mean']} and shift is {shift}. The mean includes the "
                        "shift, so give a mean above it."
                    )
        return given


class Gamma(_Family):
    """`Gamma(mean=, sd=)`, `Gamma(shape=, scale=)` or `Gamma(shape=, rate=)`."""

    _family = "gamma"
    _kept = "shape", "scale"
    shape: float
    scale: float

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        shape: float | None = None,
        scale: float | None = None,
        rate: float | None = None,
        shift: float = 0.0,
    ) -> None:
        forms = ["mean and sd", "shape and scale", "shape and rate"]
        p = self._given(forms, shift, mean=mean, sd=sd, shape=shape, scale=scale, rate=rate)
        if "mean" in p:
            self._set(shape=(p["mean"] / p["sd"]) ** 2, scale=p["sd"] ** 2 / p["mean"])
        else:
            self._set(shape=p["shape"], scale=p.get("scale") or 1 / p["rate"])

    def _mean(self) -> float:
        return self.shape * self.scale

    def var(self) -> float:
        return self.shape * self.scale**2

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(special.gammainc(self.shape, np.maximum(x, 0) / self.scale))

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(special.gammaincc(self.shape, np.maximum(x, 0) / self.scale))

    def _log_sf(self, x: Floats) -> Floats:
        logs = super()._log_sf(x)
        far = logs < -600  # about to underflow: use the asymptotic continued fraction
        z, a = x[far] / self.scale, self.shape
        fraction = z + 41 - a
        for i in range(20, 0, -1):
            fraction = z + 2 * i - 1 - a - i * (i - a) / fraction
        logs[far] = a * np.log(z) - z - math.lgamma(a) - np.log(fraction)
        return logs

    def _ppf(self, q: Floats) -> Floats:
        return np.asarray(self.scale * special.gammaincinv(self.shape, q))

    def _isf(self, q: Floats) -> Floats:
        return np.asarray(self.scale * special.gammainccinv(self.shape, q))

    def _tail_rate(self) -> float:
        return 1 / self.scale


class Weibull(_Family):
    """`Weibull(mean=, sd=)` or `Weibull(shape=, scale=)`: survival exp(-(x/scale)^shape)."""

    _family = "weibull"
    _kept: tuple[str, ...] = "shape", "scale"
    shape: float
    scale: float

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        shape: float | None = None,
        scale: float | None = None,
        shift: float = 0.0,
    ) -> None:
        forms = ["mean and sd", "shape and scale"]
        p = self._given(forms, shift, mean=mean, sd=sd, shape=shape, scale=scale)
        if "mean" in p:
            p["shape"] = _weibull_shape(p["sd"] / p["mean"])
            p["scale"] = p["mean"] / math.gamma(1 + 1 / p["shape"])
        self._set(shape=p["shape"], scale=p["scale"])

    def _mean(self) -> float:
        return self.scale * float(special.gamma(1 + 1 / self.shape))

    def var(self) -> float:
        return self._mean() ** 2 * math.expm1(_weibull_spread(self.shape))

    def _log_sf(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(-((np.maximum(x, 0) / self.scale) ** self.shape))

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(self._log_sf(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(self._log_sf(x))

    def _ppf(self, q: Floats) -> Floats:
        return np.asarray(self.scale * abs(special.log1p(-q)) ** (1 / self.shape))

    def _isf(self, q: Floats) -> Floats:
        return np.asarray(self.scale * abs(special.xlogy(1, q)) ** (1 / self.shape))

    def _tail_rate(self) -> float:
        return 1 / self.scale if self.shape == 1 else math.inf if self.shape > 1 else 0.0


def _weibull_spread(shape: float) -> float:
    """log(1 + CV²)."""
    return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)


def _weibull_shape(variation: float) -> float:
    if not 1e-5 < variation < 1e3:
        raise InputError(f"Weibull: sd is {variation:g} times the mean. Give 1e-5 to 1,000 times.")
    spread = math.log1p(variation**2)
    return find_root(lambda shape: _weibull_spread(shape) - spread, 0.05, 1e6)


class Exponential(Weibull):
    """`Exponential(mean=)`, `Exponential(rate=)` or `Exponential(scale=)`."""

    _family = "exponential"
    _kept = ("scale",)

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        rate: float | None = None,
        scale: float | None = None,
        shift: float = 0.0,
    ) -> None:
        forms = ["mean", "rate", "scale", *(["mean and sd"] if sd is not None else [])]
        p = self._given(forms, shift, mean=mean, sd=sd, rate=rate, scale=scale)
        if "sd" in p and not math.isclose(p["sd"], p["mean"]):
            raise InputError(
                f"Exponential: sd is {sd}, but this mean fixes it at {p['mean']:g}. "
                "Leave sd out, or use Gamma."
            )
        self._set(shape=1.0, scale=p.get("mean") or p.get("scale") or 1 / p["rate"])

    def var(self) -> float:
        return self.scale**2


class LogNormal(_Family):
    """`LogNormal(mean=, sd=)`, or `LogNormal(meanlog=, sdlog=)` for those of the logarithm."""

    _family = "lognormal"
    _kept = "meanlog", "sdlog"
    meanlog: float
    sdlog: float

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        meanlog: float | None = None,
        sdlog: float | None = None,
        shift: float = 0.0,
    ) -> None:
        forms = ["mean and sd", "meanlog and sdlog"]
        p = self._given(forms, shift, mean=mean, sd=sd, meanlog=meanlog, sdlog=sdlog)
        if "mean" in p:
            variance = math.log1p((p["sd"] / p["mean"]) ** 2)
            p = {"meanlog": math.log(p["mean"]) - variance / 2, "sdlog": math.sqrt(variance)}
        self._set(**p)

    def _mean(self) -> float:
        exponent = self.meanlog + self.sdlog**2 / 2
        return math.exp(exponent) if exponent < 700 else math.inf

    def var(self) -> float:
        return self._mean() ** 2 * math.expm1(self.sdlog**2)

    def _score(self, x: Floats) -> Floats:
        return np.asarray((special.xlogy(1, np.maximum(x, 0)) - self.meanlog) / self.sdlog)

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(self._score(x)))

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(-self._score(x)))

    def _log_sf(self, x: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-self._score(x)))

    def _ppf(self, q: Floats) -> Floats:
        return np.asarray(np.exp(self.meanlog + self.sdlog * special.ndtri(q)))

    def _isf(self, q: Floats) -> Floats:
        return np.asarray(np.exp(self.meanlog - self.sdlog * special.ndtri(q)))

    def _tail_rate(self) -> float:
        return 0.0


class Uniform(_Family):
    """`Uniform(low=, high=)` or `Uniform(mean=, sd=)`."""

    _family = "uniform"
    _kept = "low", "high"
    low: float
    high: float

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        low: float | None = None,
        high: float | None = None,
        shift: float = 0.0,
    ) -> None:
        forms = ["mean and sd", "low and high"]
        p = self._given(forms, shift, mean=mean, sd=sd, low=low, high=high)
        if "mean" in p:
            reach = math.sqrt(3) * p["sd"]
            if reach > p["mean"] * (1 + 1e-12):
                raise InputError(
                    f"Uniform: sd is {sd}, which puts mass below 0. "
                    f"Give an sd of at most {p['mean'] / math.sqrt(3):.4g}, or use Gamma."
                )
            p = {"low": max(p["mean"] - reach, 0.0), "high": p["mean"] + reach}
        if p["high"] <= p["low"]:
            raise InputError(
                f"Uniform: high is {high} and low is {low}. Give a high above low, or use Fixed."
            )
        self._set(**p)

    def _mean(self) -> float:
        return (self.low + self.high) / 2

    def var(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(np.clip((self.high - x) / (self.high - self.low), 0, 1))

    def _ppf(self, q: Floats) -> Floats:
        return np.asarray((1 - q) * self.low + q * self.high)

    def _survival(self) -> Piecewise:
        return Piecewise.lines([0, self.low, self.high], [1, 1, 0])
