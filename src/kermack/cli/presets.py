"""The presets, as the command lists them and notes their use."""

from dataclasses import asdict
from typing import Any

from kermack.model.pathogens import Pathogen
from kermack.results.words import moments


def interval_note(preset: Pathogen) -> str:
    return (
        f"The {_interval_role(preset)} of {preset.name} is from {preset.interval_source}. "
        f"Its setting is {preset.setting}."
    )


def dispersion_note(preset: Pathogen) -> str:
    if preset.dispersion is not None:
        return f"The dispersion of {preset.dispersion:g} is from {preset.dispersion_source}."
    note = (
        f"The {preset.name} preset has no dispersion, so nobody is a superspreader. "
        "If some are, take-off from a few cases is less likely: set dispersion."
    )
    if not preset.other_dispersions:
        return note
    published = "; ".join(f"{each.k:g} ({each.setting})" for each in preset.other_dispersions)
    return f"{note} Published: {published}."


def _interval_role(preset: Pathogen) -> str:
    if preset.interval_kind == "serial interval":
        return "serial interval (standing in for the generation interval)"
    return preset.interval_kind


def as_text(preset: Pathogen) -> str:
    family = preset.interval.to_dict()["family"]
    lines = [
        preset.name,
        f"  {_interval_role(preset).capitalize()}: {family}, {moments(preset.interval)}",
        f"    Setting: {preset.setting}",
        f"    {preset.interval_source}",
    ]
    if preset.dispersion is not None:
        lines += [f"  Dispersion: k = {preset.dispersion:g}", f"    {preset.dispersion_source}"]
    for each in preset.other_dispersions:
        lines.append(f"  Published, but not used: k = {each.k:g} ({each.setting})")
        lines.append(f"    {each.source}")
    return "\n".join(lines)


def as_json_values(preset: Pathogen) -> dict[str, Any]:
    others = [asdict(each) for each in preset.other_dispersions]
    return vars(preset) | {"interval": preset.interval.to_dict(), "other_dispersions": others}
