import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet

from rtgamma.analysis.spectral.morlet import MorletBank, unit_phasors


@pytest.mark.parametrize(
    ("sfreq", "freqs", "n_cycles", "decim"),
    [
        (1024, np.arange(30, 61), 14, 12),
        (250, np.arange(20, 101, 8), 7, 1),
        (256, np.arange(20, 121, 10), 7, 5),
        (500, np.array([4.0, 10, 40]), np.array([2.0, 3, 5]), 7),
    ],
)
def test_equals_mne(sfreq, freqs, n_cycles, decim):
    epochs = np.random.default_rng(0).normal(size=(6, 2, 2 * sfreq + 1))
    ours = MorletBank(sfreq, epochs.shape[-1], freqs, n_cycles, decim).transform(epochs)
    options = {"n_cycles": n_cycles, "decim": decim, "zero_mean": True}
    theirs = tfr_array_morlet(epochs, sfreq, freqs, **options)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    locking = tfr_array_morlet(epochs, sfreq, freqs, output="itc", **options)
    np.testing.assert_allclose(np.abs(unit_phasors(ours).mean(axis=0)), locking, atol=1e-3)


def test_a_flat_channel_has_no_phase():
    assert not unit_phasors(MorletBank(250, 500, np.array([40]), 7).transform(np.zeros(500))).any()
