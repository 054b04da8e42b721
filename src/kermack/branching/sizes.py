"""The distribution of an outbreak's size at given times (the paper's section 2)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from kermack.branching.early import EarlyPhase, Transform
from kermack.errors import InputError, warn
from kermack.inputs import checks
from kermack.lazy import pd
from kermack.model.scenario import Scenario, as_scenario, prepare
from kermack.model.support import require_support
from kermack.results.base import Result
from kermack.results.echo import best_fit_notes
from kermack.results.times import time_frame
from kermack.results.words import Row, amount, percent
from kermack.runtime.arrays import Floats

MAX_SIZE = 20_000
MAX_GENERATIONS = 100_000
_ALIASING = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class SizeDistribution(Result):
    """The count at each of `times`, without depletion and with extinction included."""

    _kind = "size_distribution"
    scenario: Scenario
    count: str
    times: Floats
    pmf: Floats
    """Indexed [time, size], from size 0. It is not rescaled, nor clipped at 0."""
    extinct: Floats
    """The chance that the outbreak has ended."""
    mean: Floats
    variance: Floats
    error: float
    """An estimate, meant to be on the high side, of the largest error in `pmf`."""
    notes: tuple[str, ...]

    @property
    def sizes(self) -> np.ndarray:
        return np.arange(self.pmf.shape[1])

    @property
    def tail(self) -> Floats:
        """The chance of a size above the largest in `pmf`."""
        return np.asarray(1 - self.pmf.sum(axis=1))

    def at_least(self, size: int) -> Floats:
        """The chance of this size or more, at each time."""
        if checks.whole("size", size, least=0) > self.pmf.shape[1]:
            raise InputError(f"size is {size}, beyond this distribution. Raise max_size.")
        return np.asarray(1 - self.pmf[:, : int(size)].sum(axis=1))

    def to_frame(self) -> "pd.DataFrame":
        """One row for each time and size."""
        columns = {"size": np.tile(self.sizes, len(self.times)), "probability": self.pmf.ravel()}
        return time_frame(self.scenario.start, np.repeat(self.times, len(self.sizes)), columns)

    def _contents(self) -> dict[str, Any]:
        names = ("count", "times", "pmf", "tail", "extinct", "mean", "variance", "error")
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> tuple[str, list[Row]]:
        shown = np.unique(np.linspace(0, len(self.times) - 1, 10).astype(int))
        rows = [
            (
                self._day(self.times[i]),
                f"mean {amount(self.mean[i])}, sd {amount(math.sqrt(self.variance[i]))}, "
                f"over {self.sizes[-1]:,}: {percent(round(self.tail[i], 7))}, "
                f"died out: {percent(round(self.extinct[i], 7))}",
            )
            for i in map(int, shown)
        ]
        what = "infected at once" if self.count == "infected" else "ever infected"
        return f"The number {what}", [*rows, ("Numerical error", f"under {self.error:.0e}")]


def size_distribution(
    scenario: Scenario,
    *,
    times: ArrayLike,
    max_size: int = 100,
    count: str = "infected",
    threads: int | None = None,
) -> SizeDistribution:
    """P(count at t = k) for k up to `max_size`, from the paper's equations for f and g.

    Args:
        scenario: The outbreak, which must still be far from running out of susceptibles.
        times: The days to report.
        max_size: The largest size to report. Larger outbreaks do not disturb the result.
        count: "infected" for those infected at once, or "cumulative" for all ever infected.
        threads: None uses every core.
    """
    scenario, days = as_scenario(scenario), checks.ascending("times", times)
    checks.choice("count", count, ("infected", "cumulative"))
    threads = checks.threads(threads)
    max_size = checks.whole("max_size", max_size, 0)
    checks.at_most("max_size", max_size, MAX_SIZE, "takeoff")
    checks.at_most("times × max_size", len(days) * max_size, 2 * 10**7, "fewer of either")
    if count == "infected" and scenario.disease.duration is None:
        raise InputError(
            "The disease has no duration, so nobody counts as currently infected. "
            "Give it one, or set count to 'cumulative'."
        )
    require_support(scenario, "size_distribution")
    phase = EarlyPhase(prepare(scenario), threads)
    generations = int(days[-1] / phase.course.generation.distribution.mean())
    checks.at_most("The number of generations", generations, MAX_GENERATIONS, "earlier times")
    mean, variance = _moments(phase, days, count)
    ever = 0.0  # the mean number infected by the last day, where that can matter
    if phase.given.finite:
        ever = (mean if count == "cumulative" else _moments(phase, days[-1:], "cumulative")[0])[-1]
    # Two standard deviations up is where the outbreaks that make up the mean lie.
    if not np.max([ever, *(mean + 2 * np.sqrt(variance))]) <= phase.within_reach + 0.5:
        raise InputError(f"{phase.too_few('size_distribution')} Or ask for earlier times.")

    # Inside the unit circle, size k + points wraps round onto size k only with weight _ALIASING.
    points = 2 * math.ceil(1.25 * max_size + 8)
    log_radius = math.log(_ALIASING) / points
    turns = np.arange(points // 2 + 1) / points
    sources = np.asarray(-special.expm1(log_radius - 2j * math.pi * turns), dtype=complex)

    def invert(tolerance: float) -> Floats:
        values = np.exp(Transform(phase, sources, count, tolerance).logs(days))
        scaled = np.fft.irfft(values.T, points)[:, : max_size + 1]
        return np.asarray(scaled * np.exp(-log_radius * np.arange(max_size + 1)))

    tolerance = 1e-7 / min(max(phase.given.initial_cases, 1), 100)
    pmf = invert(tolerance)
    for _ in range(3):
        tolerance /= 30
        rough, pmf = pmf, invert(tolerance)
        error = float(abs(pmf - rough).max()) + _ALIASING
        if error < 1e-7:
            break
    notes = [] if error < 1e-7 else [warn(f"The probabilities may be off by {error:.0e}.")]
    phase.fold_excess(pmf, 1.0)
    notes += phase.depletion_warning("size_distribution", max(ever, min(max_size, 5 * ever)))
    notes += best_fit_notes(scenario)
    extinct = phase.extinction_by(days)
    return SizeDistribution(
        scenario, count, days, pmf, extinct, mean, variance, error, tuple(notes)
    )


def _moments(phase: EarlyPhase, times: Floats, count: str) -> tuple[Floats, Floats]:
    mean, variance = phase.moments(count, 1e-10).mean_and_variance(times)
    if mean.max() > 1e100 and not phase.given.finite:
        raise InputError(f"By day {times[-1]:g} the mean size passes 1e100. Ask for earlier times.")
    return mean, variance
