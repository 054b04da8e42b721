"""What users can see and store, of whichever kermack is imported.

To record a release, put its source first on PYTHONPATH and run this file with the folder to fill.
Folder 1 is commit b9ceeab, and folder 2 is 2bfeb32.
"""

import dataclasses
import inspect
import io
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import tomli_w
import typer.main
from scipy import stats

import kermack as km
from kermack.cli import app

EXAMPLES = Path(km.__file__).parent / "examples"


def scenario():
    """With every feature that a fit supports, and some more in `model_objects`."""
    disease = km.Disease(r0=2.5, latent=km.Gamma(mean=2, sd=1), duration=km.Weibull(mean=3, sd=1))
    stay = km.LogNormal(mean=6, sd=4)
    return km.Scenario(
        disease,
        population=3000,
        initial_cases=5,
        start="2026-01-01",
        immune=0.1,
        interventions=[km.Intervention(start="2026-01-20", transmission=0.5, name="distance")],
        care=[km.Care(name="ward", probability=0.05, delay=km.Fixed(4), stay=stay, capacity=25)],
    )


def model_objects():
    period, isolation = km.Gamma(mean=4, sd=2), km.Isolation(fraction=0.5, delay=km.Fixed(2))
    measure = km.Intervention(
        start=3, end=9, isolation=isolation, vaccination=km.Vaccination(rate=9, efficacy=0.8)
    )
    uncertain = km.Gamma(mean=km.Uniform(low=3, high=5), sd=2)
    counts = km.read_cases(
        io.BytesIO((EXAMPLES / "simulated_cases.csv").read_bytes()), column="cases"
    )
    return {
        "distributions": [
            km.Exponential(mean=2, shift=1),
            km.Discrete([1, 2], [0.5, 0.5]),
            km.Histogram([0, 1, 3], weights=[1, 2]),
            km.Disease(r0=2, duration=stats.halfnorm(scale=3)).duration,
            km.Disease(r0=2, duration=period).generation_interval,
        ],
        "diseases": [
            km.Disease(r0=km.Uniform(low=2, high=3), duration=uncertain),
            km.Disease(r0=2, duration=period, profile=km.Profile([0, 1, 2], [2, 1], stretch=True)),
            km.Disease(transmission_rate=1, duration=km.Fixed(3), profile=lambda age: 1 + age),
            km.Disease.from_generation_interval(period, r0=2, dispersion=0.5),
        ],
        "scenario": scenario().replace(
            imports=0.1,
            life_expectancy=9000,
            immunity=period,
            initial_ages="equilibrium",
            interventions=[*scenario().interventions, measure],
        ),
        "pathogen": km.pathogen("sars"),
        "grouped": km.load_scenario(EXAMPLES / "ages.toml").replace(
            interventions=[km.Intervention(start=9, settings={"school": 0})]
        ),
        "cases": [
            counts.since("2026-01-10"),
            km.Cases(5000 + 50 * np.arange(9), kind="cumulative", start="2026-01-01"),
        ],
    }


def estimates():
    linelist = EXAMPLES / "invented_linelist.csv"
    return {
        "interval": km.estimate_interval(
            linelist, first="onset", infector="infector", incubation=km.Gamma(mean=5, sd=2)
        ),
        "offspring": km.estimate_offspring(linelist, infector="infector"),
    }


def estimated_scenario():
    interval, offspring = estimates().values()
    return km.Scenario(km.Disease.from_generation_interval(interval, r0=offspring))


def checkpointed(path, **options):
    return km.sweep(
        km.Scenario(km.pathogen("covid-19").disease(r0=2)),
        cases=EXAMPLES / "simulated_regions.csv",
        by="region",
        borrow=True,
        checkpoint=path,
        **options,
    )


def _from_files():
    beds, counts = km.load_scenario(EXAMPLES / "beds.toml"), EXAMPLES / "simulated_hospital.csv"
    cases, admitted = (km.read_cases(counts, column=name) for name in ("cases", "admitted"))
    series = [admitted, km.read_cases(counts, column="beds", kind="prevalence")]
    fit = km.fit(cases, beds, care={"hospital": series}, seed=1)
    late = {"date_column": "onset", "report_column": "reported", "column": "cases"}
    return {
        "fit with care": fit,
        "fitted care": fit.care["hospital"],
        "predicted care": fit.predict().care["hospital"],
        "plan of a fit": km.plan(fit),
        "nowcast": km.nowcast(EXAMPLES / "simulated_reports.csv", **late),
        "hub": km.hub(
            EXAMPLES / "invented_admissions.csv",
            km.Scenario(km.pathogen("influenza").disease(r0=1.5)),
            by="region",
            locations=EXAMPLES / "invented_locations.csv",
            tasks=EXAMPLES / "invented_tasks.json",
            reference_date="2026-01-10",
        ),
    }


