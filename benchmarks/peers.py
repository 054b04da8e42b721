"""What a competent modeller would write without this library."""

import contextlib
import heapq
import io

import numba
import numpy as np
from scipy import stats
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


def regular_graph(population, degree):
    import networkx

    return networkx.random_regular_graph(degree, population, seed=1)


def eon_outbreak(rng, graph, rate, scale, shape, cases):
    """Final size and peak, where `rate` is along each edge."""
    import EoN

    def delays(_, neighbours):
        duration = scale * rng.weibull(shape)
        waits = zip(neighbours, rng.exponential(1 / rate, len(neighbours)).tolist(), strict=True)
        return {node: wait for node, wait in waits if wait < duration}, duration

    _, _, infected, recovered = EoN.fast_nonMarkov_SIR(
        graph, trans_and_rec_time_fxn=delays, initial_infecteds=range(cases), rng=rng
    )
    return recovered[-1], infected.max()


def epistoch_curve(days, population, r0, shape, mean):
    """The number infected on each day, in 3,000 steps."""
    from epistoch import sir_g

    duration = stats.gamma(a=shape, scale=mean / shape)
    with contextlib.redirect_stderr(io.StringIO()):  # its progress bar
        return sir_g("", population, r0, duration, days, num_periods=3000)["data"]["I"].to_numpy()
