"""The memoryless model's coefficients, as functions of x = log(N/S)."""

import math
from functools import partial

import numpy as np

from kermack.course import growth
from kermack.course.course import Course
from kermack.numerics.approximation import approximate
from kermack.numerics.piecewise import Piecewise
from kermack.runtime.arrays import Floats

_DEEPEST = 12.0
"""Past a reproduction number of exp(-this), the coefficients no longer change."""


class Coefficients:
    """φ solves F(φ) = exp(x), and β̂₀ = F(φ)/G(φ). They are tabulated as they are needed."""

    def __init__(self, course: Course, smallest: float) -> None:
        """`smallest` is the range of x that the epidemic is sure to cover."""
        self._course, self._critical = course, math.log(course.r0)
        self._first_width = min(smallest, 1.0)
        self._tables: dict[tuple[float, float], tuple[Piecewise, Piecewise]] = {}
        self._limit = self._critical + _DEEPEST
        self.edge = math.inf
        """The x past which F(φ) = exp(x) has no root, once that has been met."""

    def _exact(self, x: float) -> tuple[float, float] | None:
        rate = growth.growth_rate(self._course, math.exp(x))
        if rate is None:
            return None
        infected = self._course.discounted_infected(rate)
        return (rate, math.exp(x) / infected) if infected < math.inf else None

    def _tabulate(self, low: float, high: float) -> tuple[Piecewise, Piecewise]:
        if self._exact(high) is None:
            good, bad = low, high
            for _ in range(30):
                middle = (good + bad) / 2
                good, bad = (good, middle) if self._exact(middle) is None else (middle, bad)
            self.edge = self._limit = good
            high = good
        known: dict[float, tuple[float, float]] = {}

        def column(points: Floats, index: int) -> Floats:
            for x in points.tolist():
                known[x] = known.get(x) or self._exact(x) or self._exact(low) or (0.0, 0.0)
            return np.array([known[x][index] for x in points.tolist()])

        span = [min(low, high - 1e-12), high]
        finest, atol = (span[1] - span[0]) / 64, 1e-13 / self._course.time_scale
        tabulate = partial(approximate, edges=span, rtol=1e-9, finest=finest, order=13)
        return tabulate(lambda x: column(x, 0), atol=atol), tabulate(lambda x: column(x, 1))

    def __call__(self, x: float) -> tuple[float, float]:
        """φ and β̂₀. Beyond `edge` they keep their last values."""
        x = min(x, self._limit - 1e-13)
        distance = abs(x - self._critical) / self._first_width
        doublings = math.floor(math.log2(distance + 1))
        near, far = ((2.0**n - 1) * self._first_width for n in (doublings, doublings + 1))
        span = (near, far) if x >= self._critical else (-far, -near)
        if span not in self._tables:
            limit, (low, high) = self._limit, (self._critical + offset for offset in span)
            self._tables[span] = self._tabulate(low, min(high, limit))
            if self._limit < limit:
                return self(x)
        rate, transmission = self._tables[span]
        x = min(max(x, rate.edges[0]), np.nextafter(rate.end, -math.inf))
        return rate.at(x), transmission.at(x)
