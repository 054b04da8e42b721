"""What follows from the course of one infection while everybody else is susceptible."""

import math

import numpy as np

from kermack.course.course import Course
from kermack.numerics.approximation import approximate
from kermack.numerics.chebyshev import gauss_rule
from kermack.numerics.roots import find_root, highest_fixed_point
from kermack.runtime.arrays import Floats


def discounted_r0(course: Course, rate: float) -> float:
    """The paper's F(φ) = ∫ exp(-φτ) β(τ) P(τ) dτ. It may be infinite for φ < 0."""
    if rate >= 0:
        return course.r0 - rate * course.pending.laplace(rate)
    waiting = 1.0 if course.latent is None else course.latent.laplace(rate)
    if course.interval is not None:
        return waiting * course.strength * course.interval.laplace(rate)
    assert course.duration is not None
    if course.profile is None:
        return waiting * course.strength * course.duration.discounted_mean(rate)
    if course.stretch:
        shares, rates = course.profile_steps
        means = np.array([course.duration.discounted_mean(rate * share) for share in shares])
        used = rates != 0
        finite = np.isfinite(means[used]).all()
        return waiting * float((rates * shares)[used] @ means[used]) if finite else math.inf
    return waiting * course.strength * _discounted_profile(course, rate)


def _discounted_profile(course: Course, rate: float) -> float:
    profile, duration = course.profile, course.duration
    assert profile is not None
    assert duration is not None
    edges = np.union1d(profile.edges, duration.survival.edges)
    ages, weights = gauss_rule(np.unique(np.linspace(edges[:-1], edges[1:], 5)))
    heights = profile(ages)
    ages, weights = ages[heights > 0], (weights * heights)[heights > 0]
    with np.errstate(over="ignore"):
        terms = weights * np.exp(duration.log_survival(ages) - rate * ages)
    # A function is tabulated only so far. If its end still counts, so would what lies beyond.
    unbounded = profile.end not in profile.breaks and math.isinf(duration.distribution.support()[1])
    if unbounded and terms[ages > 0.9 * profile.end].sum() > 1e-8 * terms.sum():
        return math.inf
    return float(terms.sum())


def growth_rate(course: Course, reproduction: float = 1.0) -> float | None:
    """The root of the Euler–Lotka equation F(φ) = 1, or None where there is none.

    With a susceptible share s, `reproduction` is 1/s.
    """
    excess = course.r0 - reproduction
    if abs(excess) < 1e-13:
        return 0.0
    guess = math.log(course.r0 / reproduction) / course.generation.distribution.mean()
    if excess > 0:  # in this form nothing cancels when R0 is near 1

        def shortfall(rate: float) -> float:
            return rate * course.pending.laplace(rate) - excess

        high = 2 * guess
        while shortfall(high) < 0:
            high *= 2
        return find_root(shortfall, 0, high)

    def surplus(rate: float) -> float:
        return 1 - reproduction / discounted_r0(course, rate)

    # By Jensen's inequality a root lies above the guess, but F may be infinite there.
    low, high = 1.01 * guess, 0.0
    rate = low
    for _ in range(45):
        value = surplus(rate)
        if 0 <= value < 1:
            return find_root(surplus, rate, high)
        low, high = (rate, high) if value > 0 else (low, rate)
        rate = (low + high) / 2
    return None


def _contact_rule(course: Course) -> tuple[Floats, Floats]:
    """Exposures so far, and weights that integrate a function of them over a case's contacts."""
    course = course.unstretched
    if course.cutoff is None:
        return gauss_rule(np.append(0, np.geomspace(1e-9, 1, 40)) * course.r0)
    density = course.transmission.density
    graded = course.exposure.first_reaching(np.geomspace(1e-6, 1e3, 30))
    ages, weights = gauss_rule(np.union1d(density.edges, graded[graded < density.end]))
    return course.exposure(ages), weights * density(ages)


def escape(exposure: Floats, dispersion: float) -> Floats:
    """The chance of no contact in this much exposure: exp(-y), or (1 + y/k)^-k."""
    if math.isinf(dispersion):
        return np.exp(-exposure)
    return np.exp(-dispersion * np.log1p(exposure / dispersion))


def survival_probability(course: Course) -> float:
    """The chance p that one case's line never ends: p = 1 - E escape(p·exposure)."""
    if course.r0 <= 1 + 1e-13:
        return 0.0
    k, (exposures, weights) = course.dispersion, _contact_rule(course)

    def balance(p: float) -> float:  # integrated by parts and divided by p, to lose the root at 0
        return float(weights @ (escape(p * exposures, k) / (1 + p * exposures / k))) - 1

    return 1.0 if balance(1.0) >= 0 else find_root(balance, 0, 1)


