"""A fitted outbreak, carried on past its last count with transmission held as it is."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kermack.course.prepared import Prepared
from kermack.inference.groups import share_out
from kermack.inference.kalman.parameters import NOISE, REPORTING, VISIBLE
from kermack.inference.posterior import Posterior
from kermack.model.scenario import Scenario, prepare
from kermack.runtime.arrays import Floats
from kermack.runtime.interruption import check_interrupted
from kermack.runtime.threads import off_main
from kermack.simulation.cohorts import Beginning, Outbreak, run_cohorts
from kermack.simulation.paths import Clock, Path, read_paths
from kermack.simulation.pools import CohortModel

_RECENT_DAYS = 14


def delayed(curves: Floats, lags: Floats) -> Floats:
    """Each row convolved with `lags`, or with its own row of them, at its own length."""
    pairs = zip(curves, np.broadcast_to(lags, (len(curves), lags.shape[-1])), strict=True)
    return np.array([np.convolve(curve, own)[: len(curve)] for curve, own in pairs])


@dataclass(frozen=True, eq=False)
class Continuation:
    scenario: Scenario
    posterior: Posterior
    report_lags: Floats

    @property
    def prepared(self) -> Prepared:
        return prepare(self.scenario)

    @property
    def recent_imports(self) -> float:
        """Marked cases from outside, a day, as counted. They are taken to go on."""
        return float(self.posterior.observed.imported[-_RECENT_DAYS:].mean())

    @property
    def imports(self) -> float:
        """All infections from outside, a day."""
        reporting = float(np.median(self.posterior.parameters[:, REPORTING]))
        return self.prepared.imports + self.recent_imports / reporting

    @cached_property
    def mean_delay(self) -> int:
        """From infection to a count, in whole days."""
        return round(float(self.report_lags @ np.arange(len(self.report_lags))))

    @property
    def last_shown_day(self) -> int:
        """The number of the last fitted day whose infections the counts show, on the whole."""
        return max(len(self.posterior.observed.counts) - 1 - self.mean_delay, 0)

    def expected_counts(self, days: int) -> Floats:
        """Of new cases on each of the last `days`, [draw, day]."""
        posterior = self.posterior
        reported = delayed(
            posterior.daily_infections(days + len(self.report_lags)), self.report_lags
        )
        weekdays = posterior.weekday_factors(len(posterior.observed.counts) - days, days)
        return np.asarray(reported[:, -days:] * weekdays * posterior.parameters[:, [REPORTING]])

    @cached_property
    def _model(self) -> CohortModel:
        mixing, marked = self.prepared.mixing, self.imports - self.prepared.imports
        mixing = replace(mixing, imports=mixing.imports + marked * mixing.fractions)
        conditions = replace(self.prepared.conditions, mixing=mixing)
        prepared = replace(self.prepared, conditions=conditions, in_equilibrium=False)
        return CohortModel.build(
            prepared, 1 / self.posterior.observed.steps_a_day, math.inf, spread=True
        )

    @cached_property
    def _remembered_steps(self) -> int:
        """Whole days of them, beyond which the past has no bearing on the future."""
        per_day = self.posterior.observed.steps_a_day
        steps = max(len(self._model.pool.mean_infected), len(self.report_lags) * per_day)
        return min((steps // per_day + 1) * per_day, self.posterior.histories.shape[1])

    @property
    def _history_days(self) -> int:
        steps: int = self.posterior.histories.shape[1]
        return math.ceil(steps / self.posterior.observed.steps_a_day)

    def group_shares(self, coming: Floats) -> Floats:
        """Of the infections on each day of the history, and then of these: [draw, group, day]."""
        posterior = self.posterior
        if self.prepared.mixing.size == 1:
            return np.ones((len(coming), 1, self._history_days + coming.shape[1]))
        days = self._history_days
        infections, first = (
            np.hstack([posterior.daily_infections(days), coming]),
            posterior.last_day + 1 - days,
        )
        return share_out(self.prepared, posterior.observed.daily, infections, first).shares

    @cached_property
    def _shares(self) -> Floats:
        return self.group_shares(np.empty((len(self.posterior.r0), 0)))

    def _by_group(self, draw: int, history: Floats) -> Floats:
        shares = self._shares[draw].repeat(self.posterior.observed.steps_a_day, axis=1)
        return np.asarray(shares[:, -len(history) :] * history)

    @cached_property
    def _portions(self) -> Floats:
        """Each group's of the infections so far, [draw, group]."""
        daily = self.posterior.daily_infections(self._shares.shape[2]) + 1e-300
        totals = np.einsum("dgt,dt->dg", self._shares, daily)
        return np.asarray(totals / totals.sum(axis=1, keepdims=True))

    @cached_property
    def _susceptible(self) -> Floats:
        mixing, infected = self.prepared.mixing, self._portions * self.posterior.totals[:, None]
        return np.maximum(mixing.populations * (1 - mixing.immune) - infected, 0)

    def _run(self, rng: np.random.Generator, draw: int, days: int) -> Outbreak:
        """From the remembered steps on. Chance acts on the whole epidemic, seen or not."""
        past = self._remembered_steps
        posterior, model, per_day = self.posterior, self._model, self.posterior.observed.steps_a_day
        visible = posterior.parameters[draw, VISIBLE]
        beginning = Beginning(
            np.zeros(self.prepared.mixing.size),
            self._by_group(draw, posterior.all_infections(draw)[-past:]) / visible,
            np.rint(self._susceptible[draw] / visible),
            self._first_step(past),
            math.exp(posterior.log_r[draw, -1]) / self.prepared.course.r0,
        )
        whole = model._replace(
            populations=model.populations / visible, imports=model.imports / visible
        )
        outbreak = run_cohorts(rng, whole, beginning, past + days * per_day, math.inf)
        return outbreak._replace(new=outbreak.new * visible, infected=outbreak.infected * visible)

    def _first_step(self, past: int) -> int:
        return (self.posterior.last_day + 1) * self.posterior.observed.steps_a_day - past + 1

    def projected(
        self, rng: np.random.Generator, draw: int, days: int
    ) -> tuple[list[Path], Floats, bool]:
        """For at most `days`: the outbreak, its daily counts from the first fitted day, and
        whether it ended.
        """
        posterior, step, past = self.posterior, self._model.step, self.posterior.histories.shape[1]
        new, infected, ended, _, _ = self._run(rng, draw, days)
        new, infected = self._after_history(draw, new, infected)
        factor, term = (values[draw] for values in posterior.to_totals)
        new[:, :past] += (factor - 1) * self._by_group(draw, posterior.histories[draw])
        term += np.rint(posterior.totals[draw]) - posterior.totals[draw]
        changes, origin = self.prepared.conditions.changes, self._first_step(past) * step
        clock, already = Clock(origin, step, changes, True, True), term * self._portions[draw]
        paths, before_counts = (
            read_paths(rng, new, infected, already, clock),
            len(posterior.observed.lags.contacts),
        )
        counts = self.counts(rng, draw, new.sum(axis=0), infected.sum(axis=0), before_counts, 0)
        return paths, counts, ended

    def _after_history(self, draw: int, new: Floats, infected: Floats) -> tuple[Floats, Floats]:
        """A run's curves, with the whole past in front."""
        history, past = (
            self._by_group(draw, self.posterior.all_infections(draw)),
            self._remembered_steps,
        )
        earlier = delayed(history, self._model.pool.mean_infected)
        return np.hstack([history, new[:, past:]]), np.hstack([earlier, infected[:, past:]])

    def further_infections(
        self, rng: np.random.Generator, draw: int, days: int
    ) -> tuple[Floats, bool]:
        """Each group's on each of at most `days`, and whether the outbreak ended."""
        outbreak = self._run(rng, draw, days)
        new = outbreak.new[:, self._remembered_steps :]
        starts = np.arange(0, new.shape[1], self.posterior.observed.steps_a_day)
        return np.add.reduceat(new, starts, axis=1) if len(starts) else new, outbreak.ended

    def recent_infections(self, days: int) -> Floats:
        """On each of the last `days`, [draw, group, day]."""
        short = max(days - self._shares.shape[2], 0)
        shares = np.pad(self._shares[:, :, -days:], ((0, 0), (0, 0), (short, 0)), "edge")
        return np.asarray(shares * self.posterior.daily_infections(days)[:, None])

    def coming(self, rng: np.random.Generator, days: int) -> tuple[Floats, Floats]:
        """The next days' counts and infections, [draw, day]."""
        observed, past = self.posterior.observed, self._remembered_steps

        def continued(draw: int) -> tuple[Floats, Floats]:
            check_interrupted()
            outbreak = self._run(rng, draw, days)
            new, infected = np.zeros((2, past + days * observed.steps_a_day))
            steps = outbreak.new.shape[1]
            new[:steps], infected[:steps] = outbreak.new.sum(axis=0), outbreak.infected.sum(axis=0)
            counts = self.counts(rng, draw, new, infected, past, len(observed.counts))
            return counts[:days], new[past:].reshape(days, -1).sum(axis=1)

        rows = map(continued, range(len(self.posterior.r0)))
        done: list[tuple[Floats, Floats]] = off_main(list, rows)  # once, and not for each row
        counts, infections = np.array(done, dtype=float).swapaxes(0, 1)
        return counts, infections

    def counts(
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
        reporting, noise, visible = posterior.parameters[draw, [REPORTING, NOISE, VISIBLE]]
        if posterior.observed.prevalence:
            true = np.clip(infected[step + per_day // 2 - 1 :: per_day] / visible, 0, 1e17)
            people = np.floor(true + rng.random(len(true))).astype(np.int64)
            seen = rng.binomial(people, reporting * visible)
        else:
            starts = np.arange(step % per_day, len(new), per_day)
            true = np.minimum(np.add.reduceat(new, starts), 1e15)
            if len(self.report_lags) > 1:
                seen = rng.poisson(reporting * np.convolve(true, self.report_lags))[
                    step // per_day :
                ]
            else:
                seen = np.rint(true[step // per_day :] / visible).astype(np.int64)
                if reporting * visible < 1:
                    seen = rng.binomial(seen, reporting * visible)
        factors = posterior.weekday_shares[draw, (day + np.arange(len(seen))) % 7]
        if noise > 1e-4:
            factors *= rng.gamma(noise**-2, noise**2, len(seen))
        return np.asarray(np.floor(seen * factors + rng.random(len(seen))))
