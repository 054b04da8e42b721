"""The options that say how to read a case file and fit it, shared by several verbs."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import kermack as km
from kermack.cli.options import parse_distribution, parse_number

if TYPE_CHECKING:
    from kermack import Cases

Text = str | None
Verb = Callable[..., None]


def _reading(text: str, metavar: str) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Case file")


def _fitting(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Fit", show_default=False)


@dataclass(frozen=True)
class Reading:
    column: Annotated[Text, _reading("The column of counts.", "NAME")] = None
    date_column: Annotated[Text, _reading("The column of dates, days or weeks.", "NAME")] = None
    where: Annotated[list[str] | None, _reading("Keep only these rows.", "NAME=VALUE")] = None
    kind: Annotated[Text, _reading("incidence, cumulative, prevalence or linelist.", "KIND")] = None
    imported: Annotated[Text, _reading("The column of imported cases.", "NAME")] = None
    date_format: Annotated[Text, _reading("Such as %d/%m/%Y.", "FORMAT")] = None
    decimal: Annotated[Text, _reading("The decimal mark.", "MARK")] = None
    weeks: Annotated[Text, _reading("iso or mmwr.", "SYSTEM")] = None
    absent: Annotated[Text, _reading("A missing row is unknown, zero or carried.", "MEANING")] = (
        None
    )
    labelled: Annotated[Text, _reading("A period's date is its start or its end.", "END")] = None
    sheet: Annotated[Text, _reading("The workbook's sheet.", "NAME")] = None
    until: Annotated[Text, _reading("Use only the rows up to this date.", "DATE")] = None

    def read(self, path: Path) -> "Cases":
        options = {**vars(self), "where": dict(map(_pair, self.where or []))}
        del options["until"]
        cases = km.read_cases(str(path), **options)
        return cases if self.until is None else cases.until(self.until)


@dataclass(frozen=True)
class Fitting:
    transmission: Annotated[Text, _fitting("varying (the default) or constant.", "MODEL")] = None
    reporting: Annotated[Text, _fitting("The fraction counted, or 'estimate'.", "FRACTION")] = None
    delay: Annotated[Text, _fitting("From infection to count, as gamma:mean=5,sd=2.", "DAYS")] = (
        None
    )
    incomplete: Annotated[
        Text, _fitting("The last 3 counts, or their shares: .9,.6,.3", "LAST")
    ] = None
    weekdays: Annotated[bool | None, _fitting("Whether counts depend on the weekday.")] = None

    def arguments(self) -> dict[str, Any]:
        """For `fit`."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        if self.reporting not in (None, "estimate"):
            given["reporting"] = parse_number("--reporting", given["reporting"])
        if self.delay is not None:
            given["delay"] = parse_distribution("--delay", self.delay)
        if self.incomplete is not None:
            parts = [parse_number("--incomplete", part) for part in self.incomplete.split(",")]
            given["incomplete"] = int(self.incomplete) if self.incomplete.isdecimal() else parts
        return given


def refuse(*groups: Reading | Fitting) -> None:
    """There is no case file, so none of these options may be set."""
    for name, value in (item for group in groups for item in vars(group).items()):
        if value not in (None, []):
            raise km.InputError(
                f"--{name.replace('_', '-')} needs a case file. Give one, or leave it out."
            )


def with_option_groups(verb: Verb) -> Verb:
    """Show Typer each `Reading` or `Fitting` argument as its separate options."""
    signature = inspect.signature(verb)
    groups = {
        n: p.annotation
        for n, p in signature.parameters.items()
        if p.annotation in (Reading, Fitting)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(verb)
    def run(**options: Any) -> None:
        built = {
            name: groups[name](**{key: options.pop(key) for key in members[name]})
            for name in groups
        }
        verb(**options, **built)

    own = [p for name, p in signature.parameters.items() if name not in groups]
    flat = [*own, *(p for group in members.values() for p in group.values())]
    run.__dict__["__signature__"] = signature.replace(parameters=flat)
    run.__annotations__ = {p.name: p.annotation for p in flat}
    return run


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise km.InputError(f"--where is {text!r}. Give NAME=VALUE, as in state=Ohio.")
    return name, value
