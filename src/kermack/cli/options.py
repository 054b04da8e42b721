"""Arguments that several verbs share, and how their text becomes values."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import kermack as km

if TYPE_CHECKING:
    from kermack import Cases, Fit, Scenario


def _about_cases(text: str, metavar: str) -> object:
    return Option(help=text, metavar=metavar, rich_help_panel="Case file")


ScenarioFile = Annotated[Path, Argument(help="A scenario, in TOML.", metavar="SCENARIO")]
Files = Annotated[
    list[Path], Argument(help="A scenario (.toml) and a case file.", metavar="[CASES] SCENARIO")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable.")]
Threads = Annotated[int | None, Option(help="By default, one for each core.")]
Times = Annotated[str | None, Option(help="Days to report: 5,10,20 or 0:100:0.5.", metavar="DAYS")]
MaxSize = Annotated[int, Option(help="The largest size to report.")]
Column = Annotated[str | None, _about_cases("The column of counts.", "NAME")]
DateColumn = Annotated[str | None, _about_cases("The column of dates or day numbers.", "NAME")]
Where = Annotated[list[str] | None, _about_cases("Keep only these rows.", "NAME=VALUE")]
Kind = Annotated[str | None, _about_cases("incidence, cumulative or prevalence.", "KIND")]
DateFormat = Annotated[str | None, _about_cases("Such as %d/%m/%Y.", "FORMAT")]
Decimal = Annotated[str | None, _about_cases("The decimal mark.", "MARK")]
Until = Annotated[str | None, _about_cases("Use only the rows up to this date.", "DATE")]
Transmission = Annotated[str | None, _about_cases("constant.", "MODEL")]
Reporting = Annotated[
    str | None, _about_cases("The fraction of infections counted, or 'estimate'.", "FRACTION")
]


@dataclass(frozen=True)
class CaseOptions:
    column: str | None
    date_column: str | None
    where: list[str] | None
    kind: str | None
    date_format: str | None
    decimal: str | None
    until: str | None
    transmission: str | None
    reporting: str | None

    def refuse(self) -> None:
        """There is no case file, so none of these may be set."""
        for name, value in vars(self).items():
            if value:
                flag = name.replace("_", "-")
                raise km.InputError(f"--{flag} needs a case file. Give one, or leave it out.")

    def read(self, path: Path) -> "Cases":
        cases = km.read_cases(
            path,
            column=self.column,
            date_column=self.date_column,
            where=dict(map(_pair, self.where or [])),
            kind=self.kind,
            date_format=self.date_format,
            decimal=self.decimal,
        )
        return cases if self.until is None else cases.until(self.until)

    def fit(self, path: Path, scenario: "Scenario", seed: int | None, threads: int | None) -> "Fit":
        reporting: str | float | None = self.reporting
        if self.reporting not in (None, "estimate"):
            reporting = _number("--reporting", str(self.reporting))
        return km.fit(
            self.read(path),
            scenario,
            transmission=self.transmission or "constant",
            reporting=reporting,
            seed=seed,
            threads=threads,
        )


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
        return [_number("--times", part) for part in text.split(",")]
    first, last, step, *extra = [*(_number("--times", part) for part in text.split(":")), 1.0]
    if len(extra) > 1 or not (step > 0 and 0 <= (last - first) / step < 1e7):
        raise km.InputError(f"--times is {text}. Give FIRST:LAST:STEP, with a step above 0.")
    return [round(first + i * step, 12) for i in range(int((last - first) / step + 1e-9) + 1)]


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise km.InputError(f"{flag} has {text!r}. Give a number.") from None


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise km.InputError(f"--where is {text!r}. Give NAME=VALUE, as in state=Ohio.")
    return name, value
