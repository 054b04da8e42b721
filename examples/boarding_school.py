"""Forecast the 1978 boarding-school influenza from its first five days, and show what happened.

Usage: python examples/boarding_school.py [OUTPUT_FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import kermack as km

EXAMPLES = Path(km.__file__).parent / "examples"
LAST_KNOWN = "1978-01-26"
ASSUMPTIONS = {"Every infected boy goes to bed": 1.0, "An unknown fraction goes to bed": "estimate"}


def compare(forecast, happened):
    """Print each later day's forecast beside its count, and say how far off it was."""
    low, median, high = forecast.reported.ppf([0.05, 0.5, 0.95])
    print("\n  Date        Forecast  90% interval  Happened")
    misses = too_high = 0
    for day, date, count in happened[["end", "count"]].itertuples():
        missed = "" if low[day] <= count <= high[day] else "  outside"
        interval = f"{low[day]:.0f} to {high[day]:.0f}"
        print(f"  {date:%Y-%m-%d}  {median[day]:8.0f}  {interval:>12}  {count:8.0f}{missed}")
        misses += bool(missed)
        too_high += median[day] > count
    peak, actual = forecast.peak_reported.median(), happened["count"].max()
    print(
        f"\n  The intervals missed {misses} of {len(happened)} days, and the median was too high "
        f"on {too_high}.\n  It put the most in bed at {peak:.0f}, {peak / actual:.1f} times the "
        f"real {actual:.0f}."
    )


def main(folder):
    scenario = km.load_scenario(EXAMPLES / "boarding_school.toml")
    cases = km.read_cases(EXAMPLES / "boarding_school.csv", kind="prevalence")
    happened = cases.to_frame().query("end > @LAST_KNOWN")
    print(
        "Influenza among 763 boys, forecast from the counts of 22 to 26 January 1978.\n"
        '"In bed" is taken to measure those currently infected: a boy who goes to bed does so\n'
        "when he is infected. Five days of growth cannot say how long he stays, so the mean stay\n"
        "and the generation interval each have a range, from the usual course of influenza."
    )
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, (assumption, reporting) in zip(axes, ASSUMPTIONS.items(), strict=True):
        fit = km.fit(
            cases.until(LAST_KNOWN), scenario, transmission="constant", reporting=reporting, seed=1
        )
        forecast = km.forecast(fit)
        print(f"\n== {assumption} ==\n{forecast.summary()}")
        compare(forecast, happened)
        ax.plot(
            happened["end"], happened["count"], "x", color="#D55E00", label="What happened next"
        )
        forecast.plot(ax).set(title=assumption, ylabel="Boys in bed")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "boarding_school.png", dpi=110)
    forecast.report(folder / "report.html", title="Influenza in a boarding school, 1978")
    print(f"\nThe figure is in {folder / 'boarding_school.png'}.")
    print(f"The report on the second forecast is in {folder / 'report.html'}.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
