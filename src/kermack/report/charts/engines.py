"""The figures of the engines' own results."""

import numpy as np

from kermack.branching.chains import ChainSizes
from kermack.branching.sizes import SizeDistribution
from kermack.branching.takeoff import Takeoff
from kermack.comparison.compare import Comparison
from kermack.comparison.transition import Transition
from kermack.deterministic.solution import Solution
from kermack.report.charts.marks import Chart, Mark, level, time_label, visible, when
from kermack.report.charts.style import BLUE, INFECTED, NEW, ORANGE, PALETTE
from kermack.results.words import percent
from kermack.simulation.ensemble import Ensemble

_EVER = "People ever infected"


def _curve(solution: Solution, label: str, colour: str, dash: str = "solid") -> Mark:
    curve = solution.incidence if solution.infected is None else solution.infected
    x = when(solution.scenario.start, solution.times[visible(curve)])
    return Mark("line", label, x, curve[: len(x)], colour, dash)


def solution_figure(result: Solution) -> Chart:
    labels = time_label(result.scenario.start), NEW if result.infected is None else INFECTED
    return Chart("Deterministic course", [_curve(result, "", BLUE)], *labels)


def comparison_figure(result: Comparison) -> Chart:
    marks = [
        _curve(solution, method, colour, "solid" if method == "exact" else "dash")
        for (method, solution), colour in zip(result.solutions.items(), PALETTE, strict=False)
    ]
    unit = INFECTED if result.scenario.disease.duration else NEW
    return Chart("Approximations", marks, time_label(result.scenario.start), unit)


def ensemble_figure(result: Ensemble) -> Chart:
    if not len(result.times):
        runs, edges = np.histogram(result.final_size, min(100, int(np.ptp(result.final_size)) + 1))
        bars = Mark("bars", "", (edges[1:] + edges[:-1]) / 2, runs, BLUE)
        return Chart("Simulated outbreaks", [bars], "Final size (people)", "Runs")
    curves = (result.cumulative if result.infected is None else result.infected)[:200]
    shown, start = visible(np.nan_to_num(curves).max(axis=0)), result.scenario.start
    x, opacity = when(start, result.times[shown]), max(0.15, len(curves) ** -0.4)
    marks = [Mark("line", "", x, curve[shown], BLUE, opacity=opacity) for curve in curves]
    title = f"{len(curves):,} of {len(result.took_off):,} simulated outbreaks"
    return Chart(title, marks, time_label(start), _EVER if result.infected is None else INFECTED)


def takeoff_figure(result: Takeoff) -> Chart:
    start, marks = result.scenario.start, []
    if result.time is not None:
        times = np.linspace(0, max(result.time.ppf(0.998), 1e-3), 500)
        marks.append(Mark("line", "With chance", when(start, times), result.time.cdf(times), BLUE))
        if result.deterministic_time is not None:
            x = when(start, result.deterministic_time)
            marks.append(Mark("moment", "Deterministic", x, None, ORANGE, "dash"))
    unit = f"Chance of {result.threshold:,} by then, if it takes off"
    title = f"Chance of take-off: {percent(result.probability)}"
    return Chart(title, marks, time_label(start if marks else None), unit)


def sizes_figure(result: SizeDistribution) -> Chart:
    shown = np.unique(np.linspace(0, len(result.times) - 1, len(PALETTE)).astype(int))
    chances = np.where(result.pmf > 10 * result.error, result.pmf, np.nan)
    marks = [
        Mark("dots", f"Day {result.times[index]:g}", result.sizes, chances[index], colour)
        for index, colour in zip(shown, PALETTE, strict=False)
    ]
    what = INFECTED if result.count == "infected" else _EVER
    return Chart("The outbreak's size", marks, what, "Probability", scale="log")


def chains_figure(result: ChainSizes) -> Chart:
    marks = [Mark("dots", "", result.sizes, np.where(result.pmf > 0, result.pmf, np.nan), BLUE)]
    return Chart("Chains that die out", marks, "Final size", "Probability", scale="log")


def transition_figure(result: Transition) -> Chart:
    start, infected = result.scenario.start, result.solution.infected
    assert infected is not None
    marks = [Mark("line", "", when(start, result.times), infected, BLUE)]
    for index, (opens, closes) in enumerate(result.stretches):
        x = when(start, [opens, min(closes, result.times[-1])])
        label, ends = "" if index else "Deterministic", [[0, 0], [infected.max()] * 2]
        marks.append(Mark("ribbon", label, x, ends, BLUE, opacity=0.15))
    if np.isfinite(result.threshold):
        marks += level("Strict threshold", result.strict_threshold, ORANGE)
        marks += level("Threshold", result.threshold, ORANGE, "dot")
    title = "The transition from chance"
    return Chart(title, marks, time_label(start), INFECTED, scale="log", limits=(0.5, None))
