"""Rough figures for a scenario, known before any run is made."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kermack.course import growth
from kermack.course.prepared import Prepared
from kermack.simulation.takeoff_rule import TakeoffRule, epidemic_size


@dataclass(frozen=True, eq=False)
class RoughFigures:
    prepared: Prepared

    @cached_property
    def reproduction(self) -> float:
        """The highest that the conditions ever allow."""
        return float(self.prepared.conditions.possible_reproductions.max())

    @property
    def supercritical(self) -> bool:
        return self.reproduction > 1 + 1e-12

    def rate(self, reproduction: float) -> float:
        """The growth rate at this reproduction number, or 0 in decline."""
        course = self.prepared.course
        rate = growth.growth_rate(course, course.r0 / reproduction) if reproduction > 1 else None
        return rate or 0.0

    @cached_property
    def major_size(self) -> float:
        """The infections in a deterministic epidemic under the conditions that favour it most."""
        conditions, shares = self.prepared.conditions, 1 - self.prepared.mixing.immune
        start = np.append(0.0, conditions.changes)[[conditions.possible_reproductions.argmax()]]
        radius = conditions.radius(start, shares)[0]
        matrix = conditions.matrix_at(start[0]) * (self.reproduction / radius if radius else 0)
        return epidemic_size(self.prepared, matrix, shares)

    @cached_property
    def takeoff(self) -> TakeoffRule:
        return TakeoffRule(self.prepared)

    def size_by(self, until: float) -> float:
        """About how many are infected by then in a run that takes off."""
        prepared, conditions = self.prepared, self.prepared.conditions
        size = prepared.initial_cases + self.major_size
        if until == math.inf:
            return size
        generations = until / conditions.base.time_scale
        seeds = prepared.initial_cases + prepared.imports * conditions.base.time_scale
        spans = np.diff(np.minimum([0, *conditions.changes, until], until))
        exponent = float(spans @ [self.rate(r) for r in conditions.possible_reproductions.tolist()])
        unchecked = seeds * (math.exp(min(exponent, 600)) + generations)
        if conditions.replenished:
            away = conditions.returning.integral() if conditions.returning else math.inf
            size *= 1 + until * (conditions.mortality + 1 / away)
        return min(size + prepared.imports * until, unchecked)
