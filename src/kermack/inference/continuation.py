"""A fitted outbreak, carried on past its last count."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kermack.inference.filtering import DRIFT, MEMORY, NOISE, PULL, REPORTING, WANDER
from kermack.inference.posterior import Posterior
from kermack.model.scenario import Scenario
from kermack.numerics.arrays import Floats, Integers
from kermack.numerics.interruption import check_interrupted
from kermack.numerics.threads import off_main
from kermack.simulation.cohorts import Beginning, Outbreak, run_cohorts
from kermack.simulation.paths import Path, read_path
from kermack.simulation.pools import CohortModel

_LEAST_CHANGE = 0.25
"""However steady R has been, a prediction lets its log change by this much in a week."""
_RESPONSE_DAYS, _AIM = 14.0, -0.2
"""Growth provokes a response: in a prediction, a log R above this aim falls towards it."""
_FEWEST = 60
_RECENT_DAYS = 14


@dataclass(frozen=True, eq=False)
class Continuation:
    scenario: Scenario
    posterior: Posterior
    report_lags: Floats
    varying: bool

    @property
    def recent_imports(self) -> float:
        """Marked cases from outside, a day, as counted. They are taken to go on."""
        return float(self.posterior.observed.imported[-_RECENT_DAYS:].mean())

    @property
    def imports(self) -> float:
        """All infections from outside, a day."""
        reporting = float(np.median(self.posterior.parameters[:, REPORTING]))
        return self.scenario.imports + self.recent_imports / reporting

    @cached_property
    def _model(self) -> CohortModel:
        scenario = self.scenario.replace(initial_ages="new", imports=self.imports)
        return CohortModel.build(
            scenario, 1 / self.posterior.observed.steps_a_day, math.inf, spread=True
        )

    def _run(
        self, rng: np.random.Generator, draw: int, skipped: int, log_r: Floats, days: int
    ) -> tuple[Outbreak, int]:
        """From the history but for its first `skipped` steps, with `log_r` on the coming days."""
        posterior, model, per_day = self.posterior, self._model, self.posterior.observed.steps_a_day
        history = posterior.all_infections(draw)[skipped:]
        left = max(np.rint(model.population * (1 - model.immune) - posterior.totals[draw]), 0.0)
        first_step = (posterior.last_day + 1) * per_day - len(history) + 1
        strengths = np.repeat(np.exp(log_r) / self.scenario.disease.r0, per_day)
        beginning = Beginning(0.0, history, left, first_step, strengths)
        return run_cohorts(
            rng, model, beginning, len(history) + days * per_day, math.inf
        ), first_step

    def projected(
        self, rng: np.random.Generator, draw: int, days: int
    ) -> tuple[Path, Floats, bool]:
        """With R held as it is now, for at most `days`.

        Returns the outbreak, its daily counts from the first fitted day, and whether it ended.
        """
        posterior, step = self.posterior, self._model.step
        (new, infected, ended, _, _), first_step = self._run(
            rng, draw, 0, posterior.log_r[draw, -1:], days
        )
        past = posterior.histories.shape[1]
        if not posterior.observed.imported.any():
            new[:past] *= np.rint(posterior.totals[draw]) / max(new[:past].sum(), 1)
        changes = self.scenario._conditions.changes
        path = read_path(rng, new, infected, 0.0, first_step * step, step, changes, True, True)
        return (
            path,
            self._counts(rng, draw, new, infected, len(posterior.observed.lags.contacts), 0),
            ended,
        )

    def predicted(self, rng: np.random.Generator, days: int) -> tuple[Floats, Floats]:
        """The next days' counts and infections, [draw, day], with R going on changing as it has."""
        posterior, per_day = self.posterior, self.posterior.observed.steps_a_day
        kept = (
            max(len(self._model.pool.mean_infected), len(self.report_lags) * per_day)
            // per_day
            * per_day
            + per_day
        )
        skipped = max(posterior.histories.shape[1] - kept, 0)
        past = posterior.histories.shape[1] - skipped

        def continued(draw: int, log_r: Floats) -> tuple[Floats, Floats]:
            check_interrupted()
            outbreak, _ = self._run(rng, draw, skipped, log_r, days)
            new, infected = np.zeros((2, past + days * per_day))
            new[: len(outbreak.new)], infected[: len(outbreak.new)] = outbreak[:2]
            counts = self._counts(rng, draw, new, infected, past, len(posterior.observed.counts))
            return counts[:days], new[past:].reshape(days, per_day).sum(axis=1)

        rows = map(continued, self._changeable.tolist(), self._coming_log_r(rng, days))
        done: list[tuple[Floats, Floats]] = off_main(list, rows)  # once, and not for each row
        counts, infections = np.array(done, dtype=float).swapaxes(0, 1)
        return counts, infections

    @cached_property
    def _changeable(self) -> Integers:
        """A draw for each row of a prediction, from those in which R can change."""
        parameters = self.posterior.parameters
        changing = np.flatnonzero(parameters[:, [WANDER, DRIFT]].any(axis=1))
        return (
            np.resize(changing, len(parameters))
            if len(changing) >= _FEWEST
            else np.arange(len(parameters))
        )

    def _coming_log_r(self, rng: np.random.Generator, days: int) -> Floats:
        posterior = self.posterior
        wander, pull, drift, memory = posterior.parameters[self._changeable][
            :, [WANDER, PULL, DRIFT, MEMORY]
        ].T
        wander = np.maximum(wander, self.varying * _LEAST_CHANGE / math.sqrt(7))
        log_r, trend, coming = (
            posterior.log_r[self._changeable, -1],
            posterior.trend[self._changeable],
            [],
        )
        for _ in range(days):
            trend = memory * trend + drift * rng.standard_normal(len(trend))
            log_r = (1 - pull) * log_r + trend + wander * rng.standard_normal(len(trend))
            log_r -= self.varying * np.maximum(log_r - _AIM, 0) / _RESPONSE_DAYS
            coming.append(log_r)
        return np.array(coming).T

    def _counts(
        self,
        rng: np.random.Generator,
        draw: int,
        new: Floats,
        infected: Floats,
        step: int,
        day: int,
    ) -> Floats:
        """The daily counts from `step` on, which starts the fitted day number `day`."""
        posterior, per_day = self.posterior, self.posterior.observed.steps_a_day
        reporting, noise = posterior.parameters[draw, REPORTING], posterior.parameters[draw, NOISE]
        if posterior.observed.prevalence:
            true = infected[step + per_day // 2 - 1 :: per_day]
            seen = rng.binomial(
                np.floor(np.clip(true, 0, 1e17) + rng.random(len(true))).astype(np.int64), reporting
            )
        else:
            starts = np.arange(step % per_day, len(new), per_day)
            true = np.minimum(np.add.reduceat(new, starts), 1e15)
            if len(self.report_lags) > 1:
                seen = rng.poisson(reporting * np.convolve(true, self.report_lags))[
                    step // per_day :
                ]
            else:
                seen = np.rint(true[step // per_day :]).astype(np.int64)
                seen = seen if reporting == 1 else rng.binomial(seen, reporting)
        factors = np.exp(posterior.weekdays[draw])[(day + np.arange(len(seen))) % 7]
        if noise > 1e-4:
            factors *= rng.gamma(noise**-2, noise**2, len(seen))
        return np.asarray(np.floor(seen * factors + rng.random(len(seen))))
