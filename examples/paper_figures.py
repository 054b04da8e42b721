"""Redraw the paper's six figures, and measure what it says of them: `make figures`.

Usage: python examples/paper_figures.py DOCS_FOLDER
"""

import re
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import kermack as km

BLACK, BLUE, ORANGE, GREEN, GREY = "#000000", "#0072B2", "#D55E00", "#009E73", "#BBBBBB"
POPULATION = 10**6
RATES = (0.9, 1.2, 1.6)
INFECTED = "People infected"


def piecewise(c):
    profile = km.Profile(edges=[0, 1, 2, 3], values=[1, 0, 1])
    disease = km.Disease(transmission_rate=c, duration=km.Uniform(low=1, high=3), profile=profile)
    return km.Scenario(disease, population=POPULATION)


def gamma(r0):
    disease = km.Disease(r0=r0, duration=km.Gamma(shape=100, scale=0.01))
    return km.Scenario(disease, population=POPULATION)


def panels(count):
    figure = Figure(figsize=(3.7 * count if count > 1 else 6.5, 3.3), layout="constrained")
    return figure, np.atleast_1d(figure.subplots(1, count))


def age_distributions():
    figure, (course, early, late) = panels(3)
    scenario, times = piecewise(0.9), np.arange(0, 150.01, 0.01)
    runs = km.simulate(scenario, runs=20, seed=1, times=times)
    run, solution = runs.took_off.argmax(), km.solve(scenario, times=times)
    course.semilogy(
        times, np.where(runs.infected[run], runs.infected[run], np.nan), color=GREY, label="One run"
    )
    course.semilogy(times, solution.infected, "--", color=BLACK, label="Exact equations")
    course.set(xlabel="Day", ylabel=INFECTED, ylim=(0.5, None))
    ages, lead = times[:301], solution.peak_time - runs.peak_time[run]
    gaps, means = [], []
    for ax, days in (early, (4, 8, 16)), (late, np.round(runs.peak_time[run] + [-20, 0, 25])):
        for day, colour in zip(days, (BLUE, ORANGE, GREEN), strict=True):
            # The run's own infections, each weighted by its chance of still being infected.
            infections = -np.diff(runs.cumulative[run, round(100 * day) :: -1][:302])
            younger = np.cumsum(infections * scenario.disease.duration.sf(ages))
            theory = solution.age_cdf(day + lead * (ax is late), ages)
            ax.plot(ages + 0.01, younger / younger[-1], color=colour, label=f"Day {day:.0f}")
            ax.plot(ages, theory, "--", color=colour, lw=1)
            gaps.append(abs(younger / younger[-1] - theory).max())
            means.append(np.trapezoid(1 - theory, ages))
        ax.set(xlabel="Age of infection (days)", ylabel="Share of the infected at most this old")
    return figure, {
        "Ages are noisy at first, then converge": (
            f"The run is off by {gaps[0]:.2f} on day 4 and by {gaps[4]:.3f} at the peak"
        ),
        "Infections are younger in growth than in decline": (
            f"Mean age {means[3]:.2f} days in growth, {means[5]:.2f} in decline"
        ),
    }


def early_sizes():
    figure, axes = panels(3)
    disease = km.Disease(transmission_rate=2, duration=km.Weibull(scale=5.8, shape=2.59))
    scenario, times, count = km.Scenario(disease), np.linspace(0, 3, 121), 50_000
    theory = km.size_distribution(scenario, times=times, max_size=20).pmf
    infected = km.simulate(scenario, runs=count, seed=1, times=times).infected
    scores = []
    for ax, size in zip(axes, (0, 5, 20), strict=True):
        simulated, chance = (infected == size).mean(axis=0), theory[:, size]
        ax.plot(times, simulated, color=BLUE, label="50,000 runs")
        ax.plot(times, chance, "--", color=BLACK, label="Theory")
        ax.set(xlabel="Day", ylabel=f"Chance of {size} infected")
        usable = chance * count > 5
        scores += list((simulated - chance)[usable] / np.sqrt(chance[usable] / count))
    found = (
        f"The gaps' root mean square is {np.sqrt(np.mean(np.square(scores))):.2f} standard errors"
    )
    return figure, {"Theory closely matches 50,000 runs": found}


