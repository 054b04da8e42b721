"""What the fit would have said at past dates, scored against what happened."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kermack.cases.table import Cases
from kermack.errors import InputError, quietly
from kermack.inference.fit import fit
from kermack.model import checks
from kermack.model.scenario import Scenario, as_scenario
from kermack.numerics.arrays import Floats
from kermack.numerics.threads import map_threads
from kermack.result import Result, Row, percent, time_frame

if TYPE_CHECKING:
    import pandas as pd

LEVELS = np.array([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])
_ORIGINS = range(14, 201, 7)
_FEWEST_CASES = 20


class Target(NamedTuple):
    origin: int
    """The days of counts that were known."""
    week: int
    observed: float
    quantiles: Floats
    baseline: Floats


def weighted_interval_score(quantiles: Floats, observed: float) -> float:
    """On log(1 + count): twice the mean pinball loss over the levels (Bracher et al., 2021)."""
    errors = np.log1p(observed) - np.log1p(quantiles)
    return 2 * float(np.mean(errors * (LEVELS - (errors < 0))))


def baseline_quantiles(weekly: Floats, weeks_ahead: int) -> Floats:
    """The last week's total plus a random walk of past changes, with both signs, cut at 0."""
    changes = np.diff(weekly)
    changes = changes[np.isfinite(changes)]
    walk = steps = np.concatenate([changes, -changes]) if len(changes) else np.zeros(1)
    for _ in range(weeks_ahead - 1):
        walk = np.add.outer(walk, steps).ravel()
    return np.asarray(np.maximum(weekly[-1] + np.quantile(walk, LEVELS), 0))


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    _kind = "backtest"
    scenario: Scenario
    cases: Cases
    seed: int
    targets: list[Target]
    notes: tuple[str, ...]

    def _scores(self, side: str) -> Floats:
        return np.array(
            [weighted_interval_score(getattr(t, side), t.observed) for t in self.targets]
        )

    @property
    def score(self) -> float:
        """The mean weighted interval score; lower is better."""
        return float(self._scores("quantiles").mean())

    @property
    def baseline_score(self) -> float:
        return float(self._scores("baseline").mean())

    @property
    def skill(self) -> float:
        """`score` over `baseline_score`: below 1 beats the baseline."""
        return self.score / self.baseline_score if self.baseline_score else float("inf")

    @property
    def coverage(self) -> float:
        """The share of outcomes within the 90% intervals."""
        return float(
            np.mean([t.quantiles[1] <= t.observed <= t.quantiles[-2] for t in self.targets])
        )

    def _columns(self) -> dict[str, Any]:
        quantiles = np.array([target.quantiles for target in self.targets]).T
        return {
            **{
                name: [getattr(target, name) for target in self.targets]
                for name in ("week", "observed")
            },
            **{f"q{level}": row for level, row in zip(LEVELS, quantiles, strict=True)},
            "score": self._scores("quantiles"),
            "baseline_score": self._scores("baseline"),
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row a target, by the first day that its forecast had not seen."""
        return time_frame(
            self.cases.start,
            np.array([t.origin for t in self.targets], dtype=float),
            self._columns(),
        )

    def _contents(self) -> dict[str, Any]:
        figures = {
            name: getattr(self, name)
            for name in ("seed", "score", "baseline_score", "skill", "coverage")
        }
        return {
            **figures,
            "targets": {"origin": [t.origin for t in self.targets], **self._columns()},
        }

    def _summary(self) -> tuple[str, list[Row]]:
        return f"Backtest of {len(self.targets)} weekly totals", [
            ("Score", f"{self.score:.3f}"),
            ("The baseline's", f"{self.baseline_score:.3f}"),
            (
                "Skill",
                f"{self.skill:.2f} "
                f"({'better' if self.skill < 1 else 'no better'} than the baseline)",
            ),
            ("Within the 90% intervals", percent(self.coverage)),
        ]


def _weekly_totals(cases: Cases) -> Floats:
    """From day 0. NaN for a week that the known periods do not exactly cover."""
    totals = []
    for start in range(0, int(cases.ends[-1]) - 5, 7):
        inside = (cases.starts >= start) & (cases.ends < start + 7)
        whole = (cases.ends - cases.starts + 1)[inside].sum() == 7
        totals.append(np.maximum(cases.counts[inside].sum(), 0) if whole else np.nan)
    return np.array(totals)


def backtest(
    cases: Cases,
    scenario: Scenario,
    *,
    seed: int | None = 0,
    threads: int | None = None,
    **options: Any,
) -> Backtest:
    """Refit every 7th day from day 14 to day 200, and score the totals of the next two weeks.

    An origin needs 20 cases before it and 14 days after it. `options` are those of `fit`.
    """
    checks.instance("cases", cases, Cases, "Make it with read_cases(path) or Cases(counts).")
    if cases.kind != "incidence":
        raise InputError(
            "A backtest scores weekly totals, so it needs counts of new cases, not prevalence."
        )
    scenario, seed, weekly, notes = (
        as_scenario(scenario),
        checks.seed(seed),
        _weekly_totals(cases),
        list(cases.notes),
    )
    origins = [
        day
        for day in _ORIGINS
        if day // 7 + 2 <= len(weekly)
        and np.nansum(cases.counts[cases.ends < day]) >= _FEWEST_CASES
    ]

    def forecasts(origin: int) -> list[Target] | str:
        past, coming = weekly[: origin // 7], weekly[origin // 7 :][:2]
        if np.isnan(past[-1]) or np.isnan(coming).all():
            return f"Day {origin} is no origin: the weeks around it are not wholly known."
        try:
            known = cases._before(origin)
            daily = fit(known, scenario, seed=seed, threads=1, **options)._daily_prediction(14)
        except InputError as error:
            return f"Day {origin} is no origin. {error}"
        totals = np.quantile(daily.reshape(-1, 2, 7).sum(axis=2), LEVELS, axis=0).T
        found = [
            Target(origin, k + 1, coming[k], totals[k], baseline_quantiles(past, k + 1))
            for k in range(2)
        ]
        return [target for target in found if np.isfinite(target.observed)]

    with quietly():  # a doubtful fit is scored like any other
        parts = map_threads(forecasts, origins, checks.threads(threads))
    targets = [target for part in parts if not isinstance(part, str) for target in part]
    skipped = [part for part in parts if isinstance(part, str)]
    if not targets:
        raise InputError(
            skipped[-1]
            if skipped
            else (
                "There is no origin with 14 days and 20 cases before it and 14 days "
                "after. Give a longer series."
            )
        )
    return Backtest(scenario, cases, seed, targets, (*notes, *skipped))
