"""Arguments that several verbs share, and how their text becomes values."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import kermack as km

if TYPE_CHECKING:
    from kermack import Distribution, Scenario


ScenarioFile = Annotated[Path, Argument(help="A scenario, in TOML.", metavar="SCENARIO")]
Files = Annotated[
    list[Path], Argument(help="A scenario (.toml) and a case file.", metavar="[CASES] SCENARIO")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable.")]
Threads = Annotated[int | None, Option(help="By default, one for each core.")]
Times = Annotated[str | None, Option(help="Days to report: 5,10,20 or 0:100:0.5.", metavar="DAYS")]
MaxSize = Annotated[int, Option(help="The largest size to report.")]


def sort_files(files: list[Path]) -> tuple["Scenario", Path | None]:
    """The scenario, and the case file if there is one. They may come in either order."""
    scenarios = [path for path in files if path.suffix.lower() == ".toml"]
    others = [path for path in files if path not in scenarios]
    if len(scenarios) != 1 or len(others) > 1:
        raise km.InputError(
            f"The files given are {', '.join(map(str, files))}. "
            "Give one scenario file, ending in .toml, and at most one case file."
        )
    return km.load_scenario(scenarios[0]), others[0] if others else None


def parse_times(text: str | None) -> list[float] | None:
    if text is None:
        return None
    if ":" not in text:
        return [parse_number("--times", part) for part in text.split(",")]
    first, last, step, *extra = [*(parse_number("--times", part) for part in text.split(":")), 1.0]
    if len(extra) > 1 or not (step > 0 and 0 <= (last - first) / step < 1e7):
        raise km.InputError(f"--times is {text}. Give FIRST:LAST:STEP, with a step above 0.")
    return [round(first + i * step, 12) for i in range(int((last - first) / step + 1e-9) + 1)]


def parse_number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise km.InputError(f"{flag} has {text!r}. Give a number.") from None


def parse_distribution(flag: str, text: str) -> "Distribution":
    """From FAMILY:NAME=VALUE,... as in gamma:mean=4.7,sd=2.9."""
    from kermack.model.parsing import distribution_from_dict

    family, _, listed = text.partition(":")
    pairs = [part.partition("=") for part in listed.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise km.InputError(
            f"{flag} is {text!r}. Give a distribution, as in gamma:mean=4.7,sd=2.9."
        )
    parameters = {name.strip(): parse_number(flag, value) for name, _, value in pairs}
    return distribution_from_dict(flag, {**parameters, "family": family})
