"""The result of `fit`."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.cases.table import Cases
from kermack.distributions.computed import Sampled
from kermack.distributions.distribution import Distribution
from kermack.files import FilePath
from kermack.inference.continuation import Continuation
from kermack.inference.diagnostics import Diagnostics
from kermack.inference.evidence import Evidence
from kermack.inference.kalman.parameters import NOISE, RATE
from kermack.inference.observed import growth_rates
from kermack.inference.posterior import Posterior
from kermack.inference.prediction.predictor import Predictor, fitted_wards
from kermack.inference.prediction.result import Prediction, predict
from kermack.inference.wards.result import FittedCare, care_contents, learned_of
from kermack.inputs import checks
from kermack.inputs.value import Value
from kermack.model.scenario import Scenario, prepare
from kermack.results.band import Band
from kermack.results.base import Result
from kermack.results.plain import plain
from kermack.results.words import Row, moments
from kermack.runtime.arrays import Floats
from kermack.runtime.threads import off_main

if TYPE_CHECKING:
    import pandas as pd

_DISTRIBUTIONS = ("r0", "reproduction_number", "growth_rate", "doubling_time", "reporting", "noise")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """What the counts say. The `samples` of its distributions are the same draws, in order."""

    _kind = "fit"
    scenario: Scenario
    cases: Cases | None
    """For a nowcast, its medians. None if only care was counted."""
    transmission: str
    options: dict[str, Any]
    """Those of `reporting`, `delay`, `incomplete` and `weekdays` that were given."""
    seed: int
    diagnostics: Diagnostics
    notes: tuple[str, ...]
    _predictors: tuple[Predictor, ...] = field(repr=False)
    """The central one. If the interval or the delay is uncertain, its variants follow it, and have
    the draws."""

    def _joined(self, values: Callable[[Posterior], Floats]) -> Floats:
        return np.concatenate([values(part.continuation.posterior) for part in parts_of(self)])

    @property
    def _posterior(self) -> Posterior:
        return self._predictors[0].continuation.posterior

    @cached_property
    def r0(self) -> Sampled:
        """R as the counts begin, if everybody were susceptible and nothing were done."""
        return Sampled(self._joined(lambda each: each.r0))

    @cached_property
    def rt(self) -> Band:
        """The reproduction number on each day from the first case. Each day's spread is its own."""
        posterior = self._posterior
        days = np.arange(posterior.first_day, posterior.last_day + 1, dtype=float)
        return Band(days, self._joined(Posterior.reproduction_numbers), self.scenario.start)

    @cached_property
    def reproduction_number(self) -> Sampled:
        """On the day of the last count."""
        return Sampled(self.rt.samples[:, -1])

    @cached_property
    def growth_rate(self) -> Sampled:
        """Per day, on the day of the last count."""
        return Sampled(
            self._joined(
                lambda each: growth_rates(each.observed, each.reproduction_numbers()[:, -1])
            )
        )

    @cached_property
    def doubling_time(self) -> Sampled:
        """Days; in decline, minus the days to halve. If either is possible, use `growth_rate`."""
        rates = self.growth_rate.samples
        return Sampled(math.log(2) / np.where(rates == 0, 1e-12, rates))

    @cached_property
    def reporting(self) -> Sampled:
        """The fraction of infections that is counted."""
        return Sampled(self._joined(lambda each: each.counted_share))

    @cached_property
    def noise(self) -> Sampled:
        """A daily count's CV, beyond chance in who is infected and counted."""
        return Sampled(self._joined(lambda each: each.parameters[:, NOISE]))

    @cached_property
    def care(self) -> dict[str, FittedCare]:
        """What was learned of each kind of care that has a series."""
        series, grid = evidence_of(self).wards, self._posterior.observed.wards
        if grid is None:
            return {}
        times, wards = self.rt.times, fitted_wards(parts_of(self)).items()
        return {
            name: FittedCare(
                own.admissions, own.occupancy, ward, times, widths, self.scenario.start
            )
            for own, (name, ward), widths in zip(series, wards, grid.widths, strict=True)
        }

    @cached_property
    def weekday_effects(self) -> Band:
        """What multiplies a typical day's count, for the seven days from the first case."""
        posterior = self._posterior
        return Band(
            posterior.first_day + np.arange(7, dtype=float),
            np.exp(self._joined(lambda each: each.weekdays)),
            self.scenario.start,
        )

    @cached_property
    def introduction_time(self) -> Sampled | None:
        """When steady growth, run backwards, had infected only the scenario's initial cases.

        None unless the outbreak was probably growing. It has only the draws that were.
        """

        def by_first_day(each: Posterior) -> Floats:
            steps = len(each.observed.lags.contacts) + each.observed.steps_a_day
            return np.asarray(each.histories[:, :steps].sum(axis=1))

        posterior, rate = self._posterior, self._joined(lambda each: each.parameters[:, RATE])
        if (rate > 0).mean() < 0.9:
            return None
        cases = max(prepare(self.scenario).initial_cases, 1)
        multiple = np.maximum(self._joined(by_first_day) / cases, 1)
        return Sampled(posterior.first_day + 1 - np.log(multiple[rate > 0]) / rate[rate > 0])

    @cached_property
    def infections(self) -> Sampled:
        """Everybody infected locally so far. Without `reporting`, on the scale of the counts."""
        return Sampled(self._joined(lambda each: each.totals))

    @property
    def growing_probability(self) -> float:
        """The chance that the outbreak is not over, and that R is now above 1."""
        return float((~self._over & (self.reproduction_number.samples > 1)).mean())

    @property
    def peaked_probability(self) -> float:
        """1 − `growing_probability`: new infections are past their peak, unless R rises."""
        return 1 - self.growing_probability

    @property
    def over_probability(self) -> float:
        """The chance that nobody more will be infected."""
        return float(self._over.mean())

    @cached_property
    def _over(self) -> Any:
        interval = prepare(self.scenario).course.generation.distribution
        days, rng = (
            min(math.ceil(interval.ppf(0.995)) + 1, 365),
            np.random.default_rng([self.seed, 2]),
        )
        over = (
            not each.further_infections(rng, draw, days)[0].any() for each, draw in draws_of(self)
        )
        return np.array(off_main(list, over))

    def predict(self, *, days: int = 14) -> Prediction:
        """The coming counts as they would be reported, with their peak and the demand for care.

        With varying transmission, R changes as it has in real epidemics. Periods are as long as
        the file's, or days if those vary; `times` are their first days, or for prevalence the
        days of the counts. Without cases, the counts are the admissions.
        """
        days = checks.at_most("days", checks.whole("days", days), 365, "forecast")
        return predict(parts_of(self), evidence_of(self), self.seed, days, self.notes)

    def to_frame(self) -> "pd.DataFrame":
        """The reproduction number by day."""
        return self.rt.to_frame()

    def _contents(self) -> dict[str, Any]:
        return fit_contents(self)

    def _inputs(self) -> list[Row]:
        rows, reporting = super()._inputs(), self.options.get("reporting")
        if "delay" in self.options:
            rows.append(("Delay to a count", moments(self.options["delay"])))
        if isinstance(reporting, Distribution):
            rows.append(("Fraction reported", moments(reporting, "")))
        return rows

    def _input_files(self) -> list[FilePath]:
        return evidence_of(self).files


