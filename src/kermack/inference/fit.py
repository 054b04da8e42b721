"""What case counts say about R0, timing and noise."""

from typing import Any

import numpy as np
from scipy.special import softmax

from kermack.cases.table import Cases
from kermack.errors import InputError, warn
from kermack.inference import constant
from kermack.inference.constant import Prior
from kermack.inference.posterior import Posterior
from kermack.inference.result import Diagnostics, Fit
from kermack.model import checks
from kermack.model.distribution import Distribution
from kermack.model.frozen import as_distribution
from kermack.model.scenario import Scenario, as_scenario
from kermack.model.support import require_support
from kermack.result import percent

_PRIOR_ODDS = (2.0, 1.0)
"""That every infection is counted, against that an unknown fraction is."""


def fit(
    cases: Cases,
    scenario: Scenario,
    *,
    transmission: str = "constant",
    reporting: float | str | Distribution | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Fit:
    """Estimate R0, the outbreak's timing and the noise in the counts.

    Args:
        cases: Counts of new infections, or of those currently infected.
        scenario: The disease and the population. Its R0 is only the centre of a wide prior, and
            the infections before the first count are estimated, not taken from it.
        transmission: "constant": only the depletion of susceptibles changes it.
        reporting: The fraction of infections that is counted: a number, a prior distribution or
            "estimate". None weighs complete reporting against an unknown fraction, at odds
            of 2 to 1 before seeing the counts.
        seed: Makes the fit repeatable. None picks one and keeps it.
        threads: None uses every core. The result does not depend on it.
    """
    checks.instance("cases", cases, Cases, "Make it with read_cases(path) or Cases(counts).")
    checks.choice("transmission", transmission, ["constant"])
    scenario, seed = _dated(as_scenario(scenario), cases), checks.seed(seed)
    threads = None if threads is None else checks.whole("threads", threads)
    require_support(scenario, "fit")
    _check_counts(cases, scenario)
    rng, notes = np.random.default_rng(seed), list(cases.notes)

    offset = (
        0 if cases.start is None or scenario.start is None else (cases.start - scenario.start).days
    )
    first_day = offset + int(cases.starts[(cases.counts > 0).argmax()])
    observed = constant.observe(cases, scenario, first_day)
    fractions: list[float | Distribution | None] = [_reporting(reporting)]
    if reporting is None and scenario.population is not None:
        fractions.append(None)
    priors = [Prior(observed, scenario.disease.r0, fraction) for fraction in fractions]
    samples = [constant.sample(prior, rng, threads) for prior in priors]
    evidence = np.array([sample.log_evidence for sample in samples])
    if not np.isfinite(evidence).any():
        raise InputError(
            "No epidemic in this population can give these counts. "
            "Check the population, the kind of count and the reporting fraction."
        )
    shares = softmax(evidence + np.log(_PRIOR_ODDS[: len(samples)]))
    drawn = np.array([prior.parameters(s.points) for prior, s in zip(priors, samples, strict=True)])
    chosen = rng.choice(len(samples), constant.DRAWS, p=shares)
    parameters = drawn[chosen, np.arange(constant.DRAWS)]
    if len(samples) > 1:
        notes.append(_about_reporting(shares[0]))

    posterior = Posterior.draw(scenario, observed, first_day, parameters, rng)
    diagnostics = Diagnostics.of(posterior, len(np.unique(posterior.r0)))
    notes += _assumptions(cases) + [warn(text) for text in diagnostics.warnings]
    return Fit(scenario, cases, transmission, seed, diagnostics, tuple(notes), posterior)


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


def _check_counts(cases: Cases, scenario: Scenario) -> None:
    counts = cases.counts[cases.counts >= 0]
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
    people = counts.max() if cases.kind == "prevalence" else counts.sum()
    if people > scenario._size:
        raise InputError(
            f"The counts come to {people:,.0f} people, more than the population of "
            f"{scenario.population:,}. Check the population. If they are the number ill on each "
            "day, set kind to 'prevalence'; if running totals, to 'cumulative'."
        )


def _reporting(value: Any) -> float | Distribution | None:
    if value is None:
        return 1.0
    if isinstance(value, str):
        checks.choice("reporting", value, ["estimate"])
        return None
    if hasattr(value, "ppf"):
        prior = as_distribution("reporting", value)
        if prior.support()[1] > 1:
            raise InputError("reporting has mass above 1. Give a distribution between 0 and 1.")
        return prior
    if checks.positive("reporting", value) > 1:
        raise InputError(f"reporting is {value}. Give a fraction of at most 1, such as 0.25.")
    return float(value)


def _about_reporting(complete: float) -> str:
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


def _assumptions(cases: Cases) -> list[str]:
    notes = []
    if cases.kind == "prevalence":
        notes.append("Each count is taken as those infected at midday, latent cases included.")
    else:
        notes.append(
            "Cases are taken to be counted on the day of infection, so the dates are those of "
            "the counts; infections run ahead of them by the delay to report."
        )
    if (cases.counts < 0).any():
        notes.append("Negative counts are left out of the fit.")
    return notes
