"""Draws of an outbreak so far, and their continuation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kermack.inference import filtering
from kermack.inference.filtering import NOISE, R0, REPORTING, Observed
from kermack.model.scenario import Scenario
from kermack.numerics.arrays import Floats
from kermack.simulation.cohorts import Beginning, run_cohorts
from kermack.simulation.paths import Path, read_path
from kermack.simulation.pools import CohortModel


@dataclass(frozen=True, eq=False)
class Posterior:
    scenario: Scenario
    observed: Observed
    first_day: int
    """The scenario's day on which the fitted counts begin."""
    parameters: Floats
    histories: Floats
    """Infections, indexed [draw, step], up to the end of the last count's day."""
    totals: Floats
    residuals: Floats
    """Each count's standardised error of prediction, averaged over the draws."""

    @classmethod
    def draw(
        cls,
        scenario: Scenario,
        observed: Observed,
        first_day: int,
        parameters: Floats,
        rng: np.random.Generator,
    ) -> "Posterior":
        """For each set of parameters, draw the recent infections about the filter's estimate."""
        state, per_day = filtering.empty_state(observed), observed.steps_a_day
        tracked = len(observed.daily.contacts) * per_day
        histories = np.empty((len(parameters), len(state.infections)))
        totals, residuals = np.empty(len(parameters)), np.zeros(len(observed.counts))
        for draw, history in enumerate(histories):
            filtering.run_filter(observed, parameters[draw], state)
            history[:] = state.infections
            recent = history[-tracked:].reshape(-1, per_day)
            means = np.maximum(np.append(recent.sum(axis=1), state.total), 1e-12)
            factors = _lognormal_factors(means, state.covariance, rng)
            recent *= factors[:-1, None]
            totals[draw] = min(means[-1] * factors[-1], observed.population)
            residuals += state.residuals / len(parameters)
        return cls(scenario, observed, first_day, parameters, histories, totals, residuals)

    @property
    def r0(self) -> Floats:
        return self.parameters[:, R0]

    @property
    def last_day(self) -> int:
        return self.first_day + len(self.observed.counts) - 1

    @property
    def _earlier_steps(self) -> int:
        return len(self.observed.lags.contacts)

    def daily_totals(self) -> Floats:
        """Everybody infected by the end of each fitted day, indexed [draw, day]."""
        per_day = self.observed.steps_a_day
        so_far = self.histories.cumsum(axis=1)
        so_far *= (self.totals / so_far[:, -1])[:, None]
        return so_far[:, self._earlier_steps + per_day - 1 :: per_day]

    @cached_property
    def _model(self) -> CohortModel:
        scenario = self.scenario.replace(initial_ages="new")
        return CohortModel.build(scenario, 1 / self.observed.steps_a_day, math.inf, spread=True)

    def continue_draw(
        self, rng: np.random.Generator, draw: int, days: int
    ) -> tuple[Path, Floats, bool]:
        """Simulate on for at most `days` after the last count.

        Returns the outbreak, its daily counts from `first_day` as they would be reported, and
        whether it ended.
        """
        model, history, per_day = self._model, self.histories[draw], self.observed.steps_a_day
        left = np.rint(model.population * (1 - model.immune) - self.totals[draw])
        strength = self.r0[draw] / self.scenario.disease.r0
        first_step = self.first_day * per_day - self._earlier_steps + 1
        beginning = Beginning(0.0, history, max(left, 0.0), first_step, strength)
        most = len(history) + days * per_day
        new, infected, ended, _, _ = run_cohorts(rng, model, beginning, most, math.inf)
        new[: len(history)] *= np.rint(self.totals[draw]) / max(new[: len(history)].sum(), 1)
        origin = self.first_day - (self._earlier_steps - 1) * model.step
        path = read_path(
            rng,
            new,
            infected,
            0.0,
            origin,
            model.step,
            self.scenario._conditions.changes,
            True,
            True,
        )

        if self.observed.prevalence:
            true = infected[self._earlier_steps + per_day // 2 - 1 :: per_day]
        else:
            since = new[self._earlier_steps :]
            true = np.add.reduceat(since, np.arange(0, len(since), per_day))
        return path, self._report(rng, draw, np.minimum(true, 1e17)), ended

    def _report(self, rng: np.random.Generator, draw: int, true: Floats) -> Floats:
        reporting, noise = self.parameters[draw, [REPORTING, NOISE]]
        noise *= math.sqrt(self.period if not self.observed.prevalence else 1)
        seen = rng.binomial(np.floor(true + rng.random(len(true))).astype(np.int64), reporting)
        return np.asarray(np.rint(seen * rng.gamma(noise**-2, noise**2, len(true))))

    @property
    def period(self) -> int:
        """The days that a count usually covers."""
        return int(np.median(self.observed.widths[np.isfinite(self.observed.counts)]))

    def highest_counts(self, reported: Sequence[Floats]) -> Floats:
        """For each draw's daily counts, the highest of those recorded and those to come."""
        observed, days = self.observed, len(self.observed.counts)
        so_far = np.nanmax(observed.counts / (1 if observed.prevalence else observed.widths))
        return np.array([counts[days:].max(initial=so_far) for counts in reported])


def _lognormal_factors(means: Floats, covariance: Floats, rng: np.random.Generator) -> Floats:
    """Positive multipliers of mean 1 that give `means` about this covariance."""
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-24))
    sizes, directions = np.linalg.eigh(np.clip(covariance / np.outer(sd, sd), -1, 1))
    normal = directions @ (np.sqrt(np.maximum(sizes, 0)) * rng.standard_normal(len(sd)))
    variance = np.log1p((sd / means) ** 2)
    return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2))
