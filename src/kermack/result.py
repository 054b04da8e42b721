"""What every result offers, and how results are put into words."""

import datetime as dt
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from kermack._version import __version__
from kermack.errors import printable
from kermack.files import FilePath, check_output, table_bytes, write_file
from kermack.model import echo
from kermack.model.distribution import Distribution, probabilities
from kermack.model.scenario import Scenario
from kermack.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

HEADER = {"format_version": 1, "kermack_version": __version__}
LEVELS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
NO_DURATION = (
    "The disease has no duration, so nobody counts as currently infected: "
    "results are about new and cumulative infections."
)

Row = tuple[str, str]


class Result(ABC):
    _kind: ClassVar[str]
    scenario: Scenario
    notes: tuple[str, ...]
    """What was assumed or inferred, and any warning."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The main table."""

    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON values; one that is infinite or undefined is None."""
        inputs = {"kind": self._kind, "scenario": self.scenario.to_dict()}
        return dict(plain({**HEADER, **inputs, **self._contents(), "notes": self.notes}))

    def to_csv(self, path: FilePath) -> None:
        """Write the main table. An existing file is replaced only by a complete new one."""
        check_output(path, self._input_files())
        write_file(path, table_bytes(self.to_frame()))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main figure on Matplotlib axes, and return them."""
        return draw(self, ax)

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Note: {note}" for note in self.notes)])

    def summary(self) -> str:
        """The main figures in a few lines, without the notes."""
        title, rows = self._summary()
        rows = [*rows, ("Inputs", ""), *((f"  {name}", text) for name, text in self._inputs())]
        width = max((len(label) for label, _ in rows), default=0)
        lines = [title, *(f"  {label:<{width}}  {text}".rstrip() for label, text in rows)]
        return "\n".join(map(printable, lines))

    def _inputs(self) -> list[Row]:
        return echo.distributions(self.scenario)

    def _input_files(self) -> list[FilePath]:
        return []

    @abstractmethod
    def _contents(self) -> dict[str, Any]: ...

    @abstractmethod
    def _summary(self) -> tuple[str, list[Row]]: ...

    def _day(self, time: float) -> str:
        """A time, with its date if the scenario has one."""
        day = f"day {amount(time)}"
        date = date_at(self.scenario.start, time)
        return day if date is None else f"{date:%Y-%m-%d} ({day})"

    def _days(self, times: Distribution) -> str:
        low, high = times.interval(0.9)
        return f"{self._day(times.median())}, 90%: {self._day(low)} to {self._day(high)}"


class Reportable(Result):
    def report(self, path: FilePath, *, title: str | None = None) -> None:
        """Write one HTML page that a planner can act on. It works offline and prints."""
        check_output(path, self._input_files())
        write_file(path, self._page(title))

    def _page(self, title: str | None, command: str | None = None) -> bytes:
        from kermack.report.page import render

        return render(self, title, command).encode(errors="backslashreplace")


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """An uncertain curve, as equally likely draws indexed [draw, time]."""

    times: Floats
    samples: Floats
    start: dt.date | None = None

    def mean(self) -> Floats:
        return np.asarray(self.samples.mean(axis=0))

    def std(self) -> Floats:
        return np.asarray(self.samples.std(axis=0))

    def cdf(self, x: ArrayLike) -> Floats:
        """At each time, the chance of a value at or below `x`."""
        return np.asarray((self.samples <= np.asarray(x)).mean(axis=0))

    def sf(self, x: ArrayLike) -> Floats:
        return 1 - self.cdf(x)

    def ppf(self, q: ArrayLike) -> Floats:
        """The quantile at each time; for several levels, indexed [level, time]."""
        return np.asarray(np.quantile(self.samples, probabilities(q), axis=0))

    def to_frame(self) -> "pd.DataFrame":
        """One row a time, with the mean and the quantiles `q0.025` to `q0.975`."""
        quantiles = {f"q{level}": row for level, row in zip(LEVELS, self.ppf(LEVELS), strict=True)}
        return time_frame(self.start, self.times, {"mean": self.mean(), **quantiles})

    def __repr__(self) -> str:
        return f"<band: {len(self.samples):,} draws at {len(self.times):,} times>"


def draw(result: object, ax: "Axes | None") -> "Axes":
    from kermack.report.figures import plot

    return plot(result, ax)


def time_frame(start: dt.date | None, times: Floats, columns: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    dates = {} if start is None else {"date": datetimes(start, times)}
    present = {name: values for name, values in columns.items() if values is not None}
    return pd.DataFrame({"time": times, **dates, **present})


def scenario_notes(scenario: Scenario) -> list[str]:
    """What a reader might not expect of this scenario, whatever the method."""
    notes = [] if scenario.disease.duration else [NO_DURATION]
    protects = scenario.immune or any(measure.vaccination for measure in scenario.interventions)
    if protects and scenario.immunity is not None:
        notes.append(
            "Only immunity from this outbreak wanes: prior and vaccine immunity are for life."
        )
    return notes


def no_epidemic(r0: float) -> str:
    return f"Each case infects at most {r0:.3g} others on average, so no epidemic is possible."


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


def plain(value: Any) -> Any:
    """Arrays as lists, distributions as their summaries, and no NaN or infinity."""
    if isinstance(value, Distribution | Band):
        times = {"times": value.times} if isinstance(value, Band) else {}
        quantiles = dict(zip(map(str, LEVELS), value.ppf(LEVELS), strict=True))
        value = {**times, "mean": value.mean(), "sd": value.std(), "quantiles": quantiles}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain(item) for item in value]
    if isinstance(value, dt.date):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def amount(value: float) -> str:
    """Three significant figures, and never less than the whole number."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def spread(values: Distribution) -> str:
    low, high = values.interval(0.9)
    return f"{amount(values.median())}, 90%: {amount(low)} to {amount(high)}"


def percent(chance: float) -> str:
    """Never rounds a possibility to a certainty."""
    if chance < 0.001:
        return "under 0.1%"
    return "over 99.9%" if chance > 0.999 else f"{chance:.1%}"
