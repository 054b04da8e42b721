"""The sizes of all outbreaks, whether or not they take off."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kermack.runtime.arrays import Booleans, Floats

_ROUND = [step * 10**power for power in range(15) for step in (1, 2, 5)]
_WORTH_TELLING = 0.01
"""A size that is rarer than this, or as near to certain, is left out."""
_FEW, _SIZEABLE, _LARGE = 10, 100, 1000
"""Infections. Of an epidemic that is not large, a planner asks "how many?" before "will it?"."""
_IN_BETWEEN = 0.1
"""Sizeable outbreaks that do not take off, for each that does: with more, take-off misleads."""


class Sizes(NamedTuple):
    values: Floats
    weights: Floats
    """Each one's probability."""

    @classmethod
    def of(cls, values: Floats) -> "Sizes":
        """From equally likely runs."""
        return cls(values, np.full(len(values), 1 / len(values)))

    @classmethod
    def split(cls, values: Floats, took_off: Booleans, probability: float) -> "Sizes":
        """The same, where the chance of take-off is known better than these runs tell it."""
        major, minor = max(took_off.sum(), 1), max((~took_off).sum(), 1)
        weights = np.where(took_off, probability / major, (1 - probability) / minor)
        return cls(values, weights / weights.sum())

    def at_least(self, size: float) -> float:
        if size <= self.values.min():
            return 1.0
        return min(float(self.weights[self.values >= size].sum()), 1.0)


def telling_sizes(at_least: Callable[[float], float], takeoff: float) -> dict[int, float]:
    """The chances of up to three round sizes; none if take-off alone tells the outcome well."""
    chances = {size: at_least(size) for size in _ROUND}
    sizes = [size for size, chance in chances.items() if min(chance, 1 - chance) >= _WORTH_TELLING]
    sizes = [size for size in sizes if size >= _FEW] or sizes
    large = chances[_LARGE] > takeoff / 2 > 0
    between = chances[_SIZEABLE] - takeoff > max(_IN_BETWEEN * takeoff, _WORTH_TELLING)
    if not sizes or (large and not between):
        return {}
    return {size: chances[size] for size in (sizes[0], sizes[len(sizes) // 2], sizes[-1])}
