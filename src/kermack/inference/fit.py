"""What case counts say about transmission."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from kermack.cases.table import Cases
from kermack.errors import InputError, warn
from kermack.inference import prior
from kermack.inference.continuation import Continuation
from kermack.inference.diagnostics import Diagnostics
from kermack.inference.observed import observe, report_lags
from kermack.inference.posterior import Posterior
from kermack.inference.prior import PARAMETER_SETS, Prior
from kermack.inference.result import Fit
from kermack.model import checks
from kermack.model.delay import Delay
from kermack.model.distribution import Distribution
from kermack.model.frozen import as_distribution
from kermack.model.scenario import Scenario, as_scenario
from kermack.model.support import require_support
from kermack.numerics.arrays import Floats
from kermack.result import percent

MAX_DAYS = 5000
_PRIOR_ODDS = (2.0, 1.0)
"""That every infection is counted, against that an unknown fraction is."""


def fit(
    cases: Cases,
    scenario: Scenario,
    *,
    transmission: str = "varying",
    reporting: float | str | Distribution | None = None,
    delay: Any = None,
    incomplete: int | ArrayLike | None = None,
    weekdays: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Fit:
    """Estimate the reproduction number, the outbreak's course so far and the noise in the counts.

    Args:
        cases: Counts of new infections, or of those currently infected.
        scenario: The disease and the population. Its R0 is only the centre of a wide prior, and
            the infections before the first count are estimated, not taken from it.
        transmission: "varying" lets R change over time. With "constant", only depletion and the
            scenario's interventions change it.
        reporting: The fraction of infections that is counted: a number, a prior distribution or
            "estimate". None is 1; with constant transmission, 1 or unknown at odds of 2 to 1.
        delay: The distribution of the days from infection to the date of its count.
        incomplete: How many of the last counts to leave out, or the fraction of each of the
            last counts that has been reported so far, ending with the latest.
        weekdays: Whether counts may depend on the day of the week. None allows it, given two
            weeks of counts of new cases.
        seed: Makes the fit repeatable. None picks one and keeps it.
        threads: None uses every core. The result does not depend on it.
    """
    checks.instance("cases", cases, Cases, "Make it with read_cases(path) or Cases(counts).")
    varying = checks.choice("transmission", transmission, ["varying", "constant"]) == "varying"
    require_support(as_scenario(scenario), "fit")
    scenario, seed, completeness = (
        _dated(scenario, cases),
        checks.seed(seed),
        _completeness(incomplete, len(cases)),
    )
    threads = checks.threads(threads)
    lag = None if delay is None else Delay(as_distribution("delay", delay))
    completeness[0] *= not cases._starts_with_backlog
    _check_counts(cases, scenario, completeness, lag, _reporting(reporting))
    first_day = cases._day_zero(scenario.start) + int(cases.starts[(cases.counts > 0).argmax()])
    observed = observe(cases, scenario, first_day, lag, completeness, varying)
    by_weekday = weekdays
    if weekdays is None:
        by_weekday = (
            cases.kind == "incidence"
            and (np.isfinite(observed.counts) & (observed.widths % 7 > 0)).sum() >= 14
        )
    elif (
        checks.instance("weekdays", weekdays, bool, "Give True or False.")
        and cases.kind == "prevalence"
    ):
        raise InputError("weekdays is for counts of new cases. Leave it out for prevalence.")

    fractions = [
        _reporting(reporting),
        *[None] * (reporting is None and not varying and bool(scenario.population)),
    ]
    priors = [
        Prior(observed, scenario.disease.r0, each, varying, bool(by_weekday)) for each in fractions
    ]
    rng = np.random.default_rng(seed)
    parameters, complete = _averaged(priors, rng, threads)
    posterior = Posterior.draw(observed, first_day, parameters, rng)
    continuation = Continuation(scenario, posterior, report_lags(lag), varying)
    diagnostics = Diagnostics.of(posterior, cases, scenario.disease, varying)
    notes = [*cases.notes, *_assumptions(cases, continuation, completeness)]
    if reporting is None and scenario.population:
        notes.append(_about_reporting(None if varying else complete))
    notes += [warn(text) for text in diagnostics.warnings]
    given = {
        "reporting": _reporting(reporting) if hasattr(reporting, "ppf") else reporting,
        "delay": None if lag is None else lag.distribution,
        "incomplete": incomplete,
        "weekdays": weekdays,
    }
    options = {name: value for name, value in given.items() if value is not None}
    return Fit(
        scenario, cases, transmission, options, seed, diagnostics, tuple(notes), continuation
    )


def _averaged(
    priors: list[Prior], rng: np.random.Generator, threads: int | None
) -> tuple[Floats, float]:
    """Parameters from each model in proportion to its probability, and the first's probability."""
    samples = [prior.sample(each, rng, threads) for each in priors]
    evidence = np.array([sample.log_evidence for sample in samples])
    if not np.isfinite(evidence).any():
        raise InputError(
            "No epidemic in this population can give these counts. "
            "Check the population, the kind of count and the reporting fraction."
        )
    shares = softmax(evidence + np.log(_PRIOR_ODDS[: len(samples)]))
    drawn = np.array([each.parameters(s.points) for each, s in zip(priors, samples, strict=True)])
    return drawn[
        rng.choice(len(samples), PARAMETER_SETS, p=shares), np.arange(PARAMETER_SETS)
    ], shares[0]


