"""The generating-function equation on one panel, solved for each argument x.

A case in group j is exposed to Σ matrix[j, i]·u of group i. `seen` holds the series of that sum.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.branching.quadrature import ORDER, Rule
from kermack.numerics.linear import solve_in_place
from kermack.runtime.arrays import Complexes, Floats
from kermack.runtime.compiled import compiled, compiled_inline, compiled_part
from kermack.runtime.lanes import WIDTH, Lanes, load, store, total

_SLOPE_RE, _SLOPE_IM = 3, 4
"""Rows of the workspace, after three of scratch."""
_MOST_ITERATIONS = 12
"""Newton's method needs 2 to 4. A panel that takes more is too wide, and is tried narrower."""
_MOST_SWEEPS, _SWEPT = 80, 1e-12
"""Through the groups, for one of its steps; and the relative change at which they stop."""
_SETTLED = 1e-7
"""A relative change this small leaves about its square as the error."""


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
    rule: Rule, time: int, series: Complexes, source: complex, k: float, work: Floats
) -> complex:
    """u = Σ weight·(1 - G) + (1 - x)·Σ mark·G at one time, for the source 1 - x.

    That is the paper's equation for f, with its g as G. The slope of u in each term of the last
    panel's series is left in `work`. Complex lanes are pairs, with names that end in re and im.
    """
    zero = 0.0 * load(work[0])
    u_re = u_im = slope_re = slope_im = zero
    earlier_exposure, earlier_slope = 0j, zero  # of the cells so far
    for cell in range(rule.cells[time], rule.cells[time + 1]):
        # Y = ∫ β(θ) u(t - θ) dθ, up to each of the cell's durations.
        y_re, y_im, on_last_panel = zero + earlier_exposure.real, zero + earlier_exposure.imag, -1
        for entry in range(rule.entries[cell], rule.entries[cell + 1]):
            panel = rule.panels[entry]
            if panel == len(series) - 1:
                on_last_panel = entry
            for term in range(ORDER):
                value = series[panel, term]
                partial = load(rule.partial[entry, term])
                y_re, y_im = y_re + value.real * partial, y_im + value.imag * partial
                earlier_exposure += value * rule.carried[entry, term]

        # u gains source·mark + c·(G - 1), where c = source·mark - weight. `g` holds G - 1.
        g_re, g_im, fall_re, fall_im = _escape(y_re, y_im, k, work)
        marks = load(rule.marks[cell])
        c_re, c_im = source.real * marks - load(rule.weights[cell]), source.imag * marks
        u_re = u_re + source.real * marks + (c_re * g_re - c_im * g_im)
        u_im = u_im + c_im + (c_re * g_im + c_im * g_re)

        # du/dY = c·G', and Y is linear in the series.
        du_re, du_im = c_im * fall_im - c_re * fall_re, -1 * (c_re * fall_im + c_im * fall_re)
        slope_re = slope_re + total(du_re) * earlier_slope
        slope_im = slope_im + total(du_im) * earlier_slope
        if on_last_panel >= 0:
            for term in range(ORDER):
                partial = load(rule.partial[on_last_panel, term])
                work[_SLOPE_RE, term] = total(du_re * partial)
                work[_SLOPE_IM, term] = total(du_im * partial)
            slope_re, slope_im = slope_re + load(work[_SLOPE_RE]), slope_im + load(work[_SLOPE_IM])
            earlier_slope = earlier_slope + load(rule.carried[on_last_panel])
    store(work[_SLOPE_RE], slope_re)
    store(work[_SLOPE_IM], slope_im)
    return complex(total(u_re), total(u_im))


@compiled
def evaluate(rule: Rule, seen: Complexes, sources: Complexes, k: float) -> Complexes:
    """u at each of the rule's times, indexed [ray, time]. `seen` is [ray, panel, term]."""
    values = np.empty((len(sources), len(rule.cells) - 1), np.complex128)
    work = np.zeros((5, WIDTH))
    for ray in range(len(sources)):
        for time in range(values.shape[1]):
            values[ray, time] = _sum_cells(rule, time, seen[ray], sources[ray], k, work)
    return values


class LastPanel(NamedTuple):
    """On it, the series of u is known + response @ (u from onset, at the nodes)."""

    matrix: Floats
    response: Floats
    dispersion: float


