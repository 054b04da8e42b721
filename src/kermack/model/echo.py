"""A scenario's inputs as they were understood, since meanlog and mean are easily mixed up."""

from typing import Any

from kermack.model.distribution import Distribution
from kermack.model.scenario import Scenario
from kermack.model.uncertain import UncertainPeriod


def distributions(scenario: Scenario) -> list[tuple[str, str]]:
    """Each distribution's name, with its mean and sd in words."""
    disease = scenario.disease
    given = disease._fields()
    periods = {
        "Latent period": disease.latent,
        "Infectious period": disease.duration,
        "Generation interval": given.get("generation_interval"),
        "Immunity": scenario.immunity,
    }
    if "generation_interval" in given:
        periods["Time counted as infected"] = periods.pop("Infectious period")
    elif not disease._uncertain:
        periods["Generation interval"] = disease.generation_interval
    strengths = {"R0": given.get("r0"), "Transmission rate": given.get("transmission_rate")}
    rows = [(k, moments(v, "")) for k, v in strengths.items() if isinstance(v, Distribution)]
    rows += [(name, moments(period)) for name, period in periods.items() if period is not None]
    for measure in scenario.interventions:
        if measure.isolation is not None:
            rows.append(("Delay to isolation", moments(measure.isolation.delay)))
    for care in scenario.care:
        rows.append((f"Delay to {care.name}", moments(care.delay)))
        rows.append((f"Stay in {care.name}", moments(care.stay)))
    return rows


def moments(values: Any, unit: str = " days") -> str:
    if not isinstance(values, UncertainPeriod):
        return f"mean {_figure(values.mean())}{unit}, sd {_figure(values.std())}"
    loose = [
        f"{name} ({moments(value, '')})"
        for name, value in values.parameters.items()
        if isinstance(value, Distribution)
    ]
    typical = values.at(iter([0.5] * len(loose)))
    return f"typically {moments(typical, unit)}; uncertain {' and '.join(loose)}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"
