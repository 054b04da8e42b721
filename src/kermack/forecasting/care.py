"""The demand for care in each draw of a forecast."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kermack.forecasting.draws import Settings, draw_each
from kermack.inference.wards.fitted import FittedWard
from kermack.runtime.arrays import Floats
from kermack.simulation.care import Ward
from kermack.simulation.census import Load
from kermack.simulation.demand import CareForecast


class FittedPast(NamedTuple):
    """What a fit adds to its forecast's draws."""

    earlier: Floats
    """The infections so far on the days before day 0, [group, draw, day]."""
    wards: dict[str, FittedWard]
    today: int
    """The day after the last count."""


@dataclass(frozen=True, eq=False)
class Demand:
    wards: list[Ward]
    so_far: list[Floats]
    """Each group's infections, by draw and day; NaN before a draw's first."""
    past: FittedPast | None
    times: Floats
    start: dt.date | None
    settings: Settings

    def forecasts(self, group: int | None = None) -> dict[str, CareForecast]:
        fitted = {} if self.past is None else self.past.wards
        return {
            ward.care.name: (self._as_fitted if ward.care.name in fitted else self._as_stated)(
                ward if group is None else ward.for_group(group), group
            )
            for ward in self.wards
        }

    @property
    def _lead(self) -> int:
        return 0 if self.past is None else int(self.past.earlier.shape[2])

    @cached_property
    def _cumulative(self) -> list[Floats]:
        """From `_lead` days before day 0."""
        if self.past is None:
            return self.so_far
        joined = [np.hstack([*pair]) for pair in zip(self.past.earlier, self.so_far, strict=True)]
        return [own - own[:, :1] for own in joined]  # the first total is too old to need care

    def _totals(self, draws: int | slice, groups: slice) -> Floats:
        """[group, any draws, day], to the end of the last of `times` at least."""
        known = self._cumulative[0].shape[1]
        days = np.minimum(np.arange(max(known, len(self.times) + self._lead + 1)), known - 1)
        return np.asarray(np.fmax([own[draws] for own in self._cumulative[groups]], 0)[..., days])

    def _seed(self, name: str) -> int:
        """So that each ward has its own chance."""
        return self.settings.seed + int.from_bytes(name.encode())

    def _as_stated(self, ward: Ward, group: int | None) -> CareForecast:
        times, lead = self.times, self._lead
        today = 0 if self.past is None else self.past.today
        edges = np.append(times, times[-1] + 1) + lead
        groups = slice(None) if group is None else slice(group, group + 1)

        def load(rng: np.random.Generator, draw: int) -> Load:
            return ward.from_daily(
                rng, self._totals(draw, groups), edges, self.settings.until + lead, today + lead
            )

        settings = self.settings._replace(seed=self._seed(ward.care.name))
        loads = draw_each(load, len(self.so_far[0]), settings)
        return CareForecast.of(loads, ward.care, lead, times, self.start, today)

    def _as_fitted(self, ward: Ward, group: int | None) -> CareForecast:
        """The past is as the fit has it, and the chance of admission and the stay are held."""
        assert self.past is not None
        fitted, today = self.past.wards[ward.care.name], self.past.today
        totals = self._totals(slice(None), slice(None))[..., : self._lead + len(self.times) + 1]
        infections = np.maximum(np.diff(totals), 0).swapaxes(0, 1)
        rng = np.random.default_rng(self._seed(ward.care.name))
        coming = fitted.coming(rng, infections, len(self.times) - today, drifting=False)
        counts = np.concatenate([fitted.past(today), coming], axis=2)
        if group is not None:
            counts = fitted.of_group(rng, counts, infections, group)
        return CareForecast.by_day(counts[0], counts[1], ward.care, self.times, self.start, today)
