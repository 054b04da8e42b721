"""Exact runs in blocks, spread over threads."""

import math
import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kermack.errors import InputError
from kermack.model import growth
from kermack.model.scenario import Scenario
from kermack.model.start import NewCases
from kermack.numerics.arrays import Booleans, Floats, Integers
from kermack.numerics.threads import map_threads
from kermack.simulation.calendar import Calendar
from kermack.simulation.events import RUN, Curves, Openings, Rules, Workspace, play_runs
from kermack.simulation.sampling import sampler_for

MAX_PENDING_EVENTS = 2**28
MAX_CELLS = 2**28
_NO_OPENINGS = Openings(np.empty(0), np.empty(0, dtype=np.int64), np.empty((0, 0)))


class Runs(NamedTuple):
    records: np.ndarray
    took_off: Booleans
    times: Floats
    infected: Integers
    cumulative: Integers

    def subset(self, kept: Booleans) -> "Runs":
        curves = self.infected[kept], self.cumulative[kept]
        return Runs(self.records[kept], self.took_off[kept], self.times, *curves)


def major_size(scenario: Scenario) -> float:
    """The infections after time 0 in the deterministic epidemic."""
    cases, size = scenario.initial_cases, scenario._size
    pending = cases * scenario._start.pending.at(0)
    return growth.final_size(scenario.disease.r0, size, size - cases, pending)


