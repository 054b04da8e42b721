"""A forecast that continues from a fit."""

import math
from dataclasses import replace

import numpy as np

from kermack.course import growth
from kermack.distributions.computed import Sampled
from kermack.forecasting.care import FittedPast
from kermack.forecasting.draws import (
    FEWEST,
    TOO_RARE,
    Projection,
    Settings,
    draw_each,
    draws_by_part,
    unfinished,
)
from kermack.forecasting.result import Forecast
from kermack.forecasting.sizes import Sizes
from kermack.inference.continuation import Continuation
from kermack.inference.kalman.parameters import REPORTING
from kermack.inference.prediction.predictor import WINDOW, fitted_wards
from kermack.inference.prediction.result import first_days
from kermack.inference.result import Fit, draws_of, parts_of, posterior_of, predictor_of
from kermack.results.band import Band
from kermack.runtime.arrays import Floats
from kermack.simulation.paths import Path

_HORIZON = 3653
_WITHOUT_POPULATION = 28
_ESTABLISHED = 1000
"""Infections, from which an outbreak has taken off whatever becomes of it."""
_FIRST_LOOK = 60
"""Days, within which most outbreaks either end or take off."""


def from_fit(fit: Fit, settings: Settings) -> Forecast:
    scenario, posterior, continuation = (
        fit.scenario,
        posterior_of(fit),
        predictor_of(fit).continuation,
    )
    held = "its present value" if fit.transmission == "varying" else "R0"
    notes = [
        *fit.notes,
        f"The projection holds transmission at {held}, but for depletion and the scenario's "
        "interventions. It is what would happen if nothing else changed, not a "
        "prediction that nothing will.",
    ]
    if scenario.care:
        notes.append("The peaks of care, and its overflows, are those after the last count.")
    if fit.care:
        notes.append("It also holds the fitted chance of care, and the stay.")
    ahead = settings.until
    if math.isinf(ahead) and scenario.population is None:
        ahead = _WITHOUT_POPULATION
        notes.append("Without a population, growth has no peak. Give one to project further.")
    elif math.isinf(ahead) and continuation.imports:
        ahead = horizon_of(continuation)
    days = int(ahead if ahead < math.inf else _HORIZON)
    starts = draws_of(fit)
    paths, reported, ended, took_off = zip(
        *draw_each(lambda rng, index: _followed(*starts[index], days, rng), len(starts), settings),
        strict=True,
    )
    if ahead < math.inf:
        notes.append(
            f"Peaks and the final size are those up to {days:,} days after the last count."
        )
    elif not all(ended):
        notes.append(unfinished(1 - float(np.mean(ended)), _HORIZON))

    draws = draws_by_part(paths, days=posterior.last_day + 16)
    conditional = sum(took_off) >= FEWEST
    kept = np.array(took_off) | (not conditional)
    reason = "it continues each draw of the fit from that draw's own history"
    notes += [] if conditional else [TOO_RARE]
    projection = Projection(
        "cohort simulation",
        reason,
        float(np.mean(took_off)),
        conditional,
        [part.subset(kept) for part in draws],
        tuple(notes),
        sizes=Sizes.of(draws[0].final_size),
    )
    settings = settings._replace(until=ahead + posterior.last_day + 1)
    lead = max(min(-each[0].first_day for each in paths), 0)
    earlier = np.array(
        [
            [own.cumulative[-own.first_day - lead :][:lead] for own in each[1:] or each]
            for each in paths
        ]
    )
    wards = {name: ward.subset(kept) for name, ward in fitted_wards(parts_of(fit)).items()}
    result = Forecast.of(
        scenario,
        projection,
        settings,
        least_days=posterior.last_day + 15,
        earlier=FittedPast(earlier[kept].swapaxes(0, 1), wards, posterior.last_day + 1),
    )

    times, observed = result.cumulative.times, posterior.observed
    daily = np.zeros((len(paths), len(times)))
    for row, counts in zip(daily, reported, strict=True):
        shown = counts[: len(times) - posterior.first_day]
        row[posterior.first_day : posterior.first_day + len(shown)] = shown
    so_far = np.nanmax(observed.counts / (1 if observed.prevalence else observed.widths))
    highest = np.array([counts[len(observed.counts) :].max(initial=so_far) for counts in reported])
    prediction = fit.predict(days=WINDOW)
    return replace(
        result,
        fit=fit,
        prediction=prediction,
        short_term=first_days(prediction, 14),
        reported=Band(times, daily[kept], scenario.start),
        peak_reported=Sampled(highest[kept]),
    )


def _followed(
    continuation: Continuation, draw: int, days: int, rng: np.random.Generator
) -> tuple[list[Path], Floats, bool, bool]:
    """One draw's projection, and whether it takes off, then or later.

    Each run of it has the same random numbers, so a longer one continues a shorter one.
    """
    seed = rng.integers(2**63)
    path, counts, ended = continuation.projected(np.random.default_rng(seed), draw, days)
    took_off, limit = has_taken_off(continuation, draw, 0), horizon_of(continuation)
    look, decided = min(_FIRST_LOOK, limit), took_off
    while not decided:
        more, over = continuation.further_infections(np.random.default_rng(seed), draw, look)
        took_off = has_taken_off(continuation, draw, more.sum())
        decided, look = took_off or over or look == limit, min(4 * look, limit)
    return path, counts, ended, took_off


def horizon_of(continuation: Continuation) -> int:
    """The most days for which a draw is followed."""
    return int(continuation.prepared.conditions.horizon) if continuation.imports else _HORIZON


def has_taken_off(continuation: Continuation, draw: int, more: float) -> bool:
    """With `more` infections after the last count."""
    posterior = continuation.posterior
    so_far = posterior.totals[draw]
    # Where transmission changes, an outbreak may end at any size: it is enough to outgrow chance.
    counted = np.nansum(posterior.observed.counts) / posterior.parameters[draw, REPORTING]
    if min(so_far, counted) > _ESTABLISHED / 10 * (1 + posterior.observed.variation):
        return True
    return _is_epidemic(continuation, draw, so_far + more)


def _is_epidemic(continuation: Continuation, draw: int, size: float) -> bool:
    """Large, or over half of an epidemic with the larger of the first and the present R."""
    prepared, posterior = continuation.prepared, continuation.posterior
    strongest = max(posterior.r0[draw], math.exp(posterior.log_r[draw, -1]))
    share = 1 - prepared.immune
    return bool(size > _ESTABLISHED) or bool(
        strongest * share > 1
        and growth.exceeds_final_size(2 * size, strongest, prepared.population, share)
    )
