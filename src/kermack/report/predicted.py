"""The sentences that give a fit's prediction, which its report opens with."""

import numpy as np

from kermack.distributions.computed import Sampled
from kermack.inference.prediction.record import track_record
from kermack.inference.prediction.result import BEYOND_WORTH_SAYING, Prediction, lead_of
from kermack.inference.result import Fit, evidence_of
from kermack.report.findings import Finding, Part, counting_on, room_in
from kermack.report.words import around, chance, day, estimate, span
from kermack.simulation.demand import by_capacity


def predicted_part(fit: Fit, prediction: Prediction) -> Part:
    start, last = prediction.start, prediction.first_day + prediction.days - 1
    limited, others = (
        [_room(fit, prediction, name, last) for name in names]
        for names in by_capacity(prediction.care)
    )
    counts = [_height(prediction), _timing(prediction, last), _coming(prediction)]
    findings = [*limited, *counts, *others, _trust(fit, prediction)]
    heading = f"What to expect, {span(start, prediction.first_day, last)}"
    return Part(heading, findings, counting_on(fit.scenario))


def _room(fit: Fit, prediction: Prediction, name: str, last: int) -> Finding:
    care, start = prediction.care[name], prediction.start
    finding = room_in(name, care, start, bool(care.peak_time.sf(last - 1) >= BEYOND_WORTH_SAYING))
    beds = fit.care[name].occupancy if name in fit.care else None
    if beds is None:
        return finding
    latest = np.flatnonzero(np.isfinite(beds.counts))[-1]
    counted_on = beds.ends[latest] + evidence_of(fit).first_day_of(beds)
    weeks = [
        f"{estimate(Sampled(care.occupancy.samples[:, days - 1]))} on "
        f"{day(start, care.occupancy.times[days - 1])}"
        for days in (7, 14)
    ]
    now = f"On {day(start, counted_on)}, {beds.counts[latest]:,.0f} were in {name}."
    return finding._replace(detail=f"{now} Expect {' and '.join(weeks)}. {finding.detail}".strip())


def _noun(prediction: Prediction) -> str:
    lead = lead_of(prediction)
    return "reported cases" if lead.noun == "cases" else lead.noun


def _height(prediction: Prediction) -> Finding:
    if prediction.total is None:
        answer = f"Expect {estimate(prediction.peak_count, 'cases at once')} at the most."
        return Finding("How high will it go?", answer)
    return Finding(
        "How high will it go?",
        f"Expect {estimate(prediction.peak_count, _noun(prediction))} in the highest coming week.",
        f"Over all these weeks, expect {estimate(prediction.total)}.",
    )


def _timing(prediction: Prediction, last: int) -> Finding:
    start, beyond = prediction.start, prediction.beyond_probability
    what = "count" if prediction.total is None else "week"
    highest = f"The highest coming {what} is {around(start, prediction.peak_time)}."
    past = f"The chance that the worst is already past is {chance(prediction.peaked_probability)}."
    rising = f"The chance that it is highest in the last of these weeks is {chance(beyond)}"
    if beyond > 0.5 >= prediction.peaked_probability:
        answer = f"The peak probably comes after {day(start, last)}, and is higher."
        return Finding("When is the peak?", answer, f"{rising}. {past}")
    if prediction.peaked_probability > 0.5:
        answer, detail = "The worst is probably past.", f"{past} {highest}"
    else:
        answer, detail = highest, past
    if beyond >= BEYOND_WORTH_SAYING:
        detail += f" {rising}, so the peak may come later."
    return Finding("When is the peak?", answer, detail)


def _coming(prediction: Prediction) -> Finding:
    start, weekly = prediction.start, prediction.weekly

    def week(index: int) -> str:
        counts, first = Sampled(weekly.samples[:, index]), weekly.times[index]
        if prediction.total is None:
            return f"{estimate(counts, 'cases at once')} on {day(start, first)}"
        return (
            f"{estimate(counts, 'new ' + _noun(prediction))} from {span(start, first, first + 6)}"
        )

    return Finding("What comes next?", f"Expect {week(0)}.", f"Then {week(1)}.")


def _trust(fit: Fit, prediction: Prediction) -> Finding:
    question, record = "How far can this be trusted?", track_record(prediction)
    if fit.transmission == "constant":
        return Finding(
            question,
            "It takes transmission to stay as it is.",
            "Where people respond, the real peak can be far lower and come much sooner.",
        )
    detail = "It takes transmission to change as it has in real epidemics, responses included."
    if evidence_of(fit).lead.cases.kind == "prevalence":
        detail += " Those tests were of new cases, and not of cases at once."
    elif fit.scenario.care:
        detail += " Those tests were of weekly counts, and not of beds."
    return Finding(
        question,
        f"In {record.predictions:,} tests on past outbreaks, half of such peaks were right to "
        f"within a factor of {record.height_factor:.1f}, half to within {record.weeks_off:.0f} "
        f"weeks, and the range held the real height {record.coverage:.0%} of the time.",
        detail,
    )
