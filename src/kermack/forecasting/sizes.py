"""The sizes of all outbreaks, whether or not they take off."""

from typing import NamedTuple

import numpy as np

from kermack.runtime.arrays import Floats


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
