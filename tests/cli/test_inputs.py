import csv
import json
import re

import pytest

import kermack as km
from kermack.model.pathogens import PRESETS
from tests.support import shared


def scenario_of(kermack, *arguments):
    code, out, err = kermack("solve", *arguments, "--json")
    assert code == 0, err
    return km.Scenario.from_dict(json.loads(out)["scenario"]), err


def test_flags_alone_make_a_scenario(kermack):
    flags = "--generation-interval gamma:mean=4.7,sd=2.9 --r0 2 --population 60e6"
    disease = km.Disease.from_generation_interval(km.Gamma(mean=4.7, sd=2.9), r0=2)
    assert scenario_of(kermack, *flags.split())[0] == km.Scenario(disease, population=60_000_000)


def test_flags_override_a_file_and_keep_the_rest(kermack, folder):
    town = km.load_scenario("town.toml")
    changed = town.replace(population=500, disease=town.disease.replace(r0=4))
    assert scenario_of(kermack, "town.toml", "--r0", 4, "--population", 500)[0] == changed

    scenario, notes = scenario_of(kermack, "town.toml", "--pathogen", "SARS")
    own = {"r0": 2.5, "duration": town.disease.duration, "dispersion": 0.5}
    assert scenario.disease == km.pathogen("sars").disease(**own)
    assert "latent is not used" in notes
    assert "serial interval (standing in for the generation interval)" in notes


def test_the_summary_echoes_the_mean_and_sd(kermack):
    out = kermack("chains", "--r0", 0.5, "--duration", "lognormal:meanlog=2,sdlog=1")[1]
    assert re.search(r"Infectious period +mean 12.2 days, sd 16\n", out)  # e^2.5 and × √(e - 1)


@pytest.mark.parametrize("preset", PRESETS.values(), ids=list(PRESETS))
def test_each_preset_is_a_published_row(kermack, preset):
    assert preset.interval_source in kermack("pathogens")[1]
    with shared("parameters/pathogen_parameters.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))

    def cited(source):
        year = re.search(r"\(\d{4}\)", source)[0]
        author = source.split("cites ")[-1].split()[0]
        return [row for row in rows if author in row["citation"] and year in row["citation"]]

    interval = preset.interval
    ours = {"mean": interval.mean(), "sd": interval.std()}
    if isinstance(interval, km.Weibull):
        ours = {"shape": interval.shape, "scale": interval.scale}
    assert any(
        {key: float(row[key] or 0) for key in ours} == pytest.approx(ours)
        and float(row["offset"]) == interval.shift
        and row["quantity"].split()[0] == preset.interval_kind.split()[0]
        and row["family"] == interval._family.replace("lognormal", "lnorm")
        for row in cited(preset.interval_source)
    )
    if preset.dispersion:
        same = [r for r in cited(preset.dispersion_source) if r["disease"].lower() == preset.name]
        assert str(preset.dispersion) in [row["k"] for row in same]


def test_init_writes_a_scenario_whose_comments_are_valid_too(kermack, folder):
    assert kermack("init")[0] == 0
    path = folder / "scenario.toml"
    assert km.load_scenario(path).population == 100_000
    path.write_text(re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", path.read_text()))
    assert km.load_scenario(path).care[0].capacity == 300
    assert kermack("init")[0] == 2
    assert km.load_scenario(path).care


def test_example_copies_but_never_over_an_edited_file(kermack, folder):
    assert kermack("example", "new")[0] == 0
    assert (folder / "new/simulated_cases.csv").read_text().startswith("# SIMULATED")
    (folder / "new/town.toml").write_text("mine")
    assert kermack("example", "new")[0] == 2
    assert (folder / "new/town.toml").read_text() == "mine"
