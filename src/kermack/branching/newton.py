"""The generating-function equation on one panel, solved for each argument x."""

import math

import numpy as np

from kermack.branching.quadrature import Rule
from kermack.numerics.arrays import Complexes, Floats
from kermack.numerics.compiled import compiled, compiled_inline
from kermack.numerics.linear import solve_in_place


@compiled_inline
def _escape_less_one(y: complex, dispersion: float) -> complex:
    """G(y) - 1, to full relative precision, where G is exp(-y) or (1 + y/k)^-k."""
    real, imaginary = -y.real, -y.imag
    if dispersion < math.inf:
        a, b = y.real / dispersion, y.imag / dispersion
        real = -dispersion / 2 * math.log1p(a * (2 + a) + b * b)
        imaginary = -dispersion * math.atan2(b, 1 + a)
    grown, sine, cosine = math.expm1(real), math.sin(imaginary / 2), math.cos(imaginary / 2)
    return complex(grown - 2 * sine * sine * (1 + grown), 2 * sine * cosine * (1 + grown))


@compiled
def evaluate(rule: Rule, exposures: Complexes, sources: Complexes, dispersion: float) -> Complexes:
    """u = Σ weight·(1 - G) + (1 - x)·Σ mark·G at each time, for each source 1 - x."""
    values = np.zeros((len(rule.offsets) - 1, len(sources)), dtype=np.complex128)
    for j in range(len(values)):
        for point in range(rule.offsets[j], rule.offsets[j + 1]):
            for ray in range(len(sources)):
                counted = sources[ray] * rule.marks[point]
                less_one = _escape_less_one(exposures[point, ray], dispersion)
                values[j, ray] += counted + (counted - rule.weights[point]) * less_one
    return values


@compiled
def solve(
    rule: Rule,
    known: Complexes,
    response: Floats,
    sources: Complexes,
    dispersion: float,
    guess: Complexes,
) -> Complexes:
    """The values u at the nodes for which `evaluate` at known + response @ u gives u back.

    They are NaN for a ray on which Newton's method does not settle.
    """
    size = response.shape[1]
    values = np.empty((size, len(sources)), dtype=np.complex128)
    jacobian = np.empty((size, size), dtype=np.complex128)
    u, change = np.empty(size, dtype=np.complex128), np.empty(size, dtype=np.complex128)
    for ray in range(len(sources)):
        u[:] = guess[ray]
        settled = False
        for _ in range(10):
            jacobian[:] = 0
            for j in range(size):
                jacobian[j, j], change[j] = 1, -u[j]
                for point in range(rule.offsets[j], rule.offsets[j + 1]):
                    real, imaginary = known[point, ray].real, known[point, ray].imag
                    for k in range(size):
                        real += response[point, k] * u[k].real
                        imaginary += response[point, k] * u[k].imag
                    y, counted = complex(real, imaginary), sources[ray] * rule.marks[point]
                    less_one = _escape_less_one(y, dispersion)
                    change[j] += counted + (counted - rule.weights[point]) * less_one
                    slope = (counted - rule.weights[point]) * (1 + less_one)
                    if dispersion < math.inf:
                        slope /= 1 + y * (1 / dispersion)
                    for k in range(size):
                        jacobian[j, k] += slope * response[point, k]
            solve_in_place(jacobian, change)
            moved = scale = 0.0
            for j in range(size):
                u[j] += change[j]
                moved += abs(change[j].real) + abs(change[j].imag)
                scale += abs(u[j].real) + abs(u[j].imag)
            settled = moved <= 1e-7 * scale < math.inf
            if settled or not moved < math.inf:
                break
        for j in range(size):
            values[j, ray] = u[j] if settled else np.nan
    return values
