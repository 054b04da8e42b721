"""The sizes of all outbreaks, whether or not they take off."""

from typing import NamedTuple, Protocol

import numpy as np

from kermack.runtime.arrays import Floats

_ROUND = [step * 10**power for power in range(1, 15) for step in (1, 2, 5)]
_WORTH_TELLING = 0.01
"""A rarer size is left out."""
_IN_BETWEEN = 0.05
"""The chance of a size that is neither a few cases nor a whole epidemic, past which it matters."""
_SMALL = 1000
"""Of an epidemic with fewer infections, a planner asks "how many?" before "will it?"."""


class Sizes(NamedTuple):
    values: Floats
    weights: Floats
    """Each one's probability."""

    @classmethod
    def of(cls, values: Floats) -> "Sizes":
        """From equally likely runs."""
        return cls(values, np.full(len(values), 1 / len(values)))

    def at_least(self, size: float) -> float:
        return min(float(self.weights[self.values >= size].sum()), 1.0)


class _Sized(Protocol):
    @property
    def takeoff_probability(self) -> float: ...

    def at_least(self, size: float) -> float: ...


def telling_sizes(forecast: _Sized) -> list[int]:
    """Up to three round sizes to lead with; none if take-off alone tells the outcome well."""
    chances = {size: forecast.at_least(size) for size in _ROUND}
    open_ = [size for size, p in chances.items() if _WORTH_TELLING <= p <= 1 - _WORTH_TELLING]
    large = chances[_SMALL] >= max(forecast.takeoff_probability / 2, _WORTH_TELLING)
    if not open_ or (large and chances[100] - forecast.takeoff_probability < _IN_BETWEEN):
        return []
    return sorted({open_[0], open_[len(open_) // 2], open_[-1]})
