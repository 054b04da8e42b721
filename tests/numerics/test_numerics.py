import numpy as np
import pytest
from scipy import special, stats

from kermack.errors import InputError
from kermack.numerics.approximation import approximate, approximate_rough
from kermack.numerics.inversion import cdf_rule, circle_points, coefficient_weights
from kermack.numerics.marching import Stepper
from kermack.numerics.measure import Measure
from kermack.numerics.piecewise import Piecewise
from kermack.numerics.tempering import sample_posterior


def test_calculus_on_an_approximation():
    sine = approximate(np.sin, [0, 10], atol=1e-14)
    x = np.linspace(0, 9.99, 50)
    np.testing.assert_allclose(sine.derivative()(x), np.cos(x), atol=1e-10)
    np.testing.assert_allclose(sine.antiderivative()(x), 1 - np.cos(x), atol=1e-13)
    np.testing.assert_allclose(sine.tail_integral()(x), np.cos(x) - np.cos(10), atol=1e-13)
    hump = approximate(lambda x: x * np.exp(-x), [0, 10])
    assert hump.maximum() == pytest.approx((1, 1 / np.e), abs=1e-10)


def test_an_unannounced_jump_is_found():
    step = approximate_rough(lambda x: 1.0 + (x > 1.37), np.array([0.0, 4]), atol=1e-15, finest=0)
    assert step.integral() == pytest.approx(8 - 1.37, abs=1e-12)
    assert step.breaks[1:] == pytest.approx(1.37, abs=1e-12)
    assert (step.widths > 1e-12).sum() == 2


def test_convolution_with_a_density_and_an_atom():
    measure = Measure.lost_by(Piecewise.lines([0, 1, 1], [1, 0.5, 0]), 1.0)
    decay = approximate(lambda x: np.exp(-x), [0, 40])
    expected = [(1 - np.exp(-0.5)) / 2, (np.exp(-2) - np.exp(-3)) / 2 + np.exp(-2) / 2]
    np.testing.assert_allclose(measure.convolve(decay, [0.5, 3]), expected, rtol=1e-12)


def test_a_distribution_from_a_characteristic_function_that_decays_slowly():
    nodes, weights = cdf_rule(0.025)
    w = np.geomspace(1e-6, 20, 15)
    found = ((1 + 1j * nodes / w[:, None]) ** -0.3).real @ weights
    np.testing.assert_allclose(found, stats.gamma(0.3).cdf(w), atol=1e-9)


@pytest.mark.parametrize(("index", "terms"), [(5, 6), (999, 40)])
def test_a_coefficient_from_a_generating_function(index, terms):
    x = np.exp(circle_points(index, np.arange(terms)))
    tails = 1 / (1 - 0.999 * x)
    assert tails.real @ coefficient_weights(index, terms) == pytest.approx(0.999**index, abs=1e-6)


def test_tempering_gives_a_conjugate_posterior_and_its_evidence():
    datum, sd = np.array([1.0, -2.0]), np.array([0.01, 0.3])
    sample = sample_posterior(
        lambda z: stats.norm.logpdf(datum, z, sd).sum(axis=1), 2, 2000, np.random.default_rng(0)
    )
    spread = sd / np.hypot(1, sd)
    for column in (sample.points - datum / (1 + sd**2)).T / spread[:, None]:
        assert stats.kstest(special.ndtr(column), "uniform").statistic < 0.05
    evidence = stats.norm.logpdf(datum, 0, np.hypot(1, sd)).sum()
    assert sample.log_evidence == pytest.approx(evidence, abs=0.4)


def test_steps_that_follow_rounding_are_refused_early():
    stepper = Stepper(1.0, [], 11)
    with pytest.raises(InputError, match="Rounding"):  # noqa: PT012
        while stepper.pace.panels < 2000:
            stepper.accepts(stepper.propose(), 5.0)  # an error that no width reduces
