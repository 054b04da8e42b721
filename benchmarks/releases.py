"""Each method against itself at an earlier commit: KERMACK_EARLIER, or else the last release."""

import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path

from benchmarks.measure import Pair, as_given, benchmark

ROOT, RELEASE = Path(__file__).parents[1], "2bfeb32"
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

def beds():
    file = Path(km.__file__).parent / "examples/simulated_hospital.csv"
    cases, admitted = (km.read_cases(file, column=name) for name in ("cases", "admitted"))
    care = {"hospital": [admitted, km.read_cases(file, column="beds", kind="prevalence")]}
    return km.fit(cases, example("beds"), care=care, seed=1, threads=1)

for work in sys.stdin:
    start = time.perf_counter()
    print(eval(work), time.perf_counter() - start, flush=True)
"""
_RUNS = "km.simulate(example('town', population={}), runs={}, method={!r}, seed=1, threads=1)"
METHODS = {
    "`solve`": "km.solve(example('hospital')).final_size",
    "Exact runs": _RUNS.format(1e5, 30, "exact") + ".final_size.mean()",
    "Hybrid runs": _RUNS.format(1e6, 100, "hybrid") + ".final_size.mean()",
    "`takeoff`": "km.takeoff(example('town')).time.median()",
    "`forecast` of town.toml": "km.forecast(example('town'), threads=1).peak_time.median()",
    "`forecast` of hospital.toml": "km.forecast(example('hospital'), threads=1).peak_time.median()",
    "`plan` of hospital.toml": "km.plan(example('hospital'), threads=1).latest_start.value",
    "Fit and forecast of beds": "km.forecast(beds(), threads=1).peak_time.median()",
    "A fit of beds and its `plan`": "km.plan(beds(), threads=1).latest_start.value",
}


def _source_at(commit):
    folder = ROOT / "build" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder)
    return folder / "src"


@contextmanager
def _timer(source, **environment):
    """A function from work to its answer and its time, in a process that waits for more."""
    command = [sys.executable, "-W", "ignore", "-c", _TIMED]
    environment = os.environ | environment | {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, **pipes) as process:

        def timed(work):
            print(work, file=process.stdin, flush=True)
            return tuple(map(float, process.stdout.readline().split()))

        yield timed


def _compiling(source, work):
    with tempfile.TemporaryDirectory() as cache, _timer(source, NUMBA_CACHE_DIR=cache) as timed:
        return timed(work)


def _pair(name, ours, theirs, costs, **options):
    def agree(one, other):
        return abs(one / other - 1) < 0.1

    return Pair(name, ours, theirs, agree, costs=costs, meter=as_given, **options)


def _against_earlier(name, work, costs):
    """The two take turns at once, since the machine's speed drifts by more than they differ."""
    with _timer(ROOT / "src") as now, _timer(_source_at(EARLIER)) as then:
        sides = partial(now, work), partial(then, work)
        yield _pair(f"{name}, against the same at {EARLIER}", *sides, costs, repeats=15)


@benchmark
def earlier_methods():
    for name, work in METHODS.items():
        yield from _against_earlier(name, work, 1.1)


@benchmark
def earlier_compiling():
    work = "km.forecast(example('town')).peak_time.median()"
    sides = (partial(_compiling, source, work) for source in (ROOT / "src", _source_at(EARLIER)))
    name = f"The first forecast, compiling, against the same at {EARLIER}"
    yield _pair(name, *sides, 1.05, repeats=1, warm=False)


@benchmark
def fitting():
    yield from _against_earlier("Fit and forecast of 60 days", "fit_and_forecast(60)", 1.1)
    with _timer(ROOT / "src") as timed:
        long, short = (partial(timed, f"fit_and_forecast({days})") for days in (600, 60))
        yield _pair("Fit and forecast, 600 days against 60", long, short, 10, repeats=3)
