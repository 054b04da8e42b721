"""A forecast that continues from a fit."""

import math
from dataclasses import replace

import numpy as np

from kermack.errors import InputError
from kermack.forecasting.draws import (
    FEWEST,
    TOO_RARE,
    Draws,
    Projection,
    Settings,
    draw_each,
    unfinished,
)
from kermack.forecasting.result import Forecast
from kermack.inference.result import Fit
from kermack.model import growth
from kermack.model.computed import Sampled
from kermack.numerics.arrays import Floats
from kermack.result import Band
from kermack.simulation.paths import Path

_HORIZON = 3653


def from_fit(fit: Fit, settings: Settings) -> Forecast:
    scenario, posterior = fit.scenario, fit._posterior
    if scenario.imports and math.isinf(settings.until):
        settings = settings._replace(until=scenario._conditions.horizon)
    ahead = int(min(settings.until, _HORIZON))
    if scenario.population is None and math.isinf(settings.until):
        raise InputError(
            "The scenario has no population, so the epidemic has no peak. "
            "Give a population or days, or use the fit's predict for the coming days."
        )

    def continued(rng: np.random.Generator, draw: int) -> tuple[Path, Floats, bool]:
        return posterior.continue_draw(rng, draw, ahead)

    outbreaks = draw_each(continued, len(posterior.r0), settings)
    paths, reported, ended = zip(*outbreaks, strict=True)
    draws = Draws.from_paths(paths, days=posterior.last_day + 15)
    size, share = scenario._size, 1 - scenario.immune
    major = np.array([growth.final_size(r0, size, share, r0) for r0 in posterior.r0.tolist()])
    changing = len(scenario._conditions.changes) or scenario.population is None
    took_off = (posterior.r0 * share > 1) & (
        draws.final_size > np.minimum(major / 2, 1000 if changing else math.inf)
    )
    conditional = bool(took_off.sum() >= FEWEST)
    kept = took_off | (not conditional)

    notes = [
        *fit.notes,
        "The forecast assumes that nothing changes but the number susceptible "
        "and what the scenario says.",
    ]
    if not conditional:
        notes.append(TOO_RARE)
    if settings.until < math.inf:
        notes.append(
            f"Peaks and the final size are those up to {ahead:,} days after the last count."
        )
    elif not all(ended):
        notes.append(unfinished(1 - float(np.mean(ended)), _HORIZON))
    reason = "it continues each draw of the fit from that draw's own history"
    chance = float(took_off.mean())
    projection = Projection(
        "cohort simulation", reason, chance, conditional, draws.subset(kept), tuple(notes)
    )
    settings = settings._replace(until=settings.until + posterior.last_day + 1)
    result = Forecast.of(scenario, projection, settings, least_days=posterior.last_day + 14)

    days = len(result.cumulative.times)
    daily = np.zeros((len(paths), days))
    for row, counts in zip(daily, reported, strict=True):
        shown = counts[: days - posterior.first_day]
        row[posterior.first_day : posterior.first_day + len(shown)] = shown
    return replace(
        result,
        fit=fit,
        reported=Band(result.cumulative.times, daily[kept], scenario.start),
        peak_reported=Sampled(posterior.highest_counts(reported)[kept]),
    )
