"""A forecast that continues from a fit."""

import math
from dataclasses import replace

import numpy as np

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
from kermack.numerics.arrays import Booleans, Floats
from kermack.result import Band

_HORIZON = 3653
_WITHOUT_POPULATION = 28
_ESTABLISHED = 1000


def from_fit(fit: Fit, settings: Settings) -> Forecast:
    scenario, posterior, continuation = fit.scenario, fit._posterior, fit._continuation
    held = "its present value" if fit.transmission == "varying" else "R0"
    notes = [
        *fit.notes,
        f"The projection holds transmission at {held}, but for depletion and the scenario's "
        "interventions. It is what would happen if nothing else changed, not a "
        "prediction that nothing will.",
    ]
    ahead = settings.until
    if math.isinf(ahead) and scenario.population is None:
        ahead = _WITHOUT_POPULATION
        notes.append("Without a population, growth has no peak. Give one to project further.")
    elif math.isinf(ahead) and (scenario.imports or continuation.recent_imports):
        ahead = scenario._conditions.horizon
    days = int(ahead if ahead < math.inf else _HORIZON)
    outbreaks = draw_each(
        lambda rng, draw: continuation.projected(rng, draw, days), len(posterior.r0), settings
    )
    paths, reported, ended = zip(*outbreaks, strict=True)
    if ahead < math.inf:
        notes.append(
            f"Peaks and the final size are those up to {days:,} days after the last count."
        )
    elif not all(ended):
        notes.append(unfinished(1 - float(np.mean(ended)), _HORIZON))

    draws = Draws.from_paths(paths, days=posterior.last_day + 16)
    took_off = _took_off(fit, draws.final_size)
    conditional = bool(took_off.sum() >= FEWEST)
    kept = took_off | (not conditional)
    reason = "it continues each draw of the fit from that draw's own history"
    notes += [] if conditional else [TOO_RARE]
    projection = Projection(
        "cohort simulation",
        reason,
        float(took_off.mean()),
        conditional,
        draws.subset(kept),
        tuple(notes),
    )
    settings = settings._replace(until=ahead + posterior.last_day + 1)
    lead = max(-paths[0].first_day, 0)
    earlier = np.array([path.cumulative[:lead] for path in paths])[kept]
    result = Forecast.of(
        scenario, projection, settings, least_days=posterior.last_day + 15, earlier=earlier
    )

    times, observed = result.cumulative.times, posterior.observed
    daily = np.zeros((len(paths), len(times)))
    for row, counts in zip(daily, reported, strict=True):
        shown = counts[: len(times) - posterior.first_day]
        row[posterior.first_day : posterior.first_day + len(shown)] = shown
    so_far = np.nanmax(observed.counts / (1 if observed.prevalence else observed.widths))
    highest = np.array([counts[len(observed.counts) :].max(initial=so_far) for counts in reported])
    return replace(
        result,
        fit=fit,
        short_term=fit.predict(days=14),
        reported=Band(times, daily[kept], scenario.start),
        peak_reported=Sampled(highest[kept]),
    )


def _took_off(fit: Fit, sizes: Floats) -> Booleans:
    """As for a scenario, with the larger of each draw's first and present R."""
    scenario, posterior = fit.scenario, fit._posterior
    strongest, share = np.maximum(posterior.r0, np.exp(posterior.log_r[:, -1])), 1 - scenario.immune
    by_size = strongest * share > 1
    by_size &= growth.exceeds_final_size(2 * sizes, strongest, scenario._size, share)
    if (
        fit.transmission == "constant"
        and not len(scenario._conditions.changes)
        and scenario.population
    ):
        return np.asarray(by_size)
    # Where transmission changes, an outbreak may end at any size: it is enough to outgrow chance.
    counted = np.nansum(posterior.observed.counts) / fit.reporting.samples
    outgrown = np.minimum(posterior.totals, counted) > _ESTABLISHED / 10 * (
        1 + posterior.observed.variation
    )
    return np.asarray(by_size | outgrown | (sizes > _ESTABLISHED))
