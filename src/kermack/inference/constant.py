"""The posterior under constant transmission."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from kermack.cases.table import Cases
from kermack.inference import filtering
from kermack.inference.filtering import Observed
from kermack.model import growth
from kermack.model.distribution import Distribution
from kermack.model.grid import Lags, choose_step, lags_of
from kermack.model.scenario import Scenario
from kermack.numerics.arrays import Floats
from kermack.numerics.tempering import Sample, sample_posterior
from kermack.numerics.threads import available_cores, map_threads

DRAWS = 1000
_MOST_TRACKED_DAYS = 45
_MOST_STEPS_A_DAY = 24


def observe(cases: Cases, scenario: Scenario, first_day: int) -> Observed:
    """The counts from the first above 0 on, with the disease on a grid that suits their pace."""
    course = scenario.disease._course
    first = int((cases.counts > 0).argmax())
    starts, ends, counts = (values[first:] for values in (cases.starts, cases.ends, cases.counts))
    daily, widths = (
        np.full(ends[-1] - starts[0] + 1, np.nan),
        np.ones(ends[-1] - starts[0] + 1, int),
    )
    daily[ends - starts[0]], widths[ends - starts[0]] = counts, ends - starts + 1
    daily[daily < 0] = np.nan

    # The pace of growth until the counts first near their peak.
    rising = int((daily >= np.nanmax(daily) / 4).argmax())
    pace = math.log(max(daily[rising] / counts[0], 1)) / max(rising, 1)
    prevalence = cases.kind == "prevalence"
    per_day = round(1 / choose_step(course, 0.7 * pace))
    per_day = min(per_day + (per_day % 2 if prevalence else 0), _MOST_STEPS_A_DAY)

    pending = course.pending.scaled(1 / course.r0)
    lags = lags_of(pending, course.infected, 1 / per_day, spread=True)
    by_day = lags_of(pending, course.infected, 1.0, spread=True)
    noon = np.concatenate([np.zeros(per_day // 2), lags.infected, np.zeros(2 * per_day)])
    noon = noon[: len(noon) // per_day * per_day].reshape(-1, per_day).mean(axis=1)
    needed = int((np.cumsum(by_day.contacts) < 0.99).sum())
    needed = max(needed, int((noon > 0.01).sum()) if prevalence else 0)
    tracked = max(min(needed + 2, _MOST_TRACKED_DAYS), int(widths.max()) + 1)

    def oldest_first(values: Floats, length: int) -> Floats:
        return np.pad(values, (0, length))[:length][::-1].copy()

    length = max(len(lags.contacts), tracked * per_day)
    return Observed(
        daily,
        widths,
        prevalence,
        scenario._size,
        scenario.immune,
        scenario.imports,
        scenario._conditions.multiplier(
            first_day + np.arange(len(daily))[:, None] + np.arange(0.5, 24) / 24
        ).mean(axis=1),
        growth.offspring_variation(course),
        per_day,
        Lags(*(oldest_first(values, length) for values in lags)),
        Lags(oldest_first(by_day.contacts, tracked), oldest_first(noon, tracked)),
    )


class Prior(NamedTuple):
    """Takes standard normal numbers to the parameters."""

    observed: Observed
    r0: float
    reporting: float | Distribution | None
    """None leaves it open: Beta(1/2, 1), which allows for very small fractions."""

    @property
    def dimensions(self) -> int:
        return 3 if isinstance(self.reporting, float) else 4

    def parameters(self, normal: Floats) -> Floats:
        observed = self.observed
        r0 = self.r0 * np.exp(normal[:, 0])
        if isinstance(self.reporting, float):
            reporting = np.full(len(r0), self.reporting)
        elif self.reporting is None:
            reporting = ndtr(normal[:, 3]) ** 2
        else:
            reporting = np.maximum(self.reporting.ppf(ndtr(normal[:, 3])), 1e-12)
        first = int(np.isfinite(observed.counts).argmax())
        each = observed.daily.infected.sum() if observed.prevalence else observed.widths[first]
        level = observed.counts[first] / each / reporting * np.exp(2.5 * normal[:, 1])
        noise = 0.1 * np.exp(1.5 * normal[:, 2])
        # A declining outbreak is taken to have been steady before the first count.
        return np.column_stack(
            [
                r0,
                growth_rates(
                    observed, r0 * (1 - observed.immune) * max(observed.multipliers[0], 1e-9)
                ),
                level,
                noise,
                reporting,
            ]
        )


def growth_rates(observed: Observed, r0: Floats) -> Floats:
    """The Euler–Lotka root on the grid, or 0 where it is negative."""
    weights = observed.lags.contacts[::-1]
    ages = np.arange(len(weights)) / observed.steps_a_day
    rates = np.append(0, np.geomspace(1e-3 / (weights @ ages), 3 * observed.steps_a_day, 80))
    logs = -np.log(np.exp(-np.outer(rates, ages)) @ weights + 1e-300)
    return np.asarray(np.interp(np.log(r0), logs, rates))


def sample(prior: Prior, rng: np.random.Generator, threads: int | None) -> Sample:
    def log_likelihood(normal: Floats) -> Floats:
        parts = np.array_split(prior.parameters(normal), threads or available_cores())
        scores = map_threads(lambda p: filtering.log_likelihoods(prior.observed, p), parts, threads)
        return np.concatenate(scores)

    return sample_posterior(log_likelihood, prior.dimensions, DRAWS, rng)
