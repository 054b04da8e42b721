"""What a plan decides, and its variants side by side."""

from kermack.forecasting.result import Forecast, still_rising
from kermack.planning.plan_result import Answer, Plan, extremes_of
from kermack.planning.search import STRONGER_COULD
from kermack.report.findings import projected
from kermack.report.findings.account import DOUBLE_COUNT, forecast_parts
from kermack.report.findings.capacity import counting_on, overflow
from kermack.report.findings.standing import standing, standing_part
from kermack.report.findings.values import (
    Finding,
    Part,
    Quantity,
    Tabulation,
    chance,
    estimate,
    exactly,
)
from kermack.report.words import day, rounded
from kermack.simulation.demand import heaviest

_WORTH_A_SECOND_FIGURE = 0.05
"""Closer chances lead to the same decision, and differ by little more than their draws do."""


def plan_parts(plan: Plan) -> list[Part]:
    baseline = plan.forecasts["baseline"]
    heading = f"To keep {plan.care} within capacity, with a chance of {plan.probability:.0%}"
    decided = [] if plan.care is None else [Part(heading, _decisions(plan))]
    if plan.fit is None:
        first, second = forecast_parts(baseline)
        return [*decided, first._replace(heading="The scenario as it is given"), second]
    rooms = [_one_figure(baseline, name, room) for name, room in projected.rooms(baseline).items()]
    held = "The plan takes transmission to stay as it is, but for the scenario's measures."
    caveat = f"{held} {counting_on(plan.scenario)}".strip()
    given = Part("With the scenario as it is given", rooms or projected.outlook(baseline), caveat)
    assert baseline.prediction is not None
    return [standing_part(standing(plan.fit, baseline.prediction)), *decided, given]


def _one_figure(baseline: Forecast, name: str, room: Finding) -> Finding:
    """A forecast of the same counts gives the prediction's chance, so say why this one differs."""
    assert baseline.fit is not None
    assert baseline.prediction is not None
    care = baseline.care[name]
    held = care.over_capacity_probability
    drifting = baseline.prediction.care[name].over_capacity_probability
    if held is None or drifting is None or baseline.fit.transmission == "constant":
        return room
    if abs(held - drifting) < _WORTH_A_SECOND_FIGURE:
        return room
    own, *rest = room.quantities
    other = chance("The same, as predicted", drifting)
    reason, verdict = DOUBLE_COUNT, "projection"
    if drifting > held:
        verdict = "prediction"
        own, other = other, own._replace(label="The same, if transmission stays as it is")
        reason = (
            "That allows for transmission to rise, as it has in past outbreaks. The plan's other "
            "figures do not, so they may be too hopeful."
        )
    answer = "Plan on a chance of ", own, f" that demand in {name} passes {care.capacity:,.10g}."
    reason = f"{reason} {room.reason}".strip()
    return Finding(room.question, answer, [other, *rest], reason, verdict)


def _decisions(plan: Plan) -> list[Finding]:
    extremes = extremes_of(plan)
    labels = "with no intervention", "if all transmission stopped now"
    bounds = [
        chance(f"Chance of overflow {label}", risk)
        for label, risk in zip(labels, extremes, strict=True)
        if risk is not None
    ]
    if plan.latest_start is None or plan.weakest is None:
        held = "" if plan.fit is None else ", if transmission stays as it is"
        answer = [f"No intervention is needed{held}."]
        return [Finding("Is action needed?", answer, bounds, verdict="unneeded")]
    latest = _decision(plan, plan.latest_start, "How late can it start?", "strength and length")
    if plan.too_late:
        hopeless = 1 - (extremes.all_stopped or 0) < plan.probability
        answer = [f"It is already too late for {'any' if hopeless else 'this'} intervention."]
        remedy = "Add capacity." if hopeless else STRONGER_COULD
        reason = f"No start gives the chance of {plan.probability:.0%} that is asked for. {remedy}"
        latest = Finding(latest.question, answer, (), reason, "too late")
    latest = latest._replace(support=[*latest.support, *bounds])
    return [latest, _decision(plan, plan.weakest, "How weak can it be?", "dates")]


def _action(plan: Plan, label: str, quantity: str, value: float) -> Quantity:
    text = {
        "start": f"start by {day(plan.scenario.start, value)}",
        "transmission": f"cut transmission by at least {1 - value:.0%}",
        "share of contacts": f"cut contacts in its closed settings by at least {1 - value:.0%}",
        "isolation fraction": f"isolate at least {value:.0%} of cases",
        "vaccination rate": f"vaccinate at least {rounded(value, 0)} people a day",
    }[quantity]
    return exactly(label, value, text)


def _decision(plan: Plan, answer: Answer, question: str, kept: str) -> Finding:
    what, risk = "start" if answer.quantity == "start" else "strength", 1 - answer.probability
    on_paper = []
    if answer.deterministic_value is not None and answer.deterministic_value != answer.value:
        label, real = "A model without chance says to", 1 - (answer.deterministic_probability or 0)
        says = _action(plan, label, answer.quantity, answer.deterministic_value)
        on_paper = [says, chance("Real chance of overflow with that", real)]
    if answer.value is None:
        best = chance(f"Chance of overflow with the best {what}", risk)
        none = [f"With the intervention's given {kept}, no {what} is enough."]
        return Finding(question, none, [best, *on_paper], verdict="none suffices")
    action = _action(plan, f"The {what} that suffices", answer.quantity, answer.value)
    needed = f"With its given {kept}, the intervention must ", action, "."
    then = chance(f"Chance of overflow with that {what}", risk)
    return Finding(question, needed, [then, *on_paper], verdict="suffices")


def variant_table(plan: Plan) -> Tabulation | None:
    """A row for each quantity, under a row of the variants' names."""
    if len(plan.forecasts) == 1:
        return None
    columns = [{"": name, **_variant(forecast)} for name, forecast in plan.forecasts.items()]
    labels = dict.fromkeys(label for column in columns for label in column)
    basis = "the outbreak takes off" if plan.fit is None else "transmission stays as it is"
    rows = [[label, *(column.get(label, "-") for column in columns)] for label in labels]
    return f"The variants, if {basis}", rows


def _variant(forecast: Forecast) -> dict[str, str]:
    peak = projected.peak_date(forecast)
    if still_rising(forecast, forecast.peak_time):
        peak = peak._replace(text="may still be rising at the end")
    found = [
        projected.take_off_chance(forecast) if forecast.fit is None else None,
        peak,
        *projected.loads(forecast),
        projected.final_size(forecast).quantities[0],
        *(estimate(f"Infections in {name}", g.final_size) for name, g in forecast.groups.items()),
    ]
    for name, care in forecast.care.items():
        passed = overflow(name, care)  # whose capacity may differ between variants
        found.append(estimate(*heaviest(name, care)))
        found.append(passed and passed._replace(label=f"Chance that {name} overflows"))
    return {each.label: each.text for each in found if each}
