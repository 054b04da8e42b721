"""A ward as a fit leaves it, and its coming days."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from kermack.course.care import Pathway
from kermack.inference.continuation import delayed
from kermack.inference.kalman.admitting import FEW_PATIENTS
from kermack.inference.kalman.care import (
    ADMISSIONS,
    BEDS,
    JITTER_STEP,
    TREND_MEMORY,
    TREND_STEP,
    lags_of_wards,
    own_parameters,
)
from kermack.inference.kalman.parameters import (
    ADMISSION_NOISE,
    BED_NOISE,
    CHANCE_DRIFT,
    STAY,
    STAY_DRIFT,
)
from kermack.inference.kalman.state import ADMITTED, CHANCE_TREND, LOG_CHANCE, LOG_STAY, OCCUPIED
from kermack.inference.posterior import EACH, Posterior
from kermack.runtime.arrays import Floats
from kermack.runtime.interruption import check_interrupted

_MOST_PATIENTS = 1e15
_NEXT_TO_NONE = 1e-9
"""Infections. With fewer, the groups are taken to be evenly mixed."""


@dataclass(frozen=True, eq=False)
class FittedWard:
    """Every array is indexed by draw first."""

    care: Pathway
    """The scenario's."""
    parameters: Floats
    """The ward's own columns."""
    lags: Floats
    """[draw, series, lag], as `lags_of_wards` has them."""
    now: Floats
    """The filter's variables on the last day."""
    records: Floats
    """[draw, day, what], as the filter left them."""
    weekdays: Floats
    """[draw, series, 7], from the day after the last."""

    @classmethod
    def of(cls, care: Pathway, posteriors: list[Posterior], ward: int) -> "FittedWard":
        def arrays(posterior: Posterior) -> list[Floats]:
            wards, parameters = posterior.observed.wards, posterior.parameters
            assert wards is not None
            weekdays = np.roll(wards.weekdays[ward], -len(posterior.observed.counts), axis=1)
            return [
                own_parameters(parameters, ward),
                lags_of_wards(wards, parameters)[:, ward],
                posterior.ward_states[:, :, ward],
                posterior.ward_records[:, ward].repeat(EACH, axis=0),
                np.tile(weekdays, (len(parameters), 1, 1)),
            ]

        return cls(care, *map(np.concatenate, zip(*map(arrays, posteriors), strict=True)))

    @property
    def memory(self) -> int:
        """The days of past infections that `coming` needs."""
        return int(self.lags.shape[2])

    def subset(self, draws: Any) -> "FittedWard":
        return replace(self, **{f.name: getattr(self, f.name)[draws] for f in fields(self)[1:]})

    def past(self, days: int) -> Floats:
        """Admissions and beds on the last `days`, [series, draw, day]; 0 before the fit's first."""
        known = np.moveaxis(self.records[:, :, [ADMITTED, OCCUPIED]], 2, 0)
        return np.pad(known, ((0, 0), (0, 0), (days - known.shape[2], 0)))

    def coming(
        self, rng: np.random.Generator, infections: Floats, days: int, drifting: bool
    ) -> Floats:
        """Admissions and beds, [series, draw, day], in the last `days`.

        `infections` are [draw, group, day]. The counts go on as the filter has them. Unless
        `drifting`, the stay and each group's chance of admission keep their last values.
        """
        chances, stays = self._factors(rng, days, drifting)
        due = self._due(infections, days)
        admitted = rng.poisson(np.minimum(chances * due, _MOST_PATIENTS)).astype(float)
        return self._as_counted(rng, admitted, stays)

    def _as_counted(self, rng: np.random.Generator, admitted: Floats, stays: Floats) -> Floats:
        days = admitted.shape[1]
        counts = np.array([admitted, self._beds(rng, admitted, stays)])
        variance = (
            np.maximum(self.parameters[:, [ADMISSION_NOISE, BED_NOISE]].T, 1e-6)[..., None] ** 2
        )
        counts *= rng.gamma(1 / variance, variance, counts.shape)
        counts *= self.weekdays[:, :, np.arange(days) % 7].swapaxes(0, 1)
        return np.asarray(np.rint(counts))

    def given(self, rng: np.random.Generator, admitted: Floats) -> Floats:
        """As `coming`, where the admissions have been predicted, with their noise."""
        stays = self._factors(rng, admitted.shape[1], drifting=True)[1]
        counts = self._as_counted(rng, admitted, stays)
        counts[ADMISSIONS] = admitted
        return counts

    def _due(self, infections: Floats, days: int) -> Floats:
        """The infections that each day's admissions come from, weighted by their need of care.

        The fitted chance is that of the groups in their present mix.
        """
        lags = self.lags[:, ADMISSIONS]
        needing = delayed(self.care.probability @ infections, lags)
        recent = infections.sum(axis=1)[:, :-days][:, ::-1][:, : self.memory]
        everybody = (recent * lags[:, : recent.shape[1]]).sum(axis=1, keepdims=True)
        mix = (needing[:, [-days - 1]] + _NEXT_TO_NONE * self.care.probability.mean()) / (
            everybody + _NEXT_TO_NONE
        )
        return np.asarray(needing[:, -days:] / mix)

    def of_group(
        self, rng: np.random.Generator, counts: Floats, infections: Floats, group: int
    ) -> Floats:
        """Its part of `counts`, which are for the last days of `infections`, as in `coming`."""

        def expected(needing: Floats) -> Floats:
            admitted = delayed(needing, self.lags[:, ADMISSIONS])
            both = np.array([admitted, delayed(admitted, self.lags[:, BEDS])])
            return both[:, :, -counts.shape[2] :]

        chances = self.care.probability
        own, whole = expected(chances[group] * infections[:, group]), expected(chances @ infections)
        shares = (own / (whole + 1e-300)).clip(0, 1)
        return np.asarray(rng.binomial(np.rint(counts).astype(np.int64), shares), dtype=float)

    def _factors(
        self, rng: np.random.Generator, days: int, drifting: bool
    ) -> tuple[Floats, Floats]:
        """The chance of admission, and what multiplies the stay."""
        chances, stays = self.now[:, [LOG_CHANCE]], self.now[:, [LOG_STAY]]
        if drifting:
            noise = rng.standard_normal((3, len(chances), days))
            noise[:2] *= self.parameters[:, [CHANCE_DRIFT]]
            fading = TREND_MEMORY ** np.arange(days + 1.0)
            trends = self.now[:, [CHANCE_TREND]] * fading[1:]
            trends += TREND_STEP * delayed(noise[0], fading)
            chances = chances + (trends + JITTER_STEP * noise[1]).cumsum(axis=1)
            stays = stays + JITTER_STEP * self.parameters[:, [STAY_DRIFT]] * noise[2].cumsum(axis=1)
        return np.exp(chances), np.exp(stays)

    def _beds(self, rng: np.random.Generator, admitted: Floats, stays: Floats) -> Floats:
        """From today's, by the steps of `admitting.py`."""
        in_bed, days = self.lags[:, BEDS], admitted.shape[1]
        beds = np.zeros_like(admitted)
        if not in_bed.any():
            return beds
        past = self.records[:, -self.memory :, ADMITTED]
        past = np.pad(past, ((0, 0), (self.memory - past.shape[1], 0)), "edge")
        history, falls = np.hstack([past, admitted]), -np.diff(in_bed, prepend=0)
        falls[:, :2] = 0
        steady = FEW_PATIENTS / np.maximum(self.parameters[:, [STAY]], 1)
        leaving = delayed(history, falls)[:, -days:] + steady
        present = delayed(history, in_bed)[:, -days - 1 : -1] + FEW_PATIENTS
        staying = 1 - np.minimum(leaving / present / stays, 1)
        arrivals = np.floor(history[:, -days - 1 :] + rng.random((len(beds), 1))).astype(np.int64)
        # Each day's patients are counted on that day with one chance, and on the next with another.
        today, next_day = (rng.binomial(arrivals, in_bed[:, [lag]].clip(max=1)) for lag in (0, 1))
        occupied = np.rint(self.now[:, OCCUPIED]).astype(np.int64)
        today[:, 0] = np.minimum(np.rint(arrivals[:, 0] * in_bed[:, 0]), occupied)
        for day in range(days):
            check_interrupted()
            earlier = occupied - today[:, day]
            kept = 1 - np.minimum((1 - staying[:, day]) * occupied / np.maximum(earlier, 1), 1)
            occupied = rng.binomial(earlier, kept) + next_day[:, day] + today[:, day + 1]
            beds[:, day] = occupied
        return beds
