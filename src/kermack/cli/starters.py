"""The verbs that give a new user something to start from."""

import json
from importlib import resources
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import kermack as km
from kermack.cli.application import command
from kermack.cli.terminal import progress_bar, say, show
from kermack.files import write_file

Force = Annotated[bool, Option("--force", help="Replace files that exist.")]


@command("pathogens", "pathogens", "forecast --pathogen ebola --r0 1.5 --population 2000")
def pathogens(
    as_json: Annotated[bool, Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """List the presets for --pathogen, with their sources."""
    from kermack.cli.presets import as_json_values, as_text
    from kermack.model.pathogens import PRESETS
    from kermack.results.base import HEADER

    if as_json:
        listed = [as_json_values(each) for each in PRESETS.values()]
        show(json.dumps({**HEADER, "kind": "pathogens", "pathogens": listed}))
        return
    for preset in PRESETS.values():
        show(as_text(preset))
    show("\nNo preset has an R0 or an infectious period. Give --r0 or a case file, and --duration.")


@command("init", "init", "init measles.toml")
def init(
    path: Annotated[Path, Argument(help="The file to write.")] = Path("scenario.toml"),
    force: Force = False,
) -> None:
    """Write a commented scenario file to edit."""
    _write({path: resources.files("kermack.cli").joinpath("scenario.toml").read_bytes()}, force)
    say(f"Edit it, and then run: kermack forecast {path}")


@command("example", "example", "example my-examples")
def example(
    folder: Annotated[Path, Argument(help="Where to put them.")] = Path(), force: Force = False
) -> None:
    """Copy the example scenarios and case files."""
    if folder.is_file():
        raise km.InputError(f"{folder} is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    packaged = resources.files("kermack").joinpath("examples").iterdir()
    _write(dict(sorted((folder / each.name, each.read_bytes()) for each in packaged)), force)


@command("compile", "compile")
def compile_ahead() -> None:
    """Compile every method now, as for a container or a scheduled job."""
    from kermack.forecasting.warming import compile_every_method
    from kermack.runtime.cache import cache_folders, saving_failure

    with progress_bar("Compile"):
        compile_every_method()
    if (cause := saving_failure()) is not None:
        say(f"Error: The cache is not complete. {cause}")
        raise Exit(1)
    show(f"Every method is compiled, in {' and '.join(map(str, cache_folders()))}.")


def _write(files: dict[Path, bytes], force: bool) -> None:
    for path, data in files.items():
        if not force and path.is_file() and path.read_bytes() != data:
            raise km.InputError(f"{path} exists. Choose another place, or add --force.")
    for path, data in files.items():
        write_file(path, data)
        say(f"Wrote {path}.")
