"""The generating function f(x, t) of the paper's section 2, marched in t for many x at once.

It is held as u = 1 - f, so that values near 1 keep their precision. Each x is a "ray".
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kermack.branching import newton
from kermack.branching.quadrature import ORDER, build_rule, delay_rows
from kermack.model.course import Course
from kermack.model.delay import Delay
from kermack.model.start import NewCases, Stage, Start
from kermack.numerics.approximation import pairwise_sums
from kermack.numerics.arrays import Complexes, Floats
from kermack.numerics.chebyshev import Basis, radau, vandermonde
from kermack.numerics.marching import Stepper
from kermack.numerics.measure import COINCIDENCE, NOTHING
from kermack.numerics.piecewise import Piecewise

_NODES, _TO_SERIES = radau(ORDER)
_SHARES = (_NODES + 1) / 2


class Rays(NamedTuple):
    edges: Floats
    series: Complexes
    """Indexed [panel, term, ray]."""

    @classmethod
    def through(cls, edges: Floats, function: Callable[[Floats], Complexes]) -> "Rays":
        """Interpolate a function that gives [time, ray] on each panel."""
        panels = pairwise(edges)
        return cls(edges, np.array([_TO_SERIES @ function(_nodes(*panel)) for panel in panels]))

    def __call__(self, times: Floats) -> Complexes:
        panels = np.clip(self.edges.searchsorted(times, "right") - 1, 0, len(self.series) - 1)
        x = 2 * (times - self.edges[panels]) / np.diff(self.edges)[panels] - 1
        return np.asarray((vandermonde(x, ORDER)[:, None] @ self.series[panels])[:, 0])

    def parts(self, ray: int = 0) -> tuple[Piecewise, Piecewise]:
        """The real and the imaginary part of one ray, which stay at their last values."""
        series = self.series[:, :, ray]
        real, imaginary = (
            Piecewise(self.edges, part.copy(), self.edges[:1], float(part[-1].sum()))
            for part in (series.real, series.imag)
        )
        return real, imaginary


def _nodes(start: float, end: float) -> Floats:
    return start + (end - start) * _SHARES


def _apply(rows: Floats, series: Complexes) -> Complexes:
    """Linear forms in [panel, term], applied to each ray."""
    flat = series.reshape(-1, series.shape[2]).view(float)
    return np.asarray((rows[:, : len(flat)] @ flat).view(complex))


def _breaks(course: Course, delays: list[Delay]) -> Floats:
    """Where u is not smooth: the course's own breaks, again in each of a few generations."""
    tails = [course.pending, *([] if course.infected is None else [course.infected])]
    tails += [delay.survival for delay in delays]
    own = breaks = np.unique(np.concatenate([[0.0], *(tail.breaks for tail in tails)]))
    for _ in range(3):
        breaks = pairwise_sums(breaks, own, limit=200)
    return breaks


