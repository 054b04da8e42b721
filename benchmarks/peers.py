"""What a competent modeller would write without this library."""

import heapq

import numba
import numpy as np
from scipy.integrate import solve_ivp


@numba.njit(cache=True)
def heap_outbreak(rng, population, rate, scale, shape):
    """One exact SIR outbreak with Weibull durations, on a binary heap: final size and peak."""
    events = [(0.0, True)]
    susceptible, infected, peak = population, 0, 0
    while events:
        time, is_contact = heapq.heappop(events)
        if not is_contact:
            infected -= 1
        elif rng.random() * population < susceptible:
            susceptible -= 1
            infected += 1
            peak = max(peak, infected)
            duration = scale * rng.weibull(shape)
            heapq.heappush(events, (time + duration, False))
            for _ in range(rng.poisson(rate * duration)):
                heapq.heappush(events, (time + duration * rng.random(), True))
    return population - susceptible, peak


def chain_by_lsoda(times, population, r0, classes, rtol):
    """The number infected in a chain of classes whose whole duration has mean 1."""

    def slopes(_, y):
        infections = r0 * y[0] * y[1:].sum() / population
        onward = classes * y[1:]
        return np.concatenate([[-infections, infections - onward[0]], onward[:-1] - onward[1:]])

    start = np.concatenate([[population - 1, 1], np.zeros(classes - 1)])
    span = (0, times[-1])
    solved = solve_ivp(slopes, span, start, "LSODA", t_eval=times, rtol=rtol, atol=rtol)
    return solved.y[1:].sum(axis=0)


@numba.njit(cache=True)
def heap_sizes(rng, runs, times, rate, scale, shape):
    """The number infected at `times` in each of many runs without depletion."""
    sizes = np.zeros((runs, len(times)), dtype=np.int64)
    for run in range(runs):
        events, infected, column = [(0.0, True)], 0, 0
        while events and events[0][0] <= times[-1]:
            time, is_contact = heapq.heappop(events)
            while times[column] < time:
                sizes[run, column] = infected
                column += 1
            infected += 1 if is_contact else -1
            if is_contact:
                duration = scale * rng.weibull(shape)
                heapq.heappush(events, (time + duration, False))
                for _ in range(rng.poisson(rate * duration)):
                    heapq.heappush(events, (time + duration * rng.random(), True))
        sizes[run, column:] = infected
    return sizes
