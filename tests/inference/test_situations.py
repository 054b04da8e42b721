"""What trips users of other tools."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kermack as km
from kermack.inference.scoring import baseline_quantiles, wis_on_logs
from tests.support import shared

DISEASE = km.Disease.from_generation_interval(km.Gamma(mean=4.7, sd=2.9), r0=1.5)
GUESS = km.Scenario(DISEASE.replace(r0=2.5))
DATES = pd.date_range("2026-01-05", periods=56)


def outbreak(days=56, **options):
    scenario = km.Scenario(**{"disease": DISEASE, "initial_cases": 30, **options})
    return np.diff(
        km.simulate(scenario, runs=1, seed=1, times=np.arange(days + 1)).cumulative[0]
    ).astype(float)


def fit(counts, scenario=GUESS, **options):
    return km.fit(
        counts if isinstance(counts, km.Cases) else km.Cases(counts, kind="incidence"),
        scenario,
        seed=1,
        **options,
    )


def next_fortnight(result):
    return np.quantile(result.predict(days=14).samples.sum(axis=1), [0.05, 0.5, 0.95])


def test_exact_sir_incidence_gives_r0():
    disease = km.Disease(transmission_rate=0.95, duration=km.Exponential(rate=0.15))
    counts = np.diff(km.solve(km.Scenario(disease, population=1e6), times=np.arange(41)).cumulative)
    result = fit(counts, km.Scenario(disease.replace(r0=2), population=1e6))
    assert result.r0.median() == pytest.approx(6.33, rel=0.03)
    assert result.peaked_probability > 0.99


def test_growth_with_its_start_cut_off_has_a_flat_rt():
    result = fit(outbreak()[15:])
    np.testing.assert_allclose(result.rt.ppf(0.5), 1.5, rtol=0.06)
    assert result.doubling_time.median() == pytest.approx(DISEASE.doubling_time, rel=0.15)


def test_marked_imports_do_not_pass_for_transmission():
    rng, weights = (
        np.random.default_rng(1),
        np.diff(DISEASE.generation_interval.cdf(np.arange(0.5, 31))),
    )
    imported, total = rng.poisson(20, 70), np.zeros(100)
    for day in range(70):
        total[30 + day] = imported[day] + rng.poisson(0.7 * total[day : day + 30] @ weights[::-1])
    result = fit(km.Cases(total[50:], imported=imported[20:]))
    assert result.reproduction_number.median() == pytest.approx(0.7, abs=0.06)
    assert next_fortnight(result)[1] == pytest.approx(14 * 20 / 0.3, rel=0.15)


@pytest.mark.parametrize("incomplete", [5, [0.9, 0.7, 0.5, 0.3, 0.1]])
def test_incomplete_days_show_no_decline(incomplete):
    counts = outbreak()
    counts[-5:] = np.random.default_rng(1).binomial(
        counts[-5:].astype(int), [0.9, 0.7, 0.5, 0.3, 0.1]
    )
    result = fit(counts, incomplete=incomplete)
    assert result.reproduction_number.median() == pytest.approx(1.5, rel=0.06)
    assert result.peaked_probability < 0.02


def test_any_periods_and_blanks_give_compatible_forecasts():
    counts = outbreak()
    daily = next_fortnight(fit(counts))
    blanked = np.where(np.arange(56) % 10 == 5, np.nan, counts)
    others = [km.Cases(blanked, kind="incidence")]
    for ends in np.arange(7, 57, 7), np.cumsum([3, 4] * 8):
        totals = np.diff(np.append(0, counts.cumsum())[np.append(0, ends)])
        others.append(km.Cases(pd.Series(totals, DATES[ends - 1]), kind="incidence"))
    for cases in others:
        assert next_fortnight(fit(cases)) == pytest.approx(daily, rel=0.2)


def test_a_backlog_is_set_aside():
    counts = outbreak()
    counts[50] *= 10
    result = fit(counts)
    assert result.diagnostics.outliers == (50,)
    assert result.reproduction_number.median() == pytest.approx(1.5, rel=0.08)


@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
def test_sparse_counts():
    single = fit([0, 0, 1, *[0] * 30])
    assert single.over_probability > 0.9
    assert next_fortnight(single)[1] == 0
    again = fit([2, 3, 1, *[0] * 40, 1, 0, 2, 1, 3, 2, 5, 4, 7, 9])
    assert again.over_probability < 0.05
    assert 30 < next_fortnight(again)[1] < 1500


def test_a_step_in_r_is_found_through_a_delay_weekdays_and_under_reporting():
    rng, delay = np.random.default_rng(1), km.Gamma(mean=5, sd=2)
    infections = outbreak(
        70, initial_cases=300, interventions=[km.Intervention(start=35, transmission=0.5)]
    )
    days = np.repeat(np.arange(70), infections.astype(int))
    reports = np.bincount((days + rng.random(len(days)) + delay.rvs(len(days), rng)).astype(int))[
        :70
    ]
    weekly = np.array([1.3, 1.2, 1.1, 1, 1, 0.7, 0.7])
    counts = rng.binomial(reports, 0.3 * weekly[np.arange(70) % 7])
    result = fit(counts[7:], delay=delay, reporting=0.3)
    rt = result.rt.ppf(0.5)
    assert rt[[13, 43]] == pytest.approx([1.5, 0.75], rel=0.1)
    assert (rt < 1.06).argmax() + 7 == pytest.approx(35, abs=2)
    assert result.weekday_effects.ppf(0.5) == pytest.approx(weekly / stats.gmean(weekly), rel=0.06)


def test_running_totals_are_not_fitted_without_a_word():
    with pytest.warns(km.AccuracyWarning) as caught:
        km.fit(km.Cases(outbreak(30).cumsum()), GUESS, seed=1)
    assert any("set kind to 'cumulative'" in str(each.message) for each in caught)


def test_the_projection_follows_the_scenario_s_interventions_and_care():
    ward = km.Care(name="ward", probability=0.05, delay=km.Fixed(5), stay=km.Exponential(mean=6))
    truth = km.Scenario(
        DISEASE,
        population=1e6,
        initial_cases=30,
        care=[ward],
        interventions=[km.Intervention(start=60, transmission=0.4)],
    )
    forecast = km.forecast(fit(outbreak(50), truth))
    run = km.simulate(truth, runs=1, seed=1, times=[0])
    assert forecast.peak_time.median() == pytest.approx(59.5, abs=1)
    assert forecast.care["ward"].peak_occupancy.median() == pytest.approx(
        run.peak_occupancy["ward"][0], rel=0.6
    )
    assert forecast.short_term.samples.shape[1] == 14
    assert "The projection holds transmission" in " ".join(forecast.notes)


def test_cori_s_estimate_against_epiestim():
    cases = km.read_cases(shared("outbreaks/flu_pennsylvania_2009.csv"))
    interval = pd.read_csv(shared("outbreaks/flu_pennsylvania_2009_si.csv"))["probability"]
    expected = pd.read_csv(shared("parameters/epiestim_flu2009_rt_nonparametric.csv"))
    found = km.estimate_rt(cases, interval).to_frame()
    assert found["date"].dt.strftime("%Y-%m-%d").tolist() == expected["date_end"].tolist()
    np.testing.assert_allclose(found.iloc[:, 2:], expected.iloc[:, 4:], atol=1e-6, rtol=0)


def test_cori_s_estimate_by_hand():
    estimate = km.estimate_rt(km.Cases([2, 4, 6, 10]), [0, 0.5, 0.5], window=2)
    assert estimate.mean() == pytest.approx([11 / 4.2, 17 / 8.2])


def test_the_score_and_the_baseline_by_hand():
    assert wis_on_logs(np.full(9, 9.0), 99) == pytest.approx(np.log(10))
    assert baseline_quantiles(np.array([30.0, 10]), 2)[[0, 4]].tolist() == [0, 10]


def test_a_backtest_does_not_look_ahead():
    counts = outbreak(35)
    changed = np.append(counts[:21], 3 * counts[21:])
    one, other = (
        km.backtest(km.Cases(each), GUESS, ahead=2).to_frame() for each in (counts, changed)
    )
    assert one["time"].tolist() == [14, 14, 21, 21]
    assert one["observed"].tolist() == [counts[day : day + 7].sum() for day in (14, 21, 21, 28)]
    assert one.filter(like="q0").equals(other.filter(like="q0"))


def test_care_is_steady_when_the_file_starts_in_a_steady_outbreak():
    ward = km.Care(
        name="ward", probability=0.1, delay=km.Gamma(mean=7, sd=2), stay=km.Gamma(mean=8, sd=3)
    )
    forecast = km.forecast(fit([500] * 30, GUESS.replace(population=10**8, care=[ward])), days=7)
    np.testing.assert_allclose(forecast.care["ward"].occupancy.ppf(0.5)[5:], 400, rtol=0.12)


@pytest.mark.parametrize("options", [{"delay": km.Gamma(mean=10, sd=3)}, {"incomplete": 5}])
def test_imports_that_are_not_known_yet_go_on(options):
    known = np.arange(40) < 40 - options.get("incomplete", 0)
    result = fit(km.Cases(25.0 * known, imported=20.0 * known), **options)
    assert next_fortnight(result)[1] == pytest.approx(14 * 25, rel=0.15)


@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
def test_without_local_cases_r_is_near_zero():
    counts = np.random.default_rng(0).poisson(3 * np.exp(0.12 * np.arange(30)))
    scenario = km.Scenario(km.Disease(r0=2, duration=km.Gamma(mean=5, sd=2.5)), population=10**5)
    assert fit(km.Cases(counts, imported=counts), scenario).reproduction_number.ppf(0.95) < 0.1


@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
def test_a_small_outbreak_that_is_over_did_not_take_off():
    counts, town = [0] * 25 + [1, 3, 5, 8, 4, 2, 1] + [0] * 40, GUESS.replace(population=10**5)
    all_seen, some_unseen = (km.forecast(fit(counts, town, reporting=r)) for r in (1, None))
    assert all_seen.takeoff_probability < 0.01
    assert some_unseen.takeoff_probability <= 1 - some_unseen.fit.over_probability < 0.05
    assert some_unseen.final_size.median() < 45


def test_day_numbers_are_kept_and_a_first_running_total_is_no_count():
    cases = km.Cases(pd.Series(5000 + 50 * np.arange(30), np.arange(41, 71)), kind="cumulative")
    result = fit(cases)
    assert result.predict(days=1).times.tolist() == [71]
    assert result.r0.median() == pytest.approx(1, abs=0.15)
    assert km.estimate_rt(cases, DISEASE).mean()[-1] == pytest.approx(1, abs=0.02)


def test_a_horizon_is_not_called_a_peak():
    assert "still rising" in km.forecast(fit(outbreak(30))).summary()


@pytest.mark.parametrize(("immune", "reporting"), [(0.9, None), (0, 0.1)])
def test_impossible_counts_are_refused(immune, reporting):
    with pytest.raises(km.InputError, match="more than the population allows"):
        fit([100, 200, 300], GUESS.replace(population=3000, immune=immune), reporting=reporting)


def test_an_r0_that_rests_on_stray_early_cases_is_a_warning():
    counts = [3, *[0] * 21, 14, 62, 53, 97, 93, 78, 250, 238, 240, 561, 347, 466, 587, 769]
    with pytest.warns(km.AccuracyWarning) as warned:
        fit(counts)
    assert any("followed by 21 days with none" in str(each.message) for each in warned)
    assert km.fit(km.Cases(counts).since(22), GUESS, seed=1).r0.median() < 10
    with pytest.warns(km.AccuracyWarning, match="times the scenario's"):
        fit(counts[22:], km.Scenario(DISEASE.replace(r0=0.1)))
