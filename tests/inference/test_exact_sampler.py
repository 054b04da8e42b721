"""The fit against a slow sampler of the same model, which makes no Gaussian approximation.

Particles carry their own parameters and whole numbers of infections. They are drawn from the
prior, moved a day at a time, and kept if they give each count.
"""

import numpy as np
import pytest
from scipy import stats

import kermack as km
from kermack.inference.kalman.filtering import named
from kermack.inference.kalman.observed import TREND_MEMORY
from kermack.inference.prior import Prior
from kermack.inference.result import posterior_of
from tests.support import slow

INTERVAL = km.Gamma(mean=7, sd=4)
SCENARIO = km.Scenario(km.Disease.from_generation_interval(INTERVAL, r0=1.5))
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def exact_r(fit, reporting, particles, rng):
    """Draws of R on the last day. The fit supplies only its inputs: the counts and the prior."""
    observed = posterior_of(fit).observed
    prior = Prior(observed, 1.5, reporting, fit.transmission == "varying", weekly=False)
    normals = rng.standard_normal((50, particles // 50, prior.dimensions))
    table, signals = np.concatenate(list(map(prior.parameters, normals))), observed.signals
    p = named(observed, table)
    lags = np.arange(30)
    fine = lags[:, None] + (np.arange(50) + 0.5) / 50  # both days are known only as dates
    weights = np.diff(INTERVAL.cdf(fine).mean(axis=1), prepend=0)
    past = rng.poisson(p.first_level * np.exp(-p.first_growth * (lags[1:, None] - 0.5)))
    past, log_r = past.astype(np.float32), np.log(p.r0)
    trend = rng.normal(0, p.trend_sd / np.sqrt(1 - TREND_MEMORY**2))
    for count, margin, width in zip(
        signals.counts[0], signals.margins[0], signals.widths[0], strict=True
    ):
        trend = rng.normal(TREND_MEMORY * trend, p.trend_sd)
        log_r = rng.normal((1 - p.reversion) * log_r + trend, p.step_sd)
        r = np.exp(np.minimum(log_r, 4))
        new = latest = rng.poisson(
            np.minimum(r * (weights[1:] @ past) + observed.unseen_imports, 1e7)
        )
        for _ in range(3):  # within the same day
            new = new + (latest := rng.poisson(r * weights[0] * latest))
        past[1:], past[0] = past[:-1].copy(), new
        if np.isnan(count):
            continue
        period = past[:width].sum(axis=0).astype(np.int64)
        seen = rng.binomial(period, reporting)
        noise = p.noise[0] / np.sqrt(width)
        noisy = np.rint(seen * rng.gamma(*(np.maximum(noise, 1e-4) ** k for k in (-2, 2))))
        kept = np.flatnonzero(abs(noisy - count) <= margin)
        assert len(kept) > particles / 750
        chosen = rng.choice(kept, particles)
        table, past, log_r, trend = table[chosen], past[:, chosen], log_r[chosen], trend[chosen]
        p = named(observed, table)
    return np.exp(log_r)


def daily(counts):
    return km.Cases(counts, kind="incidence")


def suppressed(folder):
    counts = [7, "<5", 6, 5, "<5", "<5", 6, "<5", "<5", 5, "<5", "<5", "<5", "<5"]
    (folder / "a.csv").write_text(
        "day,cases\n" + "".join(f"{d},{c}\n" for d, c in enumerate(counts))
    )
    return km.read_cases(folder / "a.csv")


SERIES = {
    "growing": lambda _: daily([4, 6, 3, 7, 8, 6, 11, 9, 14, 12, 17, 15, 21, 24]),
    "few": lambda _: daily([1, 0, 1, 2, 0, 1, 0, 1, 3, 1, 0, 2, 1, 2]),
    "turning": lambda _: daily([9, 12, 11, 16, 15, 19, 17, 18, 14, 15, 11, 12, 8, 7]),
    "gaps": lambda _: daily([8, 9, np.nan, np.nan, 12, 10, np.nan, 15, 13, np.nan, np.nan, 19]),
    "suppressed": suppressed,
}


MODELS = [("varying", 1.0), ("varying", 0.2), ("constant", 1.0)]


@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
@pytest.mark.parametrize(
    ("name", "transmission", "reporting", "particles"),
    [
        # Fewer particles serve where many are kept: for small counts, or for few of them.
        ("few", "varying", 1.0, 150_000),
        ("gaps", "constant", 1.0, 150_000),
        *(slow(name, *model, 1_500_000) for name in SERIES for model in MODELS),
    ],
)
def test_the_present_r_is_that_of_an_exact_sampler(
    name, transmission, reporting, particles, tmp_path
):
    options = {"transmission": transmission, "reporting": reporting, "weekdays": False}
    fits = [km.fit(SERIES[name](tmp_path), SCENARIO, seed=seed, **options) for seed in range(4)]
    ours = np.concatenate([fit.reproduction_number.samples for fit in fits])
    exact = exact_r(fits[0], reporting, particles, np.random.default_rng(0))
    distance = stats.ks_2samp(ours, exact, method="asymp").statistic
    print(
        name,
        options,
        round(distance, 3),
        *(np.quantile(each, LEVELS).round(2) for each in (ours, exact)),
    )
    # No quantile is off by more than a tenth of the probability.
    assert distance < 0.1
