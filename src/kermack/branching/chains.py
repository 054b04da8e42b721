"""The final size of chains of infection that die out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.branching.early import EarlyPhase
from kermack.course.growth import survival_probability
from kermack.course.offspring import offspring_probabilities
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.lazy import pd
from kermack.model.scenario import Scenario, as_scenario, prepare
from kermack.model.support import require_support
from kermack.results.base import Result
from kermack.results.echo import best_fit_notes
from kermack.results.words import Row, percent
from kermack.runtime.arrays import Floats

MAX_CHAIN = 5_000
_IMPOSSIBLE = 0.01
"""With a higher chance of chains that outnumber the susceptibles, no size can be trusted."""


@dataclass(frozen=True, eq=False, repr=False)
class ChainSizes(Result):
    _kind = "chain_sizes"
    scenario: Scenario
    pmf: Floats
    """The chance of ending with each final size, from 0. Initial cases are included."""
    offspring: Floats
    """The chance that one case infects each of these numbers."""
    extinction_probability: float
    """The chance of ending at all."""
    notes: tuple[str, ...]

    @property
    def sizes(self) -> np.ndarray:
        return np.arange(len(self.pmf))

    @property
    def tail(self) -> float:
        """The chance of ending at a size above the largest in `pmf`."""
        return self.extinction_probability - float(self.pmf.sum())

    def to_frame(self) -> "pd.DataFrame":
        columns = {"size": self.sizes, "probability": self.pmf, "offspring": self.offspring}
        return pd.DataFrame(columns)

    def _contents(self) -> dict[str, Any]:
        names = ("pmf", "tail", "offspring", "extinction_probability")
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> tuple[str, list[Row]]:
        totals, largest = self.pmf.cumsum(), len(self.pmf) - 1
        sizes = sorted({size for size in (1, 2, 5, 10, 100, 1000, largest) if size <= largest})
        rows = [(f"Ends with at most {size:,}", percent(totals[size])) for size in sizes]
        return "Chains that die out", [*rows, ("Ends at all", percent(self.extinction_probability))]


def chain_sizes(scenario: Scenario, *, max_size: int = 100) -> ChainSizes:
    """The chance that the outbreak dies out with each final size, without depletion."""
    scenario = as_scenario(scenario)
    max_size = checks.at_most("max_size", checks.whole("max_size", max_size), MAX_CHAIN, "simulate")
    if scenario.initial_ages != "new":
        raise InputError("chain_sizes needs initial_ages = 'new'. Set that, or use simulate.")
    require_support(scenario, "chain_sizes")
    phase = EarlyPhase(prepare(scenario))
    cases = phase.given.initial_cases
    offspring = offspring_probabilities(phase.course, max_size + 1)
    pmf = _total_progeny(offspring, cases, max_size)
    largest = int((pmf.cumsum() < 0.99 * pmf.sum()).sum())
    extinction = (1 - survival_probability(phase.course)) ** cases
    if phase.within_reach <= max_size:
        if extinction - pmf[: int(phase.within_reach) + 1].sum() > _IMPOSSIBLE:
            raise InputError(phase.too_few("chain_sizes"))
        phase.fold_excess(pmf, extinction)
    notes = phase.depletion_warning("chain_sizes", largest) + best_fit_notes(scenario)
    return ChainSizes(scenario, pmf, offspring, extinction, tuple(notes))


def _total_progeny(offspring: Floats, cases: int, max_size: int) -> Floats:
    """Dwass's formula: P(size = n) is cases/n times P(n cases have n - cases offspring in all).

    A convolution of positive terms keeps its relative accuracy however small it gets.
    """
    offspring = offspring[: np.flatnonzero(offspring > 1e-40 * offspring.max())[-1] + 1]
    pmf, total = np.zeros(max_size + 1), np.ones(1)
    for size in range(1, max_size + 1):
        total = np.convolve(total, offspring)[: max_size + 1]
        total[total < 1e-200] = 0  # arithmetic near underflow is very slow
        if 0 <= size - cases < len(total):
            pmf[size] = cases / size * total[size - cases]
    return pmf
