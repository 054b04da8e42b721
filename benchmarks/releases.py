"""Each method against itself at an earlier commit: KERMACK_EARLIER, or else the last release."""

import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from io import BytesIO
from pathlib import Path

from benchmarks.measure import Pair, as_given, benchmark

ROOT, RELEASE = Path(__file__).parents[1], "b9ceeab"
EARLIER = os.environ.get("KERMACK_EARLIER", RELEASE)
_TIMED = """
import sys, time
from pathlib import Path
import numpy as np
import kermack as km

def example(name, **changes):
    return km.load_scenario(Path(km.__file__).parent / f"examples/{name}.toml").replace(**changes)

def fit_and_forecast(length):
    disease = km.Disease.from_generation_interval(km.Gamma(mean=4.7, sd=2.9), r0=2)
    days = np.arange(600)
    means = 300 * np.exp(2 * np.sin(days / 25 - 1.5)) * (1 + 0.2 * np.sin(days * 2 * np.pi / 7))
    counts = np.random.default_rng(1).negative_binomial(50, 50 / (50 + means))[:length]
    fit = km.fit(km.Cases(counts), km.Scenario(disease, population=1e7), seed=1, threads=1)
    return km.forecast(fit, threads=1).fit.rt.ppf(0.5)[30]

def once():
    start = time.perf_counter()
    answer = eval(sys.argv[1])
    return time.perf_counter() - start, answer

runs, until = [once()], time.perf_counter() + float(sys.argv[2])
while time.perf_counter() < until:
    runs.append(once())
print(*min(runs)[::-1])
"""
_RUNS = "km.simulate(example('town', population={}), runs={}, method={!r}, seed=1, threads=1)"
METHODS = {
    "`solve`": "km.solve(example('hospital')).final_size",
    "Exact runs": _RUNS.format(1e5, 30, "exact") + ".final_size.mean()",
    "Hybrid runs": _RUNS.format(1e6, 100, "hybrid") + ".final_size.mean()",
    "`takeoff`": "km.takeoff(example('town')).time.median()",
    "`forecast` of town.toml": "km.forecast(example('town'), threads=1).peak_time.median()",
    "`forecast` of hospital.toml": "km.forecast(example('hospital'), threads=1).peak_time.median()",
}


def _source_at(commit):
    folder = ROOT / "build" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder)
    return folder / "src"


def _timed(source, work, repeat_for=1.0, **environment):
    """Its answer, and its best time in a process of its own."""
    command = [sys.executable, "-W", "ignore", "-c", _TIMED, work, str(repeat_for)]
    environment = os.environ | environment | {"PYTHONPATH": str(source)}
    return tuple(map(float, subprocess.check_output(command, env=environment).split()))


def _compiling(source, work):
    with tempfile.TemporaryDirectory() as cache:
        return _timed(source, work, 0, NUMBA_CACHE_DIR=cache)


def _pair(name, ours, theirs, costs, repeats=3):
    def agree(one, other):
        return abs(one / other - 1) < 0.1

    return Pair(name, ours, theirs, agree, costs=costs, repeats=repeats, meter=as_given, warm=False)


def _against_earlier(name, work, costs, measure=_timed, repeats=3):
    sides = (partial(measure, source, work) for source in (ROOT / "src", _source_at(EARLIER)))
    return _pair(f"{name}, against the same at {EARLIER}", *sides, costs, repeats)


@benchmark
def earlier_methods():
    for name, work in METHODS.items():
        # A tenth is less than one process differs from the next, so the median needs many.
        yield _against_earlier(name, work, 1.1, repeats=9)


@benchmark
def earlier_compiling():
    work = "km.forecast(example('town')).peak_time.median()"
    yield _against_earlier("The first forecast, compiling", work, 1.05, _compiling, 1)


@benchmark
def fitting():
    costs = 1.5 if EARLIER == RELEASE else 1.1  # that release's forecasts predict no peak
    # A process has time for only one or two of these, so the median needs more processes.
    yield _against_earlier("Fit and forecast of 60 days", "fit_and_forecast(60)", costs, repeats=9)
    long, short = (partial(_timed, ROOT / "src", f"fit_and_forecast({n})") for n in (600, 60))
    yield _pair("Fit and forecast, 600 days against 60", long, short, 10, repeats=1)
