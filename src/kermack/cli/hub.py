"""The verb `hub`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import kermack as km
from kermack.cli import options as opt
from kermack.cli.application import verb
from kermack.cli.case_options import Fitting, Reading
from kermack.cli.options import File, Text, Texts
from kermack.cli.output import HubOutput
from kermack.cli.scenario_options import Inputs

_option = opt.in_panel("Hub")


@dataclass(frozen=True)
class Wanted:
    tasks: Annotated[Path, _option("The hub's tasks.json.", "FILE")]
    reference_date: Annotated[str, _option("The round's; only earlier counts are used.", "DATE")]
    target: Annotated[Texts, _option("The hub's name for the counts. Repeatable.", "NAME")] = None
    by: Annotated[Text, _option("The case file's column of locations.", "NAME")] = None
    locations: Annotated[File, _option("A table of names and codes.", "FILE")] = None
    task_id: Annotated[Texts, _option("As age_group=65-130. Repeatable.", "NAME=VALUE")] = None
    output_type: Annotated[Texts, _option("An optional one to add, as sample.", "TYPE")] = None
    peaks: Annotated[bool, _option("Add the season's peak where the hub asks.")] = True
    horizon_zero: Annotated[Text, _option("The day on which horizon 0 ends.", "DATE")] = None
    cases_per_unit: Annotated[float | None, _option("For a rate: the cases behind 1.", "N")] = None
    borrow: Annotated[bool, _option("Let locations draw on each other's growth.")] = False

    def arguments(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if name != "task_id"}
        return given | {"task_ids": opt.parse_pairs("--task-id", self.task_id, "age_group=0-4")}

    def check_name(self, output: Path | None) -> list[str]:
        """Before the fits, which may take minutes."""
        from kermack.inputs.checks import date
        from kermack.planning.hubs.check import check_name
        from kermack.planning.hubs.tasks import read_round

        name = read_round(self.tasks, date("--reference-date", self.reference_date)).name
        if output is None:
            return [f"No file is written without --output {name}-TEAM-MODEL.csv."]
        return check_name(output, name)


@verb(
    "hub invented_admissions.csv --by region --pathogen influenza --tasks invented_tasks.json "
    "--locations invented_locations.csv --reference-date 2026-01-10 "
    "--output 2026-01-10-team-model.csv",
    output=HubOutput,
)
def hub(
    inputs: Inputs,
    wanted: Wanted,
    reading: Reading,
    fitting: Fitting,
    delivery: HubOutput,
    seed: opt.Seed = 0,
    threads: opt.Threads = None,
) -> "km.Submission":
    """One file of predictions for a forecast hub, checked against its tasks.json."""
    scenario, path = inputs.needing_cases("There is no case file to predict from. Give one.")
    about_name = wanted.check_name(delivery.output)
    options = wanted.arguments() | reading.arguments() | fitting.arguments()
    result = km.hub(str(path), scenario, seed=seed or 0, threads=threads, **options)
    return replace(result, notes=(*result.notes, *about_name))