class GeneratingFunction:
    """u for one case infected at time 0, as far as it has been marched.

    Args:
        course: The course of each infection.
        sources: 1 - x for each ray.
        count: "infected" or "cumulative".
        tolerance: The relative error allowed on each panel.
        past: u and its value from onset before time 0, if not 0. The rays then continue them.
    """

    def __init__(
        self,
        course: Course,
        sources: Complexes,
        count: str,
        tolerance: float,
        past: tuple[Rays, Rays] | None = None,
    ) -> None:
        self._course, self._sources, self._count = course, sources, count
        self._tolerance = tolerance
        empty = Rays(np.zeros(1), np.empty((0, ORDER, len(sources)), dtype=complex))
        self.rays, self._from_onset = past or (empty, empty)
        delays = [d for d in (course.latent, course.duration, course.interval) if d is not None]
        self._jumps = past is None and any(len(delay.measure.atoms) for delay in delays)
        breaks = _breaks(course, delays) if past is None else NOTHING
        self._stepper = Stepper(0.0, course.time_scale / 2, breaks, ORDER - 1)

    @property
    def time(self) -> float:
        return float(self.rays.edges[-1])

    def advance_to(self, time: float) -> None:
        while self.time <= time:
            self.advance()

    def advance(self) -> None:
        """Add one panel."""
        while True:
            end = self._stepper.propose()
            edges = np.append(self.rays.edges, end)
            series = self._solve(edges)
            size = sum(abs(each).sum(axis=0) for each in series) / 2 + abs(self._sources) / 100
            error = max((abs(each[-2:]).sum(axis=0) / size).max() for each in series)
            if self._stepper.accepts(end, float(error) / self._tolerance):
                break
        self.rays = Rays(edges, np.concatenate([self.rays.series, series[0][None]]))
        self._from_onset = Rays(edges, np.concatenate([self._from_onset.series, series[1][None]]))
        if self._jumps and self._course.discrete and self._stepper.on_break:
            self._stepper.add_breaks(end + self._course.contacts.atoms)

    def _inside(self, times: Floats) -> Floats:
        """A panel's nodes, with those at its ends moved clear of any jump there."""
        margin = 3 * COINCIDENCE * max(times[-1], self._course.time_scale) if self._jumps else 0
        margin = min(margin, (times[-1] - times[0]) / 100)
        return np.asarray(np.clip(times, times[0] + margin, times[-1] - margin))

    def _solve(self, edges: Floats) -> tuple[Complexes, Complexes]:
        """The last panel's series for u, from infection and from onset."""
        course, times = self._course, self._inside(_nodes(edges[-2], edges[-1]))
        to_series = _TO_SERIES
        if self._jumps:
            to_series = Basis.at(2 * (times - edges[-2]) / (edges[-1] - edges[-2]) - 1).to_series
        rule = build_rule(course, edges, times, 0.0, self._count)
        known = _apply(rule.exposure, self.rays.series[rule.first_panel :])
        response = rule.exposure[:, -ORDER:] @ to_series
        if course.latent is not None:
            earlier, rows = self._after_wait(course.latent, edges, times)
            waiting = rows[:, -ORDER:] @ to_series
            known += response @ earlier
            response = response @ waiting
        latest = self._from_onset.series[-1:].sum(axis=(0, 1)) if len(edges) > 2 else self._sources
        from_onset = newton.solve(rule, known, response, self._sources, course.dispersion, latest)
        total = from_onset if course.latent is None else earlier + waiting @ from_onset
        return to_series @ total, to_series @ from_onset

    def _after_wait(self, wait: Delay, edges: Floats, times: Floats) -> tuple[Complexes, Floats]:
        """u for a case with this wait before onset, from the panels that are finished."""
        first, rows = delay_rows(wait.measure, edges, times)
        still_waiting = np.outer(wait.survival(times), self._sources)
        return still_waiting + _apply(rows, self._from_onset.series[first:]), rows

    def for_start(self, start: Start, since: float = 0.0) -> Rays:
        """u for one initial case, on the panels from time `since`."""
        first = int(self.rays.edges.searchsorted(since))
        if isinstance(start, NewCases):
            return Rays(self.rays.edges[first:], self.rays.series[first:])
        return Rays.through(self.rays.edges[first:], lambda times: self.at(start, times))

    def at(self, start: Start, times: Floats) -> Complexes:
        """u for one initial case, at ascending times close together."""
        times = self._inside(times)
        return np.asarray(sum(stage.share * self._stage(stage, times) for stage in start.stages))

    def _stage(self, stage: Stage, times: Floats) -> Complexes:
        panels = max(int(self.rays.edges.searchsorted(times[-1])), 1)
        edges = self.rays.edges[: panels + 1]
        if stage.course.latent is not None:
            return self._after_wait(stage.course.latent, self.rays.edges, times)[0]
        rule = build_rule(stage.course, edges, times, stage.age, self._count)
        exposures = _apply(rule.exposure, self.rays.series[rule.first_panel : panels])
        return newton.evaluate(rule, exposures, self._sources, stage.course.dispersion)


def survival_from(start: Start, survival: float) -> float:
    """The chance that one initial case's line never ends, given that chance for a new case."""
    if isinstance(start, NewCases) or survival == 0:
        return survival
    span = np.array([-2 * start.course.pending.end, 0.0])
    steady = Rays.through(span, lambda times: np.full((len(times), 1), complex(survival)))
    function = GeneratingFunction(
        start.course, np.zeros(1, complex), "", math.inf, (steady, steady)
    )
    return float(function.at(start, np.zeros(1))[0, 0].real)
