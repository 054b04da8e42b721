"""Independent solutions to compare with."""

import numpy as np
from scipy.integrate import solve_ivp


def chain(times, population, rate, latent, infectious, start=None):
    """S and I for chains of exponential classes, each given as a list of exit rates."""
    exits, first = np.array([*latent, *infectious]), len(latent)

    def slopes(_, y):
        infections = rate * y[0] * y[1 + first :].sum() / population
        return np.append(-infections, -np.diff(exits * y[1:], prepend=infections))

    cases = np.eye(len(exits))[0] if start is None else np.asarray(start)
    y0 = np.append(population - cases.sum(), cases)
    y = solve_ivp(slopes, (0, times[-1]), y0, "DOP853", times, rtol=1e-13, atol=1e-14).y
    return y[0], y[1:].sum(axis=0)


def fixed_duration(times, population, rate, duration):
    """I for one new case and a fixed duration: a delay equation, by the method of steps."""
    pieces = []

    def earlier(t):
        """Those infected more than one duration ago."""
        return pieces[-1](t - duration)[0] if pieces else 0.0

    def slope(t, total):
        return rate * (1 - total / population) * (total - earlier(t))

    infected, total = np.empty(len(times)), [1.0]
    for start in np.arange(0, times[-1] + 1e-9, duration):
        span = (start, start + duration)
        piece = solve_ivp(slope, span, total, "DOP853", rtol=1e-13, atol=1e-13, dense_output=True)
        for i in np.flatnonzero((times >= start) & (times < start + duration)):
            infected[i] = piece.sol(times[i])[0] - earlier(times[i])
        pieces.append(piece.sol)
        total = piece.y[:, -1]
    return infected


def trapezoid(step, steps, population, contacts, survival):
    """I on a grid, by a plain second-order scheme. Both kernels are given by their integrals."""
    ages = np.arange(steps + 2) * step
    made, still = np.diff(contacts[1](ages)) / step, np.diff(survival[1](ages)) / step
    new, infected = np.zeros(steps + 1), np.ones(steps + 1)
    for n in range(1, steps + 1):
        known, before = contacts[0](n * step) + new[1:n] @ made[n - 1 : 0 : -1], new.sum()
        for _ in range(30):
            new[n] = -(population - 1) * np.expm1(-(known + made[0] * new[n]) / population) - before
        infected[n] = survival[0](n * step) + new[1 : n + 1] @ still[n - 1 :: -1]
    return infected
