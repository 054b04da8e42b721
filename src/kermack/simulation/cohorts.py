"""Outbreaks simulated a time step at a time, at a cost that does not depend on their size.

Those infected in one step are a cohort. A small cohort is drawn person by person. A large one
is its mean plus the scaled departures of a few drawn people, which gives its contacts and
recoveries at all later times the right means and covariances.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.model.course import Course, Lives
from kermack.model.grid import JUST_AFTER, Lags, lags_of, on_grid
from kermack.model.growth import offspring_variation
from kermack.model.start import Start
from kermack.numerics.arrays import Floats, Integers
from kermack.numerics.compiled import compiled, compiled_lean

_POOL = 1024
_SMALL = 16
_STAND_INS = 3


class Pool(NamedTuple):
    """Drawn people, and the mean of all, by lag."""

    mean: Lags
    contacts: Floats
    """Indexed [person, lag]; one row serves all where they do not differ."""
    active: Integers
    """The lags for which each makes contacts."""
    infected: Integers
    """The lags for which each is infected."""


class Steps(NamedTuple):
    new: Floats
    infected: Floats
    ended: bool
    susceptible: float
    pending: float
    """The contacts still to come."""


class CohortModel(NamedTuple):
    step: float
    spread: bool
    """Whether infections are spread over a step, or all at its end."""
    population: float
    dispersion: float
    pool: Pool
    initial: Pool

    @classmethod
    def build(
        cls, course: Course, start: Start, population: float, step: float, spread: bool = False
    ) -> "CohortModel":
        """Infections are spread over their steps unless they all fall on the grid."""
        rng = np.random.default_rng(0)  # a quadrature rule in effect, so the same every time
        spread = spread or not (on_grid(course, step) and start.pending is course.pending)
        ages = (np.arange(_POOL) + 0.5) / _POOL if spread else np.full(_POOL, JUST_AFTER)
        later = lags_of(course.pending, course.infected, step, spread)
        first = lags_of(start.pending, start.infected, step, spread=False)
        return cls(
            step,
            spread,
            population,
            course.dispersion,
            _pool(later, course.lives(rng, _POOL, stratified=True), ages, step),
            _pool(
                first, start.lives(rng, _POOL, stratified=True), np.full(_POOL, JUST_AFTER), step
            ),
        )


def _pool(mean: Lags, lives: Lives, ages: Floats, step: float) -> Pool:
    """`ages` are in steps, at the end of the step of infection."""
    lags = len(mean.contacts)
    lasting = np.minimum(np.ceil(lives.recovery / step - ages), lags).astype(np.int64)
    infected = lasting * (lives.course.duration is not None)
    if lives.course.cutoff is None:
        return Pool(mean, mean.contacts[None], np.array([lags]), infected)
    active = np.minimum(lasting + 1, lags)
    aged = Lives(lives.course, lives.onset - ages * step, lives.duration)
    before = np.zeros((len(ages), 1)) if (lives.onset >= 0).all() else lives.exposure(np.zeros(1))
    contacts = np.diff(aged.exposure(np.arange(active.max()) * step), prepend=before)
    return Pool(mean, np.maximum(contacts, 0), active, infected)


@compiled_lean
def _add_scaled(target: Floats, weight: float, values: Floats) -> None:
    for lag in range(len(values)):
        target[lag] += weight * values[lag]


@compiled
def _add_cohort(
    rng: np.random.Generator,
    pool: Pool,
    dispersion: float,
    count: float,
    contacts: Floats,
    infected: Floats,
) -> int:
    """Add a cohort's future to `contacts` and `infected`, and return how many lags it lasts."""
    drawn = int(count) if count <= _SMALL else _STAND_INS
    group = count / drawn  # each drawn person stands for this many
    varies = dispersion < math.inf
    own = math.sqrt((dispersion + 1) / (dispersion * group + 1) if varies else 1 / group)
    lasts, mean_contacts = 0, 0.0
    for _ in range(drawn):
        person = int(rng.random() * len(pool.infected))
        row = person % len(pool.active)
        vigour = rng.standard_gamma(dispersion * group) / dispersion if varies else group
        _add_scaled(contacts, vigour * own, pool.contacts[row, : pool.active[row]])
        mean_contacts += vigour * (1 - own)
        # Dispersion widens the contacts but adds nothing to their covariance with recovery.
        if varies and rng.random() * own * math.sqrt(group) > 1:
            person = int(rng.random() * len(pool.infected))
        for lag in range(pool.infected[person]):
            infected[lag] += math.sqrt(group)
        lasts = max(lasts, pool.active[row], pool.infected[person])
    if group == 1:
        return lasts
    _add_scaled(contacts, mean_contacts, pool.mean.contacts)
    _add_scaled(infected, count - drawn * math.sqrt(group), pool.mean.infected)
    return len(pool.mean.contacts)


