"""A disease's natural history."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

from kermack.course import growth
from kermack.course.course import Course
from kermack.course.delay import Delay
from kermack.course.offspring import offspring_distribution
from kermack.distributions.distribution import Distribution
from kermack.distributions.estimated import (
    Estimated,
    EstimatedNumber,
    EstimatedPeriod,
    best_of,
    given,
)
from kermack.distributions.frozen import as_distribution
from kermack.distributions.tables import Discrete
from kermack.distributions.uncertain import (
    UncertainPeriod,
    is_distribution,
    refuse_uncertain,
    settle,
)
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.inputs.value import Value, described_fields
from kermack.model.profile import Curve, Shape, table_of


class Disease(Value):
    """A case transmits at `transmission_rate × profile(age) × S/N` while infectious.

    Args:
        r0: The mean number that one case infects when everybody else is susceptible.
        transmission_rate: Infections a day, in place of `r0`.
        duration: The infectious period, in days.
        latent: The days from infection until the infectious period starts.
        profile: Relative infectiousness by days since then: a `Profile`, or any function.
        dispersion: The shape k of a gamma variable of mean 1 that multiplies each case's rate.

    For `forecast` and `fit`, `r0`, `dispersion` and the parameters of the periods may themselves
    be distributions. Any input may be an estimate, of which other methods use the best fit.
    """

    r0: float
    transmission_rate: float | None
    """None for a disease that was given by its generation interval."""
    duration: Distribution | None
    latent: Distribution | None
    profile: Shape | None
    dispersion: float | None
    _given: dict[str, Any]

    def __init__(
        self,
        *,
        r0: Any = None,
        transmission_rate: float | Distribution | None = None,
        duration: Any = None,
        latent: Any = None,
        profile: Callable[..., Any] | None = None,
        dispersion: Any = None,
    ) -> None:
        if r0 is not None and transmission_rate is not None:
            raise InputError(
                "Both r0 and transmission_rate are given. Keep one: it fixes the other."
            )
        if r0 is None and transmission_rate is None:
            raise InputError("Neither r0 nor transmission_rate is given. Give one of them.")
        r0, dispersion = given("r0", r0), given("dispersion", dispersion)
        name, value = ("transmission_rate", transmission_rate) if r0 is None else ("r0", r0)
        if duration is None:
            raise InputError(
                "duration is missing. Give the infectious period, or describe the disease by its "
                "generation_interval (in Python, Disease.from_generation_interval)."
            )
        inputs = {name: value, "duration": duration, "latent": latent, "profile": profile}
        if self._keep_if_uncertain(inputs | {"dispersion": dispersion}):
            return
        strength = checks.moderate(name, best_of(value))
        self._set_periods(duration, latent, dispersion)
        assert self.duration is not None
        infectious = Delay(self.duration)
        self._set(profile=_shape(profile, infectious))
        unit = Course(
            1.0,
            infectious,
            latent=Delay(self.latent) if self.latent and self.latent.mean() > 0 else None,
            profile=None if self.profile is None else table_of(self.profile),
            stretch=self.profile is not None and self.profile.stretch,
            dispersion=self.dispersion or math.inf,
        )
        _check_transmits(unit)
        rate = strength if r0 is None else strength / unit.r0
        self._set(
            r0=rate * unit.r0 if r0 is None else strength,
            transmission_rate=rate,
            _course=unit.scaled(rate),
            _given={name: strength} | _estimated({name: value, "dispersion": dispersion}),
        )

    @classmethod
    def from_generation_interval(
        cls, interval: Any, *, r0: Any, dispersion: Any = None, duration: Any = None
    ) -> Self:
        """A disease of which only the time from one infection to the next is known.

        Offspring are Poisson, or negative binomial with `dispersion`. `duration` only says who
        counts as infected; without it, results are about new and cumulative infections.
        """
        self, r0, dispersion = cls.__new__(cls), given("r0", r0), given("dispersion", dispersion)
        inputs = {"generation_interval": interval, "duration": duration, "dispersion": dispersion}
        if self._keep_if_uncertain({"r0": r0, **inputs}):
            return self
        interval = as_distribution("generation_interval", interval)
        if interval.cdf(0) > 1e-12:
            raise InputError(
                "generation_interval has mass at 0 days, but an infection takes time. "
                "Move that mass to a later value, or use a Histogram."
            )
        self._set_periods(duration, None, dispersion)
        estimated = _estimated({"r0": r0, "dispersion": dispersion})
        r0 = checks.moderate("r0", best_of(r0))
        course = Course(
            r0,
            None if self.duration is None else Delay(self.duration),
            interval=Delay(interval),
            dispersion=self.dispersion or math.inf,
        )
        kept = {"r0": r0, "generation_interval": interval} | estimated
        self._set(r0=r0, transmission_rate=None, profile=None, _course=course, _given=kept)
        return self

    def _keep_if_uncertain(self, inputs: dict[str, Any]) -> bool:
        """If some inputs are distributions, keep them as they are, to be `settled`."""
        loose = {
            key: value if isinstance(value, UncertainPeriod) else as_distribution(key, value)
            for key, value in inputs.items()
            if _is_uncertain(key, value)
        }
        if not loose:
            return False
        self._set(_given={**inputs, **loose}, **dict.fromkeys(_KEYS))
        # The longest periods set how far a function profile has to be tabulated.
        kept = {**inputs_of(_with_values(self, itertools.repeat(1 - 1e-4), _is_uncertain)), **loose}
        self._set(_given=kept, **{key: best_of(kept.get(key)) for key in _KEYS})
        return True

    @cached_property
    def _course(self) -> Course:
        """Set on construction, unless there is no one course."""
        refuse_uncertain()

    def _set_periods(self, duration: Any, latent: Any, dispersion: Any) -> None:
        dispersion = best_of(dispersion)
        infinite = dispersion is None or dispersion == math.inf
        self._set(
            duration=None if duration is None else as_distribution("duration", duration),
            latent=None if latent is None else as_distribution("latent", latent),
            dispersion=None if infinite else checks.moderate("dispersion", dispersion),
        )
        if self.duration is not None and self.duration.mean() == 0:
            raise InputError("duration is always 0 days. Give a longer one.")

    @cached_property
    def growth_rate(self) -> float | None:
        """The paper's φ, per day: the root of 1 = ∫ exp(-φτ) β(τ) P(τ) dτ.

        None when R0 < 1 and a long tail makes the decline slower than any exponential.
        """
        return growth.growth_rate(self._course)

    @property
    def doubling_time(self) -> float | None:
        """Days to double. In decline it is negative: minus the days to halve."""
        rate = self.growth_rate
        return None if rate is None else math.log(2) / rate if rate else math.inf

    @property
    def generation_interval(self) -> Distribution:
        """The time from an infection to one that it causes, with density β(τ)P(τ)/R0."""
        return self._course.generation.distribution

    @cached_property
    def extinction_probability(self) -> float:
        """The chance that the outbreak from one new case dies out by chance."""
        return 1 - growth.survival_probability(self._course)

    @cached_property
    def offspring_dispersion(self) -> float:
        """The k of the negative binomial with the offspring's variance; infinite for Poisson."""
        variation = growth.offspring_variation(self._course)
        return 1 / variation if variation else math.inf

    @cached_property
    def offspring(self) -> Discrete:
        """How many people one case infects while everybody else is susceptible."""
        return offspring_distribution(self._course)

    def replace(self, **changes: Any) -> "Disease":
        """A copy with some arguments changed."""
        fields = inputs_of(self)
        if changes.keys() & _STRENGTHS:
            fields = {k: v for k, v in fields.items() if k not in _STRENGTHS}
        return build_disease({**fields, **changes})

    def to_dict(self) -> dict[str, Any]:
        return described_fields(inputs_of(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return build_disease, (inputs_of(self),)

    def __repr__(self) -> str:
        return self._repr(inputs_of(self))


_STRENGTHS = ("r0", "transmission_rate")
_NUMBERS = (*_STRENGTHS, "dispersion")
_KEYS = (*_STRENGTHS, "duration", "latent", "profile", "dispersion")
DISEASE_KEYS = (*_KEYS, "generation_interval")


def course_of(disease: Disease) -> Course:
    """The disease as the engines see it. It must have no uncertain inputs."""
    return disease._course  # noqa: SLF001


def inputs_of(disease: Disease) -> dict[str, Any]:
    """The arguments that make it."""
    optional = ("duration", "latent", "profile", "dispersion")
    present = {key: getattr(disease, key) for key in optional if getattr(disease, key) is not None}
    kept = disease._given  # noqa: SLF001
    return {**kept, **present, **_estimated(kept)}


def _estimated(inputs: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in inputs.items() if isinstance(value, Estimated)}


def estimated_inputs(disease: Disease) -> list[str]:
    return list(_estimated(inputs_of(disease)))


def is_uncertain(disease: Disease) -> bool:
    """Whether some input has no single value. An estimate has its best fit."""
    return any(_is_uncertain(*each) for each in inputs_of(disease).items())


def _is_uncertain(key: str, value: Any) -> bool:
    spread = key in _NUMBERS and is_distribution(value) and not isinstance(value, Estimated)
    return spread or isinstance(value, UncertainPeriod)


def settled(disease: Disease, levels: Iterator[float]) -> Disease:
    """With each uncertain or estimated input at the next of these quantile levels."""
    return _with_values(
        disease, levels, lambda *each: _is_uncertain(*each) or isinstance(each[1], Estimated)
    )


def typical(disease: Disease) -> Disease:
    """With each uncertain input at its median."""
    if not is_uncertain(disease):
        return disease
    return _with_values(disease, itertools.repeat(0.5), _is_uncertain)


def _with_values(
    disease: Disease, levels: Iterator[float], varies: Callable[[str, Any], bool]
) -> Disease:
    fields, by_source = inputs_of(disease), dict[str, float]()
    for key in sorted(fields, key=lambda key: key in _NUMBERS):
        value = fields[key]
        if isinstance(value, EstimatedNumber) and varies(key, value):
            fields[key] = value.at(by_source.setdefault(value.source, next(levels)))
        elif varies(key, value):
            fields[key] = settle(value, levels) if key in _NUMBERS else period_at(value, levels)
    return build_disease(fields)


def period_at(period: Any, levels: Iterator[float]) -> Any:
    """One that is uncertain or estimated at the next levels, and any other as it is."""
    if isinstance(period, EstimatedPeriod):
        return period.at(next(levels))
    return period.at(levels) if isinstance(period, UncertainPeriod) else period


def build_disease(fields: dict[str, Any]) -> Disease:
    """Either kind of disease, from the keys that a scenario file uses."""
    checks.known_keys(fields, DISEASE_KEYS)
    others = {key: value for key, value in fields.items() if value is not None}
    interval = others.pop("generation_interval", None)
    if interval is None:
        return Disease(**others)
    if clashing := others.keys() & {"transmission_rate", "latent", "profile"}:
        key = min(clashing)
        raise InputError(
            f"Both generation_interval and {key} are given. An interval goes only with r0, "
            f"dispersion and duration: remove {key}, or remove the interval."
        )
    if "r0" not in others:
        raise InputError("r0 is missing. Give it beside the generation_interval.")
    return Disease.from_generation_interval(interval, **others)


def _shape(profile: Any, duration: Delay) -> Shape | None:
    if profile is None or isinstance(profile, Shape):
        return profile
    if not callable(profile):
        raise InputError(
            f"profile is {profile!r}. Give Profile(edges=, values=) or a function of age."
        )
    return Curve.of(profile, duration)


def _check_transmits(course: Course) -> None:
    if course.profile is None or course.stretch:
        return
    if not course.r0 > 0:
        raise InputError(
            "profile is 0 throughout the duration, so nobody transmits. "
            "Its ages count from the end of the latent period: move it earlier."
        )
    assert course.duration is not None
    density = course.transmission.density
    tail_is_cut = density.end == course.duration.survival.end and (
        density.end < course.duration.distribution.support()[1]
    )
    if tail_is_cut and density.end_values()[1][-1] * density.end > 1e-7 * course.r0:
        raise InputError(
            "profile grows about as fast as cases recover, so R0 has no finite value. "
            "Cap the profile, or shorten the duration's tail."
        )
