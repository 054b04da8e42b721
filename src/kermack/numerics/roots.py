"""Roots of scalar functions."""

from collections.abc import Callable


def find_root(
    function: Callable[[float], float], low: float, high: float, rtol: float = 1e-14
) -> float:
    """A root between two points of opposite sign."""
    from scipy.optimize import brentq

    return brentq(function, low, high, xtol=1e-300, rtol=rtol, maxiter=500)
