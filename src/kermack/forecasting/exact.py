"""A forecast from exact runs."""

import math

import numpy as np

from kermack.errors import warn
from kermack.forecasting.draws import DRAWS, Draws, Projection, check_days
from kermack.model.scenario import Scenario
from kermack.simulation.exact import ExactSimulator, Runs, join_runs, major_size

AFFORDABLE = 15_000
"""The largest outbreak of which enough exact runs take only a second or two."""
_MOST_RUNS = 2_000_000
_BATCH = 4096
_CRITICAL_LIMIT = 10**6


def is_affordable(scenario: Scenario) -> bool:
    cases, size = scenario.initial_cases, scenario.initial_cases + major_size(scenario)
    if scenario.disease.r0 <= 1:  # at R0 = 1 the mean size, cut off at a limit, is this
        size = min(size, 2 * cases * math.sqrt(_CRITICAL_LIMIT))
    return size <= AFFORDABLE


def gather(
    simulator: ExactSimulator, wanted: int, chance: float | None, threads: int | None
) -> tuple[Runs, np.ndarray]:
    """At least `wanted` daily runs that took off, which has about this `chance`; with None, any.

    The final sizes of all the runs that were made come with them.
    """
    parts: list[Runs] = []
    sizes: list[np.ndarray] = []
    found = made = 0
    while found < wanted and made < _MOST_RUNS:
        batch = min((wanted - found) / (chance or 1) * 1.03 + 16, _BATCH)
        first = made // simulator.block
        blocks = range(first, first + math.ceil(batch / simulator.block))
        made = blocks.stop * simulator.block
        runs = simulator.run(blocks, made, 1.0, threads)
        check_days(len(runs.times))
        sizes.append(runs.records["final_size"])
        kept = runs.took_off | (chance is None)
        parts.append(runs.subset(kept))
        found += int(kept.sum())
    return join_runs(parts), np.concatenate(sizes)


def by_exact_runs(scenario: Scenario, chance: float, seed: int, threads: int | None) -> Projection:
    """`chance` is that of take-off in a large population."""
    simulator, notes = ExactSimulator(scenario, seed), []
    if not chance:
        simulator.max_infections = _CRITICAL_LIMIT
    wanted = int(min(max(DRAWS * AFFORDABLE / simulator.typical_size / 2, DRAWS), 8 * DRAWS))
    runs, sizes = gather(simulator, wanted, chance or None, threads)
    probability = runs.took_off.sum() / len(sizes)
    if chance and len(runs.records) < 50:
        notes.append("Take-off is too rare to describe, so the figures are for all outbreaks.")
        runs, chance = gather(simulator, wanted, None, threads)[0], 0.0
    if chance:
        infections = (sizes - scenario.initial_cases) / major_size(scenario)
        if (abs(infections - 0.5) < 0.1).sum() > 0.05 * len(runs.records):
            notes.append(
                "Small outbreaks shade into epidemics here. One counts as taking off if it "
                "reaches half the deterministic final size."
            )
    cut = (sizes >= simulator.max_infections).mean()
    if cut:
        limit = f"{_CRITICAL_LIMIT:,} infections, so means and the highest quantiles are too low"
        notes.append(warn(f"{cut:.2%} of runs were stopped at {limit}."))
    records = runs.records
    columns = (
        records["peak_time"],
        records["peak_infected"],
        records["peak_incidence"],
        np.maximum(records["peak_day"] - 0.5, 0),
        records["final_size"],
        *(np.pad(curve, ((0, 0), (0, 1)), mode="edge") for curve in runs[3:]),
    )
    draws = Draws(*(column.astype(float) for column in columns))
    reason = "the outbreak is small enough to follow person by person"
    return Projection("exact simulation", reason, probability, bool(chance), draws, tuple(notes))
