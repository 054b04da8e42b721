"""How wrong is my SIR model?"""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from kermack.deterministic.solution import Solution
from kermack.deterministic.solve import METHODS, solve
from kermack.errors import InputError, quietly
from kermack.lazy import pd
from kermack.model.scenario import Scenario, as_scenario
from kermack.results.base import Result
from kermack.results.words import Row, amount

_QUANTITIES = ("growth_rate", "peak_time", "peak_infected", "peak_incidence", "person_days")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    _kind = "comparison"
    scenario: Scenario
    solutions: dict[str, Solution]
    """By method. One that cannot take the scenario is left out, with a note."""
    notes: tuple[str, ...]

    def _figures(self, method: str) -> dict[str, float | None]:
        solution = self.solutions[method]
        rate = solution.approximation.get("growth_rate", self.scenario.disease.growth_rate)
        whole = not solution.approximation.get("stopped_at")
        found = {name: getattr(solution, name) for name in _QUANTITIES[1:]}
        return {"growth_rate": rate, **found, **({} if whole else {"person_days": None})}

    @property
    def errors(self) -> dict[str, dict[str, float | None]]:
        """By method and quantity: in days for `peak_time`, and otherwise relative."""
        exact = self._figures("exact")

        def error(name: str, value: float | None) -> float | None:
            truth = exact[name]
            if value is None or truth is None:
                return None
            return value - truth if name == "peak_time" else value / truth - 1 if truth else None

        return {
            method: {name: error(name, value) for name, value in self._figures(method).items()}
            for method in self.solutions
        }

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for method, errors in self.errors.items():
            named = {f"{name}_error": error for name, error in errors.items()}
            rows.append({"method": method, **self._figures(method), **named})
        return rows

    def to_frame(self) -> "pd.DataFrame":
        """One row a method: each quantity, and its error."""
        return pd.DataFrame(self._rows())

    def _contents(self) -> dict[str, Any]:
        return {"methods": self._rows()}

    def _summary(self) -> tuple[str, list[Row]]:
        load = "peak_infected" if self.scenario.disease.duration else "peak_incidence"
        shown = {"growth_rate": "Growth rate", "peak_time": "Peak day"}
        shown |= {load: "Peak load", "person_days": "Person-days"}
        rows = [("", "".join(f"{title:<22}" for title in shown.values()))]
        for method, errors in self.errors.items():
            cells, figures = [], self._figures(method)
            for name in shown:
                value, error = figures[name], errors[name]
                cell = "-" if value is None else amount(value)
                if method != "exact" and error is not None:
                    cell += f" ({error:+z.1f})" if name == "peak_time" else f" ({error:+z.1%})"
                cells.append(f"{cell:<22}")
            rows.append((method, "".join(cells)))
        return "Approximations, with their errors against the exact model", rows


def compare(scenario: Scenario, *, times: ArrayLike | None = None) -> Comparison:
    """Every approximation's error in growth rate, peak time, peak load and person-days."""
    if as_scenario(scenario).population is None:
        raise InputError(
            "The scenario has no population, so there is no peak to compare. Give one."
        )
    solutions = {"exact": solve(scenario, times=times)}
    notes = list(solutions["exact"].notes)
    for method in METHODS[1:]:
        try:
            with quietly():  # each is also a note
                solutions[method] = solve(scenario, times=times, method=method)
        except InputError as error:
            notes.append(f"{method} is left out. {error}")
        else:
            notes += [f"{method}: {note}" for note in solutions[method].notes if note not in notes]
    return Comparison(scenario, solutions, tuple(notes))
