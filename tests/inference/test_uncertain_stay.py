"""Days of growth say nothing of the stay in bed, so its range must reach the forecast."""

import numpy as np

import kermack as km
from kermack.errors import quietly
from tests.support import EXAMPLES


def test_the_school_s_forecast_spans_those_of_a_short_and_a_long_stay():
    cases = km.read_cases(EXAMPLES / "boarding_school.csv", kind="prevalence").until("1978-01-26")

    def in_bed_six_days_on(scenario):
        with quietly():
            fit = km.fit(cases, scenario, transmission="constant", reporting=1, seed=1)
            return fit.predict(days=7).samples[:, 5]

    uncertain = km.load_scenario(EXAMPLES / "boarding_school.toml")
    low, high = np.quantile(in_bed_six_days_on(uncertain), [0.05, 0.95])
    for stay in 3, 6:
        disease = km.Disease.from_generation_interval(
            km.Gamma(mean=3, sd=1.5), r0=2.5, duration=km.Gamma(mean=stay, sd=1.5)
        )
        assert low < np.median(in_bed_six_days_on(uncertain.replace(disease=disease))) < high
