"""A forecast that continues from a fit."""

from dataclasses import replace

import numpy as np

from kermack.errors import InputError
from kermack.forecasting.draws import Draws, Projection
from kermack.forecasting.result import Forecast
from kermack.forecasting.stepped import draw_each, unfinished
from kermack.inference.result import Fit
from kermack.model import growth
from kermack.model.computed import Sampled
from kermack.numerics.arrays import Floats
from kermack.result import Band
from kermack.simulation.paths import Path

_HORIZON = 3653
_FEWEST = 50


def from_fit(fit: Fit, seed: int, threads: int | None) -> Forecast:
    scenario, posterior = fit.scenario, fit._posterior
    if scenario.population is None:
        raise InputError(
            "The scenario has no population, so the epidemic has no peak. "
            "Give a population, or use the fit's predict for the coming days."
        )

    def continued(rng: np.random.Generator, draw: int) -> tuple[Path, Floats, bool]:
        return posterior.continue_draw(rng, draw, _HORIZON)

    outbreaks = draw_each(continued, len(posterior.r0), seed, threads)
    paths, reported, ended = zip(*outbreaks, strict=True)
    draws = Draws.from_paths(paths, days=posterior.last_day + 15)
    size = scenario._size
    major = np.array([growth.final_size(r0, size, size - 1, r0) for r0 in posterior.r0.tolist()])
    took_off = (posterior.r0 > 1) & (draws.final_size > major / 2)
    conditional = bool(took_off.sum() >= _FEWEST)
    kept = took_off | (not conditional)

    notes = [*fit.notes, "The forecast assumes that nothing changes but the number susceptible."]
    if not conditional:
        notes.append("An epidemic is unlikely, so the figures are for all outcomes.")
    if not all(ended):
        notes.append(unfinished(1 - float(np.mean(ended)), _HORIZON))
    reason = "it continues each draw of the fit from that draw's own history"
    chance = float(took_off.mean())
    projection = Projection(
        "cohort simulation", reason, chance, conditional, draws.subset(kept), tuple(notes)
    )
    result = Forecast.of(scenario, projection, seed, least_days=posterior.last_day + 14)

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
