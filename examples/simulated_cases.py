"""Print the package's simulated_cases.csv: 42 days of one exact outbreak, with noisy reporting."""

import numpy as np
import pandas as pd

import kermack as km

DAYS, R0 = 42, 1.7

disease = km.pathogen("covid-19").disease(r0=R0)
scenario = km.Scenario(disease, population=1_000_000, initial_cases=20)
infections = np.diff(km.simulate(scenario, runs=1, seed=1, times=range(DAYS + 1)).cumulative[0])
counts = np.rint(infections * np.random.default_rng(1).gamma(50, 1 / 50, DAYS)).astype(int)
print(f"# SIMULATED data and no real outbreak: R0 {R0} among a million people")
table = pd.DataFrame({"date": pd.date_range("2026-01-05", periods=DAYS), "cases": counts})
print(table.to_csv(index=False, lineterminator="\n"), end="")