def _with_groups():
    city = km.load_scenario(EXAMPLES / "ages.toml")
    fit = km.fit(km.read_cases(EXAMPLES / "simulated_cases.csv").until("2026-01-25"), city, seed=1)
    forecast = km.forecast(city, days=30)
    return {
        "solve with groups": km.solve(city),
        "simulate with groups": km.simulate(city, runs=2, until=9, seed=1),
        "forecast with groups": forecast,
        "a forecast's group": forecast.groups["65+"],
        "predict with groups": fit.predict(),
        "a prediction's group": fit.predict().groups["65+"],
    }


def results():
    full, cases = scenario(), km.read_cases(EXAMPLES / "simulated_cases.csv").until("2026-02-05")
    plain, early = full.replace(interventions=[], care=[]), km.Scenario(full.disease)
    fit = km.fit(cases, full.replace(population=1e6), seed=1)
    return {
        "cases": cases,
        "solve": km.solve(full),
        "simulate": km.simulate(full, runs=3, seed=1),
        "takeoff": km.takeoff(early, threshold=200),
        "size_distribution": km.size_distribution(early, times=[3], max_size=5),
        "chain_sizes": km.chain_sizes(early, max_size=5),
        "compare": km.compare(plain),
        "transition": km.transition(plain),
        "forecast": km.forecast(full),
        "plan": km.plan(full.replace(population=600), intervention="distance"),
        "sweep": km.sweep(plain, grid={"r0": [2, 3]}, method="solve"),
        "fit": fit,
        "predict": fit.predict(),
        "forecast of a fit": km.forecast(fit),
        "estimate_rt": km.estimate_rt(cases, full.disease),
        "backtest": km.backtest(km.read_cases(EXAMPLES / "simulated_cases.csv"), early),
        **estimates(),
        **_from_files(),
        **_with_groups(),
    }


def _public(thing):
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    return [name for name in {*dir(thing), *(f.name for f in fields)} if not name.startswith("_")]


def _arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = "" if each.kind >= each.KEYWORD_ONLY else f"{place}: "
        default = "" if each.default is each.empty else f"={each.default!r}"
        if not each.name.startswith("_"):
            yield f"{name}({position}{each.name}{default})"


def _names():
    for name in km.__all__:
        thing = getattr(km, name)
        yield name
        if inspect.isfunction(thing) or (inspect.isclass(thing) and hasattr(thing, "replace")):
            yield from _arguments(name, thing)
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            if issubclass(thing, km.Distribution | km.Profile | km.Cases | km.Pathogen):
                yield from _arguments(name, thing.__init__)
            for member in _public(thing):
                yield f"{name}.{member}"
                if callable(method := getattr(thing, member, None)):
                    yield from _arguments(f"{name}.{member}", method)


def _keys(name, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{name}[{key}]"
            yield from _keys(f"{name}[{key}]", item)
    elif isinstance(value, list) and value:
        yield from _keys(name, value[0])


def _of_results():
    with warnings.catch_warnings(action="ignore", category=km.AccuracyWarning):
        made = results()
    for name, result in made.items():
        yield from (f"{name} has {member}" for member in _public(result))
        if hasattr(result, "to_frame"):
            yield from (f"{name} has the column {column}" for column in result.to_frame())
        if hasattr(result, "to_dict"):
            yield from _keys(name, result.to_dict())
    forecast = made["forecast of a fit"]
    yield from (f"a forecast's care has {member}" for member in _public(forecast.care["ward"]))
    yield from (f"to_hubverse has the column {column}" for column in forecast.to_hubverse())


def _flags():
    for verb, command in typer.main.get_command(app).commands.items():
        yield f"kermack {verb}"
        for flag in (flag for each in command.params for flag in each.opts if flag[0] == "-"):
            yield f"kermack {verb} {flag}"


def interface():
    """One line for each name, argument, attribute, column, JSON key and flag."""
    return {*_names(), *_of_results(), *_flags()}


if __name__ == "__main__":
    folder, objects = Path(sys.argv[1]), model_objects()
    (folder / "interface.txt").write_text("\n".join(sorted(interface())) + "\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    (folder / "scenario.toml").write_text(tomli_w.dumps(objects["scenario"].to_dict()))
    (folder / "result.json").write_text(json.dumps(km.solve(scenario(), times=[9, 30]).to_dict()))
    (folder / "grouped.toml").write_text(tomli_w.dumps(objects["grouped"].to_dict()))
    (folder / "estimates.pickle").write_bytes(pickle.dumps(estimated_scenario()))
    for name, estimate in estimates().items():
        estimate.save(folder / f"{name}.json")
    checkpointed(folder / "checkpoint.jsonl")
