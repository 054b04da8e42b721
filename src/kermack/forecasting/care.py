"""The demand for care in each draw of a scenario's forecast."""

import datetime as dt

import numpy as np

from kermack.forecasting.draws import Settings
from kermack.runtime.arrays import Floats
from kermack.runtime.threads import map_threads
from kermack.simulation.care import Ward
from kermack.simulation.census import Load
from kermack.simulation.demand import CareForecast

_BLOCK = 100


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
