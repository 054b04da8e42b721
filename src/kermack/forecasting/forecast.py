"""The main job: will it take off, when, and how heavy is the peak?"""

from kermack.branching.shift import ShiftLaw, takeoff_probability
from kermack.deterministic.solve import solve
from kermack.errors import InputError
from kermack.forecasting.exact import by_exact_runs, is_affordable
from kermack.forecasting.fitted import from_fit
from kermack.forecasting.result import Forecast
from kermack.forecasting.stepped import SteppedForecast
from kermack.inference.result import Fit
from kermack.model import checks
from kermack.model.scenario import Scenario, as_scenario
from kermack.result import no_epidemic


def forecast(
    source: Scenario | Fit, *, seed: int | None = 0, threads: int | None = None
) -> Forecast:
    """The chance of take-off, and the timing and load of the epidemic if it does.

    The method is the cheapest that is valid for the scenario, and the result names it.

    Args:
        source: A scenario, or a fit to case counts, whose uncertainty is carried through.
        seed: Fixed by default, so that a scenario always gives the same forecast.
        threads: None uses every core. The result does not depend on it.
    """
    seed = checks.seed(seed)
    threads = None if threads is None else checks.whole("threads", threads)
    if isinstance(source, Fit):
        return from_fit(source, seed, threads)
    scenario = as_scenario(source)
    r0 = scenario.disease.r0
    if scenario.population is None and r0 > 1:
        raise InputError(
            "The scenario has no population, so the epidemic has no peak. "
            "Give a population, or use takeoff for the early phase."
        )
    chance = takeoff_probability(scenario)
    solution = None if scenario.population is None and r0 == 1 else solve(scenario)
    if solution is None or is_affordable(scenario):
        projection = by_exact_runs(scenario, chance, seed, threads)
    else:
        stepped, law = SteppedForecast(solution, seed, threads), ShiftLaw(scenario)
        obstacle = stepped.obstacle(law) if chance else "there are too many cases for exact runs"
        projection = stepped.by_cohorts(chance, obstacle) if obstacle else stepped.by_shift_law(law)
    if not chance:
        projection = projection._replace(notes=(no_epidemic(r0), *projection.notes))
    deterministic = solution.peak_time if solution and projection.conditional else None
    return Forecast.of(scenario, projection, seed, deterministic_peak_time=deterministic)
