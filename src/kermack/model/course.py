"""The course of one infection, in the form that the engines compute with."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kermack.model.computed import Tabulated
from kermack.model.delay import Delay
from kermack.numerics.approximation import approximate
from kermack.numerics.arrays import Floats, Integers
from kermack.numerics.measure import Measure
from kermack.numerics.piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class Course:
    """A wait, then contacts as a Poisson process; a contact infects whoever is susceptible.

    Onset is the end of the latent period. Contacts stop at recovery, unless they follow a
    given `interval`, and then `duration` only says who counts as infected.
    """

    strength: float
    """The transmission rate; or, with an `interval`, the mean number of contacts."""
    duration: Delay | None = None
    latent: Delay | None = None
    profile: Piecewise | None = None
    interval: Delay | None = None
    dispersion: float = math.inf

    @property
    def cutoff(self) -> Delay | None:
        """The time from onset at which contacts stop, if there is one."""
        return self.duration if self.interval is None else None

    @property
    def discrete(self) -> bool:
        """Whether infections happen only at separate instants."""
        return self.interval is not None and self.interval.discrete

    @cached_property
    def contacts(self) -> Measure:
        """Mean contacts by time since onset, for a case that does not recover: β(τ)dτ."""
        if self.interval is not None:
            density, atoms, masses = self.interval.measure
            return Measure(density.scaled(self.strength), atoms, masses * self.strength)
        assert self.duration is not None
        flat = Piecewise.steps([0, self.duration.survival.end], [1])
        return Measure((flat if self.profile is None else self.profile).scaled(self.strength))

    @cached_property
    def exposure(self) -> Piecewise:
        """The running total of `contacts`."""
        if self.interval is not None:
            return self.interval.survival.scaled(-self.strength, offset=self.strength)
        return self.contacts.density.antiderivative()

    @cached_property
    def transmission(self) -> Measure:
        """Mean contacts by time since onset, allowing for recovery: β(τ)P(τ)dτ."""
        if self.cutoff is None:
            return self.contacts
        survival, rate = self.cutoff.survival, self.contacts.density
        if self.profile is None:
            return Measure(survival.scaled(self.strength))
        end = min(survival.end, rate.end)
        edges = np.union1d(survival.edges, rate.edges)
        product = approximate(
            lambda ages: rate(ages) * survival(ages),
            edges[edges <= end],
            breaks=np.concatenate([survival.breaks, rate.breaks, [rate.end]]),
            rtol=1e-11,
            atol=1e-15 * self.exposure.at(end) / end,
            finest=1e-11 * self.cutoff.distribution.mean(),
        )
        return Measure(product)

    @cached_property
    def r0(self) -> float:
        return self.strength if self.cutoff is None else self.transmission.density.integral()

    @cached_property
    def pending(self) -> Piecewise:
        """Mean contacts still to come, by age of infection. It falls from R0 to 0."""
        if self.interval is not None:
            tail = self.interval.survival.scaled(self.strength)
        else:
            tail = self.transmission.density.tail_integral()
        return tail if self.latent is None else self.latent.then(tail, self.r0)

    @cached_property
    def infected(self) -> Piecewise | None:
        """The chance of still being infected, by age of infection: the paper's P(τ)."""
        if self.duration is None:
            return None
        survival = self.duration.survival
        return survival if self.latent is None else self.latent.then(survival, 1.0)

    @cached_property
    def generation(self) -> Delay:
        """The generation interval."""
        return self.interval or Delay(Tabulated(self.pending.scaled(1 / self.r0)))

    @cached_property
    def time_scale(self) -> float:
        """The mean generation interval, or a part of it if infections multiply within one."""
        return self.generation.distribution.mean() / max(self.r0 / 2, 1)

    def scaled(self, factor: float) -> "Course":
        return replace(self, strength=self.strength * factor)

    def lives(self, rng: np.random.Generator, size: int, stratified: bool = False) -> "Lives":
        """Cases infected at time 0. Stratified ones cover each period's range evenly."""

        def draw(delay: Delay | None, absent: float) -> Floats:
            if delay is None:
                return np.full(size, absent)
            levels = rng.random(size)
            if stratified:
                levels = (rng.permutation(size) + levels) / size
            return np.asarray(delay.distribution.ppf(levels))

        return Lives(self, draw(self.latent, 0.0), draw(self.duration, math.inf))


@dataclass(frozen=True, eq=False)
class Lives:
    """Individual cases. An onset before time 0 is an infection already under way."""

    course: Course
    onset: Floats
    duration: Floats

    @property
    def recovery(self) -> Floats:
        return self.onset + self.duration

    def exposure(self, times: Floats) -> Floats:
        """Mean contacts made between onset and each time: one row a case."""
        ages = times - self.onset[:, None]
        if self.course.cutoff is not None:
            ages = np.minimum(ages, self.duration[:, None])
        return self.course.exposure(ages)

    def contacts(self, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """Draw every contact after time 0: whose it is, and when."""
        past, total = self.exposure(np.array([0.0, math.inf])).T
        expected = np.maximum(total - past, 0)
        dispersion = self.course.dispersion
        vigour = rng.gamma(dispersion, 1 / dispersion, len(past)) if dispersion < math.inf else 1
        owner = np.repeat(np.arange(len(past)), rng.poisson(vigour * expected))
        levels = past[owner] + expected[owner] * rng.random(len(owner))
        return owner, self.onset[owner] + self.course.exposure.first_reaching(levels)
