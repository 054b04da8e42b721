"""Will the outbreak take off, and when?"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.branching.passage import deterministic_crossing, first_passage
from kermack.branching.shift import ShiftLaw
from kermack.errors import warn
from kermack.model import checks
from kermack.model.distribution import Distribution
from kermack.model.scenario import Scenario, as_scenario
from kermack.model.tables import Fixed
from kermack.result import (
    LEVELS,
    NO_DURATION,
    Result,
    Row,
    amount,
    no_epidemic,
    percent,
    time_frame,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Takeoff(Result):
    """The early phase, without depletion. With R0 ≤ 1 there are no times, and they are None."""

    _kind = "takeoff"
    scenario: Scenario
    threshold: int
    probability: float
    """The chance that the outbreak does not die out by chance."""
    deterministic_time: float | None = None
    """When the deterministic curve reaches the threshold."""
    time: Distribution | None = None
    """When the outbreak first reaches the threshold, given take-off."""
    shift: Distribution | None = None
    """Days by which the epidemic lags the deterministic one, given take-off. Negative is early."""
    error: float = 0.0
    """An estimate of the largest error in `time.cdf`."""
    notes: tuple[str, ...] = ()

    @property
    def early_probability(self) -> float | None:
        """The chance, given take-off, of reaching the threshold before `deterministic_time`."""
        if self.time is None or self.deterministic_time is None:
            return None
        return float(self.time.cdf(self.deterministic_time * (1 - 1e-7) - 1e-300))

    def to_frame(self) -> "pd.DataFrame":
        """Quantiles of the time and of the shift."""
        levels = np.array(LEVELS if self.time else [])
        times = self.time.ppf(levels) if self.time else levels
        shifts = self.shift.ppf(levels) if self.shift else levels
        frame = time_frame(self.scenario.start, times, {"shift": shifts})
        frame.insert(0, "level", levels)
        return frame

    def _contents(self) -> dict[str, Any]:
        names = ("threshold", "probability", "deterministic_time", "early_probability")
        return {name: getattr(self, name) for name in (*names, "time", "shift", "error")}

    def _summary(self) -> tuple[str, list[Row]]:
        rows = [("Chance of take-off", percent(self.probability))]
        if self.time and self.shift and self.deterministic_time is not None:
            what = "infected at once" if self.scenario.disease.duration else "ever infected"
            low, high = self.shift.interval(0.9)
            rows += [
                (f"If so, {self.threshold:,} {what}", self._days(self.time)),
                ("A deterministic model says", self._day(self.deterministic_time)),
                ("Chance of arriving before that", percent(self.early_probability or 0.0)),
                ("Time shift", f"{self.shift.median():+.3g} days, 90%: {low:+.3g} to {high:+.3g}"),
            ]
        return f"Take-off, R0 = {self.scenario.disease.r0:.3g}", rows


def takeoff(scenario: Scenario, *, threshold: int = 1000) -> Takeoff:
    """The chance of take-off, and the time until `threshold` people are infected at once.

    For a disease without a duration, the threshold counts everybody ever infected.
    """
    scenario, threshold = as_scenario(scenario), checks.whole("threshold", threshold)
    disease = scenario.disease
    count, notes = ("infected", []) if disease.duration else ("cumulative", [NO_DURATION])
    if disease.extinction_probability == 1:
        return Takeoff(scenario, threshold, 0.0, notes=(no_epidemic(disease.r0), *notes))
    law = ShiftLaw(scenario)
    if threshold <= scenario.initial_cases:
        notes.append("The initial cases already reach the threshold; a higher one gives a time.")
        notes += _depletion(scenario, scenario.initial_cases)
        passed = (0.0, Fixed(0), law.distribution, 0.0, tuple(notes))
        return Takeoff(scenario, threshold, law.probability, *passed)
    crossing = deterministic_crossing(scenario, threshold, count)
    time, error = first_passage(law, threshold, count, crossing)
    if error > 0.01:
        notes.append(
            warn(
                f"The outbreak is still ruled by chance at a threshold of {threshold:,}, so the "
                f"probabilities for its time may be off by {min(error, 1):.2f}. "
                "Use a higher threshold, or simulate."
            )
        )
    notes += _depletion(scenario, crossing.cumulative)
    found = (crossing.time, time, law.distribution, error, tuple(notes))
    return Takeoff(scenario, threshold, law.probability, *found)


def _depletion(scenario: Scenario, cumulative: float) -> list[str]:
    """Warn if growth has slowed by more than a twentieth by the time so many were infected."""
    r0, share = scenario.disease.r0, cumulative / scenario._size
    if share < 0.05 * min(math.log(r0), 1):
        return []
    return [
        warn(
            f"The population of {scenario.population:,} is too small for this: reaching the "
            f"threshold takes about {amount(cumulative)} infections, and takeoff ignores "
            "depletion. Use a lower threshold, or forecast."
        )
    ]
