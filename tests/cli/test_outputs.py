import os
import pty
import resource
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import kermack as km
from tests.support import AWKWARD, ward_named

COMMAND = sys.executable, "-m", "kermack"
FITTED = "simulated_cases.csv", "--pathogen", "covid-19", "--until", "2026-01-25"


@pytest.mark.parametrize(
    ("kind", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_figures_and_tables_are_written(kermack, folder, kind, mark):
    assert kermack("solve", "town.toml", "--plot", f"a.{kind}", "--output", "a.csv")[0] == 0
    assert (folder / f"a.{kind}").read_bytes().startswith(mark)
    expected = km.solve(km.load_scenario("town.toml")).infected
    np.testing.assert_allclose(pd.read_csv("a.csv")["infected"], expected)


def test_the_hubverse_format(kermack, folder):
    kermack("forecast", *FITTED, "--output", "a.csv", "--format", "hubverse", "--location", "06")
    table = pd.read_csv("a.csv", dtype={"location": str})
    assert list(table)[-3:] == ["output_type", "output_type_id", "value"]
    week = table.query("target == 'wk inc case' and horizon == 2")
    labels = week[["reference_date", "target_end_date", "location"]].drop_duplicates()
    assert labels.to_numpy().tolist() == [["2026-01-25", "2026-02-08", "06"]]
    assert len(week) == 23
    scenario = km.Scenario(km.pathogen("covid-19").disease(r0=2))
    fit = km.fit(km.read_cases(FITTED[0]).until(FITTED[-1]), scenario, seed=0)
    totals = fit.predict(days=14).samples[:, 7:].sum(axis=1)
    np.testing.assert_allclose(week["value"], np.quantile(totals, week["output_type_id"]))


@pytest.mark.parametrize("name", [*AWKWARD, "\x1b[2J"])
def test_names_stay_text_in_the_terminal_and_in_tables(kermack, folder, name):
    path = ward_named(name, folder)
    out = kermack("forecast", path, "--output", "a.csv", "--format", "hubverse", "--location", name)
    assert f"Most in {name}".replace("\x1b", r"\x1b") in out[1]
    assert set(pd.read_csv("a.csv")["location"]) == {"'=1+1" if name == "=1+1" else name}
    assert name.replace("\x1b", r"\x1b") in kermack("fit", *FITTED, "--column", name)[2]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("source", ["simulated_cases.csv", "town.toml"])
def test_an_input_is_never_an_output(kermack, folder, link, source):
    before, target = (folder / source).read_bytes(), f"./{source}"
    if link:
        link(source, target := "other")
    for flag in "--output", "--report":
        code, _, err = kermack("forecast", "simulated_cases.csv", "town.toml", flag, target)
        assert (code, "also an input" in err) == (2, True)
    assert (folder / source).read_bytes() == before


def test_standard_input_counts_as_an_input(folder):
    with open("simulated_cases.csv") as counts:
        arguments = "fit", "-", "town.toml", "--output", "simulated_cases.csv"
        done = subprocess.run([*COMMAND, *arguments], stdin=counts, capture_output=True, text=True)
    assert (done.returncode, "also an input" in done.stderr) == (2, True)


def test_a_failed_write_leaves_the_old_file_whole(kermack, folder):
    kermack("solve", "town.toml", "--output", "a.csv")  # also compiles, with room to save that
    before, names = (folder / "a.csv").read_bytes(), set(os.listdir())
    done = subprocess.run(
        [*COMMAND, "solve", "town.toml", "--r0", "3", "--output", "a.csv"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        capture_output=True,
        text=True,
    )
    assert done.stderr == "Error: a.csv cannot be written: File too large.\n"
    assert (done.returncode, "Final size" in done.stdout) == (1, True)
    assert ((folder / "a.csv").read_bytes(), set(os.listdir())) == (before, names)


def test_a_closed_pipe_is_one_line():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "--version"], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.stderr == "Error: Standard output cannot be written: Broken pipe.\n"
    assert done.returncode == 1


def test_a_progress_bar_on_a_terminal_and_none_in_a_pipe(kermack, folder):
    arguments = "simulate", "town.toml", "--runs", "5"
    assert "Simulate" not in kermack(*arguments)[2]
    screen, terminal = pty.openpty()
    options = {"stdout": subprocess.PIPE, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*COMMAND, *arguments], stderr=terminal, **options) as process:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):  # noqa: PT012 (the terminal's end)
            while True:
                shown += os.read(screen, 4096)
        assert b"\x1b" not in process.stdout.read()
    os.close(screen)
    assert "━" in shown.decode()


def test_compilation_says_so_once_and_only_when_it_happens(tmp_path):
    command = [sys.executable, "-c", "from kermack import *; Gamma(mean=1, sd=1)._survival().at(1)"]
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True}
    runs = [subprocess.run(command, check=True, **options) for _ in range(2)]
    assert [run.stderr.count(b"Compiling") for run in runs] == [1, 0]
