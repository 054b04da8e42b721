import json
import re
import subprocess
import sys

import pytest

import kermack as km
from kermack.cli import app
from tests.support import EXAMPLES, shared

TOWN = EXAMPLES / "town.toml"
SCHOOL = EXAMPLES / "boarding_school.csv", EXAMPLES / "boarding_school.toml"


@pytest.mark.parametrize(
    ("arguments", "call"),
    [
        (["forecast"], km.forecast),
        (["takeoff", "--threshold", 300], lambda s: km.takeoff(s, threshold=300)),
        (["solve", "--times", "0:10:5"], lambda s: km.solve(s, times=[0, 5, 10])),
        (["simulate", "--runs", 3, "--seed", 1], lambda s: km.simulate(s, runs=3, seed=1)),
    ],
)
def test_each_verb_prints_the_library_s_result(kermack, arguments, call):
    expected = call(km.load_scenario(TOWN))
    assert kermack(*arguments, TOWN)[:2] == (0, expected.summary() + "\n")
    document = json.loads(kermack(*arguments, TOWN, "--json")[1], parse_constant=pytest.fail)
    assert document == expected.to_dict()
    assert document["format_version"] == 1


def test_a_forecast_from_the_first_days_of_a_case_file(kermack):
    code, out, err = kermack(
        "forecast",
        *SCHOOL,
        "--kind",
        "prevalence",
        "--transmission",
        "constant",
        "--until",
        "1978-01-26",
        "--json",
        "--notes",
    )
    document = json.loads(out)
    assert (code, document["fit"]["cases"]["count"]) == (0, [3, 8, 26, 76, 225])
    assert 5 < document["peak_time"]["quantiles"]["0.5"] < 8
    assert "infected at midday" in err


def test_routine_notes_are_a_flag_away_and_a_guess_about_the_file_is_not(kermack, folder):
    rows = (
        f"2026-01-{day:02},{count}\n"
        for day, count in zip((3, 10, 17, 24), (9, 30, 22, 70), strict=True)
    )
    (folder / "weeks.csv").write_text("date,cases\n" + "".join(rows))
    arguments = "forecast", "weeks.csv", "--pathogen", "covid-19"
    _, out, brief = kermack(*arguments, "--json", "--report", "a.html")
    notes, whole = json.loads(out)["notes"], kermack(*arguments, "--notes")[2]
    hidden = [note for note in notes if note not in brief]
    assert all(note in whole for note in notes)
    assert "set labelled to 'start'" in brief
    assert f"({len(hidden)}) are listed by --notes" in brief
    assert "No R0 was given" in " ".join(hidden)
    assert "No R0 was given" in (folder / "a.html").read_text("utf-8")


def test_help_starts_with_forecast_and_lists_every_verb(kermack):
    listed = re.findall(r"(?m)^│ ([a-z]+)  ", kermack("--help")[1])
    assert listed[0] == "forecast"
    assert sorted(listed) == sorted(command.name for command in app.registered_commands)


def test_since_and_until_choose_the_rows(kermack):
    dates = "--since", "1978-01-24", "--until", "1978-01-27"
    code, out, _ = kermack("fit", *SCHOOL, "--kind", "prevalence", *dates, "--json")
    assert (code, json.loads(out)["cases"]["count"]) == (0, [26, 76, 225, 298])


def test_zika_peaks_when_it_did(kermack):
    cases = shared("outbreaks/zika_girardot_2015.csv")
    code, out, _ = kermack("forecast", EXAMPLES / "zika_girardot.toml", cases, "--json")
    assert code == 0
    assert 25 < json.loads(out)["peak_time"]["quantiles"]["0.5"] < 50  # the counts' plateau


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.toml"], "absent.toml: It cannot be read"),
        (["forecast", TOWN, "--until", "2026-02-01"], "--until needs a case file"),
        (["fit", TOWN], "no case file"),
        (["fit", *SCHOOL], "set kind to 'prevalence'"),
        (["solve", TOWN, "--times", "soon"], "--times has 'soon'"),
        (["forecast"], "Give --pathogen"),
        (["forecast", "--pathogen", "covid"], "Did you mean 'covid-19'?"),
        (["forecast", "--pathogen", "measles", "--population", 1000], "R0 is missing"),
        (["solve", TOWN, "--generation-interval", "4.7"], "as in gamma:mean=4.7,sd=2.9"),
        (["solve", TOWN, "--duration", "gamma:mean=1,mean=2"], "--duration is"),
        (["solve", TOWN, "--population", 1], "with its flags: initial_cases is 2"),
        (["solve", *SCHOOL], "use forecast or fit"),
        (["solve", TOWN, "--plot", "a.gif"], "ends in .png, .svg or .pdf"),
        (["solve", TOWN, "--output", "absent/a.csv"], "does not exist"),
        (["forecast", TOWN, "--format", "hubverse"], "Add --output"),
    ],
)
def test_bad_input_exits_2_with_one_line(kermack, arguments, message):
    code, out, err = kermack(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("flag", ["--help", "--version", "forecast --help"])
def test_help_loads_no_numerical_library(flag):
    command = [sys.executable, "-X", "importtime", "-m", "kermack", *flag.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "kermack" in done.stdout
    assert "numpy" not in done.stderr


def test_a_summary_loads_no_library_that_draws():
    command = [sys.executable, "-X", "importtime", "-m", "kermack", "forecast", TOWN, "--r0", "0.5"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "kermack.report.summaries" in done.stderr
    assert not re.search("matplotlib|plotly|jinja2", done.stderr)
