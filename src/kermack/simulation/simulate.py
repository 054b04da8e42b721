"""Individual outbreaks."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kermack.errors import InputError
from kermack.model import checks
from kermack.model.scenario import Scenario, as_scenario
from kermack.model.support import require_support
from kermack.numerics.arrays import Floats
from kermack.numerics.threads import map_threads
from kermack.result import round_times, scenario_notes
from kermack.simulation.blocks import Block, exact_block, hybrid_block, join_blocks
from kermack.simulation.care import Ward
from kermack.simulation.ensemble import Ensemble
from kermack.simulation.exact import ExactSimulator, check_cells
from kermack.simulation.hybrid import HybridSimulator
from kermack.simulation.outlook import Outlook
from kermack.simulation.sampling import sampler_for


def simulate(
    scenario: Scenario,
    *,
    runs: int = 100,
    seed: int | None = None,
    times: ArrayLike | None = None,
    method: str = "exact",
    threads: int | None = None,
    until: float | None = None,
    max_infections: int | None = None,
) -> Ensemble:
    """Simulate outbreaks.

    Args:
        scenario: The outbreak.
        runs: How many to simulate.
        seed: Gives the same results on any number of threads. None picks one and keeps it.
        times: The days to report. None runs until every outbreak is over.
        method: "exact" follows every person in continuous time. "hybrid" does so until the
            transition, and then continues each run's own history by the deterministic equations.
        threads: None uses every core.
        until: Stop each run on this day. Where runs need not end, the last of `times` by default.
        max_infections: Stop an exact run once this many have been infected, initial cases included.
    """
    scenario = as_scenario(scenario)
    checks.choice("method", method, ["exact", "hybrid"])
    require_support(scenario, "simulate")
    runs, seed, notes = checks.whole("runs", runs), checks.seed(seed), scenario_notes(scenario)
    threads = None if threads is None else checks.whole("threads", threads)
    wanted = None if times is None else checks.ascending("times", times)
    outlook, last = Outlook(scenario), _last_day(scenario, wanted, until, notes)
    if math.isinf(min(outlook.major_size, last)) and max_infections is None:
        raise InputError(
            "The scenario has no population, so a run might never end. Give a population, or a "
            "stopping rule: times, until or max_infections."
        )
    if wanted is None and last < math.inf:
        grid = round_times(last) if last else np.zeros(1)
        wanted = np.append(grid[grid < last], last)
    check_cells(runs, 1 if wanted is None else len(wanted))
    wards = [Ward(care) for care in scenario.care]
    sampler_for(scenario._conditions)  # built here, once, and not by each thread

    exact = ExactSimulator(scenario, seed, last, keep_infections=bool(wards))
    if max_infections is not None:
        if method == "hybrid":
            raise InputError("max_infections is for exact runs. Use until, or method 'exact'.")
        least = scenario.initial_cases + 1
        exact.max_infections = checks.whole("max_infections", max_infections, least)
    reported = _time_step(exact) if wanted is None else wanted
    simulator: Any = exact
    if method == "hybrid":
        simulator = HybridSimulator(scenario, seed, last, noisy=False)

    def block(index: int) -> Block:
        return (hybrid_block if method == "hybrid" else exact_block)(
            simulator, index, runs, reported, wards
        )

    blocks = map_threads(block, range(math.ceil(runs / simulator.block)), threads)
    return _ensemble(scenario, method, seed, join_blocks(blocks), max_infections is not None, notes)


def _ensemble(
    scenario: Scenario, method: str, seed: int, runs: Block, capped: bool, notes: list[str]
) -> Ensemble:
    figures, counted = runs.figures, scenario.disease.duration is not None
    stopped = figures["stop_time"] < math.inf
    if stopped.any():
        notes.append(
            f"{stopped.sum():,} runs were stopped: their peak and final size are those so far."
        )
    curves = runs.curves
    if capped:
        unknown = figures.pop("capped")[:, None] & (runs.times >= figures["stop_time"][:, None])
        curves = {name: np.where(unknown, np.nan, curve) for name, curve in curves.items()}

    def by_care(source: dict[str, Any], name: str) -> dict[str, Any]:
        return {care.name: source[f"{name}:{care.name}"] for care in scenario.care}

    return Ensemble(
        scenario=scenario,
        method=method,
        seed=seed,
        times=runs.times,
        infected=curves["infected"] if counted else None,
        cumulative=curves["cumulative"],
        final_size=figures["final_size"],
        peak_time=figures["peak_time" if counted else "peak_incidence_time"],
        peak_infected=figures["peak_infected"] if counted else None,
        peak_incidence=figures["peak_incidence"],
        peak_incidence_time=figures["peak_incidence_time"],
        took_off=figures["took_off"],
        stopped=stopped,
        stop_time=figures["stop_time"],
        occupancy=by_care(curves, "occupancy"),
        admitted=by_care(curves, "admitted"),
        peak_occupancy=by_care(figures, "peak_occupancy"),
        peak_occupancy_time=by_care(figures, "peak_occupancy_time"),
        notes=tuple(notes),
    )


def _last_day(
    scenario: Scenario, times: Floats | None, until: float | None, notes: list[str]
) -> float:
    conditions = scenario._conditions
    if until is not None:
        until = checks.non_negative("until", until)
        if times is not None and times[-1] > until:
            raise InputError(f"times go to {times[-1]:g}, past until={until:g}. Raise until.")
        return until
    if times is not None and (scenario.population is None or conditions.endless):
        return float(times[-1])
    if conditions.endless and scenario.population is not None:
        notes.append(
            f"Infections need not end here. They are followed to day {conditions.horizon:,.0f}."
        )
        return conditions.horizon
    if scenario.imports:
        raise InputError("With imports and no population, a run never ends. Give times or until.")
    return math.inf


def _time_step(simulator: ExactSimulator) -> float:
    """A round step of which a typical epidemic takes a few hundred."""
    outlook, size = simulator.outlook, simulator.typical_size
    conditions = simulator.scenario._conditions
    course = conditions.base
    decline = abs(1 - outlook.reproduction) / course.time_scale
    rate = max(
        outlook.rate(outlook.reproduction) or decline, 1 / (course.time_scale * math.sqrt(size))
    )
    lasting = 0.0 if course.infected is None else course.infected.integral()
    return float(round_times((lasting + 2 / rate) * (3 + math.log(size)))[1])
