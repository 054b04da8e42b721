"""The outlook for one kind of care."""

import datetime as dt
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from kermack.forecasting.draws import Settings, draw_each
from kermack.model.computed import Sampled
from kermack.numerics.arrays import Floats
from kermack.result import Band
from kermack.simulation.care import Ward


@dataclass(frozen=True, eq=False)
class CareForecast:
    """Given take-off, like the rest of the forecast. Without a capacity, its figures are None."""

    capacity: float | None
    peak_occupancy: Sampled
    peak_time: Sampled
    peak_admissions: Sampled
    """The most in one calendar day."""
    over_capacity_probability: float | None
    first_over_capacity: Sampled | None
    """When capacity is first passed, among the outbreaks that pass it."""
    days_over_capacity: Sampled | None
    occupancy: Band
    """At the start of each day."""
    admissions: Band
    """During each day."""

    @classmethod
    def of(
        cls,
        ward: Ward,
        cumulative: Floats,
        lead: int,
        times: Floats,
        start: dt.date | None,
        settings: Settings,
    ) -> "CareForecast":
        """From each draw's infections so far, by day from `lead` days before day 0."""
        edges, capacity = np.append(times, times[-1] + 1) + lead, ward.care.capacity
        name = int.from_bytes(ward.care.name.encode())  # so that each ward has its own chance
        loads = draw_each(
            lambda rng, draw: ward.from_daily(rng, cumulative[draw], edges, settings.until + lead),
            len(cumulative),
            settings._replace(seed=settings.seed + name),
        )
        peak, when, first, days, occupancy, admitted = (
            np.array(part) for part in zip(*loads, strict=True)
        )
        admissions, over = np.maximum(np.diff(admitted), 0), np.isfinite(first)
        return cls(
            capacity,
            Sampled(peak),
            Sampled(when - lead),
            Sampled(admissions.max(axis=1)),
            None if capacity is None else float(over.mean()),
            Sampled(first[over] - lead) if over.any() else None,
            None if capacity is None else Sampled(days),
            Band(times, occupancy[:, :-1], start),
            Band(times, admissions, start),
        )

    def _contents(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
