"""One panel of the age-of-infection equations (the paper's appendix C), by collocation.

Let V(t) = ∫ Q(t - s) dC(s) be the contacts that those infected so far have still to make,
where C counts infections and Q(τ) is the part of R0 left at age τ. The contacts made since the
panel began are then R0·ΔC - ΔV, and S = S₀ exp(-contacts/N). In this form the kernel is
bounded even where the generation interval's density is not, no contact is lost or counted
twice, and small numbers keep their relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.numerics.arrays import Floats
from kermack.numerics.chebyshev import differentiation, radau
from kermack.numerics.compiled import compiled, compiled_inline, compiled_lean
from kermack.numerics.linear import solve_in_place
from kermack.numerics.measure import (
    Measure,
    add_moments,
    convolve_atoms,
    convolve_density,
)
from kermack.numerics.piecewise import Piecewise, value_at


class Equations(NamedTuple):
    kernel: Measure
    """Q(τ)dτ."""
    initial: Piecewise
    """The initial cases' part of V."""
    r0: float
    population: float
    shares: Floats
    """The collocation nodes, from 0 to 1."""
    to_series: Floats
    to_slope: Floats

    @classmethod
    def build(
        cls, pending: Piecewise, initial: Piecewise, r0: float, population: float, degree: int
    ) -> "Equations":
        nodes, to_series = radau(degree + 1)
        to_slope = 2 * differentiation(degree + 1).T @ to_series
        return cls(Measure(pending), initial, r0, population, (nodes + 1) / 2, to_series, to_slope)


class State(NamedTuple):
    time: float
    susceptible: float
    pending: float


@compiled_inline
def infections_from(contacts: float, susceptible: float, population: float) -> tuple[float, float]:
    """How many are infected by this many contacts, and the susceptible share left."""
    if math.isinf(population):
        return contacts, 1.0
    hazard = contacts / population
    return -susceptible * math.expm1(-hazard), susceptible / population * math.exp(-hazard)


@compiled_lean
def _newton(
    equations: Equations,
    state: State,
    contacts: Floats,
    response: Floats,
    gained: Floats,
    jacobian: Floats,
    change: Floats,
) -> bool:
    """Solve gained = infections_from(contacts + response @ gained), past the first node."""
    size, previous = len(change), math.inf
    for _ in range(12):
        for j in range(size):
            made = contacts[j + 1]
            for k in range(size):
                made += response[j + 1, k + 1] * gained[k + 1]
            infections, share = infections_from(made, state.susceptible, equations.population)
            change[j] = infections - gained[j + 1]
            for k in range(size):
                jacobian[j, k] = (j == k) - share * response[j + 1, k + 1]
        solve_in_place(jacobian, change)
        moved = 0.0
        for j in range(size):
            gained[j + 1] += change[j]
            moved += abs(change[j])
        # Convergence is quadratic, so a small change leaves a negligible error.
        scale = abs(gained[size]) + 1e-6 * abs(state.pending)
        if moved <= 1e-9 * scale or (moved <= 1e-6 * scale and moved > previous / 4):
            return True
        previous = moved
    return False


@compiled
def solve_panel(
    equations: Equations, history: Measure, state: State, end: float, margin: float
) -> tuple[Floats, Floats, float, float]:
    """Advance to `end`, less a `margin` that keeps clear of a jump there.

    Returns the series of ΔC and of its rate, the contacts made, and V at the end. A panel that
    is too wide to solve gives NaN.
    """
    size, width, pending = len(equations.shares), end - state.time, equations.kernel.density
    moments = np.empty(size)
    contacts, response = np.zeros(size), np.zeros((size, size))
    for j in range(1, size):
        elapsed = width * equations.shares[j]
        t = min(state.time + elapsed, end - margin)
        earlier = value_at(equations.initial, t) + convolve_atoms(history, pending, t)
        earlier += convolve_density(history.density, pending, t)
        contacts[j] = state.pending - earlier
        moments[:] = 0.0
        add_moments(equations.kernel, 0.0, elapsed, elapsed, -width, moments)
        response[j, j] = equations.r0
        for term in range(size):
            for k in range(size):
                response[j, k] -= moments[term] * equations.to_slope[term, k] / width

    gained, series, slope = np.zeros(size), np.zeros(size), np.zeros(size)
    jacobian, change = np.empty((size - 1, size - 1)), np.empty(size - 1)
    if not _newton(equations, state, contacts, response, gained, jacobian, change):
        gained[:] = np.nan
    made = contacts[-1]
    for k in range(size):
        made += response[-1, k] * gained[k]
        for term in range(size):
            series[term] += equations.to_series[term, k] * gained[k]
            slope[term] += equations.to_slope[term, k] * gained[k] / width
    return series, slope, made, state.pending + equations.r0 * gained[-1] - made
