"""Array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Bundle = Any
Bundles = Any
"""See `bundles.py`. Python sees an array of floats with one more axis, last, for the lanes."""
