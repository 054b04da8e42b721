import datetime as dt
import json
import pickle

import pytest
from scipy import stats

import kermack as km

TOML = """population = 1e6  # a café
start = 2026-01-05

[disease]
r0 = 2.5
duration = { family = "gamma", mean = 5, sd = 2.5 }
profile = { edges = [0, 1, 2, 3], values = [1, 0, 1] }
"""
DURATION = km.Gamma(mean=5, sd=2.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_is_the_same_scenario(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    disease = km.Disease(r0=2.5, duration=DURATION, profile=km.Profile([0, 1, 2, 3], [1, 0, 1]))
    expected = km.Scenario(disease, population=1_000_000, start=dt.date(2026, 1, 5))
    assert km.load_scenario(tmp_path / "s.toml") == expected


@pytest.mark.parametrize(
    "disease",
    [
        km.Disease(transmission_rate=0.3, duration=stats.triang(0.3, 1, 2), dispersion=0.2),
        km.Disease(r0=2, duration=DURATION, latent=km.Fixed(1), profile=lambda age: 1 / (1 + age)),
        km.Disease.from_generation_interval(km.Discrete([1, 2, 3], weights=[1, 1, 1]), r0=2),
        km.Disease.from_generation_interval(
            km.Disease(r0=2, duration=DURATION).generation_interval, r0=3, duration=DURATION
        ),
    ],
)
def test_round_trips(disease):
    scenario = km.Scenario(disease, population=500, initial_ages="equilibrium", start="2026-01-05")
    described = km.Scenario.from_dict(json.loads(json.dumps(scenario.to_dict())))
    assert described == scenario == pickle.loads(pickle.dumps(scenario))
    assert hash(described) == hash(scenario)
    assert described.disease.growth_rate == pytest.approx(disease.growth_rate, rel=1e-11)
    assert scenario.replace(population=501) != scenario


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("population", "populaton", "Unknown key 'populaton'. Did you mean 'population'"),
        ("r0", "R0", "disease: Unknown key 'R0'. Did you mean 'r0'"),
        ("sd =", "std =", "disease.duration: Unknown key 'std'. Did you mean 'sd'"),
        ("gamma", "gama", "family is 'gama'. Did you mean 'gamma'"),
        ("mean = 5", "mean = nan", "disease.duration: Gamma: mean is nan"),
        ("1e6", "10\ninitial_cases = 11", "initial_cases is 11, more than the population of 10"),
        ("1e6", "10.5", "population is 10.5. Give a whole number"),
        ("r0 = 2.5", "r0 = 2.5\ntransmission_rate = 1", "Both r0 and transmission_rate"),
        ("duration", "generation_interval", "Both generation_interval and profile"),
        (", values = [1, 0, 1]", "", "disease.profile: values is missing"),
        ("2026-01-05", '"5 Jan"', "start is '5 Jan'. Give a date"),
        ("2.5\n", "2,5\n", r"not valid TOML.*line 5"),
    ],
)
def test_mistakes_in_a_file_are_named(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(TOML.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(km.InputError, match=f"s.toml: .*{message}"):
        km.load_scenario(tmp_path / "s.toml")
