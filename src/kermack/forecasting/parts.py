"""A forecast's figures for one part of the population: the whole, or a group."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kermack.distributions.computed import Sampled
from kermack.forecasting.draws import Draws, Settings
from kermack.results.band import Band
from kermack.results.plain import plain
from kermack.runtime.arrays import Floats
from kermack.runtime.threads import map_threads
from kermack.simulation.demand import CareForecast
from kermack.simulation.patients import Load
from kermack.simulation.ward import Ward

FIGURES = ("peak_time", "peak_infected", "peak_incidence", "peak_incidence_time", "final_size")
CURVES = ("infected", "incidence", "cumulative")
_BLOCK = 100


@dataclass(frozen=True, eq=False, repr=False)
class PartForecast:
    """Under the same names as a `Forecast` has. Bands and care are made when asked for."""

    peak_time: Sampled
    peak_infected: Sampled | None
    peak_incidence: Sampled
    peak_incidence_time: Sampled
    final_size: Sampled
    _draws: Draws
    _times: Floats
    _start: dt.date | None
    _care: Callable[[], dict[str, CareForecast]]

    @classmethod
    def of(
        cls,
        draws: Draws,
        counted: bool,
        times: Floats,
        start: dt.date | None,
        care: Callable[[], dict[str, CareForecast]],
    ) -> "PartForecast":
        """`counted` is whether the disease has a duration."""
        return cls(
            Sampled(draws.peak_time if counted else draws.peak_incidence_time),
            Sampled(draws.peak_infected) if counted else None,
            Sampled(draws.peak_incidence),
            Sampled(draws.peak_incidence_time),
            Sampled(draws.final_size),
            draws,
            times,
            start,
            care,
        )

    def _band(self, samples: Floats) -> Band:
        return Band(self._times, np.maximum(samples[:, : len(self._times)], 0), self._start)

    def _padded(self, curves: Floats) -> Floats:
        """Past the last time, at their last values; and 0 before their first."""
        short = max(len(self._times) + 1 - curves.shape[1], 0)
        return np.pad(np.nan_to_num(curves), ((0, 0), (0, short)), "edge")

    @property
    def infected(self) -> Band | None:
        counted = self.peak_infected is not None
        return self._band(self._padded(self._draws.infected)) if counted else None

    @property
    def incidence(self) -> Band:
        return self._band(np.diff(self._padded(self._draws.cumulative)))

    @property
    def cumulative(self) -> Band:
        return self._band(self._padded(self._draws.cumulative))

    @cached_property
    def care(self) -> dict[str, CareForecast]:
        """A group's is drawn apart from the whole's, so the two add up only on average."""
        return self._care()

    def __repr__(self) -> str:
        return f"<group: final size {self.final_size!r}>"


def part_contents(part: PartForecast) -> dict[str, Any]:
    # One at a time, as they are large.
    bands = {name: plain(getattr(part, name)) for name in CURVES}
    return {name: getattr(part, name) for name in FIGURES} | {"bands": bands}


def demands_in(
    totals: list[Floats],
    wards: list[Ward],
    start: dt.date | None,
    settings: Settings,
    times: Floats,
    group: int | None,
) -> dict[str, CareForecast]:
    """`totals` are each group's infections so far, by draw and day; NaN before a draw's first."""

    def demand(ward: Ward) -> CareForecast:
        def load(first: int) -> Load:
            rng = np.random.default_rng([settings.seed, first, 9, *ward.care.name.encode()])
            own = np.fmax(np.stack([each[first : first + _BLOCK] for each in totals], axis=1), 0)
            return ward.from_daily(rng, own, np.append(times, times[-1] + 1), settings.until)

        loads = map_threads(load, range(0, len(totals[0]), _BLOCK), settings.threads)
        whole = Load(*map(np.concatenate, zip(*loads, strict=True)))
        return CareForecast.of(whole, ward.care, times, start)

    return {w.care.name: demand(w if group is None else w.for_group(group)) for w in wards}
