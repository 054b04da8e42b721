"""Roots of scalar functions."""

from collections.abc import Callable


def find_root(function: Callable[[float], float], low: float, high: float) -> float:
    """A root between two points of opposite sign, to full relative precision."""
    from scipy.optimize import brentq

    return brentq(function, low, high, xtol=1e-300, rtol=1e-14, maxiter=500)
