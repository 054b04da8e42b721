"""Individual outbreaks, simulated exactly."""

import math

import numpy as np
from numpy.typing import ArrayLike

from kermack.errors import InputError
from kermack.model import checks
from kermack.model.scenario import Scenario, as_scenario
from kermack.numerics.arrays import Floats, Integers
from kermack.result import NO_DURATION, round_times
from kermack.simulation.ensemble import Ensemble
from kermack.simulation.exact import ExactSimulator, major_size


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
    """Simulate outbreaks person by person, in continuous time.

    Args:
        scenario: The outbreak.
        runs: How many to simulate.
        seed: Gives the same results on any number of threads. None picks one and keeps it.
        times: The days to report. None runs until every outbreak is over.
        method: "exact".
        threads: None uses every core.
        until: Stop each run on this day. With no population, the last of `times` by default.
        max_infections: Stop a run once this many have been infected, initial cases included.
    """
    scenario = as_scenario(scenario)
    checks.choice("method", method, ["exact"])
    runs = checks.whole("runs", runs)
    threads = None if threads is None else checks.whole("threads", threads)
    wanted = None if times is None else checks.ascending("times", times)
    simulator = ExactSimulator(scenario, checks.seed(seed), _last_day(scenario, wanted, until))
    if max_infections is not None:
        least = scenario.initial_cases + 1
        simulator.max_infections = checks.whole("max_infections", max_infections, least)
    if math.isinf(min(major_size(scenario), simulator.until)) and max_infections is None:
        raise InputError(
            "The scenario has no population, so a run might never end. Give a population, or a "
            "stopping rule: times, until or max_infections."
        )
    if wanted is None and until is not None:
        grid = round_times(simulator.until) if simulator.until else np.zeros(1)
        wanted = np.append(grid[grid < simulator.until], simulator.until)
    blocks = range(math.ceil(runs / simulator.block))
    done = simulator.run(blocks, runs, _time_step(simulator) if wanted is None else wanted, threads)

    records, counted = done.records, scenario.disease.duration is not None
    capped = records["final_size"] >= simulator.max_infections
    stopped = capped | (records["unplayed"] > 0)

    def known(curve: Integers) -> Integers | Floats:
        if max_infections is None:
            return curve
        return np.where(capped[:, None] & (done.times >= records["end"][:, None]), np.nan, curve)

    notes = [] if counted else [NO_DURATION]
    if stopped.any():
        notes.append(
            f"{stopped.sum():,} runs were stopped: their peak and final size are those so far."
        )
    busiest = np.maximum(records["peak_day"] - 0.5, 0)
    return Ensemble(
        scenario=scenario,
        method=method,
        seed=simulator.seed,
        times=done.times,
        infected=known(done.infected) if counted else None,
        cumulative=known(done.cumulative),
        final_size=records["final_size"].copy(),
        peak_time=records["peak_time"].copy() if counted else busiest,
        peak_infected=records["peak_infected"].copy() if counted else None,
        peak_incidence=records["peak_incidence"].copy(),
        peak_incidence_time=busiest,
        took_off=done.took_off,
        stopped=stopped,
        stop_time=np.where(capped, records["end"], np.where(stopped, simulator.until, np.inf)),
        notes=tuple(notes),
    )


def _last_day(scenario: Scenario, times: Floats | None, until: float | None) -> float:
    if until is None:
        return float(times[-1]) if times is not None and scenario.population is None else math.inf
    until = checks.non_negative("until", until)
    if times is not None and times[-1] > until:
        raise InputError(f"times go to {times[-1]:g}, past until={until:g}. Raise until.")
    return until


def _time_step(simulator: ExactSimulator) -> float:
    """A round step of which a typical epidemic takes a few hundred."""
    disease, size = simulator.scenario.disease, simulator.typical_size
    course = disease._course
    slowest = 1 / (course.time_scale * math.sqrt(size))
    lasting = 0.0 if course.infected is None else course.infected.integral()
    pace = lasting + 2 / max(abs(disease.growth_rate or 0), slowest)
    return float(round_times(pace * (3 + math.log(size)))[1])
