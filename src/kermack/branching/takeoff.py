"""Will the outbreak take off, and when?"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.branching.early import EarlyPhase
from kermack.branching.passage import deterministic_crossing, first_passage
from kermack.branching.shift import ShiftLaw
from kermack.distributions.distribution import Distribution
from kermack.distributions.tables import Fixed
from kermack.errors import warn
from kermack.inputs import checks
from kermack.lazy import pd
from kermack.model.scenario import Scenario, as_scenario, prepare
from kermack.model.support import require_support
from kermack.results.band import LEVELS
from kermack.results.base import Result
from kermack.results.echo import scenario_notes
from kermack.results.times import time_frame
from kermack.results.words import Row, no_epidemic, percent

_EARLY = 0.02
"""The share of everybody by whose infection the groups must be in step, to have one shift."""


@dataclass(frozen=True, eq=False, repr=False)
class Takeoff(Result):
    """The early phase, without depletion. With R0 ≤ 1 there are no times, and they are None."""

    _kind = "takeoff"
    scenario: Scenario
    threshold: int
    probability: float
    """The chance of not dying out by chance; under interventions, of reaching the threshold."""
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
        shifts = self.shift.ppf(levels) if self.shift else None
        frame = time_frame(self.scenario.start, times, {"shift": shifts})
        frame.insert(0, "level", levels)
        return frame

    def _contents(self) -> dict[str, Any]:
        names = ("threshold", "probability", "deterministic_time", "early_probability")
        return {name: getattr(self, name) for name in (*names, "time", "shift", "error")}

    def _summary(self) -> tuple[str, list[Row]]:
        what = "infected at once" if self.scenario.disease.duration else "ever infected"
        changing = "interventions" in prepare(self.scenario).conditions.features
        event = f"{self.threshold:,} {what}" if changing else "take-off"
        rows = [(f"Chance of {event}", percent(self.probability))]
        if self.time:
            due = self.deterministic_time
            rows.append((f"If so, {self.threshold:,} {what}", self._days(self.time)))
            rows.append(("A deterministic model says", "never" if due is None else self._day(due)))
        if self.early_probability is not None:
            rows.append(("Chance of arriving before that", percent(self.early_probability)))
        if self.shift:
            low, median, high = self.shift.ppf([0.05, 0.5, 0.95])
            rows.append(("Time shift", f"{median:+.3g} days, 90%: {low:+.3g} to {high:+.3g}"))
        return f"Take-off, R0 = {self.scenario.disease.r0:.3g}", rows


def takeoff(scenario: Scenario, *, threshold: int = 1000) -> Takeoff:
    """The chance of take-off, and the time until `threshold` people are infected at once.

    For a disease without a duration, the threshold counts everybody ever infected.
    """
    scenario, threshold = as_scenario(scenario), checks.whole("threshold", threshold)
    require_support(scenario, "takeoff")
    phase, notes = EarlyPhase(prepare(scenario)), scenario_notes(scenario)
    strongest = float(prepare(scenario).conditions.possible_reproductions.max())
    if strongest <= 1 + 1e-12:
        return Takeoff(scenario, threshold, 0.0, notes=(no_epidemic(strongest), *notes))
    if phase.course.discrete:
        notes.append(
            "Infections come at separate instants, so the time goes in steps. The shift only says "
            "by what factor, exp(-growth rate × shift), the outbreak outgrows "
            "the deterministic one."
        )
    law, cases = ShiftLaw(phase), phase.given.initial_cases
    shared = not phase.changing and law.is_shared(_EARLY * phase.given.population)
    shift = law.distribution if shared else None
    if not (shared or phase.changing):
        notes.append("The groups meet too little to share one time shift, so none is given.")
    if phase.changing:
        notes.append(
            "Under interventions the epidemic is no mere shift of the deterministic one. It can "
            "take off and be stopped short of the threshold: forecast gives the chance of take-off."
        )
    if threshold <= cases:
        notes.append("The initial cases already reach the threshold; a higher one gives a time.")
        notes += phase.depletion_warning("takeoff", cases)
        probability = 1.0 if phase.changing else phase.survival
        return Takeoff(scenario, threshold, probability, 0.0, Fixed(0), shift, 0.0, tuple(notes))

    count = "infected" if scenario.disease.duration else "cumulative"
    crossing = deterministic_crossing(phase, threshold, count)
    if max(threshold, crossing.cumulative * crossing.reached) > phase.within_reach:
        notes.append(warn(f"No time is given for this threshold. {phase.too_few('takeoff')}"))
        chance = 0.0 if phase.changing else phase.survival
        return Takeoff(scenario, threshold, chance, shift=shift, notes=tuple(notes))
    probability, time, error = first_passage(phase, threshold, count, crossing)
    if error > 0.01:
        notes.append(
            warn(
                f"The outbreak is still ruled by chance at a threshold of {threshold:,}, so the "
                f"probabilities for its time may be off by {min(error, 1):.2f}. "
                "Use a higher threshold, or simulate."
            )
        )
    notes += phase.depletion_warning("takeoff", crossing.cumulative)
    on_time = crossing.time if crossing.reached else None
    return Takeoff(scenario, threshold, probability, on_time, time, shift, error, tuple(notes))
