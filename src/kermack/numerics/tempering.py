"""Sequential Monte Carlo for a few parameters with independent standard normal priors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from kermack.runtime.arrays import Floats
from kermack.runtime.progress import stage

_MOST_MOVES = 30
_MOST_ROUNDS = 6
_TAILS = 5  # the degrees of freedom of the independent proposals
_COMPONENTS, _EM_STEPS = 4, 8
"""Of the mixture that the last moves propose from. A posterior seldom has more modes."""


class Sample(NamedTuple):
    points: Floats
    """Indexed [draw, parameter]."""
    log_evidence: float


def sample_posterior(
    log_likelihood: Callable[[Floats], Floats],
    dimensions: int,
    draws: int,
    rng: np.random.Generator,
) -> Sample:
    """Raise the likelihood's power from 0 to 1, as fast as keeps half of the particles useful."""
    points = rng.standard_normal((4 * draws, dimensions))
    scores = log_likelihood(points)
    power = log_evidence = 0.0
    with stage() as report:
        while power < 1:
            if not np.isfinite(scores).any():
                return Sample(rng.standard_normal((draws, dimensions)), -math.inf)
            rise = _largest_rise(scores, 1 - power)
            power = 1.0 if rise == 1 - power else power + rise
            log_evidence += float(logsumexp(rise * scores)) - math.log(len(scores))
            spots = (np.arange(draws) + rng.random()) / draws
            chosen = np.cumsum(softmax(rise * scores)).searchsorted(spots).clip(max=len(scores) - 1)
            points, scores = points[chosen], scores[chosen]
            particles = _Particles(points, scores, log_likelihood, rng)
            particles.move(power, 0.9, _Mixture.around(points))
            report(power**0.25)  # the power rises about geometrically
    return Sample(rng.permutation(particles.settled()), log_evidence)


def moved(
    points: Floats, log_likelihood: Callable[[Floats], Floats], rng: np.random.Generator
) -> Floats:
    """From near the posterior onto it. Each row may have a likelihood of its own."""
    particles = _Particles(points.copy(), log_likelihood(points), log_likelihood, rng)
    particles.move(1.0, 2.0, _Mixture.around(points))
    return particles.points


class _Mixture(NamedTuple):
    """Of Student's t distributions."""

    weights: Floats
    centres: Floats
    roots: Floats
    """Of their scale matrices."""

    @classmethod
    def around(cls, points: Floats, shares: Floats | None = None) -> "_Mixture":
        """A component for each row of `shares`, which weigh the points; or else one for all."""
        shares = np.ones((1, len(points))) if shares is None else shares
        dimensions = points.shape[1]
        sizes = shares.sum(axis=1) + 1e-9
        centres = shares @ points / sizes[:, None]
        offsets = points - centres[:, None]
        scatter = (offsets * shares[..., None]).swapaxes(1, 2) @ offsets
        # A few points' worth of the whole's spread keeps a small component from collapsing.
        whole = np.cov(points.T) + 1e-14 * np.eye(dimensions)
        covariances = (scatter + dimensions * whole) / (sizes + dimensions)[:, None, None]
        return cls(sizes / sizes.sum(), centres, np.linalg.cholesky(covariances))

    @classmethod
    def fitted(cls, points: Floats, scores: Floats) -> "_Mixture":
        """By expectation–maximisation, from bands of likelihood, in which modes tend to differ."""
        bands = scores.argsort().argsort() * _COMPONENTS // len(scores)
        mixture = cls.around(points, np.eye(_COMPONENTS)[:, bands])
        for _ in range(_EM_STEPS):
            mixture = cls.around(points, softmax(mixture.log_densities(points), axis=0))
        return mixture._replace(weights=(mixture.weights + 1 / _COMPONENTS) / 2)

    def log_densities(self, at: Floats) -> Floats:
        """[component, point], with the weights, and up to a constant."""
        standard = np.linalg.inv(self.roots) @ (at - self.centres[:, None]).swapaxes(1, 2)
        volumes = np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        shape = -(_TAILS + at.shape[1]) / 2 * np.log1p(np.square(standard).sum(axis=1) / _TAILS)
        return np.asarray(shape + (np.log(self.weights) - volumes)[:, None])

    def log_density(self, at: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self.log_densities(at)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        normal = rng.standard_normal((count, self.centres.shape[1], 1))
        stretch = np.sqrt(_TAILS / rng.chisquare(_TAILS, (count, 1)))
        return np.asarray(self.centres[chosen] + stretch * (self.roots[chosen] @ normal)[..., 0])


def _largest_rise(scores: Floats, most: float) -> float:
    possible = scores[np.isfinite(scores)]
    rise = most
    while 1 / np.square(softmax(rise * possible)).sum() < len(possible) / 2.5:
        rise *= 0.8
    return rise


class _Particles(NamedTuple):
    points: Floats
    scores: Floats
    log_likelihood: Callable[[Floats], Floats]
    rng: np.random.Generator

    def move(self, power: float, moves: float, mixture: _Mixture) -> list[tuple[Floats, Floats]]:
        """Metropolis steps, in place, until the mean particle has made this many moves.
        Returns the points and scores after each.

        They alternate between a fresh draw from the mixture and a step along the difference
        of two other particles, which follows a curved or split posterior.
        """
        points, scores, log_likelihood, rng = self
        count, visited = len(points), []
        for turn in range(_MOST_MOVES):
            if turn % 2 == 0:
                proposed = mixture.draw(rng, count)
                odds = mixture.log_density(points) - mixture.log_density(proposed)
            else:
                stretch = np.exp(rng.uniform(-3, 0, (count, 1)))
                proposed = points + stretch * (rng.permutation(points) - rng.permutation(points))
                odds = np.zeros(count)
            new_scores = log_likelihood(proposed)
            with np.errstate(invalid="ignore"):  # from one impossible place to another
                odds += power * (new_scores - scores)
            odds += (points**2 - proposed**2).sum(axis=1) / 2
            taken = -rng.standard_exponential(count) < odds
            points[taken], scores[taken] = proposed[taken], new_scores[taken]
            moves -= taken.mean() * (1 if turn % 2 == 0 else 0.5)
            visited.append((points.copy(), scores.copy()))
            if moves <= 0:
                break
        return visited

    def settled(self) -> Floats:
        """Tempering leaves the modes' weights to chance, so move between them until those settle.

        The result is spread evenly over the places last visited, in order of their likelihood.
        """
        points, scores, _, rng = self
        places, heights = points.copy(), scores.copy()
        for _ in range(_MOST_ROUNDS):
            before = scores.copy()
            visited = self.move(1.0, 2.5, _Mixture.fitted(places, heights))
            places, heights = map(np.concatenate, zip(*visited[len(visited) // 3 :], strict=True))
            gains = scores - before
            if abs(gains.mean()) <= gains.std() / math.sqrt(len(gains)):
                break
        chosen = (np.arange(len(points)) + rng.random()) * len(places) / len(points)
        return np.asarray(places[heights.argsort()[chosen.astype(int)]])
