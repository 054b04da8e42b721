"""The groups of a population, and who infects whom. A population without groups is one group.

A matrix is indexed [infector, infected], and multiplies the contacts of a case's course.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kermack.runtime.arrays import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Mixing:
    names: tuple[str, ...]
    """Empty if the scenario has no groups."""
    populations: Floats
    immune: Floats
    """The share of each at time 0."""
    imports: Floats
    seeded: Booleans
    """Whether each may have an initial case."""
    infectable: Booleans
    """Whether each ever has anybody susceptible."""
    settings: dict[str, Floats]
    """Matrices that add up to `matrix`."""

    @property
    def size(self) -> int:
        return len(self.populations)

    @property
    def parts(self) -> int:
        """Results are kept for the whole, and then for each group if there are several."""
        return 1 if self.size == 1 else 1 + self.size

    def with_total(self, by_group: Floats) -> Floats:
        """With a row for each of those parts."""
        return by_group if self.size == 1 else np.concatenate([[by_group.sum(axis=0)], by_group])

    @cached_property
    def matrix(self) -> Floats:
        """With nothing done."""
        return np.asarray(sum(self.settings.values()))

    @cached_property
    def fractions(self) -> Floats:
        """Each group's share of everybody."""
        total = self.populations.sum()
        return self.populations / total if total < math.inf else np.ones(1)

    @property
    def sources(self) -> Booleans:
        """Whether each has cases that no other caused."""
        return self.seeded | ((self.imports > 0) & self.infectable)

    @cached_property
    def reached(self) -> Booleans:
        """Whether infection can get to each, with nothing done."""
        return self.reach(self.sources, self.matrix)

    def reach(self, infected: Booleans, matrix: Floats) -> Booleans:
        """These groups, and those that infection can get to from them."""
        for _ in range(self.size):
            infected = infected | ((matrix[infected] > 0).any(axis=0) & self.infectable)
        return infected

    def radius(self, matrix: Floats, shares: Floats) -> Floats:
        """What multiplies R: the largest eigenvalue, where each group has these `shares` of S/N.

        `shares` may have a row for each of several states.
        """
        if self.size == 1:
            return np.asarray(matrix[0, 0] * shares[..., 0])
        root = np.sqrt(np.maximum(shares, 0) * self.reached)
        scaled = symmetric(matrix) * root[..., None] * root[..., None, :]
        return np.asarray(np.linalg.eigvalsh(scaled)[..., -1])

    def without_immunity(self) -> tuple["Mixing", float]:
        """The same early phase with nobody immune and a radius of 1, and what that takes off R0."""
        shares = 1 - self.immune
        factor = float(self.radius(self.matrix, shares))
        kept = np.outer(self.reached, shares) / factor
        settings = {name: matrix * kept for name, matrix in self.settings.items()}
        nobody, imports = np.zeros(self.size), self.imports * shares
        return replace(self, immune=nobody, imports=imports, settings=settings), factor


def symmetric(matrix: Floats) -> Floats:
    """With the same eigenvalues, since contacts are reciprocal."""
    return np.sqrt(matrix * matrix.T)


class Leading(NamedTuple):
    """A matrix's leading eigenvectors."""

    shares: Floats
    """Of the new cases, in steady growth."""
    worth: Floats
    """What a case in each group adds to the outbreak in the long run, against a typical one."""

    @classmethod
    def of(cls, matrix: Floats) -> "Leading":
        def vector(matrix: Floats) -> Floats:
            values, vectors = np.linalg.eig(matrix)
            return np.asarray(abs(vectors[:, values.real.argmax()]), dtype=float)

        shares, worth = vector(matrix.T), vector(matrix)
        shares /= shares.sum()
        return cls(shares, worth / (shares @ worth or 1))
