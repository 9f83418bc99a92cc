import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet

from rtgamma.analysis.igf.clicks import frequency_onsets
from rtgamma.analysis.igf.published import (
    LIVE_DRAWS,
    PublishedIgf,
    RunningPublishedIgf,
    most_frequent_top,
    published_conditions,
)
from tests.support.chirps import CLICKS, bell, chirp_analysis, follower, noisy_epochs

FREQS = np.arange(30, 61.0)


def test_onsets_are_where_each_interval_begins():
    onsets = frequency_onsets(CLICKS, FREQS)
    np.testing.assert_array_equal(onsets["down"], CLICKS[30::-1])
    np.testing.assert_array_equal(onsets["up"], CLICKS[30:61])


def test_sweeps_follow_a_labs_own_clicks():
    rising_first = np.r_[0, np.cumsum(1 / np.repeat(np.r_[30:60, 60:29:-1], 2))]
    onsets = frequency_onsets(rising_first, FREQS)
    np.testing.assert_array_equal(onsets["up"], rising_first[0:62:2])
    assert onsets["down"][0] == rising_first[-3]
    assert list(frequency_onsets(CLICKS[:32], FREQS)) == ["down"]
    assert list(frequency_onsets(CLICKS[30:], FREQS)) == ["up"]


def test_mode_ties_go_to_the_higher_mean_and_reliability_counts_rows():
    pli = np.tile(np.linspace(0, 0.01, 31), (4, 1))
    pli[:3, 5:10] = [0.5, 0.6, 0.9, 0.6, 0.5]
    pli[3, 20:25] = 0.99
    assert most_frequent_top(pli, FREQS) == PublishedIgf(37.0, 0.75)


@pytest.mark.parametrize(
    ("reliability", "name"),
    [
        (0.81, "singular"),
        (0.8, "high"),
        (0.51, "high"),
        (0.5, "medium"),
        (0.3, "low"),
        (0.15, "none"),
    ],
)
def test_classes(reliability, name):
    assert PublishedIgf(40, reliability).reliability_class == name


def test_six_conditions_keep_or_average_channels_and_sweeps():
    pli = np.zeros((10, 3, 2, 31))
    pli[:, :2, 0], pli[:, 2, 0] = 0.1 * bell(35)(FREQS), bell(45)(FREQS)
    pli[:, :, 1] = 0.9 * bell(55, 2)(FREQS)
    found = published_conditions(pli, FREQS, ("down", "up"))
    assert len(found) == 6
    assert found["averaged_down"] == PublishedIgf(45, 1)
    assert found["kept_down"].hz in range(33, 38)
    assert found["kept_down"].reliability == pytest.approx(2 / 3)
    assert found["averaged_up"].hz == found["kept_up"].hz == found["averaged_both"].hz == 55


@pytest.mark.parametrize("sfreq", [256, 500, 1024])
def test_phase_locking_agrees_with_mne(sfreq):
    analysis = chirp_analysis(sfreq=sfreq)
    epochs = list(noisy_epochs(analysis, 40, follower(bell(41), size=0.2), sfreq=sfreq))
    assert not any(map(analysis.add, epochs))
    summary, times = analysis.summary(final=True), analysis.spec.times(sfreq)
    data = np.array([epoch.data for epoch in epochs])
    theirs = tfr_array_morlet(data, sfreq, FREQS, 14, output="itc").mean(axis=0)

    (drawn,) = (panel for panel in summary.panels if panel.title == "Phase locking")
    columns = np.round((drawn.x / 1000 - times[0]) * sfreq).astype(int)
    np.testing.assert_allclose(drawn.values, theirs[:, columns], atol=1e-3)
    for sweep, onsets in frequency_onsets(CLICKS, FREQS).items():
        windows = onsets[:, None] + np.linspace(0, 0.15, 500)
        means = [np.interp(at, times, row).mean() for at, row in zip(windows, theirs, strict=True)]
        np.testing.assert_allclose(
            summary.values["igf"]["published"]["pli"][sweep], means, atol=1e-3
        )


def test_running_draws_equal_fresh_ones_and_a_lost_channel_is_left_out():
    analysis = chirp_analysis(("FC3", "FCz", "FC4"))
    running = RunningPublishedIgf(250, analysis.spec.times(250), 3, CLICKS, FREQS, LIVE_DRAWS)
    for number, epoch in enumerate(noisy_epochs(analysis, 31)):
        running.add(epoch.data, np.array([True, number % 7 > 0, number < 2]))
        live = running.conditions(final=False)
    assert live == running.conditions(final=True)
    assert 0.2 < live["averaged_both"].reliability < 1
    assert running.locking_map().mean() < 0.2
