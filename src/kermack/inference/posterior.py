"""Draws of an outbreak so far."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kermack.inference.kalman.care import ADMISSIONS, Wards
from kermack.inference.kalman.filtering import final_states
from kermack.inference.kalman.parameters import DRIFT, LEVEL, R0, RATE, REPORTING, VISIBLE, WANDER
from kermack.inference.kalman.state import (
    EXPECTED,
    PEOPLE,
    RINGS,
    TOTAL,
    TRUST,
    VARIABLES,
    VARIANCE,
    WEEKDAYS,
    infections_place,
    log_r_place,
    ward_place,
)
from kermack.inference.observed import Observed
from kermack.runtime.arrays import Floats

EACH = 4
"""The draws of the outbreak for each set of parameters."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """Arrays are indexed by draw first."""

    observed: Observed
    first_day: int
    """The scenario's day on which the fitted counts begin."""
    parameters: Floats
    histories: Floats
    """Local infections by step, up to the end of the last count's day."""
    totals: Floats
    log_r: Floats
    """By day, before depletion and interventions."""
    weekdays: Floats
    """Their log effects, from that of `first_day` on."""
    residuals: Floats
    """For each day, averaged over the draws: the error of prediction, and the trust in the count.
    """
    ward_states: Floats
    """The wards' variables on the last day, [draw, variable, ward]."""
    ward_records: Floats
    """The filter's, for each set of parameters."""

    @classmethod
    def draw(
        cls, observed: Observed, first_day: int, parameters: Floats, rng: np.random.Generator
    ) -> "Posterior":
        """For each set of parameters, draw the recent past about the filter's estimate."""
        tracked, per_day, days = len(observed.daily), observed.steps_a_day, len(observed.counts)
        remembered = 2 * tracked if parameters[:, [WANDER, DRIFT]].any() else 1
        counted = [TOTAL, *(infections_place(observed, day) for day in range(days - tracked, days))]
        of_wards = range(ward_place(observed, 0, 0), ward_place(observed, 0, VARIABLES))
        parts, residuals = [], np.zeros((days, 2))
        for state in final_states(observed, parameters, remembered):
            logged = [log_r_place(observed, state, days - 1), *range(WEEKDAYS, RINGS), *of_wards]
            normal, sd = _correlated(state.covariance_of(counted + logged), rng)
            means = np.maximum(state.mean[counted], 1e-12)
            variance = np.log1p((sd[: len(counted)] / means) ** 2)  # log-normal, to stay positive
            factors = np.exp(np.sqrt(variance) * normal[:, : len(counted)] - variance / 2)
            histories = np.tile(state.infections, (EACH, 1))
            histories[:, -tracked * per_day :] *= np.repeat(factors[:, 1:], per_day, axis=1)
            others = state.mean[logged] + (sd * normal)[:, len(counted) :]
            # Each day's log R has its own spread; one number places a draw within them all.
            log_r = (
                state.log_r[:, 0]
                + np.sqrt(np.maximum(state.log_r[:, 1], 0)) * normal[:, [len(counted)]]
            )
            totals = np.maximum(means[0] * factors[:, 0], observed.counted)
            totals = np.minimum(totals, observed.population * (1 - observed.immune))
            wards = others[:, 8:].reshape(EACH, VARIABLES, observed.ward_count)
            wards[:, :PEOPLE] = np.maximum(wards[:, :PEOPLE], 0)
            parts.append(
                (histories, totals, log_r, others[:, 1:8], wards, state.records[None].copy())
            )
            residuals += state.residuals / len(parameters)
        *epidemic, wards, records = map(np.concatenate, zip(*parts, strict=True))
        histories, totals, log_r, weekdays = epidemic
        if observed.wards is not None and not observed.has_cases:  # its admissions stand in
            residuals = _residuals_of_first_ward(observed.wards, records[:, 0])
            weekdays[:] = np.log(observed.wards.weekdays[0, ADMISSIONS])
        drawn = np.repeat(parameters, EACH, axis=0), histories, totals, log_r, weekdays
        return cls(observed, first_day, *drawn, residuals, wards, records)

    @property
    def r0(self) -> Floats:
        return self.parameters[:, R0]

    @property
    def last_day(self) -> int:
        return self.first_day + len(self.observed.counts) - 1

    @property
    def counted_share(self) -> Floats:
        """Of all infections, those beyond the filter's view included."""
        return np.asarray(self.parameters[:, REPORTING] * self.parameters[:, VISIBLE])

    @property
    def partly_visible(self) -> bool:
        """Whether its numbers of infections may leave out some that go uncounted."""
        return bool((self.parameters[:, VISIBLE] < 1).any())

    @property
    def counts_a_share(self) -> bool:
        """Whether its numbers of infections are clearly above the counts."""
        return bool(self.parameters[:, REPORTING].mean() < 0.95)

    def all_infections(self, draw: int) -> Floats:
        """By step, with the marked imports."""
        observed, history = self.observed, self.histories[draw].copy()
        scale = self.parameters[draw, REPORTING] * observed.steps_a_day
        history[len(observed.lags.contacts) :] += np.repeat(
            observed.imported / scale, observed.steps_a_day
        )
        return np.asarray(history)

    def recent_infections(self, days: int) -> Floats:
        """By step, with the marked imports. Before the history they grew at its first rate."""
        per_day = self.observed.steps_a_day
        recent = self.histories[:, max(self.histories.shape[1] - days * per_day, 0) :].copy()
        imported = np.repeat(self.observed.imported[::-1][:days][::-1] / per_day, per_day)
        recent[:, recent.shape[1] - len(imported) :] += imported / self.parameters[:, [REPORTING]]
        ages = np.arange(days * per_day - recent.shape[1], 0, -1) / per_day
        return np.hstack([recent[:, :1] * np.exp(-self.parameters[:, [RATE]] * ages), recent])

    def daily_infections(self, days: int) -> Floats:
        shape = len(self.histories), days, self.observed.steps_a_day
        return np.asarray(self.recent_infections(days).reshape(shape).sum(axis=2))

    @cached_property
    def weekday_shares(self) -> Floats:
        """The weekdays' effects, with a mean of 1."""
        effects = np.exp(self.weekdays)
        return np.asarray(effects / effects.mean(axis=1, keepdims=True))

    def weekday_factors(self, first: int, days: int) -> Floats:
        """For these days, from the fitted day number `first`."""
        return self.weekday_shares[:, (first + np.arange(days)) % 7]

    @cached_property
    def before_counts(self) -> Floats:
        """The infections from before the first fitted day that the totals hold."""
        level, reporting = self.parameters[:, [LEVEL, REPORTING]].T
        inferred = np.minimum(self._lead_in, level * self.observed.inferred_days)
        return np.asarray(np.clip(inferred, self.observed.opening / reporting, self.totals))

    @property
    def _lead_in(self) -> Floats:
        return np.asarray(self.histories[:, : len(self.observed.lags.contacts)].sum(axis=1))

    @cached_property
    def to_totals(self) -> tuple[Floats, Floats]:
        """The factor on a history's running sum, and then the term, that make it the totals."""
        term = self.before_counts - self._lead_in
        return (self.totals - term) / (self.histories.sum(axis=1) + 1e-300), term

    def daily_totals(self) -> Floats:
        """Everybody infected locally by the end of each fitted day."""
        per_day, (factor, term) = self.observed.steps_a_day, self.to_totals
        ends = self.histories.cumsum(axis=1)[
            :, len(self.observed.lags.contacts) + per_day - 1 :: per_day
        ]
        return np.asarray(np.maximum(ends * factor[:, None] + term[:, None], 0))

    def susceptible_shares(self) -> Floats:
        """What depletion multiplies R by, at noon on each fitted day: S/N, without groups."""
        totals = self.daily_totals()
        middays = totals - np.diff(totals, prepend=totals[:, :1]) / 2
        observed, share = self.observed, 1 - self.observed.immune
        left = np.maximum(1 - middays / (share * observed.population), 0)
        return np.asarray(share * left**observed.steepness * observed.unevenness)

    def conditions(self) -> Floats:
        """What depletion and interventions multiply R by, on each fitted day."""
        return self.susceptible_shares() * self.observed.multipliers

    def reproduction_numbers(self) -> Floats:
        return np.asarray(np.exp(self.log_r) * self.conditions())


def _residuals_of_first_ward(wards: Wards, records: Floats) -> Floats:
    series = int(np.isfinite(wards.counts[0]).any(axis=1).argmax())
    errors = wards.counts[0, series] - records[:, :, EXPECTED + series]
    errors /= np.sqrt(records[:, :, VARIANCE + series])
    trust = np.where(np.isnan(errors), np.nan, records[:, :, TRUST + series])
    return np.column_stack([errors.mean(axis=0), trust.mean(axis=0)])


def _correlated(covariance: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Standard normal draws with this covariance's correlations, and its standard deviations."""
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-24))
    sizes, directions = np.linalg.eigh(np.clip(covariance / np.outer(sd, sd), -1, 1))
    # Unlike the directions themselves, the symmetric root does not flip with a rounding error.
    root = directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T
    return rng.standard_normal((EACH, len(sd))) @ root, sd
