"""The age-of-infection equations, solved from time 0 to the end of the epidemic."""

import math

import numpy as np

from kermack.deterministic.initial import Initial
from kermack.deterministic.panel import (
    CONTACTS,
    GAIN,
    RATE,
    RETURNS,
    SHARE,
    SHARES,
    Panel,
    operators,
    outflow,
    solve_panel,
)
from kermack.deterministic.trajectory import Trajectory
from kermack.model import growth
from kermack.model.conditions import Conditions
from kermack.numerics.approximation import pairwise_sums
from kermack.numerics.arrays import Floats
from kermack.numerics.lanes import WIDTH
from kermack.numerics.marching import Stepper
from kermack.numerics.measure import COINCIDENCE, NOTHING, Measure
from kermack.numerics.piecewise import Piecewise

DEGREE = WIDTH - 1
_NO_FLOW, _NO_HAZARD = np.zeros((WIDTH + 1, WIDTH)), np.zeros(WIDTH)


class March:
    """A solution in progress."""

    def __init__(self, conditions: Conditions, initial: Initial, degree: int = DEGREE) -> None:
        self._conditions, self._initial, self._matrices = conditions, initial, operators(degree)
        self._scale = conditions.base.time_scale
        self.time, self.share, self._cumulative = 0.0, initial.share, initial.cases
        self._pending = initial.pending.at(0)
        self._returning = 0.0 if initial.returning is None else initial.returning.at(0)
        self._over = math.inf
        self._count = 0
        self._edges, self._rates = np.zeros(65), np.zeros((64, WIDTH))
        self._panels: list[Floats] = []
        self._totals: list[float] = []
        self._atoms, self._masses = NOTHING, NOTHING
        self._finished: list[tuple[Measure, Piecewise]] = []
        """The infections of earlier regimes, each with its kernel."""
        self._first_panel = self._first_atom = 0
        self._enter_conditions()

        # A break in a kernel returns in each generation, one derivative smoother.
        tails = [course.pending for _, course in conditions.regimes] + [conditions.returning]
        own = np.unique(np.concatenate([[0.0], *(t.breaks for t in tails if t is not None)]))
        seeds = [tail.breaks for tail in (initial.pending, initial.returning) if tail is not None]
        first = np.unique(np.concatenate([[0.0], conditions.changes, *seeds]))
        self._breaks = np.union1d(first, pairwise_sums(first, own, limit=200 + 4 * len(first)))
        self._lattice = conditions.base.discrete and initial.past is None and initial.cases > 0
        self._jumps = self._lattice or (
            initial.returning is not None
            and len(Measure.lost_by(initial.returning, self._returning).atoms) > 0
        )
        self._delays = own[own > 0]

    def _enter_conditions(self) -> None:
        conditions, regimes = self._conditions, self._conditions.regimes
        later = conditions.changes[conditions.changes > self.time + self._margin(self.time)]
        self._next_change = float(later.min(initial=math.inf))
        during = min(self.time + 1, (self.time + self._next_change) / 2)
        self._multiplier = conditions.multiplier.at(during)
        if sum(start <= during for start, _ in regimes) > len(self._finished) + 1:
            self._finished.append((self._history(recent=True), self._kernel))
            self._first_panel, self._first_atom = self._count, len(self._atoms)
        self._kernel: Piecewise = regimes[len(self._finished)].course.pending
        self._reproduction = self._kernel.at(0)

    def run(self, tolerance: float, until: float) -> Trajectory:
        """March to `until`, and on to the end of the epidemic if it has one."""
        endless = self._conditions.endless or grows_without_bound(self._conditions)
        until += (1e-9 * until + 1e-6 * self._scale) * endless
        stepper = Stepper(0.0, self._scale / 2, [*self._breaks, *[until] * endless], DEGREE)
        while self.time < until if endless else self.time <= until or self._over == math.inf:
            end = stepper.propose()
            found = self.attempt(end)
            if not stepper.accepts(end, self._error(end, found) / tolerance):
                continue
            self.accept(end, found)
            if end + self._margin(end) >= self._next_change:
                self._enter_conditions()
            if self._jumps and stepper.on_break and self._jump():
                stepper.add_breaks(end + self._delays)
            if not endless and self._over == math.inf and self._is_over():
                self._over = end
                until = max(until, 1.02 * end)  # room to round the last reported time up
        return self._trajectory(tolerance)

    def attempt(self, end: float) -> Floats:
        conditions, initial, matrices = self._conditions, self._initial, self._matrices
        margin = min(self._margin(end), (end - self.time) / 100) if self._jumps else 0.0
        rates = self._multiplier, conditions.imports, conditions.mortality
        panel = Panel(self.time, end, margin, self.share, conditions.population, *rates)
        recent = self._history(recent=True)
        contacts = outflow(matrices, self._kernel, initial.pending, recent, panel, self._pending)
        returns, hazard = _NO_FLOW, _NO_HAZARD
        if self._finished or conditions.protected is not None:
            times = self.time + (end - self.time) * matrices[SHARES, 0]
            hazard = conditions.vaccination_hazard(times)
            for history, kernel in self._finished:
                contacts[-1, 1:] -= history.convolve(kernel, np.minimum(times[1:], end - margin))
        if conditions.returning is not None and initial.returning is not None:
            everybody, stock = self._history(), self._returning
            returns = outflow(
                matrices, conditions.returning, initial.returning, everybody, panel, stock
            )
        return solve_panel(matrices, panel, contacts, returns, hazard)

    def accept(self, end: float, found: Floats) -> None:
        if self._count == len(self._rates):
            self._edges = np.concatenate([self._edges, self._edges[1:]])
            self._rates = np.concatenate([self._rates, self._rates])
        self._rates[self._count] = found[RATE]
        self._count += 1
        self.time = self._edges[self._count] = end
        self._panels.append(found)
        self._totals.append(self._cumulative)
        self.share = max(sum(found[SHARE].tolist()), 0.0)
        self._add_infections(found.item(-1), found.item(CONTACTS, -1), found.item(RETURNS, -1))

    def _add_infections(self, infections: float, contacts: float, returns: float) -> None:
        self._cumulative += infections
        self._pending += self._reproduction * infections - contacts
        if self._conditions.returning is not None:
            self._returning += self._conditions.returning.at(0) * infections - returns

    def _margin(self, time: float) -> float:
        return 10 * COINCIDENCE * max(time, self._scale)

    def _jump(self) -> bool:
        """Apply what happens at this very instant: losses of immunity, and then contacts."""
        conditions, initial = self._conditions, self._initial
        margin = self._margin(self.time)
        around = np.array([self.time - margin, self.time + margin])

        def drop(first: Piecewise, parts: list[tuple[Measure, Piecewise]]) -> float:
            stock = first(around)
            for (_, atoms, masses), kernel in parts:
                stock += kernel(around[:, None] - atoms) @ masses
            return float(stock[0] - stock[1]) if stock[1] < stock[0] * (1 - 1e-7) else 0.0

        returns = contacts = 0.0
        if conditions.returning is not None and initial.returning is not None:
            returns = drop(initial.returning, [(self._history(), conditions.returning)])
        if self._lattice:
            contacts = drop(initial.pending, [*self._finished, (self._history(True), self._kernel)])
        self.share += returns / conditions.population
        hazard = self._multiplier * contacts / conditions.population
        saturation = -math.expm1(-hazard) / hazard if hazard else 1.0
        infections = self.share * self._multiplier * contacts * saturation
        self.share *= math.exp(-hazard)
        self._add_infections(infections, contacts, returns)
        if infections:
            self._atoms = np.append(self._atoms, self.time)
            self._masses = np.append(self._masses, infections)
        return infections > 0

    def _error(self, end: float, found: Floats) -> float:
        """The last terms of the series, relative to the infections in progress and to S."""
        gain, share = found[GAIN].tolist(), found[SHARE].tolist()
        infections = found.item(-1)
        after = self._pending + self._reproduction * infections - found.item(CONTACTS, -1)
        scale = self.share * min(abs(self._pending), abs(after)) + abs(infections) + 1e-300
        if self._is_declining():  # what is left can never matter again
            scale += 1e-10 * self.share * self._cumulative
        error = (abs(gain[-1]) + abs(gain[-2])) / scale
        return float(error + (abs(share[-1]) + abs(share[-2])) / (abs(share[0]) + 1e-9) / 10)

    def _is_declining(self) -> bool:
        settled = self._next_change == math.inf and not self._conditions.replenished
        return settled and self._multiplier * self._reproduction * self.share < 1

    def _is_over(self) -> bool:
        negligible = min(0.1, 1e-7 * self._cumulative)
        effect = self._multiplier * self.share
        dying = self._pending * effect < negligible * (1 - effect * self._reproduction)
        if not ((dying and self._is_declining()) or abs(self._pending) < 1e-290):
            return False
        survival, initially = self._conditions.course.infected, self._initial.infected
        if survival is None or initially is None:
            return True
        infected = self._history().convolve(survival, self.time) + initially.at(self.time)
        return bool(infected < negligible)

    def _history(self, recent: bool = False) -> Measure:
        """All the infections so far, or those of the current regime."""
        panel, atom = (self._first_panel, self._first_atom) if recent else (0, 0)
        edges, rates = self._edges[panel : self._count + 1], self._rates[panel : self._count]
        return Measure(
            Piecewise(edges, rates, self._breaks), self._atoms[atom:], self._masses[atom:]
        )

    def _trajectory(self, tolerance: float) -> Trajectory:
        conditions, history, panels = self._conditions, self._history(), np.array(self._panels)
        edges, cumulative = history.density.edges, panels[:, GAIN].copy()
        cumulative[:, 0] += self._totals
        final_size = math.inf if grows_without_bound(conditions) else self._cumulative
        if self._over < math.inf:
            r, pending = self._multiplier * self._reproduction, self._multiplier * self._pending
            final_size += growth.final_size(r, conditions.population, self.share, pending)
        return Trajectory(
            conditions,
            self._initial,
            history,
            [*self._finished, (self._history(recent=True), self._kernel)],
            Piecewise(edges, cumulative, self._breaks, self._cumulative),
            Piecewise(edges, panels[:, SHARE].copy(), self._breaks, self.share),
            final_size,
            tolerance,
            min(self._over, self.time),
        )


def grows_without_bound(conditions: Conditions) -> bool:
    return math.isinf(conditions.population) and bool(
        conditions.possible_reproductions[-1] > 1 - 1e-12
    )