def survival_by_group(course: Course, matrix: Floats) -> Floats:
    """The same for a case in each group: p = 1 - E escape((matrix @ p)·exposure)."""
    if len(matrix) == 1:
        factor = matrix.item()
        return np.array([survival_probability(course.scaled(factor)) if factor else 0.0])
    k, (exposures, weights) = course.dispersion, _contact_rule(course)

    def chances(lasting: Floats) -> tuple[Floats, Floats]:
        at_stake = matrix @ lasting
        y = np.outer(at_stake, exposures)
        fall = escape(y, k) / (1 + y / k)
        slope = (fall * (1 - y * (1 + 1 / k) / (1 + y / k))) @ weights
        return at_stake * (fall @ weights), slope[:, None] * matrix

    return highest_fixed_point(chances, np.ones(len(matrix)))


def offspring_variation(course: Course) -> float:
    """The squared coefficient of variation of a case's own reproduction number: 1/k."""
    exposures, weights = _contact_rule(course)
    second_moment = 2 * float(weights @ exposures) / course.r0**2
    variation = (1 + 1 / course.dispersion) * second_moment - 1
    return variation if variation > 1e-10 else 0.0


def limit_second_moment(course: Course, rate: float) -> float:
    """E[W²], where I(t) → W·E[I(t)] from one case, at the growth rate `rate`."""
    pairs = 1.0
    if course.stretch:
        assert course.duration is not None
        shares, rates = course.profile_steps
        survival = course.duration.survival
        cuts = np.geomspace(0.25, 50 / shares[0], 30) / rate
        lasting, weights = gauss_rule(np.union1d(survival.edges, cuts[cuts < survival.end]))
        exponents = -rate * np.outer(lasting, shares)
        own, slope = -np.expm1(exponents) @ rates / rate, np.exp(exponents) @ (rates * shares)
        pairs = 2 * float(weights @ (survival(lasting) * own * slope))
    elif course.cutoff is not None:
        density, contacts = course.transmission.density, course.contacts.density
        end = min(density.end, 42 / rate)
        edges = np.union1d(density.edges[density.edges < end], np.linspace(0, end, 15))
        # The edges already follow both factors.
        discounted = approximate(lambda a: contacts(a) * np.exp(-rate * a), edges, rtol=1.0)
        worth, (ages, weights) = discounted.antiderivative(), gauss_rule(edges)
        pairs = 2 * float(weights @ (density(ages) * np.exp(-rate * ages) * worth(ages)))
    pairs *= 1.0 if course.latent is None else course.latent.laplace(2 * rate)
    return (1 + 1 / course.dispersion) * pairs / (1 - discounted_r0(course, 2 * rate))


def final_size(r0: float, population: float, share: float, pending: float) -> float:
    """Deterministic infections still to come, given S/N and the contacts still to come."""
    if share <= 0 or pending <= 0:
        return 0.0
    if math.isinf(population):
        return share * pending / (1 - share * r0) if share * r0 < 1 else math.inf

    def surplus(infections: float) -> float:
        return _infected_by(pending + r0 * infections, population, share) - infections

    return find_root(surplus, 0, share * population)


def final_sizes(matrix: Floats, populations: Floats, shares: Floats, pending: Floats) -> Floats:
    """The same for each group. `matrix` includes R0, and `pending` is the contacts with each."""
    if len(matrix) == 1:
        return np.array([final_size(matrix.item(), populations[0], shares[0], pending[0])])
    reached = pending * shares > 0
    for _ in range(len(matrix)):
        reached |= (matrix[reached] > 0).any(axis=0) & (shares > 0)
    susceptible = reached * shares * populations

    def infected(infections: Floats) -> tuple[Floats, Floats]:
        hazard = (np.maximum(pending, 0) + infections @ matrix) / populations
        slope = susceptible * np.exp(-hazard) / populations
        return -susceptible * np.expm1(-hazard), slope[:, None] * matrix.T

    return highest_fixed_point(infected, susceptible)


def exceeds_final_size(size: float, r0: float, population: float, share: float) -> bool:
    """Whether it is above that of an epidemic from one case, without finding the root."""
    return _infected_by(r0 * (1 + size), population, share) < size


def _infected_by(contacts: float, population: float, share: float) -> float:
    """The infections that so many contacts cause, given S/N."""
    if math.isinf(population):
        return share * contacts
    return -share * population * math.expm1(-contacts / population)


MARGIN = 10.0
"""What the paper's "much greater than" is taken to mean."""


def turnover(course: Course, rate: float) -> float:
    """(β̂ + γ̂)/|β̂ - γ̂| in steady growth at `rate`. Without a duration, nobody recovers."""
    return abs(2 / (rate * course.discounted_infected(rate)) - 1) if rate else math.inf


def transition_size(course: Course, rate: float) -> float:
    """The infections so far when steady growth at `rate` > 0 becomes deterministic.

    The paper's condition is √I ≫ turnover. It takes every case as alike, so the chance that is
    left in W is also held to the same margin.
    """
    infected = (MARGIN * turnover(course, rate)) ** 2
    balanced = course.scaled(1 / discounted_r0(course, rate))
    by_spread = 3 * MARGIN**2 * limit_second_moment(balanced, rate)
    return max(infected / (rate * course.discounted_infected(rate)), by_spread)
