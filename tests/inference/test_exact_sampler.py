"""The fit against a slow sampler of the same model, which makes no Gaussian approximation.

Particles carry their own parameters and whole numbers of infections. They are drawn from the
prior, moved a day at a time, and kept if they give each count.
"""

import numpy as np
import pytest
from scipy import stats

import kermack as km
from kermack.inference.kalman.parameters import DRIFT, LEVEL, MEMORY, NOISE, PULL, R0, RATE, WANDER
from kermack.inference.prior import Prior
from kermack.inference.result import posterior_of

PARTICLES = 1_500_000
INTERVAL = km.Gamma(mean=7, sd=4)
SCENARIO = km.Scenario(km.Disease.from_generation_interval(INTERVAL, r0=1.5))
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def exact_r(fit, reporting, rng):
    """Draws of R on the last day. The fit supplies only its inputs: the counts and the prior."""
    observed = posterior_of(fit).observed
    prior = Prior(observed, 1.5, reporting, fit.transmission == "varying", weekly=False)
    p = np.concatenate(
        [
            prior.parameters(rng.standard_normal((PARTICLES // 50, prior.dimensions)))
            for _ in range(50)
        ]
    ).T
    lags = np.arange(30)
    fine = lags[:, None] + (np.arange(50) + 0.5) / 50  # both days are known only as dates
    weights = np.diff(INTERVAL.cdf(fine).mean(axis=1), prepend=0)
    past = rng.poisson(p[LEVEL] * np.exp(-p[RATE] * (lags[1:, None] - 0.5)))
    past, log_r = past.astype(np.float32), np.log(p[R0])
    trend = rng.normal(0, p[DRIFT] / np.sqrt(1 - p[MEMORY] ** 2))
    for count, margin, width in zip(
        observed.counts, observed.margins, observed.widths, strict=True
    ):
        trend = rng.normal(p[MEMORY] * trend, p[DRIFT])
        log_r = rng.normal((1 - p[PULL]) * log_r + trend, p[WANDER])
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
        noise = p[NOISE] / np.sqrt(width)
        noisy = np.rint(seen * rng.gamma(*(np.maximum(noise, 1e-4) ** k for k in (-2, 2))))
        kept = np.flatnonzero(abs(noisy - count) <= margin)
        assert len(kept) > 2000
        chosen = rng.choice(kept, PARTICLES)
        p, past, log_r, trend = p[:, chosen], past[:, chosen], log_r[chosen], trend[chosen]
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


@pytest.mark.verify
@pytest.mark.filterwarnings("ignore::kermack.AccuracyWarning")
@pytest.mark.parametrize(
    ("transmission", "reporting"), [("varying", 1.0), ("varying", 0.2), ("constant", 1.0)]
)
@pytest.mark.parametrize("name", SERIES)
def test_the_present_r_is_that_of_an_exact_sampler(name, transmission, reporting, tmp_path):
    options = {"transmission": transmission, "reporting": reporting, "weekdays": False}
    fits = [km.fit(SERIES[name](tmp_path), SCENARIO, seed=seed, **options) for seed in range(4)]
    ours = np.concatenate([fit.reproduction_number.samples for fit in fits])
    exact = exact_r(fits[0], reporting, np.random.default_rng(0))
    distance = stats.ks_2samp(ours, exact, method="asymp").statistic
    print(
        name,
        options,
        round(distance, 3),
        *(np.quantile(each, LEVELS).round(2) for each in (ours, exact)),
    )
    # No quantile is off by more than a tenth of the probability.
    assert distance < 0.1
