import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtgamma.analysis.mains import MainsTracker, find_mains, remove_mains


def noise(n_channels, n_times, seed=0):
    return np.random.default_rng(seed).normal(size=(n_channels, n_times))


@given(
    mains=st.sampled_from([50.0, 60.0]),
    offset=st.floats(-0.2, 0.2),
    sfreq=st.sampled_from([250, 256, 1024]),
    seconds=st.sampled_from([0.8, 2.3, 11.0]),
)
def test_drifting_hum_is_found_and_removed(mains, offset, sfreq, seconds):
    times = np.arange(round(seconds * sfreq)) / sfreq
    phase = 2 * np.pi * (mains + offset) * times + np.array([[0.0], [1.0], [2.5]])
    hum = 100 * (1 + 0.1 * np.sin(0.8 * times)) * np.sin(phase) + 10 * np.sin(2 * phase)
    eeg = noise(3, times.size) + 800 + 50 * times
    assert find_mains(eeg + hum, sfreq) == mains
    assert np.std(MainsTracker(sfreq).clean(eeg + hum) - eeg) < 0.6


@pytest.mark.parametrize(("mains", "hz"), [(50, 48), (50, 52), (60, 58)])
def test_a_rhythm_beside_the_hum_survives(mains, hz):
    times = np.arange(1150) / 500
    rhythm = np.sin(2 * np.pi * hz * times)
    left = remove_mains(rhythm + 30 * np.sin(2 * np.pi * mains * times), 500, mains)
    assert np.std(left - rhythm) < 0.15 * np.std(rhythm)


def test_noise_has_no_mains_and_is_left_alone():
    assert not any(find_mains(noise(4, 600, seed), 256) for seed in range(50))
    np.testing.assert_array_equal(MainsTracker(256).clean(noise(2, 600)), noise(2, 600))


@pytest.mark.parametrize("shape", [(2, 0), (2, 3), (0, 500), (2, 500)])
def test_empty_and_flat_signals_pass(shape):
    assert find_mains(np.zeros(shape), 250) is None
    np.testing.assert_array_equal(remove_mains(np.zeros(shape), 250, 50), np.zeros(shape))


def epoch(seed, **amplitudes):
    """Two seconds at 250 Hz, with lines such as hz50=3."""
    times = np.arange(500) / 250
    lines = (uv * np.sin(2 * np.pi * int(key[2:]) * times + seed) for key, uv in amplitudes.items())
    return noise(4, 500, seed) + sum(lines)


def tracked(epochs, stimulus_hz=None):
    tracker = MainsTracker(250)
    for each in epochs:
        tracker.observe(each, stimulus_hz)
    return tracker


@pytest.mark.parametrize("at", [0, 2, 14])
def test_one_false_sighting_decides_nothing_and_touches_no_other_epoch(at):
    tracker = MainsTracker(250)
    for seed in range(30):
        data = epoch(seed, hz60=100 if seed == at else 0)
        assert np.array_equal(tracker.clean(data), data) == (seed != at)
        assert tracker.hz is None


def test_a_false_first_sighting_is_outvoted():
    assert tracked([epoch(0, hz60=100), epoch(1, hz50=2), epoch(2, hz50=2)]).hz == 50


def test_hum_too_weak_for_one_epoch_is_found_in_many():
    epochs = [epoch(seed, hz50=0.27) for seed in range(40)]
    assert np.mean([MainsTracker(250).clean(each) is each for each in epochs]) > 0.75
    assert tracked(epochs).hz == 50


def test_hum_that_starts_late_is_removed_within_five_epochs():
    tracker = tracked(epoch(seed) for seed in range(100))
    left = [tracker.clean(epoch(seed, hz60=50)).std() for seed in range(20)]
    assert max(left[4:]) < 1.1
    assert tracker.hz == 60


@pytest.mark.parametrize("stimulus_hz", [60, 20])
@pytest.mark.parametrize(("hum_uv", "found"), [(0, None), (1, None), (10, 50)])
def test_a_response_is_not_taken_for_mains(stimulus_hz, hum_uv, found):
    # With the weak 50 Hz line, the one at 60 Hz could as well be the hum.
    epochs = (epoch(seed, hz60=3, hz50=hum_uv) for seed in range(30))
    assert tracked(epochs, stimulus_hz).hz == found


def test_the_rigs_frequency_is_final():
    tracker = MainsTracker(250, 50)
    assert all(tracker.clean(epoch(seed, hz60=10)).std() > 7 for seed in range(12))
    assert tracker.hz == 50


def test_a_channel_without_numbers_does_not_hide_the_hum():
    data = np.hstack([epoch(seed, hz50=5) for seed in range(5)])
    data[0], data[1, ::100] = np.nan, np.inf
    assert find_mains(data, 250) == 50


def test_the_slope_between_a_notch_and_a_low_pass_is_no_hum():
    filtered = signal.sosfilt(signal.butter(12, 45, fs=500, output="sos"), noise(19, 30_000))
    filtered = signal.sosfilt(signal.butter(2, (46, 54), "stop", fs=500, output="sos"), filtered)
    assert find_mains(filtered, 500) is None