@compiled
def _infect(
    rng: np.random.Generator, contacts: float, susceptible: float, population: float
) -> float:
    """Binomial, by the normal law where the two cannot be told apart."""
    finite = population < math.inf
    chance = -math.expm1(-contacts / population)
    mean = susceptible * chance if finite else contacts
    variance = mean * (1 - chance)
    if variance > 100 or mean > 1e15:
        return min(
            max(np.rint(mean + math.sqrt(variance) * rng.standard_normal()), 0.0), susceptible
        )
    if chance < 1e-4:
        return min(float(rng.poisson(mean)), susceptible)
    return float(rng.binomial(int(susceptible), chance))


@compiled
def _longer(values: Floats) -> Floats:
    longer = np.zeros(2 * len(values))
    _add_scaled(longer, 1.0, values)
    return longer


@compiled
def run_cohorts(
    rng: np.random.Generator,
    model: CohortModel,
    initial_cases: float,
    history: Floats,
    susceptible: float,
    strength: float,
    most_steps: int,
) -> Steps:
    """Simulate until the outbreak ends, or for `most_steps`.

    `history` gives the infections in the first steps, and `susceptible` is what they leave.
    `strength` multiplies transmission.
    """
    pool, population, dispersion = model.pool, model.population, model.dispersion
    lags = max(len(pool.mean.contacts), len(model.initial.mean.contacts)) + 1
    size = len(history) + 2 * lags + 256
    new, contacts, infected = np.zeros(size), np.zeros(size), np.zeros(size)
    same_step, last, n = pool.mean.contacts[0], len(history), 0
    if initial_cases:
        last = _add_cohort(rng, model.initial, dispersion, initial_cases, contacts, infected)
    while n <= last and n < most_steps:
        if n + lags > len(new):
            new, contacts, infected = _longer(new), _longer(contacts), _longer(infected)
        given = n < len(history)
        while given or contacts[n] > 0:
            if given:
                count = np.floor(history[n] + rng.random())
            else:
                count = _infect(rng, strength * contacts[n], susceptible, population)
                susceptible -= count
            large, latest = count > _SMALL, count
            while large and latest and not given:  # those infected in turn within this step
                latest = _infect(rng, strength * same_step * latest, susceptible, population)
                susceptible -= latest
                count += latest
            contacts[n] = -same_step * count * large
            new[n] += count
            if count:
                lasts = _add_cohort(rng, pool, dispersion, count, contacts[n:], infected[n:])
                last = max(last, n + lasts)
            if large or given:
                break
        contacts[n + 1] += contacts[n] * (not given)  # a large cohort's departure from its mean
        n += 1
    pending = 0.0
    for later in range(n, last + 1):
        pending += strength * contacts[later]
    return Steps(new[:n], infected[:n], n > last, susceptible, pending)


def infections_to_come(
    rng: np.random.Generator,
    course: Course,
    population: float,
    susceptible: Floats,
    pending: Floats,
) -> Floats:
    """Finish many runs a generation at a time: the final size does not depend on the timing."""
    variation = max(offspring_variation(course), 1e-12)
    left = susceptible.astype(np.int64)
    while pending.any():
        infections = rng.binomial(left, -np.expm1(-np.maximum(pending, 0) / population))
        left = left - infections
        pending = rng.gamma(infections / variation, course.r0 * variation)
    return np.asarray(susceptible - left)