@dataclass(eq=False)
class ExactSimulator:
    """A run's result depends only on the scenario, the stopping rules, the seed and its number."""

    scenario: Scenario
    seed: int
    until: float = math.inf
    max_infections: int = 2**62
    _local: threading.local = field(default_factory=threading.local)
    _cancelled: Integers = field(default_factory=lambda: np.zeros(1, dtype=np.int64))

    @cached_property
    def typical_size(self) -> float:
        """About how many are infected in a run that takes off."""
        cases, rate = self.scenario.initial_cases, self.scenario.disease.growth_rate
        size = min(cases + major_size(self.scenario), self.max_infections)
        if self.until < math.inf:
            generations = self.until / self.scenario.disease._course.time_scale
            exponent = min(max(rate or 0, 0) * self.until, 700)
            size = min(size, cases * (math.exp(exponent) + generations))
        return max(size, cases)

    @cached_property
    def block(self) -> int:
        """The runs that share one call and one generator."""
        return int(min(max(2e5 / self.typical_size, 1), 256))

    def run(self, blocks: range, runs: int, times: Floats | float, threads: int | None) -> Runs:
        """The runs in `blocks` below number `runs`, at `times` or at steps of that size."""
        check_cells(runs - blocks[0] * self.block, np.size(times))
        # Shared tables are built here, once, and not by each thread.
        sampler_for(self.scenario.disease._course)
        parts = map_threads(
            lambda index: self._run_block(index, min(runs - index * self.block, self.block), times),
            blocks,
            threads,
            cancel=lambda: self._cancelled.fill(1),
        )
        return join_runs(parts)

    def _run_block(self, index: int, count: int, times: Floats | float) -> Runs:
        scenario, course = self.scenario, self.scenario.disease._course
        rng = np.random.default_rng([self.seed, index])
        streams = rng.integers(2**64, size=self.block, dtype=np.uint64)
        fates, openings = rng.random(self.block)[:count], self._openings(rng)
        tie = 1e-9 * course.time_scale
        until = self.until + tie / 2
        rules = Rules(scenario._size, scenario.initial_cases, until, self.max_infections, tie)
        grid: Floats = times if isinstance(times, np.ndarray) else np.arange(1024.0) * times
        space = self._workspace(grow=False)
        while not self._cancelled[0]:
            records = np.zeros(count, dtype=RUN)
            curves = Curves(grid, *np.empty((2, count, len(grid)), dtype=np.int64))
            if not play_runs(sampler_for(course), space, rules, openings, streams, records, curves):
                space = self._workspace(grow=True)
                continue
            kept = len(grid)
            if not isinstance(times, np.ndarray):
                kept = math.ceil(min(records["end"].max(), self.until) / times) + 1
            if kept <= len(grid):
                infected, cumulative = (np.array(curve[:, :kept]) for curve in curves[1:])
                took_off = self._took_off(records, fates)
                return Runs(records, took_off, grid[:kept], infected, cumulative)
            check_cells(count, kept)
            grid = np.arange(kept, dtype=float) * times
        raise KeyboardInterrupt

    def _openings(self, rng: np.random.Generator) -> Openings:
        start, cases = self.scenario._start, self.scenario.initial_cases
        if isinstance(start, NewCases):
            return _NO_OPENINGS
        lives = start.lives(rng, self.block * cases)
        owners, times = lives.contacts(rng)
        offsets = np.searchsorted(owners, np.arange(self.block + 1) * cases)
        return Openings(np.maximum(times, 0), offsets, lives.recovery.reshape(self.block, cases))

    @cached_property
    def _take_off_size(self) -> float:
        """Half-way to the deterministic final size, where outbreaks least often end."""
        return self.scenario.initial_cases + major_size(self.scenario) / 2

    def _took_off(self, records: np.ndarray, fates: Floats) -> Booleans:
        disease = self.scenario.disease
        if disease.r0 <= 1:
            return np.zeros(len(records), dtype=bool)
        # A stopped run goes on to take off unless every contact that it left leads nowhere.
        survives = fates >= disease.extinction_probability ** records["unplayed"]
        return np.asarray((records["final_size"] > self._take_off_size) | survives)

    def _workspace(self, grow: bool) -> Workspace:
        """This thread's buffers. Pages that a run never touches cost no memory."""
        if hasattr(self._local, "space") and not grow:
            space: Workspace = self._local.space
            return space
        course = self.scenario.disease._course
        slots_per_generation = min(max(math.sqrt(self.typical_size) / 2, 2), 2048)
        if grow and not self._cancelled[0]:
            del self._local.space
            self._local.room *= 3
        else:
            self._local.room = 0.7 * self.typical_size + 1024
        if self._local.room > MAX_PENDING_EVENTS:
            raise InputError(
                f"An exact run here could need over {MAX_PENDING_EVENTS:,} pending events, "
                "the limit. Stop it sooner (until=, max_infections=), or use forecast or solve."
            )
        slots_per_day = slots_per_generation / course.time_scale
        lasting = course.pending if course.infected is None else course.infected
        span = float(lasting.scaled(-1 / lasting.at(0)).first_reaching(-0.01))
        slots = 2 ** min(max(math.ceil(math.log2(span * slots_per_day + 1)), 4), 16)
        events = int(self._local.room)
        per_slot = 1024 + int(events * min(32 / slots_per_generation, 1))
        self._local.space = Workspace(
            Calendar.empty(slots, slots_per_day, events, per_slot),
            np.empty(per_slot, dtype=complex),
            np.empty(per_slot, dtype=complex),
            np.empty(2 * per_slot + 2, dtype=np.int32),
            np.empty(per_slot),
            self._cancelled,
        )
        return self._workspace(grow=False)


def check_cells(runs: int, times: int) -> None:
    if runs * times > MAX_CELLS:
        raise InputError(
            f"{runs:,} runs at {times:,} times is over the limit of {MAX_CELLS:,} values. "
            "Ask for fewer runs or fewer times."
        )


def join_runs(parts: list[Runs]) -> Runs:
    """One after another; a run that is over keeps its last values."""
    times = max((part.times for part in parts), key=len)
    check_cells(sum(len(part.records) for part in parts), len(times))

    def stack(curves: list[Integers]) -> Integers:
        return np.vstack(
            [np.pad(c, ((0, 0), (0, len(times) - c.shape[1])), mode="edge") for c in curves]
        )

    return Runs(
        np.concatenate([part.records for part in parts]),
        np.concatenate([part.took_off for part in parts]),
        times,
        stack([part.infected for part in parts]),
        stack([part.cumulative for part in parts]),
    )
