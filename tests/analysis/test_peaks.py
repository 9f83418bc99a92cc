import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtgamma.analysis.averages import RunningWave
from rtgamma.analysis.peaks import PeakWindow, find_peaks
from rtgamma.analysis.spectral.afc import AmplitudeFrequency
from rtgamma.analysis.stats.rayleigh import rayleigh_p, rayleigh_threshold
from rtgamma.analysis.zero_phase import band_pass, low_pass
from tests.support.evoked import bump, pink

SFREQ = 250
TIMES = np.arange(-50, 150) / SFREQ


def average(trials):
    running = RunningWave(trials.shape[1], TIMES)
    for trial in trials:
        running.add(trial, np.ones(len(trial), bool))
    return running.wave()


def peaks(trials, sign, span_s):
    return find_peaks(average(trials), [PeakWindow("it", sign, span_s)])["it"]


@given(st.integers(0, 1000), st.integers(3, 12))
def test_the_running_average_equals_the_one_over_each_channels_usable_trials(seed, n_trials):
    rng = np.random.default_rng(seed)
    trials = 1e4 + rng.standard_normal((n_trials, 3, TIMES.size)).cumsum(axis=-1)
    usable = rng.random((n_trials, 3)) < 0.7
    usable[:3] = True
    running = RunningWave(3, TIMES)
    for trial, mask in zip(trials, usable, strict=True):
        running.add(trial, mask)
    wave = running.wave()
    for row in range(3):
        kept = trials[usable[:, row], row]
        np.testing.assert_allclose(wave.mean[row], kept.mean(axis=0))
        np.testing.assert_allclose(wave.error[row], kept.std(axis=0, ddof=1) / len(kept) ** 0.5)
        r = np.diagonal(np.corrcoef(kept.T), 1)
        np.testing.assert_allclose(wave.neighbour_r[row], r, atol=1e-6)


@pytest.mark.parametrize("n_trials", [6, 30])
@pytest.mark.parametrize("span_s", [(0.08, 0.12), (0.0, 0.59)])
def test_noise_passes_as_a_peak_at_no_more_than_the_stated_rate(n_trials, span_s):
    noise = low_pass(pink(np.random.default_rng(1), (n_trials, 1500, TIMES.size)), SFREQ, 30)
    noise -= noise[..., :50].mean(axis=-1, keepdims=True)
    p = np.array([peak.p_value for peak in peaks(noise, +1, span_s)])
    assert 0.005 < np.mean(p < 0.05) < 0.06
    assert np.mean(p < 0.01) < 0.016


def test_a_peak_between_samples_keeps_its_latency_size_and_sign():
    noise = pink(np.random.default_rng(2), (40, 1, TIMES.size), uv=0.05)
    trials = noise + bump(TIMES, 0.1018, 0.02, -7.0)
    (found,) = peaks(trials, -1, (0.07, 0.16))
    assert found.latency_s == pytest.approx(0.1018, abs=3e-4)
    assert found.amplitude_uv == pytest.approx(-7.0, abs=0.05)
    assert found.p_value < 1e-9
    assert peaks(trials, +1, (0.07, 0.16))[0].p_value > 0.05


def test_the_flank_of_a_later_wave_is_no_peak():
    noise = low_pass(pink(np.random.default_rng(3), (40, 50, TIMES.size), uv=2), SFREQ, 40)
    found = peaks(noise + bump(TIMES, 0.3, 0.3, 20.0), +1, (0.08, 0.16))
    assert min(peak.p_value for peak in found) == 1


def test_too_few_trials_or_a_dead_channel_give_no_peak():
    wave = bump(TIMES, 0.1, 0.02, 9.0)
    few = wave + pink(np.random.default_rng(4), (4, 1, TIMES.size), uv=0.01)
    assert peaks(few, +1, (0.05, 0.15))[0].p_value == 1
    assert peaks(np.zeros((20, 1, TIMES.size)), +1, (0.05, 0.15))[0].p_value == 1


def test_the_filters_equal_a_butterworth_run_both_ways():
    data = pink(np.random.default_rng(5), (2, 3000)) + np.linspace(0, 300, 3000)
    for ours, band, kind in (
        (low_pass(data, 1000, 30), 30, "lowpass"),
        (band_pass(data, 1000, (28, 46)), (28, 46), "bandpass"),
    ):
        theirs = signal.sosfiltfilt(signal.butter(4, band, kind, fs=1000, output="sos"), data)
        np.testing.assert_allclose(ours[:, 300:-300], theirs[:, 300:-300], atol=0.03)


def test_the_afc_of_a_damped_oscillation_is_its_laplace_transform():
    times, freqs = np.arange(1024) / 1000, np.arange(1.0, 101)
    decay, radians = 25.0, 2 * np.pi * 37
    afc = AmplitudeFrequency(1000, 1024, freqs).of(np.exp(-decay * times) * np.sin(radians * times))
    expected = np.abs(radians / ((2j * np.pi * freqs + decay) ** 2 + radians**2))
    np.testing.assert_allclose(afc, expected, rtol=0.04)


@pytest.mark.parametrize("n_trials", [8, 150])
def test_rayleighs_test_holds_its_level(n_trials):
    phases = np.random.default_rng(6).uniform(0, 2 * np.pi, (20_000, n_trials))
    locking = np.abs(np.exp(1j * phases).mean(axis=1))
    assert np.mean(rayleigh_p(locking, n_trials) < 0.01) == pytest.approx(0.01, abs=0.003)
    assert rayleigh_p(rayleigh_threshold(0.01, n_trials), n_trials) == pytest.approx(0.01)
