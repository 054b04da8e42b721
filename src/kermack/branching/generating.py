"""The generating function f(x, t) of the paper's section 2, marched in t for many x at once.

It is held as u = 1 - f, so that values near 1 keep their precision. Each x is a "ray".
With groups there is a u for a case in each, so a table has a row for each ray and group in turn.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kermack.branching import newton
from kermack.branching.quadrature import ORDER, build_rule, delay_rows
from kermack.course.conditions import Matrices
from kermack.course.course import Course
from kermack.course.delay import Delay
from kermack.course.start import NewCases, Stage, Start
from kermack.numerics.approximation import pairwise_sums
from kermack.numerics.chebyshev import Basis, integration, radau, vandermonde
from kermack.numerics.marching import Stepper
from kermack.numerics.measure import COINCIDENCE, NOTHING
from kermack.numerics.piecewise import Piecewise
from kermack.runtime.arrays import Complexes, Floats
from kermack.runtime.interruption import check_interrupted
from kermack.runtime.threads import map_threads

_NODES, _TO_SERIES = radau(ORDER)
_SHARES = (_NODES + 1) / 2
_RAYS_A_TASK = 96


class Rays(NamedTuple):
    edges: Floats
    series: Complexes
    """Indexed [ray, panel, term]."""

    @classmethod
    def through(cls, edges: Floats, function: Callable[[Floats], Complexes]) -> "Rays":
        """Interpolate, on each panel, a function that gives [ray, time]."""
        panels = [function(_nodes(*panel)) @ _TO_SERIES.T for panel in pairwise(edges)]
        return cls(edges, np.stack(panels, axis=1))

    @classmethod
    def constant(cls, span: float, values: Complexes) -> "Rays":
        """For the `span` days before time 0."""
        return cls(np.array([-span, 0.0]), values[:, None, None] * np.eye(1, ORDER))

    def __call__(self, times: Floats) -> Complexes:
        """Indexed [ray, time]."""
        panels = np.clip(self.edges.searchsorted(times, "right") - 1, 0, len(self.edges) - 2)
        x = 2 * (times - self.edges[panels]) / np.diff(self.edges)[panels] - 1
        terms = vandermonde(x, self.series.shape[2])
        return np.asarray(np.einsum("rtk,tk->rt", self.series[:, panels], terms))

    def antiderivative(self) -> "Rays":
        series = self.series @ integration(ORDER) * (np.diff(self.edges)[:, None] / 2)
        series[:, 1:, 0] += series.sum(axis=2).cumsum(axis=1)[:, :-1]
        return Rays(self.edges, series)

    def parts(self, row: int) -> tuple[Piecewise, Piecewise]:
        """The real and the imaginary part of one row, which stay at their last values."""
        real, imaginary = (
            Piecewise(self.edges, part.copy(), self.edges[:1], float(part[-1].sum()))
            for part in (self.series[row].real, self.series[row].imag)
        )
        return real, imaginary


def _nodes(start: float, end: float) -> Floats:
    return start + (end - start) * _SHARES


def _breaks(course: Course, delays: list[Delay], seeds: Floats) -> Floats:
    """Where u is not smooth: the course's own breaks, again in each of a few generations."""
    tails = [course.pending, *([] if course.infected is None else [course.infected])]
    tails += [delay.survival for delay in delays]
    own = np.unique(np.concatenate([[0.0], *(tail.breaks for tail in tails)]))
    breaks = np.append(0.0, seeds)
    for _ in range(4):
        breaks = pairwise_sums(breaks, own, limit=200)
    return breaks


