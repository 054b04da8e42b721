"""A function of two parameters within a box: its top, and draws from its exponential."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from kermack.runtime.arrays import Floats

Surface = Callable[[Floats, Floats], Floats]
Box = Floats
"""Indexed [parameter, low or high]."""

_NEGLIGIBLE = 10.0
"""A cell this far below the highest has a 20,000th of its mass."""
_COARSE, _FINE = 15, 45
_MOST_ZOOMS = 30


class Grid(NamedTuple):
    points: Floats
    """The middles of its cells, [cell, parameter]."""
    values: Floats
    steps: Floats

    @classmethod
    def over(cls, surface: Surface, box: Box, cells: int) -> "Grid":
        steps = (box[:, 1] - box[:, 0]) / cells
        points = box[:, 0] + (np.indices((cells, cells)).reshape(2, -1).T + 0.5) * steps
        return cls(points, surface(*points.T), steps)

    @classmethod
    def around_the_mass(cls, surface: Surface, box: Box) -> "Grid":
        """It closes in until the cells that matter fill most of it."""
        for _ in range(_MOST_ZOOMS):
            grid = cls.over(surface, box, _COARSE)
            kept = grid.points[grid.values >= grid.values.max() - _NEGLIGIBLE]
            low, high = kept.min(axis=0) - 1.5 * grid.steps, kept.max(axis=0) + 1.5 * grid.steps
            before, box = box, np.column_stack([np.fmax(low, box[:, 0]), np.fmin(high, box[:, 1])])
            if (np.diff(box) > 0.6 * np.diff(before)).all():
                break
        return cls.over(surface, box, _FINE)

    @property
    def log_mass(self) -> float:
        return float(logsumexp(self.values) + np.log(self.steps).sum())

    @property
    def top(self) -> Floats:
        return np.asarray(self.points[self.values.argmax()])

    @property
    def centre(self) -> Floats:
        """Of the mass."""
        return np.asarray(softmax(self.values) @ self.points)

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Spread evenly over the mass, [draw, parameter]."""
        levels = (np.arange(count) + rng.random(count)) / count
        cells = softmax(self.values).cumsum().searchsorted(levels).clip(max=len(self.values) - 1)
        return np.asarray(self.points[cells] + (rng.random((count, 2)) - 0.5) * self.steps)


def summit(surface: Surface, near: Grid, box: Box) -> tuple[Floats, float]:
    """Where in the box it is highest, and its value there."""
    from scipy.optimize import minimize

    def depth(point: Floats) -> float:
        return min(-float(surface(point[:1], point[1:])[0]), 1e300)

    inward = np.where(near.top > box.mean(axis=1), -near.steps, near.steps)
    simplex = near.top + np.vstack([np.zeros(2), np.diag(inward)])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7, "maxfev": 600}
    found = minimize(depth, near.top, method="Nelder-Mead", bounds=box, options=options)  # type: ignore[call-overload]
    return found.x, -float(found.fun)
