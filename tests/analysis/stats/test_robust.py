import numpy as np
import pytest
from scipy.stats import median_abs_deviation

from devices.clock.envelope import robust_sd as clocks_robust_sd
from rtgamma.analysis.stats.robust import robust_sd


@pytest.mark.parametrize("axis", [None, 0, 1])
def test_it_agrees_with_scipy(axis):
    values = np.random.default_rng(0).standard_cauchy((40, 7))
    expected = median_abs_deviation(values, axis=axis, scale="normal")
    np.testing.assert_allclose(robust_sd(values, axis=axis), expected, rtol=1e-5)


def test_deviations_are_taken_from_a_given_centre():
    assert robust_sd(np.array([1.0, 2, 3]), centre=0) == 2 * robust_sd(np.array([1.0, 2, 3]))


def test_the_sample_clock_which_may_not_import_it_computes_the_same():
    values = np.random.default_rng(1).standard_cauchy(50)
    assert clocks_robust_sd(values) == robust_sd(values)