class GeneratingFunction:
    """u for one case, by the days from its infection to the moment at which cases are counted.

    Args:
        course: The course of each infection.
        sources: 1 - x for each ray.
        count: "infected" or "cumulative".
        tolerance: The relative error allowed on each panel.
        matrices: Who infects whom, with the multiplier, by the days left until that moment.
        past: u, and its value from onset, for infections after that moment; 0 by default.
        smooth: Whether the rays continue `past` without a break.
        threads: How many share the rays.
    """

    def __init__(
        self,
        course: Course,
        sources: Complexes,
        count: str,
        tolerance: float,
        matrices: Matrices,
        *,
        past: tuple[Rays, Rays] | None = None,
        smooth: bool = False,
        threads: int | None = 1,
    ) -> None:
        self._groups = matrices.values.shape[1]
        self._course, self._sources, self._count = course, sources.repeat(self._groups), count
        self._tolerance, self._matrices, self._threads = tolerance, matrices, threads
        empty = Rays(np.zeros(1), np.empty((len(self._sources), 0, ORDER), dtype=complex))
        self.rays, self._from_onset = past or (empty, empty)
        self._seen = self._mixed_series(self.rays.series, self.rays.edges)
        delays = [d for d in (course.latent, course.duration, course.interval) if d is not None]
        self._jumps = not smooth and any(len(delay.measure.atoms) for delay in delays)
        changes = matrices.starts[matrices.starts > 0]
        breaks = NOTHING if smooth else _breaks(course, delays, changes)
        self._stepper = Stepper(course.time_scale / 2, breaks, ORDER - 1)

    @property
    def time(self) -> float:
        return float(self.rays.edges[-1])

    def advance_to(self, time: float) -> None:
        while self.time <= time * (1 + 100 * COINCIDENCE):
            self.advance()

    def advance(self) -> None:
        """Add one panel."""
        while True:
            check_interrupted()
            end = self._stepper.propose()
            rays, from_onset = self._solve(np.append(self.rays.edges, end))
            latest = abs(np.array([rays.series[:, -1], from_onset]))
            size = latest.sum(axis=(0, 2)) / 2 + abs(self._sources) / 100 + 1e-300
            error = (latest[:, :, -2:].sum(axis=2) / size).max()
            if self._stepper.accepts(end, float(error) / self._tolerance):
                break
        latest_seen = self._mixed_series(rays.series[:, -1:], rays.edges[-2:])
        self.rays, self._seen = rays, np.concatenate([self._seen, latest_seen], axis=1)
        if self._course.latent is None:
            self._from_onset = rays
        else:
            onsets = np.concatenate([self._from_onset.series, from_onset[:, None]], axis=1)
            self._from_onset = Rays(rays.edges, onsets)
        if self._jumps and self._course.discrete and self._stepper.on_break:
            self._stepper.add_breaks(end + self._course.contacts.atoms)

    def _margin(self, time: float) -> float:
        return 3 * COINCIDENCE * max(time, self._course.time_scale) if self._jumps else 0.0

    def _inside(self, times: Floats) -> Floats:
        """A panel's nodes, with those at its ends moved clear of any jump there."""
        margin = min(self._margin(times[-1]), (times[-1] - times[0]) / 100)
        return np.asarray(np.clip(times, times[0] + margin, times[-1] - margin))

    def _mixed_series(self, series: Complexes, edges: Floats) -> Complexes:
        """What a case in each group is exposed to, on these panels."""
        matrices = self._matrices.at((edges[1:] + edges[:-1]) / 2)
        by_group = series.reshape(len(series) // self._groups, self._groups, *series.shape[1:])
        mixed = (matrices @ by_group.transpose(0, 2, 1, 3)).transpose(0, 2, 1, 3)
        return np.ascontiguousarray(mixed).reshape(series.shape)

    def _solve(self, edges: Floats) -> tuple[Rays, Complexes]:
        """The rays with a new last panel, and that panel's series for u from onset."""
        course, times = self._course, self._inside(_nodes(edges[-2], edges[-1]))
        to_series = _TO_SERIES
        if self._jumps:
            to_series = Basis.at(2 * (times - edges[-2]) / (edges[-1] - edges[-2]) - 1).to_series
        known, response = np.zeros((len(self._sources), ORDER), dtype=complex), to_series
        if course.latent is not None:
            earlier, rows = self._after_wait(course.latent, edges, times)
            known, response = earlier @ to_series.T, to_series @ rows[:, -1] @ to_series
        latest = self._from_onset.series[:, -1].sum(axis=1) if len(edges) > 2 else self._sources
        values = np.repeat(latest[:, None], ORDER, axis=1)
        rule = build_rule(course, edges, times, 0.0, self._count, self._tolerance)
        panel = newton.LastPanel(self._matrices.at(edges[-2:].mean()), response, course.dispersion)
        seen = np.concatenate([self._seen, known[:, None]], axis=1)
        sources, each = self._sources[:: self._groups].copy(), max(_RAYS_A_TASK // self._groups, 1)

        def solve_some(first: int) -> None:
            some = slice(first, first + each)
            its = (a.reshape(len(sources), -1, *a.shape[1:])[some] for a in (seen, known, values))
            its_seen, its_known, its_values = its
            newton.solve(rule, panel, its_seen, its_known, sources[some], its_values)

        if len(sources) <= each:
            solve_some(0)
        else:
            map_threads(solve_some, range(0, len(sources), each), self._threads)
        series = np.concatenate([self.rays.series, (known + values @ response.T)[:, None]], axis=1)
        return Rays(edges, series.astype(complex)), np.asarray(values @ to_series.T, dtype=complex)

    def _after_wait(self, wait: Delay, edges: Floats, times: Floats) -> tuple[Complexes, Floats]:
        """u for a case with this wait before onset, from the panels that are finished."""
        rows, series = delay_rows(wait.measure, edges, times), self._from_onset.series
        passed = np.tensordot(series, rows[:, : series.shape[1]], axes=([1, 2], [1, 2]))
        return np.outer(self._sources, wait.survival(times)) + passed, rows

    def for_new_case(self) -> Rays:
        """u from time 0 on."""
        first = int(self.rays.edges.searchsorted(0.0))
        return Rays(self.rays.edges[first:], self.rays.series[:, first:])

    def for_start(self, start: Start) -> Rays:
        """u for one initial case, from time 0 on."""
        rays = self.for_new_case()
        if isinstance(start, NewCases):
            return rays
        return Rays.through(rays.edges, lambda times: self._mixed(start, self._inside(times)))

    def at(self, start: Start, time: float) -> Complexes:
        """u for one initial case, just after any jump at `time`."""
        times = np.array([time + self._margin(time)])
        values = self.rays(times) if isinstance(start, NewCases) else self._mixed(start, times)
        return values[:, 0]

    def _mixed(self, start: Start, times: Floats) -> Complexes:
        return np.asarray(sum(stage.share * self._stage(stage, times) for stage in start.stages))

    def _stage(self, stage: Stage, times: Floats) -> Complexes:
        edges, course = self.rays.edges, stage.course
        if course.latent is not None:
            return self._after_wait(course.latent, edges, times)[0]
        rule = build_rule(course, edges, times, stage.age, self._count, self._tolerance)
        return newton.evaluate(rule, self._seen, self._sources, course.dispersion)


def unchanging(matrix: Floats) -> Matrices:
    return Matrices(np.array([-np.inf]), matrix[None])
