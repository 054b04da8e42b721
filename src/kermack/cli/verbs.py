"""One function a verb."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import kermack as km
from kermack.cli import options as opt
from kermack.cli.case_options import Fitting, Reading, refuse, with_option_groups

if TYPE_CHECKING:
    from kermack.result import Result

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show(result: "Result", as_json: bool) -> None:
    for note in result.notes:
        print(f"Note: {note}", file=sys.stderr)
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result.summary())


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"kermack {km.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Will this outbreak take off, when, and how heavy will the peak be?"""


def _cases_and_scenario(files: list[Path], reading: Reading) -> tuple["km.Cases", "km.Scenario"]:
    scenario, path = opt.sort_files(files)
    if path is None:
        raise km.InputError("There is no case file to fit. Give one beside the scenario.")
    return reading.read(path), scenario


@app.command()
@with_option_groups
def forecast(
    files: opt.Files,
    reading: Reading,
    fitting: Fitting,
    days: Annotated[int | None, Option(help="Look only this far ahead.")] = None,
    seed: opt.Seed = 0,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """The chance of take-off and the peak, from a scenario or from case counts with one."""
    scenario, path = opt.sort_files(files)
    source: km.Scenario | km.Fit = scenario
    if path is None:
        refuse(reading, fitting)
    else:
        source = km.fit(
            reading.read(path), scenario, seed=seed, threads=threads, **fitting.arguments()
        )
    _show(km.forecast(source, days=days, seed=seed, threads=threads), as_json)


@app.command()
@with_option_groups
def fit(
    files: opt.Files,
    reading: Reading,
    fitting: Fitting,
    seed: opt.Seed = 0,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """R over time, the growth rate, and whether it has peaked, from case counts."""
    _show(
        km.fit(
            *_cases_and_scenario(files, reading), seed=seed, threads=threads, **fitting.arguments()
        ),
        as_json,
    )


@app.command()
@with_option_groups
def backtest(
    files: opt.Files,
    reading: Reading,
    fitting: Fitting,
    seed: opt.Seed = 0,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """Refit at past dates, and score what would have been predicted."""
    _show(
        km.backtest(
            *_cases_and_scenario(files, reading), seed=seed, threads=threads, **fitting.arguments()
        ),
        as_json,
    )


@app.command()
@with_option_groups
def rt(
    files: opt.Files,
    reading: Reading,
    window: Annotated[int, Option(help="In days.")] = 7,
    as_json: opt.Json = False,
) -> None:
    """Cori's sliding-window estimate of Rt, as a cross-check."""
    _show(km.estimate_rt(*_cases_and_scenario(files, reading), window=window), as_json)


@app.command()
def takeoff(
    scenario: opt.ScenarioFile,
    threshold: Annotated[int, Option(help="The number infected at once to wait for.")] = 1000,
    as_json: opt.Json = False,
) -> None:
    """Will it take off, and when will it reach a threshold?"""
    _show(km.takeoff(km.load_scenario(scenario), threshold=threshold), as_json)


@app.command()
def solve(
    scenario: opt.ScenarioFile,
    times: opt.Times = None,
    method: Annotated[
        str, Option(help="exact, memoryless, sir-duration, sir-generation or chain.")
    ] = "exact",
    rtol: Annotated[float, Option(help="The error allowed, relative to the peak.")] = 1e-6,
    as_json: opt.Json = False,
) -> None:
    """The deterministic course."""
    loaded = km.load_scenario(scenario)
    _show(km.solve(loaded, times=opt.parse_times(times), method=method, rtol=rtol), as_json)


@app.command()
def simulate(
    scenario: opt.ScenarioFile,
    runs: Annotated[int, Option(help="How many outbreaks.")] = 100,
    times: opt.Times = None,
    method: Annotated[str, Option(help="exact or hybrid.")] = "exact",
    until: Annotated[float | None, Option(help="Stop each run on this day.")] = None,
    max_infections: Annotated[int | None, Option(help="Stop a run at this size.")] = None,
    seed: opt.Seed = None,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """Individual outbreaks, person by person."""
    result = km.simulate(
        km.load_scenario(scenario),
        runs=runs,
        seed=seed,
        times=opt.parse_times(times),
        method=method,
        threads=threads,
        until=until,
        max_infections=max_infections,
    )
    _show(result, as_json)


@app.command()
def size(
    scenario: opt.ScenarioFile,
    times: Annotated[str, Option(help="Days to report: 5,10,20 or 0:30:5.", metavar="DAYS")],
    max_size: opt.MaxSize = 100,
    count: Annotated[str, Option(help="infected or cumulative.")] = "infected",
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """How many by then? The distribution of the outbreak's size."""
    loaded, days = km.load_scenario(scenario), opt.parse_times(times) or []
    _show(
        km.size_distribution(loaded, times=days, max_size=max_size, count=count, threads=threads),
        as_json,
    )


@app.command()
def chains(
    scenario: opt.ScenarioFile, max_size: opt.MaxSize = 100, as_json: opt.Json = False
) -> None:
    """The offspring of one case, and the final size of chains that die out."""
    _show(km.chain_sizes(km.load_scenario(scenario), max_size=max_size), as_json)


@app.command()
def compare(scenario: opt.ScenarioFile, times: opt.Times = None, as_json: opt.Json = False) -> None:
    """How wrong is my SIR model? Each approximation against the exact model."""
    _show(km.compare(km.load_scenario(scenario), times=opt.parse_times(times)), as_json)


@app.command()
def transition(
    scenario: opt.ScenarioFile,
    margin: Annotated[float, Option(help="The factor that stands for 'much greater than'.")] = 10.0,
    until: Annotated[float | None, Option(help="Follow the epidemic to this day.")] = None,
    as_json: opt.Json = False,
) -> None:
    """When does chance stop mattering?"""
    _show(km.transition(km.load_scenario(scenario), margin=margin, until=until), as_json)


@app.command()
def plan(
    scenario: opt.ScenarioFile,
    variants: Annotated[
        list[Path] | None, Argument(help="Other scenarios, named by their files.")
    ] = None,
    intervention: Annotated[
        str | None, Option(help="The one to ask about: its name or index.")
    ] = None,
    care: Annotated[str | None, Option(help="The care whose capacity matters.")] = None,
    probability: Annotated[
        float, Option(help="The chance of staying within it that is needed.")
    ] = 0.9,
    seed: opt.Seed = 0,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """Compare variants; find the latest and weakest intervention that keeps within capacity."""
    named = {path.stem: km.load_scenario(path) for path in variants or []}
    if len(named) < len(variants or []):
        raise km.InputError("Two variants have the same file name. Rename one.")
    result = km.plan(
        km.load_scenario(scenario),
        variants=named,
        intervention=intervention,
        care=care,
        probability=probability,
        seed=seed,
        threads=threads,
    )
    _show(result, as_json)
