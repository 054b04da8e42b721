"""Quick runs that tell only whether a kind of care stays within its capacity.

Runs have the same random numbers, whatever the interventions. So two candidates share every
outbreak up to where they differ, and their chances differ by little else.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from kermack.forecasting.draws import MAX_DAYS, Settings, runs_to_add
from kermack.forecasting.fitted import horizon_of, projection_run, took_off
from kermack.forecasting.forecast import deterministic
from kermack.forecasting.hybrid import possible_scenarios
from kermack.inference.continuation import DrawBlock
from kermack.inference.result import Fit, blocks_of_draws, posterior_of, with_future
from kermack.model.interventions import Intervention
from kermack.model.scenario import Scenario, prepare
from kermack.model.variants import central, transmission_varies
from kermack.runtime.arrays import Booleans, Floats, Integers
from kermack.runtime.interruption import check_interrupted
from kermack.runtime.threads import map_threads, off_main
from kermack.simulation.demand import wards_of
from kermack.simulation.hybrid import HybridSimulator
from kermack.simulation.paths import Path, totals_by_group
from kermack.simulation.ward import Ward

_BATCH = 100
_TAKE_OFFS, _MOST_RUNS = 1200, 30_000
"""The first gives a chance near 90% to within 1%. The second ends the wait for rare ones."""
_SHARES = 4
"""Of a batch, for threads."""

Measures = Sequence[Intervention]


class Batch(NamedTuple):
    peaks: Floats
    took_off: Booleans


class Trials(ABC):
    today = 0
    """The first day on which anything can be done."""
    deterministic: bool
    """Whether `guide` is the deterministic model."""

    def __init__(self, scenario: Scenario, care: str, settings: Settings) -> None:
        self.scenario, self._care, self._settings = scenario, care, settings

    @abstractmethod
    def batches(self, measures: Measures) -> Iterator[Batch]: ...

    @abstractmethod
    def guide(self, measures: Measures) -> tuple[float, float]:
        """A cheap figure for the peak's time and height, that says where to look."""


class ScenarioTrials(Trials):
    deterministic = True

    @cached_property
    def _ward(self) -> Ward:
        return next(ward for ward in wards_of(self.scenario) if ward.care.name == self._care)

    @cached_property
    def _until(self) -> float:
        conditions = prepare(self.scenario).conditions
        return conditions.horizon if conditions.endless else MAX_DAYS - 2

    def _simulator(self, scenario: Scenario) -> HybridSimulator:
        return HybridSimulator(prepare(scenario), self._settings.seed, self._until, True, 1)

    @cached_property
    def _possible(self) -> list[Scenario]:
        varies = transmission_varies(self.scenario)
        return possible_scenarios(self.scenario, self._settings.seed) if varies else [self.scenario]

    @cached_property
    def _unaided(self) -> list[HybridSimulator]:
        """Only their conditions need be made again for each candidate."""
        bare = [each.replace(interventions=[]) for each in self._possible]
        return map_threads(self._simulator, bare, self._settings.threads)

    def batches(self, measures: Measures) -> Iterator[Batch]:
        @cache
        def simulator(index: int) -> HybridSimulator:
            scenario = self._possible[index].replace(interventions=measures)
            if any(each.isolation or (each.transmission or 0) > 1 for each in measures):
                return self._simulator(scenario)
            return self._unaided[index].under(prepare(scenario))

        def run(number: int) -> tuple[list[Path], bool]:
            check_interrupted()
            own = simulator(number % len(self._possible))
            outbreak = own.from_start(np.random.default_rng([self._settings.seed, number, 6]))
            always_counts = len(self._possible) == 1 and not own.outlook.supercritical
            return outbreak.paths, outbreak.took_off or always_counts

        def some(numbers: Integers) -> Batch:
            paths, counts = zip(*map(run, numbers.tolist()), strict=True)
            rng = np.random.default_rng([self._settings.seed, numbers[0], 7])
            peaks = self._ward.rough_peaks(rng, totals_by_group(list(paths)), self._until)
            return Batch(peaks, np.array(counts))

        simulator(0)  # before threads can race to make it
        runs = take_offs = 0
        while runs < _TAKE_OFFS or runs_to_add(_TAKE_OFFS, take_offs, runs, _MOST_RUNS):
            shares = np.array_split(runs + np.arange(_BATCH), _SHARES)
            batch = _joined(map_threads(some, shares, self._settings.threads))
            runs, take_offs = runs + _BATCH, take_offs + int(batch.took_off.sum())
            yield batch

    def guide(self, measures: Measures) -> tuple[float, float]:
        name = self._care
        care = [each for each in self.scenario.care if each.name == name]
        scenario = central(self.scenario.replace(interventions=measures, care=care))
        solution = deterministic(scenario, math.inf)
        return solution.peak_occupancy_time[name], solution.peak_occupancy[name]


class FitTrials(Trials):
    """The projection's own runs, so that a plan and its forecasts give the same chance."""

    deterministic = False

    def __init__(self, fit: Fit, care: str, settings: Settings) -> None:
        super().__init__(fit.scenario, care, settings)
        self._fit, self.today = fit, posterior_of(fit).last_day + 1

    def batches(self, measures: Measures) -> Iterator[Batch]:
        blocks = self._blocks(measures)
        # Draws under one variant of the inputs are alike, so a verdict on them waits for all.
        at_once = len(blocks) if blocks[0].continuation is not blocks[-1].continuation else _SHARES
        for first in range(0, len(blocks), at_once):
            parts = map_threads(self._beds, blocks[first : first + at_once], self._settings.threads)
            yield _joined([Batch(beds.max(axis=1), major) for beds, major in parts])

    def guide(self, measures: Measures) -> tuple[float, float]:
        beds, _ = off_main(self._beds, self._blocks(measures)[0]._replace(draws=slice(_BATCH // 4)))
        latest, high = beds.argmax(axis=1).max(), np.quantile(beds.max(axis=1), 0.8)
        return self.today + float(latest), float(high)

    def _blocks(self, measures: Measures) -> list[DrawBlock]:
        scenario = self.scenario.replace(interventions=measures)
        return blocks_of_draws(with_future(self._fit, scenario))

    def _beds(self, block: DrawBlock) -> tuple[Floats, Booleans]:
        days = horizon_of(block.continuation)
        run = projection_run(block, self._settings.seed, [self._care], days)
        return run.care(self._care)[1, :, -run.days :], took_off(run)


def _joined(batches: list[Batch]) -> Batch:
    return Batch(*map(np.concatenate, zip(*batches, strict=True)))
