"""A forecast by the shift law, whose cost does not grow with the population.

The shift law gives the timing, and cohorts the chance in the bulk of the epidemic. Before and
after the bulk, the shift outweighs all other chance, so a draw follows the deterministic curve.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.branching.shift import ShiftLaw
from kermack.course.grid import choose_step
from kermack.course.growth import final_sizes, offspring_variation
from kermack.course.prepared import Prepared
from kermack.deterministic.solution import Solution, trajectory_of
from kermack.deterministic.trajectory import Trajectory
from kermack.forecasting.draws import (
    DRAWS,
    Draws,
    Projection,
    Settings,
    check_days,
    check_values,
    corrected,
    draw_each,
    draws_by_part,
)
from kermack.forecasting.exact import gather
from kermack.forecasting.sizes import Sizes
from kermack.model.scenario import prepare
from kermack.numerics.chebyshev import gauss_rule
from kermack.runtime.arrays import Floats
from kermack.simulation.cohorts import Beginning, Outbreak, infections_to_come, run_cohorts
from kermack.simulation.exact.simulator import ExactSimulator
from kermack.simulation.paths import Clock, Path, read_paths
from kermack.simulation.pools import CohortModel

_OUTSIDE = 0.02
"""The share of the infections that come before the bulk of the epidemic, and after it."""
_MOST_CASES = 200
"""From more initial cases, the shift no longer outweighs later chance."""


def obstacle(law: ShiftLaw, solution: Solution) -> str | None:
    """Why the shift law does not hold here, if it does not."""
    cases, course = law.phase.given.initial_cases, law.phase.course
    gain = solution.final_size - cases
    if course.discrete:
        return "infections come at separate instants, so an epidemic cannot just shift in time"
    if cases > _MOST_CASES:
        return "with so many initial cases, later chance matters as much as the time shift"
    # Cases count by what they add in the long run: those in a dying group say nothing of timing.
    opens, groups = _bulk_times(solution)[0], trajectory_of(solution).groups
    early = float(law.leading.worth @ [g.cumulative.at(opens) - g.initial.cases for g in groups])
    if not law.is_shared(early):
        return "the groups meet too little to share one time shift"
    # The variance of log W that is still to come as the bulk begins, against the whole of it.
    late = law.second_moment / (max(early, 1e-9) * (1 - 1 / course.r0))
    if late > 0.05 * (law.rate * law.distribution.std()) ** 2:
        return "susceptibles run short while chance still sets the timing"
    if _ripple(law, solution.peak_time + float(law.distribution.ppf(0.05))) > 0.1 / math.sqrt(gain):
        return "the generations are still distinct at the peak, so its shape depends on chance"
    return None


def _ripple(law: ShiftLaw, time: float) -> float:
    """About how much of the rhythm of the first generations is left at `time`."""
    density = law.phase.course.pending.derivative()
    reach = min(density.end, 15 / law.rate)
    ages, weights = gauss_rule(np.union1d(np.linspace(0, reach, 40), density.edges.clip(max=reach)))
    weights = -weights * density(ages) * np.exp(-law.rate * ages)
    generation = float(weights @ ages)
    frequencies = np.linspace(1.5, 8, 27) * math.pi / generation
    damping = float(abs(np.exp(1j * np.outer(frequencies, ages)) @ weights).max())
    return float(damping ** (time / generation))


def _bulk_times(solution: Solution) -> tuple[float, float]:
    """From when the bulk begins in any group until it has ended in all."""
    spans = []
    for group in trajectory_of(solution).groups:
        cases = group.initial.cases
        if (gain := group.final_size - cases) >= 1:
            levels = [cases + _OUTSIDE * gain, group.final_size - _OUTSIDE * gain]
            spans.append(group.cumulative.first_reaching(levels))
    opens, closes = np.array(spans or [np.zeros(2)]).T
    return float(opens.min()), float(closes.max())


def by_shift_law(law: ShiftLaw, solution: Solution, settings: Settings) -> Projection:
    shifts = law.distribution.ppf((np.arange(DRAWS) + 0.5) / DRAWS)
    days = check_days(math.ceil(trajectory_of(solution).over + shifts[-DRAWS // 100]))
    check_values(DRAWS * len(solution.groups) * days)
    bulk, rng = _Bulk.of(solution, law.rate, days), np.random.default_rng([settings.seed, 2])
    mean = bulk.run(rng, noisy=False)
    noiseless = bulk.read(rng, mean, 0.0, noisy=False)

    def draw(rng: np.random.Generator, index: int) -> tuple[list[Path], Floats]:
        run = bulk.run(rng)
        return bulk.read(rng, run, shifts[index]), np.array([run.susceptible, run.pending])

    paths, ends = zip(*draw_each(draw, DRAWS, settings), strict=True)
    parts = corrected(draws_by_part(paths, days), noiseless, solution, True)
    course, mixing = law.phase.given.course, law.phase.given.mixing
    groups, trajectories = parts[-mixing.size :], trajectory_of(solution).groups

    # The rest of each run's size, less the error that the steps make without chance.
    matrix, shares = course.r0 * mixing.matrix, mean.susceptible / mixing.populations
    stepped = final_sizes(matrix, mixing.populations, shares, mean.pending @ mixing.matrix)
    stepped += [path.cumulative[-1] for path in noiseless[-mixing.size :]]
    to_come = infections_to_come(rng, course, mixing, *np.array(ends).swapaxes(0, 1))
    to_come -= np.rint(stepped - trajectory_of(solution).final_sizes)
    for draws, more in zip(parts, mixing.with_total(to_come.T), strict=True):
        draws.final_size[:] += more
    for draws, trajectory in zip(groups, trajectories, strict=True):
        _add_days_outside(rng, draws, trajectory, bulk, shifts)
    minor = _add_first_days(groups, law, settings)
    if mixing.size > 1:
        parts[0].infected[:] = sum(draws.infected for draws in groups)
        parts[0].cumulative[:] = sum(draws.cumulative for draws in groups)
    reason = "chance is spent before susceptibles run short"
    values = np.append(parts[0].final_size, minor)
    sizes = Sizes.split(values, np.arange(len(values)) < DRAWS, law.probability)
    return Projection("shift law", reason, law.probability, True, parts, (), sizes)


class _Bulk(NamedTuple):
    """The part of the epidemic that is simulated, from the deterministic curve's history."""

    prepared: Prepared
    model: CohortModel
    beginning: Beginning
    so_far: Floats
    first: int
    """The first step of that history."""
    begin: int
    end: int
    declining: float
    """R once the epidemic is over."""

    @classmethod
    def of(cls, solution: Solution, rate: float, days: int) -> "_Bulk":
        prepared, trajectory = prepare(solution.scenario), trajectory_of(solution)
        model = CohortModel.build(prepared, choose_step(prepared.course, rate), days)
        (opens, closes), step, mixing = _bulk_times(solution), model.step, prepared.mixing
        begin = math.ceil(opens / step)
        end = math.ceil(max(closes, solution.peak_time + 1 / rate, opens + 3) / step)
        first = max(begin - len(model.pool.mean_infected), 0)
        times = np.arange(first - 1, begin + 1) * step
        totals = np.array([group.cumulative(times) for group in trajectory.groups])
        so_far = np.rint(totals[:, -1])
        beginning = Beginning(0 * so_far, np.diff(totals), prepared.susceptible(so_far))
        shares = 1 - mixing.immune - trajectory.final_sizes / mixing.populations
        declining = min(prepared.course.r0 * float(mixing.radius(mixing.matrix, shares)), 0.99)
        return cls(prepared, model, beginning, so_far, first, begin, end, declining)

    def run(self, rng: np.random.Generator, noisy: bool = True) -> Outbreak:
        steps = self.end - self.first + 1
        return run_cohorts(rng, self.model, self.beginning, steps, math.inf if noisy else 0.0)

    def read(
        self, rng: np.random.Generator, run: Outbreak, shift: float, noisy: bool = True
    ) -> list[Path]:
        already = self.so_far - run.new[:, : self.beginning.history.shape[1]].sum(axis=1)
        step, changes = self.model.step, self.prepared.conditions.changes
        clock = Clock(self.first * step + shift, step, changes, True, noisy)
        return read_paths(rng, run.new, run.infected, already, clock)


