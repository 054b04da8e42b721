"""The terminal's summaries of fits, predictions, forecasts and plans."""

import math
from typing import Any

from kermack.distributions.computed import Sampled
from kermack.forecasting.result import Forecast, still_rising
from kermack.inference.prediction.result import BEYOND_WORTH_SAYING, Prediction, lead_of
from kermack.inference.result import Fit, evidence_of, learned_care, posterior_of
from kermack.planning.plan_result import Answer, Plan
from kermack.results.times import date_at
from kermack.results.words import Row, amount, day_label, percent, span_of_days, spread
from kermack.simulation.demand import by_capacity, heaviest, overflow_times


def summary_of(result: object) -> tuple[str, list[Row]]:
    kinds: dict[type, Any] = {
        Fit: _fit,
        Prediction: prediction_summary,
        Forecast: _forecast,
        Plan: _plan,
    }
    return kinds[type(result)](result)  # type: ignore[no-any-return]


def _fit(fit: Fit) -> tuple[str, list[Row]]:
    fraction = (
        spread(fit.reporting)
        if fit.reporting.std() > 1e-12
        else f"{fit.reporting.median():g} (fixed)"
    )
    infected = spread(fit.infections)
    if posterior_of(fit).partly_visible:
        infected = f"{infected}, and any that went uncounted"
    rows = [
        ("R0", spread(fit.r0)),
        ("R at the last count", spread(fit.reproduction_number)),
        pace(fit),
        ("Chance that it has peaked", percent(fit.peaked_probability)),
        ("Chance that it is over", percent(fit.over_probability)),
        ("Infected so far", infected),
    ]
    if fit.cases is not None:
        rows += [("Fraction reported", fraction), ("Noise in a count (CV)", spread(fit.noise))]
    rows += [(label, spread(values)) for label, values in learned_care(fit).items()]
    if fit.introduction_time is not None:
        rows.append(("Introduction", span_of_days(fit.scenario.start, fit.introduction_time)))
    series = [signal.label for signal in evidence_of(fit).signals if signal.care]
    if fit.cases is not None:
        series.insert(0, f"{len(fit.cases):,} {fit.cases.kind} counts")
    counts = ", ".join(series)
    return f"Fit to {counts}, {fit.transmission} transmission (medians, 90% intervals)", rows


def pace(fit: Fit) -> Row:
    slow, fast = fit.growth_rate.interval(0.9)
    if slow * fast <= 0:
        return (
            "Growth a day",
            f"{fit.growth_rate.median():+.1%}, 90%: {slow:+.1%} to {fast:+.1%}",
        )
    low, median, high = sorted(math.log(2) / abs(fit.growth_rate.ppf([0.05, 0.5, 0.95])))
    return (
        f"Days to {'double' if slow > 0 else 'halve'}",
        f"{amount(median)}, 90%: {amount(low)} to {amount(high)}",
    )


def prediction_summary(prediction: Prediction) -> tuple[str, list[Row]]:
    last, weekly = _label(prediction, prediction.first_day + prediction.days - 1), prediction.weekly
    prevalence, noun = prediction.cases.kind == "prevalence", lead_of(prediction).title
    rows = [
        (
            "Highest count" if prevalence else f"{noun} in the highest week",
            spread(prediction.peak_count),
        ),
        (
            "  On" if prevalence else "  Its middle day",
            span_of_days(prediction.start, prediction.peak_time),
        ),
    ]
    if prediction.beyond_probability >= BEYOND_WORTH_SAYING:
        rows.append((f"  Chance of a peak after {last}", percent(prediction.beyond_probability)))
    rows.append(("Chance that the worst is past", percent(prediction.peaked_probability)))
    for day, counts in zip(weekly.times[:2], weekly.samples.T, strict=False):
        what = "Count on" if prevalence else f"{noun} in the week from"
        rows.append((f"{what} {_label(prediction, day)}", spread(Sampled(counts))))
    if prediction.total is not None:
        rows.append((f"{noun} in all", spread(prediction.total)))
    limited, others = (
        [row for name in names for row in _care_rows(prediction, name)]
        for names in by_capacity(prediction.care)
    )
    title = f"Prediction for {_label(prediction, prediction.first_day)} to {last}"
    return title, [*limited, *rows, *others]


def _care_rows(prediction: Prediction, name: str) -> list[Row]:
    care, start = prediction.care[name], prediction.start
    label, peak = heaviest(name, care)
    rows = [(label, spread(peak)), ("  On", span_of_days(start, care.peak_time))]
    if care.over_capacity_probability is not None:
        rows.append(
            (f"  Chance of over {care.capacity:,g}", percent(care.over_capacity_probability))
        )
    if first := overflow_times(care):
        rows.append(("  If so, first on", span_of_days(start, first)))
    return rows


def _label(prediction: Prediction, day: float) -> str:
    return str(date_at(prediction.start, day) or f"day {day:,.0f}")


def _peak_days(forecast: Forecast, times: Sampled) -> str:
    if not (rising := still_rising(forecast, times)):
        return span_of_days(forecast.scenario.start, times)
    return (
        f"later than {day_label(forecast.scenario.start, forecast.horizon - 2)}, with chance "
        f"{percent(rising)}; loads are those so far"
    )


