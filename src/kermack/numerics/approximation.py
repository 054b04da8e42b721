"""Adaptive approximation of a function by polynomials."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kermack.errors import warn
from kermack.numerics.arrays import Floats
from kermack.numerics.chebyshev import lobatto
from kermack.numerics.measure import COINCIDENCE
from kermack.numerics.piecewise import Piecewise

_EPSILON = float(np.finfo(float).eps)
_CROWD = 4096  # this many more intervals still failing means noise, not detail


def approximate(
    function: Callable[[Floats], Floats],
    edges: ArrayLike,
    *,
    breaks: ArrayLike = (),
    rtol: float = 1e-12,
    atol: float = 1e-16,
    finest: float = 0.0,
    blur: float = 0.0,
    margin: float = 4 * _EPSILON,
    order: int = 16,
) -> Piecewise:
    """Halve the intervals between `edges` until each polynomial meets the tolerance.

    `breaks` are further edges, at which the function may jump. An interval that is still
    failing at the width `finest` becomes a straight line, which keeps a singular
    distribution function continuous and monotone. One narrower than `blur` may err
    in inverse proportion to its width. A break's place is trusted to the relative `margin`.
    """
    given = np.asarray(edges, dtype=float)
    rough = np.asarray(breaks, dtype=float)
    rough = np.unique(rough[(rough >= given.min()) & (rough <= given.max())])
    grid = np.union1d(given, rough)
    basis, asked = lobatto(order), rtol
    shares = (basis.nodes + 1) / 2
    low, high = grid[:-1], grid[1:]
    starts, rows = [], []
    while len(low):
        width = high - low
        rounding = margin * np.maximum(abs(low), abs(high))
        points = low[:, None] + width[:, None] * shares
        # Sample just inside each end, to take the right side of a jump there.
        points[:, 0] += np.minimum(margin * abs(low), width / 2)
        points[:, -1] = high - np.minimum(rounding, width / 2)
        values = function(points.ravel()).reshape(points.shape)
        series = values @ basis.to_series.T
        top, bottom = values.max(axis=1), values.min(axis=1)
        size = np.maximum(top, -bottom)
        allowed = (
            rtol * size * np.maximum(blur / width, 1) + atol + (top - bottom) * rounding / width
        )
        good = ~(abs(series[:, -3:]).max(axis=1) > allowed)
        narrow = ~good & (width <= np.maximum(finest, 64 * rounding))
        if narrow.any():
            first, last = values[narrow, 0], values[narrow, -1]
            series[narrow] = 0
            series[narrow, 0], series[narrow, 1] = (last + first) / 2, (last - first) / 2
        done = good | narrow
        starts.append(low[done])
        rows.append(series[done])
        low, high = low[~done], high[~done]
        if len(low) > _CROWD + len(grid):
            rtol, atol = rtol * 30, max(atol, rtol * float(size.max())) * 30
            continue
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    if rtol > max(asked, 1e-8):
        warn(f"A function is too rough to follow closely: its relative error is about {rtol:.0e}.")
    lows = np.concatenate(starts)
    ranks = lows.argsort()
    return Piecewise(np.append(lows[ranks], grid[-1]), np.concatenate(rows)[ranks], rough)


def approximate_rough(
    function: Callable[[Floats], Floats], edges: Floats, *, atol: float, finest: float
) -> Piecewise:
    """As `approximate`, for a function whose jumps and kinks have to be found."""
    draft = approximate(function, edges, atol=atol, finest=finest)
    widths = np.concatenate([[np.inf], draft.widths, [np.inf]])
    # Halving closes in on a break, so it lies in a tiny interval that no neighbour undercuts.
    narrowest = (draft.widths <= 1.5 * widths[:-2]) & (draft.widths <= 1.5 * widths[2:])
    found = np.flatnonzero(narrowest & (draft.widths < 1e-7 * draft.edges[1:]))
    breaks = np.concatenate([edges[:1], draft.edges[found], draft.edges[found + 1]])
    return approximate(function, edges, breaks=breaks, atol=atol, finest=finest)


def pairwise_sums(first: Floats, second: Floats, limit: int = 2000) -> Floats:
    """Where a convolution has breaks. Past `limit` they are left for adaptivity to find."""
    if len(first) * len(second) > 500 * limit:
        return np.union1d(first, second)
    sums = np.unique(np.add.outer(first, second))
    sums = sums[np.diff(sums, prepend=-np.inf) > COINCIDENCE * abs(sums)]
    return sums if len(sums) <= limit else np.union1d(first, second)
