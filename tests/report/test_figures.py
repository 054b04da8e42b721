import io
import pickle

import pytest
from matplotlib.figure import Figure

import kermack as km
from tests.support import EXAMPLES

TOWN = km.load_scenario(EXAMPLES / "town.toml")
CASES = km.Cases([2, 3, 5, 4, 9, 12, 15, 21], start="2026-01-05")
RESULTS = {
    "solution": lambda: km.solve(TOWN),
    "takeoff": lambda: km.takeoff(TOWN, threshold=300),
    "ensemble": lambda: km.simulate(TOWN, runs=5, seed=1),
    "forecast": lambda: km.forecast(TOWN),
    "sizes": lambda: km.size_distribution(TOWN, times=[5, 10], max_size=20),
    "chains": lambda: km.chain_sizes(TOWN, max_size=20),
    "comparison": lambda: km.compare(TOWN),
    "transition": lambda: km.transition(TOWN),
    "plan": lambda: km.plan(TOWN.replace(population=500), variants={"$a_{": {"immune": 0.2}}),
    "rt": lambda: km.estimate_rt(km.Cases([5] * 20, start="2026-01-05"), TOWN),
    "cases": lambda: CASES,
    "fit": lambda: km.fit(CASES, TOWN, seed=1),
    "forecast of a fit": lambda: km.forecast(km.fit(CASES, TOWN, seed=1)),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_plots_tabulates_and_pickles(name):
    result, figure = RESULTS[name](), Figure()
    ax = figure.subplots()
    assert result.plot(ax) is ax
    figure.savefig(io.BytesIO())
    assert ax.get_xlabel() == {"sizes": "People infected at once", "chains": "Final size"}.get(
        name, "Date"
    )
    assert ax.get_ylabel()
    assert len(result.to_frame()) >= 2
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