def _forecast(forecast: Forecast) -> tuple[str, list[Row]]:
    r0: Any = forecast.scenario.disease.r0 if forecast.fit is None else forecast.fit.r0
    rows = []
    if forecast.prediction is not None:
        title, predicted = prediction_summary(forecast.prediction)
        rows += [(title, ""), *((f"  {label}", text) for label, text in predicted)]
    if r0 is not None:
        rows.append(("R0", f"{r0:.3g}" if isinstance(r0, float) else spread(r0)))
    if forecast.fit is not None:
        rows += [
            ("R at the last count", spread(forecast.fit.reproduction_number)),
            pace(forecast.fit),
        ]
    rows.append(("Chance of take-off", percent(forecast.takeoff_probability)))
    heading = "If it takes off" if forecast.conditional else "The outbreak"
    rows.append(
        (
            heading,
            ""
            if forecast.fit is None
            else "(a what-if: projected with transmission held as it is)",
        )
    )
    rows.append(("  Peak", _peak_days(forecast, forecast.peak_time)))
    if forecast.deterministic_peak_time is not None:
        rows.append(
            (
                "  A deterministic model says",
                day_label(forecast.scenario.start, forecast.deterministic_peak_time),
            )
        )
    loads = {
        "Most infected at once": forecast.peak_infected,
        "Most new infections in a day": forecast.peak_incidence,
        "Highest daily count, with its noise": forecast.peak_reported,
        "Final size"
        if forecast.horizon == math.inf
        else f"Infections by day {forecast.horizon:,.0f}": forecast.final_size,
    }
    rows += [(f"  {label}", spread(load)) for label, load in loads.items() if load is not None]
    rows += [(f"    In {name}", spread(own.final_size)) for name, own in forecast.groups.items()]
    for name, care in forecast.care.items():
        label, peak = heaviest(name, care)
        rows.append((f"  {label}", spread(peak)))
        rows.append(("    On", _peak_days(forecast, care.peak_time)))
        if care.over_capacity_probability is not None:
            rows.append(
                (
                    f"    Chance of over {care.capacity:,g}",
                    percent(care.over_capacity_probability),
                )
            )
        if (first := overflow_times(care)) and care.days_over_capacity:
            rows.append(("    If so, first on", span_of_days(forecast.scenario.start, first)))
            rows.append(("    Days over capacity", spread(care.days_over_capacity)))
    rows.append(("Method", f"{forecast.method}, because {forecast.reason}"))
    return "Forecast (medians, with 90% intervals)", rows


def _plan(plan: Plan) -> tuple[str, list[Row]]:
    columns = [{"": name, **_cells(forecast)} for name, forecast in plan.forecasts.items()]
    labels = dict.fromkeys(label for column in columns for label in column)
    widths = [max(map(len, column.values())) + 3 for column in columns]
    pairs = list(zip(columns, widths, strict=True))
    rows = [
        (label, "".join(c.get(label, "-").ljust(width) for c, width in pairs)) for label in labels
    ]
    if plan.latest_start and plan.weakest:
        rows.append(
            (f"To keep {plan.care} within capacity", f"with a chance of {plan.probability:.0%}")
        )
        rows += _answer_rows(plan, "Latest start", plan.latest_start)
        rows += _answer_rows(plan, f"Weakest {plan.weakest.quantity}", plan.weakest)
    basis = "given take-off" if plan.fit is None else "with transmission held"
    return f"Plan (medians {basis}, with 90% intervals)", rows


def _answer_rows(plan: Plan, label: str, answer: Answer) -> list[Row]:
    def shown(value: float | None, chance: float | None) -> str:
        if value is None:
            return "none suffices" + (
                "" if chance is None else f"; the best chance is {percent(chance)}"
            )
        text = day_label(plan.scenario.start, value) if answer.quantity == "start" else f"{value:g}"
        return f"{text}, chance {percent(chance or 0.0)}"

    if plan.fit is not None:
        late = "already too late: " if answer.quantity == "start" and plan.too_late else ""
        return [(f"  {label}", late + shown(answer.value, answer.probability))]
    on_paper = shown(answer.deterministic_value, answer.deterministic_probability)
    return [
        (f"  {label}", shown(answer.value, answer.probability)),
        ("    A deterministic model says", on_paper),
    ]


def _cells(forecast: Forecast) -> dict[str, str]:
    cells = {
        "Chance of take-off": percent(forecast.takeoff_probability),
        "Peak day": spread(forecast.peak_time),
    }
    if forecast.peak_infected is not None:
        cells["Most infected at once"] = spread(forecast.peak_infected)
    cells["Final size"] = spread(forecast.final_size)
    cells |= {f"  In {name}": spread(own.final_size) for name, own in forecast.groups.items()}
    for name, care in forecast.care.items():
        label, peak = heaviest(name, care)
        cells[label] = spread(peak)
        if care.over_capacity_probability is not None:
            cells[f"Chance that {name} overflows"] = percent(care.over_capacity_probability)
    return cells
