"""A verb's files, and the flags that make a scenario or override its file."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NoReturn

from typer import Argument

import kermack as km
from kermack.cli.options import Text, describe_distribution, describe_number, flag_of, in_panel

_PRIOR_R0 = 2.0
NO_R0 = f"No R0 was given, so the fit has a wide prior about {_PRIOR_R0:g}."
_NO_CASES = "There is no case file to fit. Give one beside the scenario."
_TABLES = ".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".dta", ".gz", ".bz2", ".xz", ".zip"
_option = in_panel("Scenario (these override its file)")
_FILES = "A scenario (.toml), a case file or both."
_INTERVAL = "The days from one infection to those it causes, such as gamma:mean=4.7,sd=2.9."
_R0 = "How many one case infects if nobody is immune: a number, a distribution or a saved estimate."
_DISPERSION = "k, given as --r0 is. The smaller it is, the more a few cases do the spreading."


@dataclass
class Inputs:
    files: Annotated[list[Path] | None, Argument(help=_FILES, metavar="[FILES]")] = None
    pathogen: Annotated[Text, _option("A preset: see kermack pathogens.", "NAME")] = None
    generation_interval: Annotated[Text, _option(_INTERVAL, "DAYS")] = None
    r0: Annotated[Text, _option(_R0, "R0")] = None
    duration: Annotated[Text, _option("The infectious period, as a distribution.", "DAYS")] = None
    latent: Annotated[Text, _option("The latent period, as a distribution.", "DAYS")] = None
    dispersion: Annotated[Text, _option(_DISPERSION, "K")] = None
    population: Annotated[float | None, _option("How many people, such as 60e6.", "N")] = None
    initial_cases: Annotated[float | None, _option("How many are infected on day 0.", "N")] = None
    immune: Annotated[float | None, _option("The share immune on day 0.", "FRACTION")] = None
    imports: Annotated[float | None, _option("Infections a day from outside.", "RATE")] = None
    start: Annotated[Text, _option("The date of day 0.", "DATE")] = None
    notes: list[str] = field(default_factory=list, init=False)
    """What the flags assumed."""

    def scenario(self) -> "km.Scenario":
        """For a verb that takes no case file."""
        if len(self._files) > 1 or any(path.suffix.lower() in _TABLES for path in self._files):
            self._refuse(
                "This command takes one scenario file; for a case file, use forecast or fit."
            )
        return self.load(self._files[0] if self._files else None)

    def with_cases(self) -> tuple["km.Scenario", Path | None]:
        """The scenario, and the case file if there is one. They may come in either order."""
        scenarios = [path for path in self._files if path.suffix.lower() == ".toml"]
        others = [path for path in self._files if path not in scenarios]
        if len(scenarios) > 1 or len(others) > 1:
            self._refuse("Give at most one scenario file, ending in .toml, and one case file.")
        scenario = self.load(scenarios[0] if scenarios else None, fitted=bool(others))
        return scenario, others[0] if others else None

    def needing_cases(self, complaint: str = _NO_CASES) -> tuple["km.Scenario", Path]:
        scenario, path = self.with_cases()
        if path is None:
            raise km.InputError(complaint)
        return scenario, path

    def scenarios_and_cases(self) -> tuple[list[Path], Path | None]:
        """For a verb that takes several scenarios, whose names need not end in .toml."""
        tables = [p for p in self._files if p.suffix.lower() in _TABLES or str(p) == "-"]
        if len(tables) > 1:
            self._refuse("Give at most one case file.")
        return [path for path in self._files if path not in tables], tables[0] if tables else None

    @property
    def _files(self) -> list[Path]:
        return self.files or []

    def _refuse(self, remedy: str) -> NoReturn:
        raise km.InputError(f"The files given are {', '.join(map(str, self._files))}. {remedy}")

    def load(self, path: Path | None, fitted: bool = False) -> "km.Scenario":
        from kermack.inputs import checks
        from kermack.model import parsing
        from kermack.model.scenario import read_tables

        tables = {} if path is None else read_tables(path)
        with nullcontext() if path is None else checks.within(str(path)):
            disease = parsing.table("disease", tables.get("disease", {}))
        tables["disease"] = self._disease(disease, fitted)
        tables |= self._given("population", "initial_cases", "immune", "imports", "start")
        flagged = " with its flags" if self._given(*vars(self).keys() - {"files", "notes"}) else ""
        with nullcontext() if path is None else checks.within(f"{path}{flagged}"):
            return km.Scenario.from_dict(tables)

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _disease(self, written: dict[str, Any], fitted: bool) -> dict[str, Any]:
        flags = {
            name: describe_distribution(flag_of(name), text)
            for name, text in self._given("generation_interval", "duration", "latent").items()
        }
        for name, text in self._given("r0", "dispersion").items():
            flags[name] = describe_number(flag_of(name), text)
        if self.pathogen is not None:
            flags = self._preset(self.pathogen, flags, written) | flags
        displaced = {"transmission_rate"} if "r0" in flags else set()
        if "generation_interval" in flags:
            displaced |= {"latent", "profile"}
            self.notes.extend(
                f"The file's {key} is not used, since the generation interval is given."
                for key in ("latent", "profile")
                if key in written
            )
        disease = {key: value for key, value in written.items() if key not in displaced} | flags
        if disease.keys() <= {"r0", "dispersion"}:
            raise km.InputError(
                "The disease is not described. Give --pathogen, --generation-interval or "
                "--duration, or a scenario file with a [disease] table (see kermack init)."
            )
        if disease.keys() <= {"generation_interval", "duration", "latent", "profile", "dispersion"}:
            if not fitted:
                raise km.InputError(
                    "R0 is missing, and no preset has one, since it depends on the setting. Give "
                    "--r0, or r0 or transmission_rate in the file, or a case file to estimate it."
                )
            disease["r0"] = _PRIOR_R0
            self.notes.append(NO_R0)
        return disease

    def _preset(self, name: str, flags: dict[str, Any], written: dict[str, Any]) -> dict[str, Any]:
        from kermack.cli.presets import dispersion_note, interval_note

        preset, fields = km.pathogen(name), {}
        if "generation_interval" not in flags:
            fields["generation_interval"] = preset.interval.to_dict()
            self.notes.append(interval_note(preset))
        if "dispersion" not in flags | written:
            self.notes.append(dispersion_note(preset))
            return fields | {"dispersion": preset.dispersion}
        return fields
