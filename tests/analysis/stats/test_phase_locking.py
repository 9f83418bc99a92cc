import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats import multivariate

from rtgamma.analysis.stats.hotelling import RunningHotelling
from rtgamma.analysis.stats.phase_locking import chance_itc, ppc


@given(st.integers(0, 1000), st.integers(5, 40), st.floats(0, 2))
def test_hotellings_p_is_that_of_statsmodels(seed, n_trials, mean):
    rng = np.random.default_rng(seed)
    points = rng.normal(mean, 1, (n_trials, 2)) @ [[1, 0.5], [0, 2]]
    running = RunningHotelling(2, 1)
    for real, imaginary in points:
        running.add(np.full((2, 1), real + 1j * imaginary), np.array([True, False]))
    used, unused = running.p_value()[:, 0]
    assert used == pytest.approx(multivariate.test_mvmean(points).pvalue) and np.isnan(unused)


@given(st.lists(st.floats(-4, 4), min_size=2, max_size=30))
def test_ppc_is_the_mean_cosine_between_pairs_of_trials(phases):
    pairs = np.cos(np.subtract.outer(phases, phases))[np.triu_indices(len(phases), 1)]
    itc = abs(np.exp(1j * np.array(phases)).mean())
    assert ppc(itc, len(phases)) == pytest.approx(pairs.mean(), abs=1e-9)


def test_chance_is_the_median_locking_of_random_phases():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (4000, 50))
    assert np.median(abs(np.exp(1j * phases).mean(1))) == pytest.approx(chance_itc(50), rel=0.03)
