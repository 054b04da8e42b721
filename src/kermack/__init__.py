"""Will this outbreak take off, when, and how heavy will the peak be?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kermack._version import __version__
from kermack.errors import AccuracyWarning, InputError

if TYPE_CHECKING:
    from kermack.branching.chains import ChainSizes, chain_sizes
    from kermack.branching.sizes import SizeDistribution, size_distribution
    from kermack.branching.takeoff import Takeoff, takeoff
    from kermack.cases.reading import read_cases
    from kermack.cases.table import Cases
    from kermack.comparison.compare import Comparison, compare
    from kermack.comparison.transition import Transition, transition
    from kermack.deterministic.solution import Solution
    from kermack.deterministic.solve import solve
    from kermack.distributions.distribution import Distribution
    from kermack.distributions.families import Exponential, Gamma, LogNormal, Uniform, Weibull
    from kermack.distributions.tables import Discrete, Fixed, Histogram
    from kermack.estimation.interval import estimate_interval
    from kermack.estimation.interval_result import IntervalEstimate
    from kermack.estimation.late.nowcast import nowcast
    from kermack.estimation.late.result import Nowcast
    from kermack.estimation.offspring import estimate_offspring
    from kermack.estimation.offspring_result import OffspringEstimate
    from kermack.forecasting.forecast import forecast
    from kermack.forecasting.result import Forecast
    from kermack.inference.backtest import Backtest, backtest
    from kermack.inference.cori import RtEstimate, estimate_rt
    from kermack.inference.fit import fit
    from kermack.inference.prediction.result import Prediction
    from kermack.inference.result import Fit
    from kermack.model.care import Care
    from kermack.model.contacts import read_contacts
    from kermack.model.disease import Disease
    from kermack.model.groups import Groups
    from kermack.model.interventions import Intervention, Isolation, Vaccination
    from kermack.model.pathogens import Pathogen, pathogen
    from kermack.model.profile import Profile
    from kermack.model.scenario import Scenario, load_scenario
    from kermack.planning.hubs.hub import hub
    from kermack.planning.hubs.result import Submission
    from kermack.planning.plan import plan
    from kermack.planning.plan_result import Plan
    from kermack.planning.sweeps.result import Sweep
    from kermack.planning.sweeps.sweep import sweep
    from kermack.simulation.ensemble import Ensemble
    from kermack.simulation.simulate import simulate

__all__ = [
    "AccuracyWarning",
    "Backtest",
    "Care",
    "Cases",
    "ChainSizes",
    "Comparison",
    "Discrete",
    "Disease",
    "Distribution",
    "Ensemble",
    "Exponential",
    "Fit",
    "Fixed",
    "Forecast",
    "Gamma",
    "Groups",
    "Histogram",
    "InputError",
    "IntervalEstimate",
    "Intervention",
    "Isolation",
    "LogNormal",
    "Nowcast",
    "OffspringEstimate",
    "Pathogen",
    "Plan",
    "Prediction",
    "Profile",
    "RtEstimate",
    "Scenario",
    "SizeDistribution",
    "Solution",
    "Submission",
    "Sweep",
    "Takeoff",
    "Transition",
    "Uniform",
    "Vaccination",
    "Weibull",
    "__version__",
    "backtest",
    "chain_sizes",
    "compare",
    "estimate_interval",
    "estimate_offspring",
    "estimate_rt",
    "fit",
    "forecast",
    "hub",
    "load_scenario",
    "nowcast",
    "pathogen",
    "plan",
    "read_cases",
    "read_contacts",
    "simulate",
    "size_distribution",
    "solve",
    "sweep",
    "takeoff",
    "transition",
]

# Names load on first use, so that `kermack --help` starts without the numerical libraries.
_HOMES = {
    "branching.chains": ("ChainSizes", "chain_sizes"),
    "branching.sizes": ("SizeDistribution", "size_distribution"),
    "branching.takeoff": ("Takeoff", "takeoff"),
    "cases.reading": ("read_cases",),
    "cases.table": ("Cases",),
    "deterministic.solution": ("Solution",),
    "deterministic.solve": ("solve",),
    "comparison.compare": ("Comparison", "compare"),
    "estimation.interval": ("estimate_interval",),
    "estimation.interval_result": ("IntervalEstimate",),
    "estimation.late.nowcast": ("nowcast",),
    "estimation.late.result": ("Nowcast",),
    "estimation.offspring": ("estimate_offspring",),
    "estimation.offspring_result": ("OffspringEstimate",),
    "forecasting.forecast": ("forecast",),
    "planning.hubs.hub": ("hub",),
    "planning.hubs.result": ("Submission",),
    "planning.plan": ("plan",),
    "planning.plan_result": ("Plan",),
    "forecasting.result": ("Forecast",),
    "planning.sweeps.result": ("Sweep",),
    "planning.sweeps.sweep": ("sweep",),
    "comparison.transition": ("Transition", "transition"),
    "inference.backtest": ("Backtest", "backtest"),
    "inference.cori": ("RtEstimate", "estimate_rt"),
    "inference.fit": ("fit",),
    "inference.prediction.result": ("Prediction",),
    "inference.result": ("Fit",),
    "model.contacts": ("read_contacts",),
    "model.groups": ("Groups",),
    "model.care": ("Care",),
    "model.disease": ("Disease",),
    "distributions.distribution": ("Distribution",),
    "distributions.families": ("Exponential", "Gamma", "LogNormal", "Uniform", "Weibull"),
    "model.interventions": ("Intervention", "Isolation", "Vaccination"),
    "model.pathogens": ("Pathogen", "pathogen"),
    "model.profile": ("Profile",),
    "model.scenario": ("Scenario", "load_scenario"),
    "distributions.tables": ("Discrete", "Fixed", "Histogram"),
    "simulation.ensemble": ("Ensemble",),
    "simulation.simulate": ("simulate",),
}


def _load(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"kermack.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'kermack' has no attribute {name!r}")


if not TYPE_CHECKING:  # hidden so that type checkers still catch misspelt names
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
