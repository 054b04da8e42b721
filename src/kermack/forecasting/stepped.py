"""Forecasts for large populations, whose cost does not grow with the population."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from kermack.branching.shift import ShiftLaw
from kermack.deterministic.solution import Solution
from kermack.errors import warn
from kermack.forecasting.draws import DRAWS, MAX_DAYS, Draws, Projection, check_days
from kermack.forecasting.exact import gather
from kermack.model.grid import choose_step
from kermack.model.growth import final_size
from kermack.numerics.arrays import Floats
from kermack.numerics.chebyshev import gauss_rule
from kermack.numerics.threads import map_threads
from kermack.simulation.cohorts import CohortModel, Steps, infections_to_come, run_cohorts
from kermack.simulation.exact import ExactSimulator
from kermack.simulation.paths import Path, read_path

Drawn = TypeVar("Drawn")

_BLOCK = 50
_HANDOVER = 0.02
"""The share of the infections that come before the bulk of the epidemic, and after it."""
_NOISELESS = 1e12
_NO_HISTORY = np.empty(0)


def draw_each(
    draw: Callable[[np.random.Generator, int], Drawn], count: int, seed: int, threads: int | None
) -> list[Drawn]:
    """`draw(rng, index)` for each index, with results that do not depend on the threads."""

    def block(first: int) -> list[Drawn]:
        rng = np.random.default_rng([seed, first, 1])
        return [draw(rng, index) for index in range(first, min(first + _BLOCK, count))]

    return [
        drawn for part in map_threads(block, range(0, count, _BLOCK), threads) for drawn in part
    ]


class SteppedForecast:
    """Cohort simulation about the deterministic solution, which corrects the steps' bias."""

    def __init__(self, solution: Solution, seed: int, threads: int | None) -> None:
        self._solution, self._seed, self._threads = solution, seed, threads
        self._scenario = scenario = solution.scenario
        self._curve = solution._trajectory.cumulative
        self._gain = solution.final_size - scenario.initial_cases
        check_days(solution.peak_time)

    @cached_property
    def _model(self) -> CohortModel:
        scenario, course = self._scenario, self._scenario.disease._course
        step = choose_step(course, scenario.disease.growth_rate or 0)
        return CohortModel.build(course, scenario._start, scenario._size, step)

    @cached_property
    def _handover(self) -> float:
        reached = self._scenario.initial_cases + _HANDOVER * self._gain
        return float(self._curve.first_reaching(reached))

    def obstacle(self, law: ShiftLaw) -> str | None:
        """Why the shift law does not hold here, if it does not."""
        scenario, course = self._scenario, self._scenario.disease._course
        if course.discrete:
            return "infections come at separate instants, so an epidemic cannot just shift in time"
        if scenario.initial_cases > 200:
            return "with so many initial cases, later chance matters as much as the time shift"
        # The variance of log W that is still to come at the handover, against the whole of it.
        late = law.second_moment / (_HANDOVER * self._gain * (1 - 1 / course.r0))
        if late > 0.05 * (law.rate * law.distribution.std()) ** 2:
            return "susceptibles run short while chance still sets the timing"
        earliest = self._solution.peak_time + float(law.distribution.ppf(0.05))
        if _ripple(law, earliest) > 0.1 / math.sqrt(self._gain):
            return "the generations are still distinct at the peak, so its shape depends on chance"
        return None

    def by_shift_law(self, law: ShiftLaw) -> Projection:
        """The shift law gives the timing, and cohorts the chance in the bulk of the epidemic.

        Before and after the bulk, the shift outweighs all other chance, so a draw follows the
        deterministic curve; the last cases are Poisson about it.
        """
        scenario, solution, step = self._scenario, self._solution, self._model.step
        begin = math.ceil(self._handover / step)
        first = max(begin - len(self._model.pool.mean.contacts), 0)
        spent = float(self._curve.first_reaching(solution.final_size - _HANDOVER * self._gain))
        end = math.ceil(max(spent, solution.peak_time + 1 / law.rate, self._handover + 3) / step)
        totals = self._curve(np.arange(first - 1, begin + 1) * step)
        history, shifts = np.diff(totals), law.distribution.ppf((np.arange(DRAWS) + 0.5) / DRAWS)

        def run(rng: np.random.Generator, shift: float, scale: float = 1.0) -> tuple[Path, Steps]:
            origin = first * step + shift
            return self._path(rng, 0, history, totals[-1], origin, end - first + 1, scale)

        rng = np.random.default_rng([self._seed, 2])
        runs = draw_each(lambda rng, i: run(rng, shifts[i]), DRAWS, self._seed, self._threads)
        days = math.ceil(solution._trajectory.over + shifts[-DRAWS // 100])
        noiseless, rest = run(rng, 0.0, _NOISELESS)
        draws = self._corrected([path for path, _ in runs], noiseless, days)
        course, size = scenario.disease._course, scenario._size
        left, pending = np.array([(steps.susceptible, steps.pending) for _, steps in runs]).T
        to_come = final_size(
            course.r0, size, rest.susceptible / _NOISELESS, rest.pending / _NOISELESS
        )
        bias = round(noiseless.cumulative[-1] + to_come - solution.final_size)
        draws.final_size[:] += infections_to_come(rng, course, size, left, pending) - bias

        elapsed = np.maximum(np.arange(draws.infected.shape[1]) - shifts[:, None], 0)
        late = elapsed > end * step
        outside = late | (elapsed < begin * step)
        surplus = late * (draws.final_size - solution.final_size)[:, None]
        draws.cumulative[outside] = self._curve(elapsed[outside]) + surplus[outside]
        draws.infected[outside] = solution._infected(elapsed[outside]) if solution._infected else 0
        draws.infected[late] = rng.poisson(np.maximum(draws.infected[late], 0))
        self._add_first_days(draws, law)
        reason = "chance is spent before susceptibles run short"
        return Projection("shift law", reason, law.probability, True, draws)

    def _add_first_days(self, draws: Draws, law: ShiftLaw) -> None:
        """While cases are few they follow no curve, so take those days from exact runs."""
        limit = 8 * self._scenario.initial_cases + math.ceil(50 * law.second_moment)
        simulator = ExactSimulator(self._scenario, self._seed, max_infections=limit)
        runs, _ = gather(simulator, DRAWS // 4, law.probability, self._threads)
        if not len(runs.records):
            return
        # The draws are in order of their shifts; give each the run of the same rank.
        ranked = runs.records["end"].argsort()[np.arange(DRAWS) * len(runs.records) // DRAWS]
        days = min(len(runs.times), draws.infected.shape[1])
        followed = runs.times[:days] < runs.records["end"][ranked, None]
        for curve, exact in (draws.infected, runs.infected), (draws.cumulative, runs.cumulative):
            curve[:, :days][followed] = exact[ranked, :days][followed]
        np.maximum.accumulate(draws.cumulative, axis=1, out=draws.cumulative)

    def by_cohorts(self, chance: float, reason: str) -> Projection:
        """The whole outbreak in steps. `chance` is that of take-off in a large population."""
        cases = self._scenario.initial_cases

        def attempt(rng: np.random.Generator, days: float, scale: float = 1.0) -> tuple[Path, bool]:
            most = math.ceil(days / self._model.step)
            path, steps = self._path(rng, cases, _NO_HISTORY, cases, 0.0, most, scale)
            return path, steps.ended

        def until_take_off(rng: np.random.Generator, _: int) -> tuple[Path, bool]:
            while True:
                path, ended = attempt(rng, MAX_DAYS - 2)
                if not chance or path.cumulative[-1] > cases + self._gain / 2 or not ended:
                    return path, ended

        paths, ended = zip(
            *draw_each(until_take_off, DRAWS, self._seed, self._threads), strict=True
        )
        horizon = min(self._curve.end, MAX_DAYS)
        draws = self._corrected(paths, attempt(np.random.default_rng(0), horizon, _NOISELESS)[0])
        notes = () if all(ended) else (unfinished(1 - float(np.mean(ended)), MAX_DAYS),)
        return Projection("cohort simulation", reason, chance, bool(chance), draws, notes)

    def _path(
        self,
        rng: np.random.Generator,
        cases: int,
        history: Floats,
        so_far: float,
        origin: float,
        most_steps: int,
        scale: float,
    ) -> tuple[Path, Steps]:
        """One run; with everybody multiplied by a large `scale`, one without noise.

        `so_far` counts all those infected by the end of the `history`.
        """
        model, so_far = self._model, float(round(so_far * scale))
        if scale != 1:
            model, history = model._replace(population=model.population * scale), history * scale
        left = model.population - so_far
        steps = run_cohorts(rng, model, cases * scale, history, left, 1.0, most_steps)
        already = so_far - steps.new[: len(history)].sum()
        path = read_path(rng, steps.new, steps.infected, already, origin, model.step, model.spread)
        if scale != 1:
            time, peak, first, infected, cumulative = path
            path = Path(time, peak / scale, first, infected / scale, cumulative / scale)
        return path, steps

    def _corrected(self, paths: Sequence[Path], noiseless: Path, days: int = 0) -> Draws:
        """Take out the error that the same steps make on the deterministic solution."""
        draws, exact = Draws.from_paths(paths, days), self._solution
        lag = exact.peak_time - noiseless.peak_time if exact.peak_infected else 0.0
        # A day's count depends on where midnight falls, so line the curves up at the busiest.
        stepped = np.diff(noiseless.cumulative)
        midnight = float(noiseless.first_day + stepped.argmax())
        if self._model.spread and midnight:
            midnight = self._curve.first_reaching(noiseless.cumulative[stepped.argmax()]).item()
        busiest = self._curve.at(midnight + 1 + 1e-9) - self._curve.at(midnight + 1e-9)
        return draws._replace(
            peak_time=draws.peak_time + lag,
            peak_infected=draws.peak_infected
            * _ratio(exact.peak_infected, noiseless.peak_infected),
            peak_incidence=draws.peak_incidence * _ratio(busiest, stepped.max()),
        )


def _ratio(exact: float | None, stepped: float) -> float:
    return exact / stepped if exact and stepped else 1.0


def _ripple(law: ShiftLaw, time: float) -> float:
    """About how much of the rhythm of the first generations is left at `time`."""
    density = law.scenario.disease._course.pending.derivative()
    reach = min(density.end, 15 / law.rate)
    ages, weights = gauss_rule(np.union1d(np.linspace(0, reach, 40), density.edges.clip(max=reach)))
    weights = -weights * density(ages) * np.exp(-law.rate * ages)
    generation = float(weights @ ages)
    frequencies = np.linspace(1.5, 8, 27) * math.pi / generation
    damping = float(abs(np.exp(1j * np.outer(frequencies, ages)) @ weights).max())
    return float(damping ** (time / generation))


def unfinished(share: float, days: int) -> str:
    return warn(
        f"{share:.1%} of the outbreaks were still going after {days / 365.25:.0f} years and were "
        "stopped, so their peaks and final sizes may be too low."
    )
