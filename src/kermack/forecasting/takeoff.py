"""Will the outbreak take off, and when?"""

import numpy as np

from kermack.branching.early import EarlyPhase
from kermack.branching.passage import deterministic_crossing, first_passage
from kermack.branching.shift import ShiftLaw
from kermack.branching.takeoff import Takeoff
from kermack.distributions.tables import Fixed
from kermack.errors import warn
from kermack.forecasting.exact import agrees
from kermack.inputs import checks
from kermack.model.scenario import Scenario, as_scenario, prepare
from kermack.model.support import require_support
from kermack.results.echo import scenario_notes
from kermack.results.words import no_epidemic
from kermack.simulation.exact.simulator import ExactSimulator

_EARLY = 0.02
"""The share of everybody by whose infection the groups must be in step, to have one shift."""
_FOLLOWED, _INFECTIONS = 300, 2_400_000
"""In one run, by when nearly all are decided; and in all runs, for a chance good to about 0.005."""


def takeoff(scenario: Scenario, *, threshold: int = 1000) -> Takeoff:
    """The chance of take-off, and the time until `threshold` people are infected at once.

    For a disease without a duration, the threshold counts everybody ever infected.
    """
    scenario, threshold = as_scenario(scenario), checks.whole("threshold", threshold)
    require_support(scenario, "takeoff")
    phase, notes = EarlyPhase(prepare(scenario)), scenario_notes(scenario)
    strongest = float(prepare(scenario).conditions.possible_reproductions.max())
    if strongest <= 1 + 1e-12:
        chance = _chance(phase, 0.0)
        if not chance:
            notes.insert(0, f"{no_epidemic(strongest)} For the sizes of its chains, use forecast.")
        return Takeoff(scenario, threshold, chance, notes=tuple(notes))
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
        notes.append("Under interventions the epidemic is no mere shift of the deterministic one.")
    if threshold <= cases:
        notes.append("The initial cases already reach the threshold; a higher one gives a time.")
        notes += phase.depletion_warning("takeoff", cases)
        reaching = 1.0 if phase.changing else phase.survival
        chance = _chance(phase, reaching)
        return Takeoff(
            scenario, threshold, chance, 0.0, Fixed(0), shift, 0.0, tuple(notes), reaching
        )

    count = "infected" if scenario.disease.duration else "cumulative"
    crossing = deterministic_crossing(phase, threshold, count)
    if max(threshold, crossing.cumulative * crossing.reached) > phase.within_reach:
        notes.append(warn(f"No time is given for this threshold. {phase.too_few('takeoff')}"))
        chance = _chance(phase, phase.survival)
        return Takeoff(scenario, threshold, chance, shift=shift, notes=tuple(notes))
    reaching, time, error = first_passage(phase, threshold, count, crossing)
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
    chance = _chance(phase, reaching)
    return Takeoff(scenario, threshold, chance, on_time, time, shift, error, tuple(notes), reaching)


def _chance(phase: EarlyPhase, reaching: float) -> float:
    """Of take-off. Under interventions that can come without ever reaching the threshold."""
    if not phase.changing:
        return reaching
    limit = 2 * phase.given.initial_cases + _FOLLOWED
    simulator = ExactSimulator(phase.given, 0, max_infections=limit)
    if (rule := simulator.outlook.takeoff).already or not rule.possible:
        return float(rule.already)
    blocks = range(max(_INFECTIONS // limit // simulator.block, 1))
    took_off = simulator.run(blocks, np.zeros(1), phase.threads).took_off
    return reaching if agrees(reaching, took_off) else float(took_off.mean())
