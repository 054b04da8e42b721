"""Negative binomial regression with Gaussian effects, whose sizes are learned from the counts.

Each count is of one or more cells, and a cell's log mean is a sum of effects. The posterior is
Laplace's approximation, and the effects' variances follow Fellner and Schall's iteration.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from kermack.runtime.arrays import Floats, Integers
from kermack.runtime.interruption import check_interrupted

_MOST_ROUNDS = 40
_SETTLED = 0.005
"""A typical change in a log mean, from one round to the next, that no draw would show."""
_LONGEST_STEP = 2.0
"""In a log mean. Newton's full step overshoots an exponential."""
_VAGUE = 1 / 10**2
"""The precision of each effect where its penalty leaves it free."""


class Effects(NamedTuple):
    design: sparse.csr_array
    """From these effects to the cells' log means."""
    penalty: Floats
    """Each row is a combination of them that is normal about 0, with a common sd."""
    usual_sd: float
    """A guess at that, which counts for as much as one such combination would."""


class Regression(NamedTuple):
    design: sparse.csr_array
    offsets: Floats
    mode: Floats
    root: Floats
    """Cholesky's, of the precision."""
    dispersion: float
    """A count's variance is its mean, plus this times its square."""

    def log_means(self) -> Floats:
        return np.asarray(self.offsets + self.design @ self.mode)

    def departures(self, rng: np.random.Generator, cells: Integers, draws: int) -> Floats:
        """From `log_means`, for these cells: [cell, draw]."""
        normal = rng.standard_normal((len(self.mode), draws))
        return np.asarray(self.design[cells] @ linalg.solve_triangular(self.root, normal))


def regress(
    counts: Floats, cells: sparse.csr_array, terms: list[Effects], offsets: Floats
) -> Regression:
    """`cells` has a row for each count, with 1 for the cells that it adds up."""
    design = sparse.csr_array(sparse.hstack([term.design for term in terms]))
    edges = np.cumsum([0, *(term.design.shape[1] for term in terms)])
    blocks = [slice(*pair) for pair in pairwise(edges)]
    squares = [term.penalty.T @ term.penalty for term in terms]
    variances = [term.usual_sd**2 for term in terms]
    mode, dispersion, counted = np.zeros(edges[-1]), 0.5, cells.sum(axis=0) > 0
    for _ in range(_MOST_ROUNDS):
        check_interrupted()
        each = np.exp(offsets + design @ mode)
        means = cells @ each + 1e-300
        slopes = (cells * each / means[:, None]).tocsr() @ design
        damping = 1 / (1 + dispersion * means)
        prior = linalg.block_diag(*(s / v for s, v in zip(squares, variances, strict=True)))
        prior += _VAGUE * np.eye(len(mode))
        information = (slopes.T @ (slopes * (means * damping)[:, None])).toarray()
        root = linalg.cholesky(information + prior)
        covariance = _inverse(root)
        step = covariance @ (slopes.T @ ((counts - means) * damping) - prior @ mode)
        changes = abs(design @ step)[counted]
        change = float(changes.max())
        mode += step * min(_LONGEST_STEP / max(change, 1e-300), 1)
        if changes.mean() < _SETTLED and change < _LONGEST_STEP / 10:
            break
        if change > _LONGEST_STEP:  # still far from the counts, so their spread means nothing
            continue
        for index, (term, block) in enumerate(zip(terms, blocks, strict=True)):
            unknown = (covariance[block, block] * squares[index]).sum() / variances[index]
            size = np.square(term.penalty @ mode[block]).sum() + term.usual_sd**2
            variances[index] = size / (max(len(term.penalty) - unknown, 0) + 1)
        freedom = 1 - (covariance * information).sum() / len(counts)
        means = cells @ np.exp(offsets + design @ mode)
        dispersion = _dispersion(counts, means, freedom, dispersion)
    return Regression(design, offsets, mode, root, dispersion)


def _inverse(root: Floats) -> Floats:
    upper = linalg.lapack.dpotri(root)[0]
    return np.asarray(upper + np.triu(upper, 1).T)


def _dispersion(counts: Floats, means: Floats, freedom: float, last: float) -> float:
    """By moments, with each count weighted by how well it shows that."""
    weights = (means / (1 + last * means)) ** 2
    excess = ((counts - means) ** 2 / max(freedom, 0.2) - means) / (means**2 + 1e-12)
    return max(float(weights @ excess / (weights.sum() + 1)), 1e-6)