@compiled
def solve(
    rule: Rule,
    panel: LastPanel,
    seen: Complexes,
    known: Complexes,
    sources: Complexes,
    values: Complexes,
) -> None:
    """Improve `values`, u from onset at the nodes, until `evaluate` gives them back.

    Arrays are indexed [ray, group, ...]. A ray on which Newton's method does not settle gets NaN.
    """
    groups, k, work = len(panel.matrix), panel.dispersion, np.zeros((5, WIDTH))
    slopes = np.empty((groups, ORDER, ORDER), np.complex128)
    scratch = np.empty((ORDER + 2, ORDER), np.complex128)
    residual = np.empty((groups, ORDER), np.complex128)
    change = np.empty((groups, ORDER), np.complex128)
    for ray in range(len(sources)):
        u, settled = values[ray], False
        for _ in range(_MOST_ITERATIONS):
            _set_last_panel(panel, known[ray], u, seen[ray], scratch[0])
            for group in range(groups):
                for j in range(ORDER):
                    found = _sum_cells(rule, j, seen[ray, group], sources[ray], k, work)
                    residual[group, j] = found - u[group, j]
                    _fill_slopes(slopes[group, j], panel.response, work)
            _newton_step(panel.matrix, slopes, residual, u, change, scratch)
            settled, finite = True, True
            for group in range(groups):
                moved = scale = 0.0
                for j in range(ORDER):
                    u[group, j] += change[group, j]
                    moved += abs(change[group, j].real) + abs(change[group, j].imag)
                    scale += abs(u[group, j].real) + abs(u[group, j].imag)
                settled &= moved <= _SETTLED * scale < math.inf
                finite &= moved < math.inf
            if settled or not finite:
                break
        if not settled:
            u[:] = np.nan
            work[:] = 0.0


@compiled_inline
def _set_last_panel(
    panel: LastPanel, known: Complexes, u: Complexes, seen: Complexes, own: Complexes
) -> None:
    for group in range(len(u)):
        for term in range(ORDER):
            own[term] = known[group, term]
            for j in range(ORDER):
                own[term] += panel.response[term, j] * u[group, j]
        for infector in range(len(u)):
            for term in range(ORDER):
                earlier = seen[infector, -1, term] if group else 0j
                seen[infector, -1, term] = earlier + panel.matrix[infector, group] * own[term]


@compiled_inline
def _fill_slopes(row: Complexes, response: Floats, work: Floats) -> None:
    """Of u at one node, in what it sees at each, from those that `_sum_cells` left."""
    real = imaginary = 0.0 * load(work[0])
    for term in range(ORDER):
        real = real + work[_SLOPE_RE, term] * load(response[term])
        imaginary = imaginary + work[_SLOPE_IM, term] * load(response[term])
    store(work[_SLOPE_RE], real)
    store(work[_SLOPE_IM], imaginary)
    for i in range(ORDER):
        row[i] = complex(work[_SLOPE_RE, i], work[_SLOPE_IM, i])


@compiled_inline
def _newton_step(
    matrix: Floats,
    slopes: Complexes,
    residual: Complexes,
    u: Complexes,
    change: Complexes,
    scratch: Complexes,
) -> None:
    """Solve change = residual + slopes @ (matrix @ change), a group at a time until all settle."""
    groups, jacobian, others, step = len(u), scratch[:ORDER], scratch[ORDER], scratch[ORDER + 1]
    change[:] = 0.0
    for _ in range(_MOST_SWEEPS if groups > 1 else 1):
        settled = True
        for group in range(groups):
            others[:] = 0.0
            for other in range(groups):
                for j in range(ORDER if other != group else 0):
                    others[j] += matrix[group, other] * change[other, j]
            for j in range(ORDER):
                step[j] = residual[group, j]
                for i in range(ORDER):
                    step[j] += slopes[group, j, i] * others[i]
                    jacobian[j, i] = (i == j) - matrix[group, group] * slopes[group, j, i]
            solve_in_place(jacobian, step)
            # Each part is judged alone, since the moments are in parts of very different sizes.
            moved = size = 0j
            for j in range(ORDER):
                moved += _parts(step[j] - change[group, j])
                size += _parts(step[j]) + _parts(u[group, j])
                change[group, j] = step[j]
            settled &= not (moved.real > _SWEPT * size.real or moved.imag > _SWEPT * size.imag)
        if settled:
            break


@compiled_inline
def _parts(value: complex) -> complex:
    return complex(abs(value.real), abs(value.imag))
