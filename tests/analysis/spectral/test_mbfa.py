import numpy as np
import pytest
from scipy import signal
from statsmodels.regression.linear_model import burg

from rtgamma.analysis.spectral import mbfa, sweep
from tests.support.evoked import burst, pink

SPAN_S = (-0.2, 0.6)
FREQS = np.arange(10.0, 101)


def padded_times(sfreq):
    first, last = SPAN_S[0] - mbfa.LEAD_IN_S, SPAN_S[1] + mbfa.LEAD_OUT_S
    return np.arange(round(first * sfreq), round(last * sfreq) + 1) / sfreq


@pytest.mark.parametrize("hz", [10.0, 40.0, 90.0])
def test_a_padded_epoch_gives_what_filtering_the_continuous_signal_gives(hz):
    continuous, marker = pink(np.random.default_rng(0), (1, 20_000))[0] + 40, 12_000
    filtered = signal.lfilter(*signal.iirpeak(hz, hz / mbfa.BANDWIDTH_HZ, fs=1000), continuous)
    envelope = np.abs(signal.hilbert(filtered))[marker - 200 : marker + 600]
    expected = envelope.reshape(80, 10).mean(axis=1)
    times = padded_times(1000)
    epoch = continuous[marker + np.round(1000 * times).astype(int)]
    (ours,) = mbfa.BandBank(1000, times, np.array([hz]), SPAN_S).amplitude(epoch)
    assert np.sqrt(np.mean((ours - expected) ** 2)) < 0.03 * expected.mean()


@pytest.mark.parametrize("sfreq", [256, 1000])
def test_a_tone_gives_its_amplitude_and_half_its_power_half_a_hertz_away(sfreq):
    times = padded_times(sfreq)
    bank = mbfa.BandBank(sfreq, times, np.array([39.5, 40.0, 40.5]), SPAN_S)
    amplitude = bank.amplitude(3 * np.sin(2 * np.pi * 40 * times))
    np.testing.assert_allclose(amplitude.mean(axis=1), [3 / 2**0.5, 3, 3 / 2**0.5], rtol=0.02)


def test_a_response_rings_on_but_does_not_reach_back_into_the_baseline():
    times = padded_times(1000)
    bank = mbfa.BandBank(1000, times, np.array([40.0]), SPAN_S)
    (amplitude,) = bank.amplitude(burst(times, 0.08, 0.06, 10, 40))
    assert amplitude[bank.bin_times < 0].max() < 0.01 * amplitude.max()
    early, late = np.interp([0.2, 0.518], bank.bin_times, amplitude)
    assert late / early == pytest.approx(1 / np.e, rel=0.02)


def test_the_papers_sweep_gives_a_straight_ridge_of_even_power_above_10_hz():
    power = sweep.band_filters(sweep.sweep(), FREQS)
    bands = (FREQS > 10) & (FREQS <= 90)
    crest_s = sweep.BIN_TIMES[power.argmax(axis=1)][bands]
    line = np.polyfit(crest_s, FREQS[bands], 1)
    assert line[0] == pytest.approx(95, abs=1)
    assert np.abs(FREQS[bands] - np.polyval(line, crest_s)).max() < 1.5
    assert np.ptp(10 * np.log10(power.max(axis=1)[bands])) < 1.5


def test_the_measured_smears_are_those_of_theory():
    sigma_hz = 40 / sweep.WAVELET_CYCLES
    half_power = 2 * np.sqrt(np.log(2))
    expected = {
        "mbfa": (np.log(2) / (2 * np.pi * mbfa.BANDWIDTH_HZ), 1.0),
        "wavelet": (half_power / (2 * np.pi * sigma_hz), half_power * sigma_hz),
        "zero_padded_fft": (0.364 * sweep.WINDOW_S, 1.44 / sweep.WINDOW_S),
    }
    for name, (seconds, hz) in expected.items():
        smear_s, smear_hz = sweep.smear(sweep.METHODS[name], 40)
        assert smear_s == pytest.approx(seconds, rel=0.15)
        assert smear_hz == pytest.approx(hz, rel=0.03)


def test_burgs_recursion_agrees_with_statsmodels():
    rows = pink(np.random.default_rng(1), (2, 100))
    filters, _ = sweep.burg(rows, 8)
    for row, ours in zip(rows, filters, strict=True):
        np.testing.assert_allclose(-ours[1:], burg(row, 8, demean=False)[0], atol=1e-8)
