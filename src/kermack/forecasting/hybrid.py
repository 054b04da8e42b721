"""Forecasts from hybrid runs that keep their chance after the transition."""

import math
from typing import NamedTuple

import numpy as np

from kermack.branching.early import EarlyPhase
from kermack.course.growth import survival_by_group
from kermack.deterministic.solution import Solution, trajectory_of
from kermack.forecasting.draws import (
    DRAWS,
    FEWEST,
    MAX_DAYS,
    TOO_RARE,
    Projection,
    Settings,
    check_days,
    check_values,
    corrected,
    draws_by_part,
    runs_to_add,
    unfinished,
)
from kermack.forecasting.exact import agrees
from kermack.forecasting.sizes import Sizes
from kermack.model.scenario import Scenario, prepare
from kermack.model.variants import stratified_levels, variant
from kermack.runtime.arrays import Booleans, Floats
from kermack.runtime.threads import map_threads
from kermack.simulation.exact.simulator import UNLIMITED
from kermack.simulation.hybrid import HybridSimulator
from kermack.simulation.paths import Path

_HANDOVER = 600
"""With chance kept after it, an earlier handover than the transition costs no accuracy."""
_MOST_RUNS = 40_000
"""They take a few seconds, and describe a take-off whose chance is over about 0.1%."""
_EXTRA_RUNS = 8192
_PARAMETER_SETS = 200


class RunSummary(NamedTuple):
    """A hybrid run without its steps, which take much memory."""

    paths: list[Path]
    took_off: bool
    ended: bool


def by_hybrid_runs(solution: Solution, reason: str, settings: Settings) -> Projection:
    over, until = trajectory_of(solution).over, min(settings.until, MAX_DAYS - 2)
    check_days(solution.peak_time)
    check_values(DRAWS * len(solution.groups) * over)
    simulator = HybridSimulator(prepare(solution.scenario), settings.seed, until, True, _HANDOVER)
    possible = simulator.outlook.takeoff.possible

    def block(index: int) -> list[RunSummary]:
        runs = simulator.run_block(index, UNLIMITED)
        return [RunSummary(run.paths, run.took_off, run.ended) for run in runs]

    runs: list[RunSummary] = []
    more = DRAWS
    while more:
        first = len(runs) // simulator.block
        blocks = range(first, first + math.ceil(more / simulator.block))
        for part in map_threads(block, blocks, settings.threads):
            runs += part
        found = sum(run.took_off or not possible for run in runs)
        # A run that is handed over costs some ten times one that ends while it is exact.
        wasted = sum(not run.took_off and run.paths[0].cumulative[-1] > _HANDOVER for run in runs)
        more = runs_to_add(DRAWS, found, len(runs), _MOST_RUNS / (1 + 9 * wasted / len(runs)))

    projection = _pooled(runs, "hybrid", reason, possible, settings)
    noiseless = simulator.from_start(np.random.default_rng(0), 0.0, over).paths
    sizes, took_off = projection.sizes.values, np.array([run.took_off for run in runs])
    probability = _probability(simulator, sizes, took_off, settings)
    return projection._replace(
        takeoff_probability=probability,
        parts=corrected(projection.parts, noiseless, solution, simulator.model.spread),
        sizes=Sizes.split(sizes, took_off, probability),
    )


def _probability(
    simulator: HybridSimulator, sizes: Floats, took_off: Booleans, settings: Settings
) -> float:
    """Most of its sampling error is in the cheap, exact part of a run, so make more of those."""
    prepared, exact = simulator.prepared, simulator.exact
    if prepared.conditions.features <= {"immune", "groups"}:
        # The branching process ignores depletion. Where that matters, the runs show it.
        survival = EarlyPhase(prepared).survival
        if agrees(survival, took_off):
            return survival
    handed_over, share = sizes >= exact.max_infections, float(took_off.mean())
    vague = len(sizes) < 4 * share * (1 - share) * _EXTRA_RUNS  # a standard error over 0.0055
    cheap = prepared.initial_cases < exact.max_infections and share / 2 < handed_over.mean() < 1
    if not (vague and cheap):
        return share
    extra = exact.run(range(_EXTRA_RUNS // exact.block), np.zeros(1), settings.threads)
    capped = extra.whole["final_size"] >= exact.max_infections
    return float(np.where(capped, took_off[handed_over].mean(), extra.took_off).mean())


def possible_scenarios(scenario: Scenario, seed: int) -> list[Scenario]:
    rng = np.random.default_rng([seed, 3])
    return [variant(scenario, levels) for levels in stratified_levels(rng, _PARAMETER_SETS)]


def over_uncertain_inputs(scenario: Scenario, settings: Settings) -> Projection:
    """The same number of runs for each of a Latin hypercube of inputs, pooled."""
    scenarios = possible_scenarios(scenario, settings.seed)
    chance = float(np.mean([_rough_chance(each) for each in scenarios[:40]]))
    # Where no take-off is to be expected, more runs would find none.
    each = math.ceil(1.1 * DRAWS / _PARAMETER_SETS / (max(chance, 0.04) if chance else 0.25))

    def runs_of(index: int) -> list[RunSummary]:
        until = min(settings.until, MAX_DAYS - 2)
        simulator = HybridSimulator(prepare(scenarios[index]), settings.seed, until, True, 1)
        rng = np.random.default_rng([settings.seed, index, 4])
        runs = (simulator.from_start(rng) for _ in range(each))
        return [RunSummary(run.paths, run.took_off, run.ended) for run in runs]

    parts = map_threads(runs_of, range(_PARAMETER_SETS), settings.threads)
    reason = f"the inputs are uncertain, so {_PARAMETER_SETS} sets of them were each simulated"
    runs = [run for part in parts for run in part]
    return _pooled(runs, "cohort simulation", reason, True, settings)


def _rough_chance(scenario: Scenario) -> float:
    """Of take-off, from the disease and the initial cases alone."""
    prepared = prepare(scenario)
    lasting = survival_by_group(prepared.course, prepared.mixing.matrix)
    return 1.0 if prepared.imports else float(1 - ((1 - lasting) ** prepared.cases).prod())


def _pooled(
    runs: list[RunSummary], method: str, reason: str, possible: bool, settings: Settings
) -> Projection:
    major = [run for run in runs if run.took_off]
    conditional = len(major) >= FEWEST
    kept = major if conditional else runs[:: max(len(runs) // (4 * DRAWS), 1)]
    paths, _, ended = zip(*kept, strict=True)
    notes = [TOO_RARE] if possible and not conditional else []
    if math.isinf(settings.until) and not all(ended):
        notes.append(unfinished(1 - float(np.mean(ended)), MAX_DAYS))
    draws, probability = draws_by_part(paths), len(major) / len(runs)
    sizes = Sizes.of(np.rint([run.paths[0].cumulative[-1] for run in runs]))
    return Projection(method, reason, probability, conditional, draws, tuple(notes), sizes)