def _add_days_outside(
    rng: np.random.Generator, draws: Draws, trajectory: Trajectory, bulk: _Bulk, shifts: Floats
) -> None:
    """Before and after the bulk, a group's draws follow its deterministic curve."""
    course, step = bulk.prepared.course, bulk.model.step
    elapsed = np.maximum(np.arange(draws.infected.shape[1]) - shifts[:, None], 0)
    late = elapsed > bulk.end * step
    plain = late | (elapsed < bulk.begin * step)
    surplus = late * (draws.final_size - trajectory.final_size)[:, None]
    draws.cumulative[plain] = trajectory.cumulative(elapsed[plain]) + surplus[plain]
    np.minimum(draws.cumulative, draws.final_size[:, None], out=draws.cumulative)
    draws.infected[plain] = trajectory.infected_at(elapsed[plain]) if course.duration else 0
    # The last cases come in dying chains, so they vary more than a Poisson count would.
    excess = bulk.declining * (1 + offspring_variation(course)) / (1 - bulk.declining)
    excess = max(excess * trajectory.final_size / trajectory.final_sizes.sum(), 1e-9)
    means = rng.gamma(np.maximum(draws.infected[late], 0) / excess, excess)
    draws.infected[late] = rng.poisson(means)


def _add_first_days(groups: list[Draws], law: ShiftLaw, settings: Settings) -> Floats:
    """While cases are few they follow no curve, so take those days from exact runs.

    Returns the sizes of the runs that died out.
    """
    prepared = law.phase.given
    limit = 8 * prepared.initial_cases + math.ceil(50 * law.second_moment)
    simulator = ExactSimulator(prepared, settings.seed, max_infections=limit)
    runs, sizes, took_off = gather(simulator, DRAWS // 2, True, settings.threads)
    ends, days = runs.whole["end"], min(len(runs.times), groups[0].infected.shape[1])
    for part, draws in enumerate(groups, -len(groups)):
        if len(ends):
            # The draws are in order of their shifts; give each the run of the same rank.
            ranked = ends.argsort()[np.arange(DRAWS) * len(ends) // DRAWS]
            followed = runs.times[:days] < ends[ranked, None]
            pairs = (draws.infected, runs.infected), (draws.cumulative, runs.cumulative)
            for curve, exact in pairs:
                curve[:, :days][followed] = exact[ranked, part, :days][followed]
        np.maximum.accumulate(draws.cumulative, axis=1, out=draws.cumulative)
    return np.array([prepared.initial_cases], float) if took_off.all() else sizes[~took_off]
