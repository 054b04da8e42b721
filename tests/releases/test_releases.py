"""What was written against a release, or stored with it, works with this one."""

import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import kermack as km
from tests.planning.test_sweep import Inline
from tests.releases import record

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
since_estimates = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)


def test_every_released_name_argument_column_key_and_flag_is_still_there():
    assert RELEASES
    now = record.interface()
    now |= {re.sub(r"=.*\)$", ")", line) for line in now}  # an argument may gain a default
    for release in RELEASES:
        assert sorted(set((release / "interface.txt").read_text().splitlines()) - now) == []


@each_release
def test_pickles_load_whole(release):
    stored, fresh = pickle.loads((release / "objects.pickle").read_bytes()), record.model_objects()
    for old, new in zip(stored["distributions"], fresh["distributions"], strict=True):
        assert type(old) is type(new)
        np.testing.assert_allclose(old.ppf([0.1, 0.9]), new.ppf([0.1, 0.9]))
    assert stored["diseases"][:2] == fresh["diseases"][:2]
    for old, new in zip(stored["diseases"][1:], fresh["diseases"][1:], strict=True):
        assert old.growth_rate == pytest.approx(new.growth_rate)
    assert stored["scenario"] == fresh["scenario"]
    assert km.solve(stored["scenario"], times=[9]).infected > 0
    assert stored["pathogen"].disease(r0=2) == fresh["pathogen"].disease(r0=2)
    for old, new in zip(stored["cases"], fresh["cases"], strict=True):
        assert old.until(old.start).to_frame().equals(new.until(new.start).to_frame())
        rt = (km.estimate_rt(each, stored["diseases"][3], window=3).mean() for each in (old, new))
        np.testing.assert_array_equal(*rt)


@each_release
def test_a_scenario_file_opens(release):
    assert km.load_scenario(release / "scenario.toml") == record.model_objects()["scenario"]


@each_release
def test_a_saved_result_holds_a_scenario_that_gives_it_again(release):
    saved = json.loads((release / "result.json").read_text())
    again = km.solve(km.Scenario.from_dict(saved["scenario"]), times=saved["times"])
    np.testing.assert_allclose(again.infected, saved["infected"], rtol=1e-6)


@since_estimates
def test_groups_open(release):
    fresh = record.model_objects()["grouped"]
    assert km.load_scenario(release / "grouped.toml") == fresh
    assert pickle.loads((release / "objects.pickle").read_bytes())["grouped"] == fresh


@since_estimates
def test_saved_estimates_open_with_their_draws(release, tmp_path):
    shutil.copy(release / "interval.json", tmp_path)
    offspring = shutil.copy(release / "offspring.json", tmp_path)
    (tmp_path / "a.toml").write_text(
        '[disease]\ngeneration_interval = "interval.json"\nr0 = "offspring.json"'
    )
    pickled = pickle.loads((release / "estimates.pickle").read_bytes())
    assert km.load_scenario(tmp_path / "a.toml").to_dict() == pickled.to_dict()
    saved = json.loads(Path(offspring).read_text())["r"]["mean"]
    assert np.mean(pickled.to_dict()["disease"]["r0"]["samples"]) == pytest.approx(saved)


@since_estimates
def test_a_checkpoint_opens_whole(release, tmp_path):
    path = Path(shutil.copy(release / "checkpoint.jsonl", tmp_path))
    lines = map(json.loads, path.read_text().splitlines()[1:])
    saved = {line["cell"]: line["outcome"]["figures"] for line in lines}
    cells = record.checkpointed(path, executor=Inline(0)).cells
    assert [cell["figures"] for cell in cells] == [saved[n] for n in range(3)]
