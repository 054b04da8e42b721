import json
import re

import kermack as km
from kermack.model.pathogens import PRESETS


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


def test_the_list_of_presets_gives_each_figure_s_setting_and_source(kermack):
    text, document = kermack("pathogens")[1], json.loads(kermack("pathogens", "--json")[1])
    for preset, entry in zip(PRESETS.values(), document["pathogens"], strict=True):
        assert f"Setting: {preset.setting}\n    {preset.interval_source}" in text
        assert (entry["name"], entry["setting"]) == (preset.name, preset.setting)
        for other, listed in zip(preset.other_dispersions, entry["other_dispersions"], strict=True):
            assert f"k = {listed['k']:g} ({listed['setting']})\n    {other.source}" in text


def test_a_preset_s_notes_give_its_strain_and_the_dispersions_it_leaves_out(kermack):
    flags = "--pathogen", "covid-19", "--r0", 2, "--population", 99, "--notes"
    scenario, notes = scenario_of(kermack, *flags)
    assert scenario.disease.dispersion is None
    assert "the ancestral strain" in notes
    assert "Published: 0.55" in notes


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
