"""The initial cases: newly infected, or with the ages that steady growth gives."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from kermack.course.course import Course, Lives
from kermack.course.delay import Delay, discounted_tail
from kermack.course.growth import discounted_r0
from kermack.distributions.computed import Tabulated
from kermack.errors import InputError
from kermack.numerics.piecewise import Piecewise
from kermack.runtime.arrays import Floats


class Stage(NamedTuple):
    """A share of the initial cases: `age` days past onset, or still in `course.latent`."""

    share: float
    course: Course
    age: float = 0.0


@dataclass(frozen=True, eq=False)
class NewCases:
    """One initial case, infected at time 0."""

    course: Course

    @property
    def pending(self) -> Piecewise:
        """Its mean contacts still to come, by time."""
        return self.course.pending

    @property
    def infected(self) -> Piecewise | None:
        """Its chance of still being infected, by time."""
        return self.course.infected

    @property
    def stages(self) -> list[Stage]:
        return [Stage(1.0, self.course)]

    def lives(self, rng: np.random.Generator, size: int, stratified: bool = False) -> Lives:
        return self.course.lives(rng, size, stratified)


@dataclass(frozen=True, eq=False)
class EquilibriumCases:
    """One initial case, of an age with density ∝ exp(-φτ)P(τ).

    For a disease given by its interval, each carries an equal share of the transmission that
    the whole history has still to come. Without a duration, everybody infected so far counts.
    """

    course: Course
    rate: float

    @cached_property
    def _infected_total(self) -> float:
        total = self.course.discounted_infected(self.rate)
        if math.isinf(total):
            raise InputError(
                "initial_ages is 'equilibrium', but with this R0 and duration the ages of those "
                "infected never settle. Use 'new'."
            )
        return total

    def past(self, ages: Floats) -> Floats:
        """Infections a day that long before time 0."""
        return np.exp(-self.rate * ages) / self._infected_total

    @cached_property
    def pending(self) -> Piecewise:
        course, rate = self.course, self.rate
        if rate < 0:
            total = (course.r0 - discounted_r0(course, rate)) / rate
        else:
            total = course.pending.laplace(rate)
        return discounted_tail(course.pending, rate, total).scaled(1 / self._infected_total)

    @cached_property
    def infected(self) -> Piecewise | None:
        if self.course.infected is None:
            return None
        total = self._infected_total
        return discounted_tail(self.course.infected, self.rate, total).scaled(1 / total)

    @cached_property
    def _waiting(self) -> Stage:
        """Those still latent."""
        latent = self.course.latent
        if latent is None:
            return Stage(0.0, self.course)
        share = latent.discounted_mean(self.rate) / self._infected_total
        return Stage(share, replace(self.course, latent=latent.remaining(self.rate)))

    @cached_property
    def _onward(self) -> Course:
        """The rest of the course of those past onset, where it does not depend on their age."""
        duration = self.course.duration and self.course.duration.remaining(self.rate)
        if self.course.interval is None:
            return replace(self.course, latent=None, duration=duration)
        contacts = self.pending.at(0)
        interval = Delay(Tabulated(self.pending.scaled(1 / contacts)))
        return replace(self.course, strength=contacts, interval=interval, duration=duration)

    @cached_property
    def _ages(self) -> Piecewise:
        """The density of the time since onset, among those past it."""
        assert self.course.duration is not None
        tilted = self.course.duration.tilted(self.rate)
        assert tilted is not None
        return tilted.scaled(1 / tilted.integral())

    @cached_property
    def stages(self) -> list[Stage]:
        waiting = [self._waiting] if self._waiting.share else []
        rest = 1 - self._waiting.share
        if self.course.profile is None:
            return [*waiting, Stage(rest, self._onward)]
        assert self.course.duration is not None
        levels = [0, 0.2, 0.4, 0.6, 0.8, 0.95, 0.995, 1 - 1e-4, 1 - 1e-6, 1 - 1e-9]
        edges = self._ages.antiderivative().first_reaching(levels)
        density, survival = self.course.transmission.density, self.course.duration.survival
        breaks = np.append(density.breaks, survival.breaks)
        edges = np.union1d(edges, breaks[breaks <= self._ages.end])
        nodes, weights = leggauss(6)
        ages = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
        shares = np.outer(np.diff(edges), weights).ravel() * self._ages(ages)
        shares *= rest / shares.sum()
        past_onset = replace(self.course, latent=None)
        pairs = zip(shares.tolist(), ages.tolist(), strict=True)
        return waiting + [Stage(share, past_onset, age) for share, age in pairs if share > 1e-12]

    def lives(self, rng: np.random.Generator, size: int, stratified: bool = False) -> Lives:
        if self.course.interval is not None:
            return self._onward.lives(rng, size, stratified)
        assert self.course.duration is not None
        period = self.course.duration.distribution
        ages = self._ages.antiderivative().first_reaching(rng.random(size))
        lasting = period.isf(np.maximum(period.sf(ages) * rng.random(size), 1e-300))
        lasting = np.maximum(lasting, np.nextafter(ages, math.inf))
        lives = Lives(self.course, -ages, lasting, *np.full((2, size), math.inf))
        waiting = rng.random(size) < self._waiting.share
        if waiting.any():
            early = self._waiting.course.lives(rng, size)
            lives.onset[waiting] = early.onset[waiting]
            lives.duration[waiting] = early.duration[waiting]
        return lives


Start = NewCases | EquilibriumCases
