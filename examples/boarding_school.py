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
    """Print each later day's forecast beside its count."""
    low, median, high = forecast.reported.ppf([0.05, 0.5, 0.95])
    print("\n  Date        Forecast  90% interval  Happened")
    for day, date, count in happened[["end", "count"]].itertuples():
        missed = "" if low[day] <= count <= high[day] else "  outside"
        interval = f"{low[day]:.0f} to {high[day]:.0f}"
        print(f"  {date:%Y-%m-%d}  {median[day]:8.0f}  {interval:>12}  {count:8.0f}{missed}")


def main(folder):
    scenario = km.load_scenario(EXAMPLES / "boarding_school.toml")
    cases = km.read_cases(EXAMPLES / "boarding_school.csv", kind="prevalence")
    happened = cases.to_frame().query("end > @LAST_KNOWN")
    print(
        "Influenza among 763 boys, forecast from the counts of 22 to 26 January 1978.\n"
        '"In bed" is taken to measure those currently infected: a boy who goes to bed does so\n'
        "when he is infected, and stays for 3 days on average."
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
    print(f"\nThe most in bed was in fact {cases.counts.max():.0f}, on 27 January.")
    forecast.report(folder / "report.html", title="Influenza in a boarding school, 1978")
    print(f"The figure is in {folder / 'boarding_school.png'}.")
    print(f"The report on the second forecast is in {folder / 'report.html'}.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
