import numpy as np
import pytest
from scipy import signal

from rtgamma.analysis.alpha_peak import fit_alpha, periodogram
from tests.support.resting import PEAKLESS, SFREQ, coloured, rhythm

N = round(2 * SFREQ)


def peak_hz(wave):
    fit = fit_alpha(*periodogram(wave.reshape(-1, N), SFREQ), (7, 13))
    return fit.hz if fit and fit.rises and fit.p_value * fit.n_tests < 0.05 else None


def test_the_periodogram_is_scipys():
    data = np.random.default_rng(0).normal(size=(3, N)).cumsum(axis=1)
    hz, power = signal.periodogram(data, SFREQ, "hann", detrend="linear")
    ours = periodogram(data, SFREQ)
    assert np.allclose(ours[0], hz[1:]) and np.allclose(ours[1][:, :-1], power[:, 1:-1])


@pytest.mark.parametrize("shape", PEAKLESS)
@pytest.mark.parametrize("n_segments", [12, 200])
def test_noise_without_a_peak_seldom_gets_one(shape, n_segments):
    runs = coloured(np.random.default_rng(1), PEAKLESS[shape], 40, n_segments * N)
    assert sum(peak_hz(run) is not None for run in runs) <= 2


@pytest.mark.parametrize("shape", PEAKLESS)
@pytest.mark.parametrize("hz", [7.3, 9.25, 12.6])
def test_a_rhythm_is_found_at_its_frequency_on_any_background(shape, hz):
    rng = np.random.default_rng(2)
    wave = coloured(rng, PEAKLESS[shape], 1, 100 * N) + rhythm(rng, hz, 8, 100 * N)
    assert peak_hz(wave) == pytest.approx(hz, abs=0.25)


@pytest.mark.parametrize("hz", [5.5, 15])
def test_the_flank_of_a_rhythm_outside_the_band_is_no_peak(hz):
    rng = np.random.default_rng(3)
    assert peak_hz(coloured(rng, PEAKLESS["pink"], 1, 60 * N) + rhythm(rng, hz, 20, 60 * N)) is None


def test_one_loud_segment_too_few_and_a_flat_channel_give_no_peak():
    rng = np.random.default_rng(4)
    wave = coloured(rng, PEAKLESS["pink"], 1, 30 * N)
    wave[:, :N] += rhythm(rng, 10, 100, N)
    assert peak_hz(wave) is None
    assert peak_hz(rhythm(rng, 10, 20, 9 * N)) is None
    assert peak_hz(np.zeros(30 * N)) is None
