"""The result of `fit`."""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.cases.table import Cases
from kermack.inference.filtering import NOISE, RATE, REPORTING
from kermack.inference.posterior import Posterior
from kermack.model import checks
from kermack.model.computed import Sampled
from kermack.model.scenario import Scenario
from kermack.result import Band, Result, Row, spread

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Diagnostics:
    distinct_draws: int
    """Few means that the sampler got stuck."""
    residual_correlation: float
    """Between one count's error of prediction and the next; near 0 if the model suits them."""
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, posterior: Posterior, distinct: int) -> "Diagnostics":
        errors = posterior.residuals[np.isfinite(posterior.residuals)]
        errors = np.clip(errors, -3, 3)  # so that one outlier does not hide a drift
        correlation = float(errors[1:] @ errors[:-1] / (errors @ errors + 1e-300))
        warnings = []
        if distinct < len(posterior.r0) / 2:
            warnings.append(
                f"The sampler found only {distinct} distinct draws, so the intervals may be too "
                "narrow. Compare fits with other seeds."
            )
        if correlation > max(0.3, 3 / math.sqrt(len(errors))) and errors.std() > 0.5:
            warnings.append(
                "The counts stay above or below the fitted curve for long stretches, so constant "
                "transmission does not describe them. Do not trust the intervals."
            )
        if np.log(posterior.r0).std() > 0.6:
            warnings.append("The counts say little about R0: its interval is mostly the prior's.")
        return cls(distinct, correlation, tuple(warnings))


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """What the counts say. The `samples` of its distributions are the same draws, in order."""

    _kind = "fit"
    scenario: Scenario
    cases: Cases
    transmission: str
    seed: int
    diagnostics: Diagnostics
    notes: tuple[str, ...]
    _posterior: Posterior = field(repr=False)

    @cached_property
    def r0(self) -> Sampled:
        return Sampled(self._posterior.r0)

    @cached_property
    def reporting(self) -> Sampled:
        """The fraction of infections that is counted."""
        return Sampled(self._posterior.parameters[:, REPORTING])

    @cached_property
    def noise(self) -> Sampled:
        """A count's coefficient of variation, beyond chance in who is infected and counted."""
        return Sampled(self._posterior.parameters[:, NOISE])

    @cached_property
    def introduction_time(self) -> Sampled | None:
        """When steady growth, run backwards, had infected only the scenario's initial cases.

        None unless the outbreak was probably growing. It has only the draws that were.
        """
        posterior = self._posterior
        rate = posterior.parameters[:, RATE]
        if (rate > 0).mean() < 0.9:
            return None
        multiple = np.maximum(posterior.daily_totals()[:, 0] / self.scenario.initial_cases, 1)
        return Sampled(posterior.first_day + 1 - np.log(multiple[rate > 0]) / rate[rate > 0])

    @cached_property
    def rt(self) -> Band:
        """The reproduction number on each day from the first case."""
        posterior = self._posterior
        days = np.arange(posterior.first_day, posterior.last_day + 1.0)
        share = 1 - self.scenario.immune - posterior.daily_totals() / self.scenario._size
        share = np.maximum(share, 0) * posterior.observed.multipliers
        return Band(days, posterior.r0[:, None] * share, self.scenario.start)

    def predict(self, *, days: int = 14) -> Band:
        """The coming counts as they would be reported, over periods as long as the file's.

        `times` are the periods' first days; the last period may run past `days`.
        """
        posterior, period = self._posterior, self._posterior.period
        days = math.ceil(checks.whole("days", days) / period) * period
        fitted = len(posterior.observed.counts)
        daily = self._replicas(days)[:, fitted:].reshape(len(posterior.r0), -1, period)
        counts = daily[:, :, -1] if posterior.observed.prevalence else daily.sum(axis=2)
        times = posterior.last_day + 1 + np.arange(0, days, period, dtype=float)
        return Band(times, counts, self.scenario.start)

    def _replicas(self, days: int) -> np.ndarray:
        """Daily counts from the first case until `days` after the last count, [draw, day]."""
        posterior, rng = self._posterior, np.random.default_rng([self.seed, 1])
        daily = np.zeros((len(posterior.r0), len(posterior.observed.counts) + days))
        for draw, row in enumerate(daily):
            counts = posterior.continue_draw(rng, draw, days)[1][: len(row)]
            row[: len(counts)] = counts
        return daily

    def to_frame(self) -> "pd.DataFrame":
        """The reproduction number by day."""
        return self.rt.to_frame()

    def _contents(self) -> dict[str, Any]:
        names = ("transmission", "seed", "r0", "reporting", "noise", "introduction_time", "rt")
        return {
            **{name: getattr(self, name) for name in names},
            "diagnostics": asdict(self.diagnostics),
            "cases": self.cases.to_dict(),
        }

    def _summary(self) -> tuple[str, list[Row]]:
        fraction = spread(self.reporting)
        if not self.reporting.std() > 1e-12:
            fraction = f"{self.reporting.median():g} (fixed)"
        rows = [
            ("R0", spread(self.r0)),
            ("R at the last count", spread(Sampled(self.rt.samples[:, -1]))),
            ("Infected so far", spread(Sampled(self._posterior.totals))),
            ("Fraction reported", fraction),
            ("Noise in a count (CV)", spread(self.noise)),
        ]
        if self.introduction_time is not None:
            rows.append(("Introduction", self._days(self.introduction_time)))
        counts = f"{len(self.cases.counts):,} {self.cases.kind} counts"
        return f"Fit to {counts}, {self.transmission} transmission (medians, 90% intervals)", rows
