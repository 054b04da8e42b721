"""What is believed of the wards before their counts are seen."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit, ndtr

from kermack.inference.kalman.care import Wards
from kermack.inference.kalman.parameters import (
    ADMISSION_NOISE,
    BED_NOISE,
    CHANCE_DRIFT,
    STAY_DRIFT,
)
from kermack.inference.observed import Observed
from kermack.runtime.arrays import Booleans, Floats

_DELAY_DOUBT, _STAY_DOUBT = 0.3, 0.5
"""The sds of their log means about the scenario's. A delay is the disease's, and a stay the
hospital's own too. That of the log chance is 1."""
_UNSTATED_DELAY_DOUBT = 1.0
"""Downwards, if the cases' own delay was not given, since that comes off the delay to care."""
_CHANCE_DRIFT, _STAY_DRIFT = 0.1, 0.05
"""Typical changes of their logs in a week, where they change at all."""
_ADMISSION_NOISE, _BED_NOISE = 0.15, 0.03
_IRREGULAR, _ALIKE = (CHANCE_DRIFT, STAY_DRIFT, ADMISSION_NOISE, BED_NOISE), 0.5
"""A ward that is irregular in one way tends to be so in others: their normal numbers have this
correlation. Noise shows within days and drift only over weeks, so the one warns of the other."""
_HIGHEST_CHANCE = 0.9


def spiked(normal: Floats, scale: float) -> Floats:
    """0 with chance 1/2, and otherwise about `scale`, with a long tail."""
    return np.asarray(scale * np.maximum(normal, 0) ** 1.5)


def leading_chance(wards: Wards, normal: Floats) -> Floats:
    """That of the first ward, where there are no cases. It is the share of infections counted."""
    return np.asarray(expit(logit(min(wards.chances[0], _HIGHEST_CHANCE)) + normal))


def free_parameters(wards: Wards, has_cases: bool) -> Booleans:
    """[ward, parameter]: whether it is uncertain, and so takes a normal number.

    Without cases, nothing shows how the first ward follows the infections.
    """
    admissions, beds = np.transpose(np.isfinite(wards.counts).any(axis=2))
    follows, stays = has_cases | (np.arange(len(beds)) > 0), wards.periods[:, 1] > 0
    return np.transpose(
        [follows, follows, admissions & beds, follows, stays, beds, admissions, beds]
    )


def _own_normals(normals: Iterator[Floats], free: Booleans) -> list[Floats]:
    """One for each of a ward's parameters, and 0 for those that are not free."""
    found = [next(normals) if is_free else np.zeros(1) for is_free in free]
    alike = [place for place in _IRREGULAR if free[place]]
    root = np.linalg.cholesky(np.where(np.eye(len(alike)), 1, _ALIKE))
    for place, normal in zip(alike, root @ [found[place] for place in alike], strict=True):
        found[place] = normal
    return found


def ward_columns(observed: Observed, normals: Iterator[Floats], reporting: Floats) -> list[Floats]:
    """In the order of `parameters.py`."""
    wards = observed.wards
    assert wards is not None
    shorter = _DELAY_DOUBT if observed.seen[1:].any() else _UNSTATED_DELAY_DOUBT
    columns = []
    for ward, free in enumerate(free_parameters(wards, observed.has_cases)):
        normal, (delay, stay) = _own_normals(normals, free), wards.periods[ward]
        columns += [
            wards.chances[ward] * np.exp(normal[0]) if ward or observed.has_cases else reporting,
            spiked(normal[1], _CHANCE_DRIFT),
            spiked(normal[2], _STAY_DRIFT),
            delay * np.exp(np.where(normal[3] < 0, shorter, _DELAY_DOUBT) * normal[3]),
            stay * np.exp(_STAY_DOUBT * normal[4]),
            ndtr(normal[5]) if free[5] else np.zeros(1),
            spiked(normal[6], _ADMISSION_NOISE),
            spiked(normal[7], _BED_NOISE),
        ]
    return columns