def arrival_times():
    figure, (ax,) = panels(1)
    disease, times = (
        km.Disease(transmission_rate=1.5, duration=km.Exponential(mean=1)),
        np.linspace(0, 20, 401),
    )
    early, leads = [], []
    for cases, colour in (1, BLUE), (10, ORANGE), (100, GREEN):
        scenario = km.Scenario(disease, initial_cases=cases)
        chance = km.size_distribution(scenario, times=times, max_size=1000).pmf[:, 1000]
        takeoff = km.takeoff(scenario)
        ax.plot(times, chance, color=colour, label=f"From {cases}")
        ax.axvline(takeoff.deterministic_time, color=colour, ls="--", lw=1)
        early.append(f"{takeoff.early_probability:.0%}")
        leads.append(f"{takeoff.deterministic_time - takeoff.time.median():+.2f}")
    ax.set(xlabel="Day (dashed: the deterministic time)", ylabel="Chance of exactly 1,000 infected")
    return figure, {
        (
            "An epidemic is likely to come before the deterministic time"
        ): f"The chance is {', '.join(early)} from 1, 10 and 100 cases",
        "The mismatch falls with more initial cases": f"The median lead is {', '.join(leads)} days",
    }


def against_simulation(scenarios, titles, methods, simulate):
    """The exact curve and some approximations; and the errors in each panel."""
    figure, axes = panels(3)
    errors, gaps = [], []
    for ax, scenario, title in zip(axes, scenarios, titles, strict=True):
        comparison = km.compare(scenario)
        exact = comparison.solutions["exact"]
        if simulate:
            runs = km.simulate(scenario, runs=40, seed=1, times=exact.times)
            curves = ax.plot(exact.times, runs.infected[runs.took_off][:5].T, color=GREY, lw=1)
            curves[0].set_label("Runs")
            gaps.append(runs.peak_infected[runs.took_off].mean() / exact.peak_infected - 1)
        ends = []
        for method, colour in zip(("exact", *methods), (BLACK, BLUE, ORANGE), strict=False):
            solution = comparison.solutions[method]
            ax.plot(
                solution.times,
                solution.infected,
                "-" if method == "exact" else "--",
                color=colour,
                label=method,
            )
            ends.append(solution.times[solution.infected > solution.peak_infected / 300][-1])
        ax.set(title=title, xlabel="Day", ylabel=INFECTED, xlim=(0, 1.15 * max(ends)))
        errors.append(comparison.errors)

    def listed(method, quantity, form="+z.1%"):
        return ", ".join(format(each[method][quantity], form) for each in errors)

    return figure, listed, ", ".join(f"{gap:+z.1%}" for gap in gaps)


def piecewise_panels(methods, simulate):
    return against_simulation(map(piecewise, RATES), [f"c = {c}" for c in RATES], methods, simulate)


def memoryless_piecewise():
    figure, listed, gaps = piecewise_panels(["memoryless"], True)
    return figure, {
        "The exact model fits runs, but for a shift": f"The runs' mean peak is off by {gaps}",
        "The approximation does best when infections stay few": (
            f"Its peak is off by {listed('memoryless', 'peak_infected')}"
        ),
    }


def standard_sir():
    figure, listed, _ = piecewise_panels(["sir-duration", "sir-generation"], False)
    duration = listed("sir-duration", "person_days"), listed("sir-duration", "peak_time", "+.1f")
    generation = (
        listed("sir-generation", "peak_time", "+.1f"),
        listed("sir-generation", "peak_infected"),
    )
    return figure, {
        (
            "Matching the duration gets person-days right and timing far off"
        ): "Person-days are off by {}; the peak by {} days".format(*duration),
        (
            "Matching the interval gets timing closer and the load too low"
        ): "The peak is off by {} days and by {}".format(*generation),
    }


def memoryless_gamma():
    r0s = (1.2, 1.5, 2)
    figure, listed, gaps = against_simulation(
        map(gamma, r0s), [f"R0 = {r0}" for r0 in r0s], ["memoryless"], True
    )
    peak = listed("memoryless", "peak_time", "+.2f"), listed("memoryless", "peak_infected")
    return figure, {
        "The exact model differs from runs only in shifts": f"The runs' mean peak is off by {gaps}",
        "The approximation estimates the peak reasonably": "It is off by {} days and by {}".format(
            *peak
        ),
    }


def main(docs):
    page = (docs / "paper.md").read_text(encoding="utf-8")
    (docs / "figures").mkdir(exist_ok=True)
    drawings = (
        age_distributions,
        early_sizes,
        arrival_times,
        memoryless_piecewise,
        standard_sir,
        memoryless_gamma,
    )
    for number, draw in enumerate(drawings, 1):
        figure, claims = draw()
        for ax in figure.axes:
            ax.legend(frameon=False, fontsize="small")
            ax.spines[["top", "right"]].set_visible(False)
        figure.savefig(docs / f"figures/paper-{number}.png", dpi=90)
        rows = "".join(f"| {claim} | {found} |\n" for claim, found in claims.items())
        print(f"Figure {number}\n{rows}")
        table = rf"(paper-{number}\.png\)\n\n\| The paper says.*\n\|---\|---\|\n)(\|.*\n)*"
        page = re.sub(table, lambda match, rows=rows: match[1] + rows, page)
    (docs / "paper.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