def fit_contents(fit: Fit) -> dict[str, Any]:
    names = (
        "transmission",
        "seed",
        *_DISTRIBUTIONS,
        "introduction_time",
        "rt",
        "weekday_effects",
    )
    return {
        **{name: getattr(fit, name) for name in (*names, "peaked_probability", "over_probability")},
        "options": described_options(fit),
        "diagnostics": asdict(fit.diagnostics),
        "cases": None if fit.cases is None else fit.cases.to_dict(),
        "care": {name: care_contents(care) for name, care in fit.care.items()},
    }


def learned_care(fit: Fit) -> dict[str, Sampled]:
    """By label."""
    learned: dict[str, Sampled] = {}
    for index, (name, care) in enumerate(fit.care.items()):
        learned |= learned_of(name, care, follows=index > 0 or fit.cases is not None)
    return learned


def described_options(fit: Fit) -> dict[str, Any]:
    given = fit.options.items()
    return {k: v.to_dict() if isinstance(v, Value) else plain(v) for k, v in given}


def _predictors(fit: Fit) -> tuple[Predictor, ...]:
    """The central one, and then any variants."""
    return fit._predictors  # noqa: SLF001


def predictor_of(fit: Fit) -> Predictor:
    """What carries the fit on into the future, with each input at its best fit or median."""
    return _predictors(fit)[0]


def evidence_of(fit: Fit) -> Evidence:
    return predictor_of(fit).evidence


def parts_of(fit: Fit) -> tuple[Predictor, ...]:
    """Those that have its draws."""
    return _predictors(fit)[1:] or _predictors(fit)


def draws_of(fit: Fit) -> list[tuple[Continuation, int]]:
    """For each of its draws, what continues it, and its number there."""
    parts = [each.continuation for each in parts_of(fit)]
    return [(part, draw) for part in parts for draw in range(len(part.posterior.r0))]


def posterior_of(fit: Fit) -> Posterior:
    return predictor_of(fit).continuation.posterior


def borrowing(fit: Fit, others: Floats | None) -> Fit:
    """With predictions that also see the other regions' growth, from `others_growth`."""
    note = "Predictions also draw on the other regions' recent growth."
    if others is None:
        note = "Too few cases are known in the other regions' last weeks to borrow from."
    predictors = tuple(replace(each, others=others) for each in _predictors(fit))
    return replace(fit, notes=(*fit.notes, note), _predictors=predictors)


def with_future(fit: Fit, scenario: Scenario) -> Fit:
    """With this scenario's interventions and capacities. Its past must be the fit's own."""

    def changed(each: Predictor) -> Predictor:
        own = each.continuation.scenario
        own = own.replace(interventions=scenario.interventions, care=scenario.care)
        return replace(
            each,
            continuation=replace(each.continuation, scenario=own),
            evidence=replace(each.evidence, scenario=scenario),
        )

    return replace(fit, scenario=scenario, _predictors=tuple(map(changed, _predictors(fit))))
