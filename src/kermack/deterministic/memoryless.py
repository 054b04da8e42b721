"""The paper's memoryless approximation (section 3.1).

The ages of infection are taken to be always those of steady growth at the current N/S. Then
dI/dt = φI, where F(φ) = N/S, and infections come at the rate β̂₀IS/N.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from kermack.course.delay import Delay
from kermack.course.prepared import Prepared
from kermack.deterministic.adiabatic import Coefficients
from kermack.errors import InputError, warn
from kermack.runtime.arrays import Floats

TRUSTED_CHANGE = 0.1
"""The change in N/S over one infection up to which the approximation is trusted."""
_MOST_IMMUNE_CLASSES = 100
_LOG_SHARE, _LOG_INFECTED, _CUMULATIVE, _PERSON_DAYS, _IMMUNE = range(5)


def _immune_classes(immunity: Delay | None) -> tuple[Floats, Floats, Floats]:
    """Classes with this period's mean and variance (Tijms, 2003).

    For each: the share that enters there, its rate of exit, and whether that leads to the next.
    """
    if immunity is None or (period := immunity.distribution).mean() == 0:
        return np.empty(0), np.empty(0), np.empty(0)
    mean = period.mean()
    spread = max(period.var() / mean**2, 1 / _MOST_IMMUNE_CLASSES)
    if spread > 1:
        tilt = math.sqrt((spread - 1) / (spread + 1))
        shares = np.array([1 + tilt, 1 - tilt]) / 2
        return shares, 2 * shares / mean, np.zeros(2)
    count = max(math.ceil(1 / spread - 1e-9), 2)
    root = math.sqrt(max(count * (1 + spread) - count**2 * spread, 0))
    skip = (count * spread - root) / (1 + spread)
    shares = np.pad([1 - skip, skip], (0, count - 2))
    return shares, np.full(count, (count - skip) / mean), np.append(np.ones(count - 1), 0)


class Memoryless:
    def __init__(
        self, prepared: Prepared, coefficients: Coefficients, until: float, rtol: float
    ) -> None:
        self._prepared, self._conditions = prepared, prepared.conditions
        self._coefficients = coefficients
        self._classes = _immune_classes(prepared.conditions.immunity)
        self._pieces: list[Any] = []
        self.population, self.stopped = prepared.population, False
        self.over = math.inf
        self._integrate(until, rtol)

    def _rates(self, time: float, log_share: float) -> tuple[float, float, float]:
        """Contacts and recoveries a day for each person infected, and x."""
        multiplier = self._conditions.multiplier.at(time)
        x = -log_share - math.log(max(multiplier, 1e-300))
        rate, transmission = self._coefficients(x)
        recovery = transmission * math.exp(-min(x, self._coefficients.edge, 700)) - rate
        return multiplier * transmission, recovery, x

    def _slopes(self, time: float, state: Floats, span: tuple[float, float]) -> Floats:
        """Equations 10 to 12, with imports, births, vaccination and classes of the immune."""
        conditions, (entry, exits, onward) = self._conditions, self._classes
        time = min(max(time, span[0]), np.nextafter(span[1], 0))
        share, infected = np.exp(np.minimum(state[:2], 600)).tolist()
        beta, gamma, _ = self._rates(time, state[_LOG_SHARE])
        force = beta * infected + conditions.imports
        growth = (beta + conditions.imports / infected) * share - gamma - conditions.mortality

        leaving = exits * state[_IMMUNE:]
        immune = entry * gamma * infected - leaving - conditions.mortality * state[_IMMUNE:]
        immune[1:] += (leaving * onward)[:-1]
        returns = leaving @ (1 - onward)
        if conditions.immunity and not len(entry):  # it lasts no time at all
            returns = gamma * infected
        gained = conditions.mortality * (1 - share) + returns / conditions.population
        lost = force / conditions.population + conditions.vaccination_hazard(np.array([time]))[0, 0]
        depletion = gained / max(share, 1e-300) - lost
        return np.concatenate([[depletion, growth, force * share, infected], immune])

    def _integrate(self, until: float, rtol: float) -> None:
        from scipy.integrate import solve_ivp

        integrate: Any = solve_ivp  # its stubs do not allow for events with arguments
        prepared, conditions = self._prepared, self._conditions
        cases = prepared.initial_cases
        endless = conditions.endless or conditions.grows_without_bound
        log_share = math.log1p(-min(prepared.immune + cases / prepared.population, 1 - 1e-15))
        state = np.array([log_share, math.log(cases or 1e-9), cases, 0, *0 * self._classes[0]])

        def rootless(time: float, state: Floats, span: tuple[float, float]) -> float:
            x = self._rates(min(time, np.nextafter(span[1], 0)), state[_LOG_SHARE])[2]
            return min(self._coefficients.edge - x, 1.0)

        def ended(time: float, state: Floats, _: tuple[float, float]) -> float:
            if endless or time < conditions.last_change:
                return 1.0
            negligible = min(0.1, 1e-7 * state[_CUMULATIVE])
            return float(max(state[_LOG_INFECTED] - math.log(negligible), until - time))

        for event in rootless, ended:
            event.__dict__.update(terminal=True, direction=-1)
        last = max(until, 1e-9) if endless else 1e18
        scales = np.array([1 / prepared.population + 1e-12, 1, *[max(cases, 1)] * (len(state) - 2)])
        for span in pairwise([0.0, *conditions.changes[conditions.changes < last].tolist(), last]):
            if rootless(span[0], state, span) <= 0:
                self.stopped, self.over = True, span[0]
                return
            piece = integrate(
                self._slopes,
                span,
                state,
                "LSODA",
                dense_output=True,
                events=[rootless, ended],
                args=(span,),
                rtol=rtol,
                atol=rtol * scales,
                first_step=min(1e-6 * conditions.base.time_scale, span[1] - span[0]),
            )
            self._pieces.append(piece.sol)
            state, self.over = piece.y[:, -1], float(piece.t[-1])
            self.stopped = piece.status < 0 or len(piece.t_events[0]) > 0
            if piece.status:
                return

    def _states(self, times: Floats) -> Floats:
        states = np.empty((_IMMUNE, len(times)))
        for piece in self._pieces:
            covered = times >= piece.t_min
            if covered.any():
                states[:, covered] = piece(np.minimum(times[covered], piece.t_max))[:_IMMUNE]
        return states

    def _rates_at(self, times: Floats) -> Floats:
        pairs = zip(times.tolist(), self._states(times)[_LOG_SHARE].tolist(), strict=True)
        return np.array([self._rates(*pair) for pair in pairs]).reshape(-1, 3).T

    @cached_property
    def steps(self) -> Floats:
        return np.unique(np.concatenate([piece.ts for piece in self._pieces]))

    def cumulative_at(self, times: Floats) -> Floats:
        return np.asarray(self._states(times)[_CUMULATIVE])

    def share_at(self, times: Floats) -> Floats:
        return np.asarray(np.exp(self._states(times)[_LOG_SHARE]))

    def reproduction_at(self, times: Floats) -> Floats:
        return self._conditions.reproduction(times, self.share_at(times)[:, None])

    def infected_at(self, times: Floats) -> Floats:
        return np.asarray(np.exp(self._states(times)[_LOG_INFECTED]))

    def contacts_at(self, times: Floats) -> Floats:
        return np.asarray(self._rates_at(times)[0] * self.infected_at(times))

    def recoveries_at(self, times: Floats) -> Floats:
        leaving = self._rates_at(times)[1] + self._conditions.mortality
        return np.asarray(leaving * self.infected_at(times))

    def incidence_at(self, times: Floats) -> Floats:
        return self.share_at(times) * (self.contacts_at(times) + self._conditions.imports)

    @property
    def final_size(self) -> float:
        unbounded = self._conditions.grows_without_bound
        return math.inf if unbounded else float(self.cumulative_at(np.array([self.over]))[0])

    @property
    def person_days(self) -> float:
        return float(self._states(np.array([self.over]))[_PERSON_DAYS, 0])

    @cached_property
    def peak(self) -> tuple[float, float]:
        return self._highest(self.infected_at)

    @cached_property
    def incidence_peak(self) -> tuple[float, float]:
        return self._highest(self.incidence_at)

    def _highest(self, curve: Callable[[Floats], Floats]) -> tuple[float, float]:
        times = self.steps
        for _ in range(8):
            values = curve(times)
            top = int(values.argmax())
            found = float(times[top]), float(values[top])
            times = np.linspace(times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)], 17)
        return found

    def change_at(self, times: Floats) -> Floats:
        """The relative change in N/S over the mean time infected that ends at each time."""
        survival = self._conditions.course.infected
        assert survival is not None
        earlier = np.maximum(times - survival.integral(), 0)
        change = abs(self._rates_at(times)[2] - self._rates_at(earlier)[2])
        return np.asarray(np.expm1(change.clip(max=50)))


def solve_memoryless(
    prepared: Prepared, until: float, rtol: float, notes: list[str]
) -> tuple[Memoryless, float, dict[str, Any]]:
    """The solution, its numerical error, and how far the approximation holds."""
    course = prepared.course
    if course.infected is None:
        raise InputError("The memoryless method needs a duration. Give one, or use 'exact'.")
    covered = max(abs(math.log(course.r0)), 1 / math.sqrt(prepared.population), 1e-8)
    coefficients = Coefficients(course, 1.2 * covered)
    tolerance = max(min(rtol, 1e-4) / 1e3, 1e-12)
    rough = Memoryless(prepared, coefficients, until, 10 * tolerance)
    curves = Memoryless(prepared, coefficients, until, tolerance)
    if curves.stopped and curves.over == 0:
        raise InputError(
            "F(φ) = N/S has no root even at time 0: the decline is slower than any exponential. "
            "Use method 'exact'."
        )
    times = curves.steps[curves.steps <= rough.over]
    infected = curves.infected_at(times)
    error = 2 * float(abs(infected - rough.infected_at(times)).max()) + 1e-8 * float(infected.max())
    if error > rtol * infected.max():
        relative = error / infected.max()
        notes.append(warn(f"rtol={rtol:g} was not reached: the relative error is {relative:.1e}."))

    times = np.union1d(curves.steps, np.linspace(0, curves.over, 1000))
    change = curves.change_at(times)
    untrusted = float(times[change > TRUSTED_CHANGE].min(initial=math.inf))
    verdict = "That is slow enough for this approximation."
    if untrusted < math.inf:
        verdict = (
            f"From day {untrusted:.4g} that is over {TRUSTED_CHANGE:.0%}, and the "
            "approximation is not to be trusted."
        )
    notes.append(f"N/S changes by up to {change.max():.1%} over one infection. {verdict}")
    if not prepared.in_equilibrium:
        notes.append("This method starts from equilibrium ages, which shifts it in time.")
    immunity = prepared.conditions.immunity
    if immunity is not None and immunity.distribution.mean():
        notes.append("Immunity is a chain of classes with the same mean and, nearly, variance.")
    if curves.stopped:
        stop = (
            f"The solution stops at day {curves.over:.4g}: after it F(φ) = N/S has no root, as "
            "the disease's long tail allows no exponential decline. The peak, final size and "
            "person-days are those so far. Use method 'exact' for the rest."
        )
        notes.append(warn(stop))
    approximation = {
        "growth_rate": coefficients(0.0)[0] if coefficients.edge >= 0 else None,
        "largest_change": float(change.max()),
        "trusted_until": untrusted,
        "stopped_at": curves.over if curves.stopped else None,
    }
    return curves, error, approximation
