"""Oscillations are told from sharp waves, whose forms here are not those that are fitted."""

import numpy as np
import pytest

from rtgamma.analysis.spectral.narrow_band import PowerRise, is_narrow
from rtgamma.analysis.spectral.sharp_waves import SharpWaveFinder
from tests.support.evoked import bump, burst, pink

TIMES = np.arange(-150, 200) / 250


def waves_in(signal, seed):
    finder = SharpWaveFinder(250, TIMES, (0, 0.15), (28, 46))
    trials = pink(np.random.default_rng(seed), (120, TIMES.size)) + signal
    return finder.of_trials(finder.spectrum(trials))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("half_width_s", [0.012, 0.02, 0.028])
def test_a_sharp_wave_explains_its_band_and_comes_back(half_width_s, seed):
    wave = bump(TIMES, 0.1, half_width_s, -12)
    found = waves_in(wave, seed)
    assert found.explain_band
    assert np.corrcoef(found.waveform(TIMES), wave)[0, 1] > 0.95


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("wave_uv", [0, -12])
def test_a_burst_is_not_explained_away_even_beside_a_sharp_wave(wave_uv, seed):
    signal = burst(TIMES, 0.07, 0.06, 3, 40, seed) + bump(TIMES, 0.1, 0.028, wave_uv)
    assert not waves_in(signal, seed).explain_band


def test_a_flat_channel_has_no_waves():
    finder = SharpWaveFinder(250, TIMES, (0, 0.15), (28, 46))
    assert finder.of_trials(np.zeros((10, finder.size))).waves == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("spike_uv", "burst_uv", "expected"),
    [(0, 0, False), (30, 0, False), (0, 5, True), (15, 7, True)],
)
def test_only_an_oscillation_raises_power_in_a_narrow_band(spike_uv, burst_uv, expected, seed):
    rng, power = np.random.default_rng(seed), PowerRise(250, TIMES, (-0.15, 0.3), 0.25)
    trials = pink(rng, (80, TIMES.size))
    for trial in trials:
        at_s = rng.normal(0.29, 0.03)
        trial += bump(TIMES, at_s, 0.008, spike_uv) - bump(TIMES, at_s + 0.01, 0.01, spike_uv / 2)
        trial += burst(TIMES, 0.28, 0.09, burst_uv, 36, rng.uniform(0, 7))
    rise = power.of_trial(trials)
    error = rise.std(axis=0) / np.sqrt(len(rise))
    assert (
        is_narrow(power.freqs, rise.mean(axis=0), error, (30, 70), power.independent_hz) == expected
    )
