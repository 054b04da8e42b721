"""Compartmental models that stand in for a disease.

Each is itself a disease, so the exact solver gives the solution of its differential equations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammaln, softmax, xlogy

from kermack.distributions.distribution import Distribution
from kermack.distributions.families import Exponential, Gamma
from kermack.errors import InputError
from kermack.model.disease import Disease, course_of
from kermack.model.scenario import Scenario, prepare
from kermack.runtime.arrays import Floats

MAX_CLASSES = 1000
_MOST_FITTED = 100

StandIn = tuple[Scenario, dict[str, Any]]


def _sir(scenario: Scenario, mean: float) -> StandIn:
    disease, period = scenario.disease, Exponential(mean=mean)
    sir = Disease(r0=disease.r0, duration=period)
    if disease.duration is None:
        sir = Disease.from_generation_interval(period, r0=disease.r0)
    rates = {"transmission_rate": disease.r0 / mean, "recovery_rate": 1 / mean}
    return scenario.replace(disease=sir), {**rates, "growth_rate": sir.growth_rate}


def sir_by_duration(scenario: Scenario, notes: list[str]) -> StandIn:
    """The same mean time infected, latent period included, and so the same person-days."""
    survival = prepare(scenario).course.infected
    if survival is None:
        raise InputError("The disease has no duration to match. Use method 'sir-generation'.")
    return _sir(scenario, survival.integral())


def sir_by_generation(scenario: Scenario, notes: list[str]) -> StandIn:
    return _sir(scenario, scenario.disease.generation_interval.mean())


def erlang(period: Distribution, most: int = MAX_CLASSES) -> Gamma:
    """The chain with this mean whose variance is nearest."""
    classes = round(min(period.mean() ** 2 / max(period.var(), 1e-300), most))
    return Gamma(shape=max(classes, 1), scale=period.mean() / max(classes, 1))


def chain(scenario: Scenario, notes: list[str]) -> StandIn:
    disease = scenario.disease
    latent = erlang(disease.latent) if course_of(disease).latent and disease.latent else None
    if disease.duration is None:  # only the last class transmits
        classes = erlang(disease.generation_interval)
        fitted = Disease.from_generation_interval(classes, r0=disease.r0)
    else:
        steady = course_of(disease).steady
        classes = erlang(disease.duration, MAX_CLASSES if steady else _MOST_FITTED)
        profile = None if steady else _class_profile(disease, classes)
        fitted = Disease(r0=disease.r0, duration=classes, latent=latent, profile=profile)
    mismatch = _mismatch(disease, fitted)
    counts = {
        "latent_classes": int(latent.shape) if latent else 0,
        "infectious_classes": int(classes.shape),
    }
    notes.append(
        f"The chain has {sum(counts.values()):,} classes. Its time infected and its generation "
        f"interval are off by at most {mismatch:.2g} in probability."
    )
    approximation = {**counts, "mismatch": mismatch, "growth_rate": fitted.growth_rate}
    return scenario.replace(disease=fitted), approximation


def _class_profile(disease: Disease, classes: Gamma) -> Callable[[Floats], Floats]:
    """Give each class the infectiousness, 0 or more, that best matches the timing of contacts."""
    from scipy.optimize import nnls

    contacts = course_of(disease.replace(latent=None)).pending
    ages = np.linspace(0, contacts.scaled(-1 / disease.r0).first_reaching(-1e-4).item(), 400)
    ages = np.append(ages, np.linspace(0, classes.isf(1e-4), 100))
    ranks = np.arange(classes.shape)
    still_to_come = gammaincc(ranks + 1, ages[:, None] / classes.scale)
    rates = nnls(still_to_come, contacts(ages), maxiter=100 * len(ranks))[0]

    def profile(age: Floats) -> Floats:
        occupancy = softmax(xlogy(ranks, age[:, None] / classes.scale) - gammaln(ranks + 1), axis=1)
        return np.asarray(occupancy @ rates)

    return profile


def _mismatch(disease: Disease, fitted: Disease) -> float:
    ours, theirs = course_of(disease), course_of(fitted)
    intervals = ours.generation.survival, theirs.generation.survival
    gaps = []
    for one, other in intervals, (ours.infected, theirs.infected):
        if one is not None and other is not None:
            ages = np.append(one.sampled(17)[0], other.sampled(17)[0])
            ages = np.append(ages * (1 - 1e-9), ages * (1 + 1e-9))
            gaps.append(float(abs(one(ages) - other(ages)).max()))
    return max(gaps)


STAND_INS = {"sir-duration": sir_by_duration, "sir-generation": sir_by_generation, "chain": chain}
