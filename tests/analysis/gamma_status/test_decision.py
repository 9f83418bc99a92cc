import numpy as np
import pytest

from rtgamma.analysis.gamma_status.decision import decide, network_output, shipped_network
from rtgamma.analysis.gamma_status.features import (
    STFT_TIMES,
    TIMES,
    burst_test,
    gamma_band,
    stft_magnitude,
)
from rtgamma.analysis.mains import without_trend
from scripts import train_gamma_status
from scripts.background_eeg import gel_background
from scripts.validate_gamma_status import response


def burst(times, size_uv, hz=38, latency_s=0.07):
    envelope = np.exp(-((times - latency_s) ** 2) / (2 * 0.025**2))
    return size_uv / 2 * envelope * np.cos(2 * np.pi * hz * (times - latency_s))


def noise(n_trials, band_uv, seed=0):
    times = np.arange(-150, 100) / 125
    trials = gamma_band(np.random.default_rng(seed).standard_normal((n_trials, len(times))), times)
    return trials * band_uv / trials.std()


@pytest.mark.parametrize("sfreq", [125, 256, 1000])
def test_the_band_passes_gamma_unshifted_and_nothing_else(sfreq):
    times = np.arange(round(-1.2 * sfreq), round(1.2 * sfreq)) / sfreq
    others = 300 + 20 * np.sin(2 * np.pi * 10 * times) + 5 * np.sin(2 * np.pi * 60 * times)
    band = gamma_band(np.sin(2 * np.pi * 37 * times) + others, times)
    np.testing.assert_allclose(band, np.sin(2 * np.pi * 37 * TIMES), atol=0.04)


def test_the_stft_has_the_papers_width():
    magnitude = stft_magnitude((TIMES == 0).astype(float))[10]
    sigma = np.sqrt(np.average(STFT_TIMES**2, weights=magnitude))
    assert sigma == pytest.approx(0.057, rel=0.01)


def test_a_clear_burst_is_located_and_sized():
    decision = decide(noise(100, 0.3) + burst(TIMES, 2))
    assert decision.status == "G+"
    assert decision.features.hz == pytest.approx(38, abs=1)
    assert decision.features.latency_s == pytest.approx(0.07, abs=0.011)
    assert decision.peak_to_peak_uv == pytest.approx(2, rel=0.1)
    assert 2 < decision.upper_uv < 2.3


def test_g_minus_needs_a_recording_that_would_have_shown_a_response():
    assert decide(noise(150, 1)).status == "G-"
    assert decide(noise(150, 10)).status == "unclassifiable"
    assert decide(noise(10, 0.1) + burst(TIMES, 5)).status == "unclassifiable"
    assert decide(np.zeros((50, len(TIMES)))).status == "unclassifiable"


def test_gamma_that_is_steady_late_or_not_phase_locked_is_not_g_plus():
    signs = np.resize([1, -1], (100, 1))
    for other in np.sin(2 * np.pi * 40 * TIMES), burst(TIMES, 2, 38, 0.4), signs * burst(TIMES, 5):
        assert decide(noise(100, 1) + other).status != "G+"


def test_the_permutation_test_keeps_its_error_rate():
    p_values = [burst_test(trials, 99).p_value for trials in noise(6000, 1).reshape(200, 30, -1)]
    assert 0.01 <= np.mean(np.less_equal(p_values, 0.05)) <= 0.09
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.07)


def test_planted_responses_in_real_gel_eeg(shared_data):
    background, rng = gel_background(shared_data), np.random.default_rng(0)
    signal, times = background.data[1, ::2], np.arange(-630, 330) / 600
    right, classified = 0, 0
    for _ in range(12):
        starts = np.cumsum(rng.integers(500, 1200, 150))
        trials = gamma_band(without_trend(signal[starts[:, None] + np.arange(960)]), times)
        for size_uv, truth in (0, "G-"), (rng.uniform(1, 2), "G+"):
            status = decide(trials + gamma_band(response(times, size_uv, rng), times)).status
            right += status == truth
            classified += status != "unclassifiable"
    assert classified >= 16
    assert right / classified >= 0.9


@pytest.fixture(scope="module")
def unseen():
    """The inputs of 120 examples that no network was trained on, and which hold a response."""
    rng, present = np.random.default_rng(5), np.arange(120) % 2 == 0
    return np.array([train_gamma_status.example(rng, each) for each in present]), present


def test_the_features_are_those_that_the_shipped_network_was_trained_on(unseen):
    inputs, present = unseen
    # If a feature is changed on purpose, train the network again, and then renew these.
    trained_on = [[2.893, 0.686, 2.867], [0.382, -0.781, -0.255], [2.754, 0.651, 2.625]]
    np.testing.assert_allclose(inputs[:3], trained_on, atol=0.002)
    assert np.mean((network_output(inputs, shipped_network()) > 0) == present) > 0.7


def test_training_learns_what_the_shipped_network_knows(unseen):
    inputs, present = unseen
    trained = train_gamma_status.train(200, seed=1)
    output = network_output(inputs, trained)
    assert np.mean((output > 0) == present) > 0.7  # guessing does so once in 100,000
    assert np.abs(output - network_output(inputs, shipped_network())).mean() < 0.2
    for network in trained, shipped_network():
        shapes = [np.shape(layer["weights"]) for layer in network["layers"]]
        assert shapes == [(3, 30), (30, 15), (15, 1)]
