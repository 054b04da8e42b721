"""Days from time 0, as dates and as the rows of a table."""

import datetime as dt
import math
from typing import Any

import numpy as np

from kermack.lazy import pd
from kermack.runtime.arrays import Floats


def time_frame(start: dt.date | None, times: Floats, columns: dict[str, Any]) -> "pd.DataFrame":
    dates = {} if start is None else {"date": datetimes(start, times)}
    present = {name: values for name, values in columns.items() if values is not None}
    return pd.DataFrame({"time": times, **dates, **present})


def round_times(end: float) -> Floats:
    """From 0 to just past `end` in 100 to 500 round steps; in days or their parts if that fits."""
    decade = 10.0 ** math.floor(math.log10(end / 100))
    step = 5 * decade if end > 500 * decade else decade
    return np.round(np.arange(math.ceil(end / step) + 1) * step, 12)


def date_at(start: dt.date | None, time: float) -> dt.date | None:
    if start is None or not -start.toordinal() < time < (dt.date.max - start).days:
        return None
    return start + dt.timedelta(days=math.floor(time))


def datetimes(start: dt.date, times: Floats) -> Any:
    return np.datetime64(start, "s") + np.round(np.asarray(times) * 86400).astype("timedelta64[s]")
