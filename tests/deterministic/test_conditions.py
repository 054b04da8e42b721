import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kermack as km
from tests.support import markov, reference_scenario, references

ENDEMIC = [
    {"immunity": km.Fixed(0)},
    {"immunity": km.LogNormal(mean=6, sd=9), "immune": 0.2},
    {"immunity": km.Gamma(shape=3, scale=0.8), "life_expectancy": 50},
    {"life_expectancy": 40},
]


@references("curves")
def test_reference_curves(description, expected):
    solution = km.solve(km.Scenario.from_dict(description), times=expected["times"])
    found = {
        "susceptible": solution.susceptible,
        "infected": solution.infected,
        **solution.occupancy,
    }
    wanted = {name: expected[name] for name in ("susceptible", "infected")} | expected.get(
        "occupancy", {}
    )
    for name, values in wanted.items():
        np.testing.assert_allclose(found[name], values, atol=1e-7 * max(values), rtol=0)


def compartments(times, cuts, slopes, start):
    """An ordinary differential equation, restarted at each cut."""
    found, edges = np.empty((len(start), len(times))), [0, *cuts, times[-1] + 1]
    for a, b in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        piece = solve_ivp(
            slopes,
            (a, b),
            start,
            "DOP853",
            args=((a + b) / 2,),
            rtol=1e-12,
            atol=1e-12,
            dense_output=True,
        )
        inside = (times >= a) & (times < b)
        found[:, inside], start = piece.sol(times[inside]), piece.y[:, -1]
    return found


@pytest.mark.parametrize("method", ["exact", "memoryless"])
def test_everything_at_once_at_awkward_times(method):
    scenario = markov(
        2.5,
        population=1e5,
        initial_cases=3,
        immune=0.1,
        imports=0.4,
        life_expectancy=300,
        immunity=km.Gamma(shape=2, scale=10),
        interventions=[
            km.Intervention(start=3.37, end=23.37, transmission=0.5),
            km.Intervention(start=11.1, end=17.9, transmission=0.7),
            km.Intervention(
                start=20.5, end=41.3, vaccination=km.Vaccination(rate=1000, efficacy=0.8)
            ),
        ],
    )

    def slopes(t, y, middle):
        s, i, first, second = y
        factor = 0.5 ** (3.37 < middle < 23.37) * 0.7 ** (11.1 < middle < 17.9)
        new = (2.5 * factor * i + 0.4) * s / 1e5
        vaccinated = s * 800 / (1e5 - 800 * (t - 20.5)) * (20.5 < middle < 41.3)
        flows = [
            1e5 / 300 - new - vaccinated + second / 10,
            new - i,
            i - first / 10,
            (first - second) / 10,
        ]
        return flows - y / 300

    times = np.arange(0, 120, 0.5)
    expected = compartments(times, [3.37, 11.1, 17.9, 20.5, 23.37, 41.3], slopes, [89_997, 3, 0, 0])
    solution = km.solve(scenario, times=times, method=method)
    for found, curve in zip((solution.susceptible, solution.infected), expected, strict=False):
        np.testing.assert_allclose(found, curve, atol=1e-6 * curve.max(), rtol=0)


def test_isolation_and_care_against_compartments():
    isolation = km.Isolation(fraction=0.6, delay=km.Exponential(mean=0.5))
    ward = km.Care(
        name="ward", probability=0.1, delay=km.Exponential(mean=2), stay=km.Exponential(mean=4)
    )
    measure = km.Intervention(start=2.37, end=9.1, isolation=isolation)
    scenario = markov(3, population=1e5, interventions=[measure], care=[ward])

    def slopes(t, y, middle):
        s, free, watched, isolated, waiting, admitted = y
        new, share = 3 * (free + watched) * s / 1e5, 0.6 * (2.37 < middle < 9.1)
        cases = [(1 - share) * new - free, share * new - 3 * watched, 2 * watched - isolated]
        return [-new, *cases, 0.1 * new - waiting / 2, waiting / 2 - admitted / 4]

    times = np.arange(0, 40, 0.01)
    expected = compartments(times, [2.37, 9.1], slopes, [99_999, 1, 0, 0, 0.1, 0])
    solution = km.solve(scenario, times=times)
    np.testing.assert_allclose(solution.infected, expected[1:4].sum(axis=0), atol=0.01)
    np.testing.assert_allclose(solution.occupancy["ward"], expected[5], atol=1e-3)
    np.testing.assert_allclose(solution.admissions["ward"], expected[4] / 2, atol=1e-3)
    assert solution.peak_occupancy["ward"] == pytest.approx(expected[5].max(), rel=1e-5)


def test_a_pause_between_generations_is_no_trough():
    disease = km.Disease(r0=2, latent=km.Fixed(3), duration=km.Fixed(1))
    measure = km.Intervention(start=0, end=30, transmission=0.9)
    solution = km.solve(km.Scenario(disease, population=500, interventions=[measure]))
    assert "fewer than one case" not in repr(solution)


def test_fixed_periods_without_immunity_conserve_people_within_the_error():
    disease = km.Disease(r0=0.83, latent=km.Fixed(1.01), duration=km.Fixed(1))
    scenario = km.Scenario(disease, population=50, immunity=km.Fixed(0))
    times = np.arange(0, 40, 0.7)
    with pytest.warns(km.AccuracyWarning, match="was not reached"):
        finest = km.solve(scenario, times=times, rtol=1e-12)
    for solution, share in (km.solve(scenario, times=times), 1e-5), (finest, 1e-8):
        assert abs(solution.susceptible + solution.infected - 50).max() < solution.error
        assert solution.error < share * solution.peak_infected


def test_a_second_wave_from_a_deep_trough_is_on_time_and_noted():
    scenario = markov(
        2, population=1e12, interventions=[km.Intervention(start=1, end=31, transmission=0.1)]
    )
    solution = km.solve(scenario)
    assert solution.peak_time == pytest.approx(
        km.solve(markov(2, population=1e12)).peak_time + 54, abs=1e-4
    )
    assert "fewer than one case" in repr(solution)
    with pytest.warns(km.AccuracyWarning, match="trough is so deep"):
        km.solve(
            scenario.replace(interventions=[km.Intervention(start=1, end=101, transmission=0.1)])
        )


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, options) for method in ("exact", "memoryless") for options in ENDEMIC),
        # Imports hold R below 1 at equilibrium, where the memoryless ages are those of decline.
        *(("exact", {**options, "imports": 3}) for options in ENDEMIC),
        ("exact", {"immunity": km.Fixed(2.37), "life_expectancy": 50}),
    ],
)
def test_solutions_settle_on_the_endemic_equilibrium(method, options):
    disease = km.Disease(r0=2, duration=km.Fixed(1.37), latent=km.Fixed(0.5))
    solution = km.solve(
        km.Scenario(disease, population=1e4, **options), times=[1500], method=method
    )
    found = solution.susceptible[0], solution.infected[0], solution.incidence[0]
    assert found == pytest.approx(tuple(solution.equilibrium), rel=1e-4)


def test_the_sis_equilibrium():
    assert km.solve(reference_scenario("sis")).equilibrium.infected == pytest.approx(
        1e6 * (1 - 1 / 1.8)
    )
    assert km.solve(markov(2, population=100)).equilibrium is None
