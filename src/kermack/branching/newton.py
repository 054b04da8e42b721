"""The generating-function equation on one panel, solved for each argument x."""

import math

import numpy as np

from kermack.branching.quadrature import ORDER, Rule
from kermack.numerics.arrays import Complexes, Floats
from kermack.numerics.compiled import compiled, compiled_inline, compiled_part
from kermack.numerics.lanes import WIDTH, Lanes, load, store, total
from kermack.numerics.linear import solve_in_place


@compiled_inline
def _expm1(real: Lanes, imaginary: Lanes) -> tuple[Lanes, Lanes]:
    """exp(z) - 1 to full relative precision: Taylor's series at z/2ⁿ, doubled n times."""
    size, scale, doublings = total(real * real + imaginary * imaginary), 1.0, 0
    while size > 1 and doublings < 60:
        size, scale, doublings = size / 4, scale / 2, doublings + 1
    x, y = real * scale, imaginary * scale
    a, b = 0.0 * x, 0.0 * x
    for n in range(16, 0, -1):
        a, b = (x + x * a - y * b) * (1 / n), (y + y * a + x * b) * (1 / n)
    for _ in range(doublings):
        a, b = a * (a + 2) - b * b, 2 * b * (a + 1)
    return a, b


@compiled_inline
def _escape(real: Lanes, imaginary: Lanes, k: float, work: Floats) -> tuple[Lanes, ...]:
    """G - 1 and -G', in parts, where G(y) is exp(-y) or (1 + y/k)^-k."""
    if k == math.inf:
        a, b = _expm1(-1 * real, -1 * imaginary)
        return a, b, a + 1, b
    x, y = real * (1 / k), imaginary * (1 / k)
    store(work[0], x * (2 + x) + y * y)
    store(work[1], 1 + x)
    store(work[2], y)
    for q in range(WIDTH):
        modulus = work[0, q]
        work[1, q] = math.atan(work[2, q] / work[1, q])
        work[0, q], work[2, q] = math.log1p(modulus) / 2, 1 / (1 + modulus)
    a, b = _expm1(-k * load(work[0]), -k * load(work[1]))
    inverse = load(work[2])
    return a, b, ((a + 1) * (1 + x) + b * y) * inverse, (b * (1 + x) - (a + 1) * y) * inverse


@compiled_part
def _sum_cells(
    rule: Rule,
    time: int,
    series: Complexes,
    factors: Floats,
    source: complex,
    k: float,
    work: Floats,
) -> complex:
    """u = Σ weight·(1 - G) + (1 - x)·Σ mark·G at one time, for the source 1 - x.

    Its slope in each term of the last panel's series is left in rows 3 and 4 of `work`.
    """
    zero = 0.0 * load(work[0])
    sum_real = sum_imaginary = slope_real = slope_imaginary = latest = zero
    carry = 0j
    for cell in range(rule.cells[time], rule.cells[time + 1]):
        real, imaginary, own = zero + carry.real, zero + carry.imag, -1
        for entry in range(rule.entries[cell], rule.entries[cell + 1]):
            panel = rule.panels[entry]
            own = entry if panel == len(series) - 1 else own
            for term in range(ORDER):
                value, partial = (
                    series[panel, term] * factors[panel],
                    load(rule.partial[entry, term]),
                )
                real, imaginary = real + value.real * partial, imaginary + value.imag * partial
                carry += value * rule.carried[entry, term]
        a, b, c, d = _escape(real, imaginary, k, work)
        marks = load(rule.marks[cell])
        p, q = source.real * marks - load(rule.weights[cell]), source.imag * marks
        sum_real = sum_real + source.real * marks + (p * a - q * b)
        sum_imaginary = sum_imaginary + q + (p * b + q * a)
        p, q = q * d - p * c, -1 * (p * d + q * c)
        slope_real, slope_imaginary = (
            slope_real + total(p) * latest,
            slope_imaginary + total(q) * latest,
        )
        if own >= 0:
            for term in range(ORDER):
                partial = load(rule.partial[own, term])
                work[3, term], work[4, term] = total(p * partial), total(q * partial)
            slope_real, slope_imaginary = (
                slope_real + load(work[3]),
                slope_imaginary + load(work[4]),
            )
            latest = latest + load(rule.carried[own])
    store(work[3], slope_real * factors[-1])
    store(work[4], slope_imaginary * factors[-1])
    return complex(total(sum_real), total(sum_imaginary))


@compiled
def evaluate(
    rule: Rule, series: Complexes, factors: Floats, sources: Complexes, k: float
) -> Complexes:
    """u at each of the rule's times, indexed [ray, time]. `series` is [ray, panel, term]."""
    values, work = (
        np.empty((len(sources), len(rule.cells) - 1), np.complex128),
        np.zeros((5, WIDTH)),
    )
    for ray in range(len(sources)):
        for time in range(values.shape[1]):
            values[ray, time] = _sum_cells(rule, time, series[ray], factors, sources[ray], k, work)
    return values


@compiled
def solve(
    rule: Rule,
    series: Complexes,
    factors: Floats,
    sources: Complexes,
    k: float,
    response: Floats,
    values: Complexes,
) -> None:
    """Improve `values`, u from onset at the nodes, until `evaluate` gives them back.

    The last panel's series is what it holds on entry plus response @ values. A ray on which
    Newton's method does not settle becomes NaN.
    """
    jacobian, work = np.empty((ORDER, ORDER), np.complex128), np.zeros((5, WIDTH))
    known, change = np.empty(ORDER, np.complex128), np.empty(ORDER, np.complex128)
    for ray in range(len(sources)):
        u, latest, settled = values[ray], series[ray, -1], False
        for term in range(ORDER):
            known[term] = latest[term]
        for iteration in range(12):
            for term in range(ORDER):
                latest[term] = known[term]
                for j in range(ORDER):
                    latest[term] += response[term, j] * u[j]
            if settled:
                break
            for j in range(ORDER):
                change[j] = _sum_cells(rule, j, series[ray], factors, sources[ray], k, work) - u[j]
                real = imaginary = 0.0 * load(work[0])
                for term in range(ORDER):
                    row = load(response[term])
                    real, imaginary = real - work[3, term] * row, imaginary - work[4, term] * row
                store(work[3], real)
                store(work[4], imaginary)
                for i in range(ORDER):
                    jacobian[j, i] = complex(work[3, i] + (i == j), work[4, i])
            solve_in_place(jacobian, change)
            moved = scale = 0.0
            for j in range(ORDER):
                u[j] += change[j]
                moved += abs(change[j].real) + abs(change[j].imag)
                scale += abs(u[j].real) + abs(u[j].imag)
            settled = moved <= 1e-7 * scale < math.inf and iteration < 11
            if not moved < math.inf:
                break
        if not settled:
            u[:] = np.nan
            work[:] = 0.0