def _dated(scenario: Scenario, cases: Cases) -> Scenario:
    """Day 0 is the scenario's start, or else the first row's day."""
    if cases.start is None:
        return scenario
    if scenario.start is not None and scenario.start > cases.start:
        raise InputError(
            f"The scenario's start is {scenario.start}, after the first count on {cases.start}. "
            "Move start earlier, or leave it out."
        )
    return scenario.replace(start=scenario.start or cases.start)


def _completeness(incomplete: Any, length: int) -> Floats:
    if incomplete is None or isinstance(incomplete, Integral):
        last = np.zeros(min(checks.whole("incomplete", incomplete or 0, least=0), length + 1))
    else:
        last = checks.numbers("incomplete", incomplete)
    if last.max(initial=0) > 1 or len(last) > length:
        raise InputError(
            f"incomplete is {incomplete}. Give at most {length} counts, or fractions from 0 to 1."
        )
    return np.append(np.ones(length - len(last)), last)


def _check_counts(
    cases: Cases, scenario: Scenario, completeness: Floats, delay: Delay | None, reporting: object
) -> None:
    checks.at_most(
        "The days that the counts cover", int(cases.ends[-1]), MAX_DAYS, "the later rows"
    )
    counts = cases.counts[(cases.counts >= 0) & (completeness > 0)]
    if not counts.any():
        raise InputError("Every count is 0 or blank, so there is nothing to fit. Check the column.")
    if len(counts) - (counts > 0).argmax() < 3:
        raise InputError(
            "There are fewer than 3 counts from the first case on, too few to show a trend. "
            "Give more rows, or forecast from the scenario alone."
        )
    if cases.kind == "prevalence" and scenario.disease.duration is None:
        raise InputError(
            "The counts are of people currently infected, but the disease has no duration. Add one."
        )
    if cases.kind == "prevalence" and (delay is not None or cases.imported is not None):
        raise InputError(
            "A delay and imported cases are for counts of new cases. Leave them out for prevalence."
        )
    if cases.kind != "prevalence":
        checks.at_most(
            "The days that one count covers",
            int((cases.ends - cases.starts).max()) + 1,
            120,
            "shorter periods",
        )
    people = counts.max() if cases.kind == "prevalence" else counts.sum()
    people /= reporting if isinstance(reporting, float) else 1
    if people > scenario._size * (1 - scenario.immune) * (1 if reporting == 1 else 1.1):
        raise InputError(
            f"The counts mean {people:,.0f} infections, more than the population allows: it is "
            f"{scenario.population:,}, {scenario.immune:.0%} of it immune. "
            "Check that, and reporting. "
            "If they are the number ill on each "
            "day, set kind to 'prevalence'; if running totals, to 'cumulative'."
        )


def _reporting(value: Any) -> float | Distribution | None:
    if value is None:
        return 1.0
    if isinstance(value, str):
        checks.choice("reporting", value, ["estimate"])
        return None
    if hasattr(value, "ppf"):
        given = as_distribution("reporting", value)
        if given.support()[1] > 1:
            raise InputError("reporting has mass above 1. Give a distribution between 0 and 1.")
        return given
    if checks.positive("reporting", value) > 1:
        raise InputError(f"reporting is {value}. Give a fraction of at most 1, such as 0.25.")
    return float(value)


def _about_reporting(complete: float | None) -> str:
    if complete is None:
        return (
            "Every infection is taken to be counted. If many are not, the peak comes sooner and "
            "fewer cases are reported at it: set reporting."
        )
    if complete < 0.05:
        return (
            "With constant transmission these counts fit only if many infections go unreported, "
            "so that fraction was estimated. Control measures would look the same, and would "
            "leave far more people susceptible."
        )
    return (
        f"The fit puts a chance of {percent(complete)} on every infection being counted, and "
        "allows for fewer otherwise. If you know the fraction, set reporting."
    )


def _assumptions(cases: Cases, continuation: Continuation, completeness: Floats) -> list[str]:
    notes = []
    if cases.kind == "prevalence":
        notes.append("Each count is taken as those infected at midday, latent cases included.")
    elif len(continuation.report_lags) == 1:
        notes.append(
            "No delay from infection to count was given, so infections and R "
            "run ahead of these dates."
        )
    if (cases.counts < 0).any():
        notes.append("Negative counts are left out of the fit.")
    if cases._starts_with_backlog:
        notes.append("The first running total holds earlier cases, so it is left out of the fit.")
    if not completeness[1:].all():
        notes.append(
            f"The last {(completeness[1:] == 0).sum()} counts are incomplete, and are left out."
        )
    before = float(
        np.median(
            continuation.posterior.histories[
                :, : len(continuation.posterior.observed.lags.contacts)
            ].sum(axis=1)
        )
    )
    if before > 0.1 * np.median(continuation.posterior.totals):
        notes.append(
            f"Totals include about {before:,.0f} infections that are inferred from "
            "before the first count."
        )
    if continuation.recent_imports:
        notes.append(
            "Imported cases are taken to go on at their recent "
            f"{continuation.recent_imports:.2g} a day."
        )
    return notes
