"""What a plan, a fit to several series and a nowcast cost."""

import io
from functools import cache, partial

import numpy as np

import kermack as km
from benchmarks.measure import Pair, benchmark
from tests.estimation.late import COLUMNS, TODAY, line_list
from tests.support import EXAMPLES


def hospital():
    return km.load_scenario(EXAMPLES / "hospital.toml")


@cache
def kept(start):
    """The chance of staying within capacity, by a forecast with another seed."""
    scenario = hospital()
    (measure,), (care,) = scenario.interventions, scenario.care
    first, last = measure.span(scenario.start)
    moved = scenario.replace(interventions=[measure.replace(start=start, end=start + last - first)])
    ward = km.forecast(moved, seed=7).care[care.name]
    return 1 - ward.over_capacity_probability


@benchmark
def planning():
    def promised(plan, _):
        # Each chance rests on about 1,000 runs, so their difference has an sd of 0.013.
        return kept(plan.latest_start.value) > plan.probability - 0.03

    sides = (lambda each=each: each(hospital(), threads=1) for each in (km.plan, km.forecast))
    yield Pair(
        "`plan` of hospital.toml, against its `forecast`", *sides, promised, costs=6, repeats=9
    )


@benchmark
def several_series():
    file, scenario = EXAMPLES / "simulated_hospital.csv", km.load_scenario(EXAMPLES / "beds.toml")
    cases, admissions = (km.read_cases(file, column=name) for name in ("cases", "admitted"))
    beds = km.read_cases(file, column="beds", kind="prevalence")

    def r(care):
        # The sampler's steps vary twofold with the seed.
        fits = (km.fit(cases, scenario, care=care, seed=seed, threads=1) for seed in range(1, 9))
        return np.mean([fit.reproduction_number.median() for fit in fits])

    def agree(one, other):
        return abs(one / other - 1) < 0.1

    sides = partial(r, {"hospital": [admissions, beds]}), partial(r, None)
    name = "Eight fits to cases, admissions and beds, against cases alone"
    yield Pair(name, *sides, agree, costs=4)


@benchmark
def late_reports():
    cases, final = line_list(np.random.default_rng(1), first=2200)
    data = cases[cases["reported"] <= TODAY].to_csv(index=False).encode()

    def completed():
        return km.nowcast(io.BytesIO(data), **COLUMNS).counts.ppf(0.5).sum()

    def read():
        return km.read_cases(io.BytesIO(data), date_column="onset", kind="linelist").counts.sum()

    def agree(total, so_far):
        return so_far >= 1e6 and abs(total / final.sum() - 1) < 0.02

    name = "`nowcast` of a million-row line list, against reading it"
    yield Pair(name, completed, read, agree, costs=3, repeats=3)
