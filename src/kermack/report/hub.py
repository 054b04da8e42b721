"""The figure of a hub's file: a panel for each location."""

import datetime as dt
import math

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from kermack.planning.hubs.result import Outlook, Submission, location_label
from kermack.report.charts.style import BLACK, BLUE

_SMALLEST_TEXT, _LARGEST_TEXT = 4.5, 9
"""In points, for some sixty panels and for a few."""


def draw_submission(result: Submission, ax: Axes) -> None:
    count = len(result.locations)
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    size = max(_SMALLEST_TEXT, min(_LARGEST_TEXT, 24 / columns))
    days = [day for each in result.locations.values() for day in (*each.counted, *each.predicted)]
    span = min(days) - dt.timedelta(3), max(days) + dt.timedelta(3)
    for index, (code, outlook) in enumerate(result.locations.items()):
        row, column = divmod(index, columns)
        left, bottom = (column + 0.2) / columns, (rows - row - 0.88) / rows
        panel = ax.inset_axes((left, bottom, 0.76 / columns, 0.68 / rows))
        _draw_location(panel, outlook, span)
        panel.set_title(location_label(code, outlook.name), size=size, pad=1.5, parse_math=False)
        panel.tick_params(labelsize=size, length=2, pad=1, labelbottom=index + columns >= count)
    ax.set_axis_off()
    left_out = f"; {len(result.left_out)} left out" if result.left_out else ""
    ax.set_title(
        f"{result.targets[0]}, {result.reference_date}{left_out}\n"
        "Counts (dots), and the predicted median with 50% and 90% of outcomes",
        size=10,
        parse_math=False,
    )


def _draw_location(panel: Axes, outlook: Outlook, span: tuple[dt.date, dt.date]) -> None:
    counted = np.array(list(outlook.counted), dtype="datetime64[D]")
    panel.plot(counted, list(outlook.counted.values()), "o", color=BLACK, ms=2)
    if outlook.predicted:
        coming = np.array(list(outlook.predicted), dtype="datetime64[D]")
        lowest, low, median, high, highest = np.array(list(outlook.predicted.values())).T
        panel.fill_between(coming, lowest, highest, color=BLUE, alpha=0.18, lw=0)
        panel.fill_between(coming, low, high, color=BLUE, alpha=0.35, lw=0)
        panel.plot(coming, median, ".-", color=BLUE, lw=1, ms=2)
    panel.set(xlim=span, ylim=(0, None))
    months = max(1, (span[1] - span[0]).days // 90)  # so that about four are named
    panel.xaxis.set_major_locator(dates.MonthLocator(interval=months))  # type: ignore[no-untyped-call]
    panel.xaxis.set_major_formatter(dates.DateFormatter("%b"))  # type: ignore[no-untyped-call]
    panel.yaxis.set_major_locator(ticker.MaxNLocator(3))
    panel.yaxis.set_major_formatter(lambda value, _: _short(value))
    panel.spines[["top", "right"]].set_visible(False)


def _short(value: float) -> str:
    """Whole, a large number would run into the next panel."""
    for unit, letter in (1e6, "M"), (1e3, "k"):
        if value >= unit:
            return f"{value / unit:g}{letter}"
    return f"{value:g}"
