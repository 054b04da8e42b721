"""Pictures of the demand for care, and of a ward's own counts against their fit."""

import datetime as dt

import numpy as np
from matplotlib.axes import Axes

from kermack.inference.evidence import Evidence
from kermack.inference.prediction.result import Prediction, evidence_behind
from kermack.inference.result import Fit, evidence_of
from kermack.report import axes
from kermack.report.style import BLACK, BLUE, ORANGE, visible
from kermack.report.traces import Chart, Trace, dots, fan, level, line, ribbon, time_label, when
from kermack.results.band import Band
from kermack.runtime.arrays import Floats
from kermack.simulation.demand import CareForecast

_DAYS_SHOWN = 182
_DEMAND = "The people who need a place at the same time, whether or not there is one."
_AGAINST_THE_FIT = (
    "The dots are the counts. The blue band is what the fit expected of each from those before "
    "it, and should hold about 9 in 10 of them. The orange bands are the prediction."
)


def demand_charts(demands: dict[str, CareForecast], basis: str, colour: str) -> list[Chart]:
    charts = []
    for name, care in demands.items():
        band = care.occupancy if care.has_stay else care.admissions
        traces = fan(band, colour, visible(band.ppf(0.9)))
        traces += _capacity(care, traces[0]["x"])
        title, caption, unit = f"Demand for {name}", _DEMAND, "People"
        if not care.has_stay:
            title, caption, unit = _capitalised(name), "The number on each day.", "People a day"
        charts.append(
            Chart("occupancy", title + basis, caption, traces, time_label(band.start), unit)
        )
    return charts


def predicted_charts(fit: Fit, prediction: Prediction, name: str) -> list[Chart]:
    """For one kind of care: its beds, and then any admissions that were counted."""
    care, fitted, start = prediction.care[name], fit.care.get(name), prediction.start
    charts = []
    if fitted is None or (fitted.occupancy is None and care.has_stay):
        charts = demand_charts({name: care}, ", as predicted", ORANGE)
    if fitted is None:
        return charts
    evidence = evidence_of(fit)
    for signal in reversed([s for s in evidence.signals if s.care and s.care.name == name]):
        place, label = signal.cases.kind == "prevalence", signal.label
        expected = fitted.expected_occupancy if place else fitted.expected_admissions
        assert expected is not None
        days, counts = _counted(evidence, label, prediction.first_day)
        traces = _against(expected, days, counts, start)
        traces += fan(care.occupancy if place else care.admissions, ORANGE)
        traces += _capacity(care, [traces[0]["x"][0], traces[-1]["x"][-1]]) if place else []
        title, unit = f"{_capitalised(label)}: the counts, the fit and what comes next", "People"
        unit += "" if place else " a day"
        charts.append(
            Chart("series", title, _AGAINST_THE_FIT, traces, time_label(start), unit, True)
        )
    return charts


def _counted(evidence: Evidence, label: str, today: int) -> tuple[Floats, Floats]:
    """A series' recent periods: their last days, and their counts a day."""
    cases = evidence.series[label]
    days = (cases.ends + evidence.first_day_of(cases)).astype(float)
    widths = np.where(cases.kind == "prevalence", 1.0, cases.ends - cases.starts + 1.0)
    shown = days >= min(today - _DAYS_SHOWN, days[-1])
    return days[shown], (cases.counts / widths)[shown]


def _against(expected: Band, days: Floats, counts: Floats, start: dt.date | None) -> list[Trace]:
    shown = expected.times >= days[0]
    quantiles = expected.ppf([0.05, 0.5, 0.95])[:, shown]
    x = when(start, expected.times[shown])
    return [
        dots("Reported", when(start, days), counts),
        *ribbon("The fit's 9 in 10", x, quantiles[[0, 2]], BLUE, 0.2),
        line("The fit", x, quantiles[1], BLUE),
    ]


def _capacity(care: CareForecast, x: list[object]) -> list[Trace]:
    return [] if care.capacity is None else [level("Capacity", x, care.capacity)]


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def draw_beds(prediction: Prediction, ax: Axes) -> bool:
    """The first ward with a capacity whose beds were counted. Returns whether there is one."""
    evidence = evidence_behind(prediction)
    limited = (
        s
        for s in evidence.signals
        if s.cases.kind == "prevalence" and s.care and s.care.capacity is not None
    )
    if (ward := next(limited, None)) is None or ward.care is None:
        return False
    care, label = prediction.care[ward.care.name], ward.label
    days, counts = _counted(evidence, label, prediction.first_day)
    axes.draw_fan(ax, care.occupancy, colour=ORANGE)
    x = axes.time_axis(ax, prediction.start, days)
    ax.plot(x, counts, "o", color=BLACK, ms=2.5, label="Reported")
    ax.axhline(care.capacity or 0, color=BLACK, ls="--", lw=1, label="Capacity")
    axes.keep_in_view(
        ax, np.append(counts, care.capacity or 0), care.peak_occupancy, care.occupancy
    )
    ax.set(ylabel=axes.literal(f"People in {ward.care.name}"), title="Prediction")
    return True
