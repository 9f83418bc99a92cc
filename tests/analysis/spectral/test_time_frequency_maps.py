import numpy as np
import pytest
from scipy import signal

from rtgamma.analysis.spectral.ersp import (
    MAP_TIMES_S,
    PowerWindows,
    RunningErsp,
    ShortTimeFourier,
    Spectra,
)
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets, WaveletMaps
from tests.support.evoked import bump, burst, pink

FREQS = np.arange(4.0, 101)


def spread(axis, weights):
    centre = np.average(axis, weights=weights)
    return np.sqrt(np.average((axis - centre) ** 2, weights=weights))


@pytest.mark.parametrize(("hz", "duration_ms", "width_hz"), [(20, 111.4, 5.7), (100, 22.2, 28.6)])
def test_the_wavelets_have_the_papers_widths_and_unit_energy(hz, duration_ms, width_hz):
    times = np.arange(-2000, 2001) / 1000
    wavelets = UnitEnergyWavelets(1000, times, np.array([hz]), 7)
    spike = np.abs(wavelets.transform(1.0 * (times == 0)[None])[0, 0])
    near = np.abs(wavelets.times) < 0.3
    assert 2000 * spread(wavelets.times[near], spike[near]) == pytest.approx(duration_ms, rel=0.01)
    assert (spike**2).sum() * 8 == pytest.approx(1, rel=0.01)

    tones_hz = hz * np.linspace(0.3, 1.7, 57)
    tones = np.cos(2 * np.pi * np.outer(tones_hz, times))
    gain = np.abs(wavelets.transform(tones)[:, 0, wavelets.times.size // 2])
    assert 2 * spread(tones_hz, gain) == pytest.approx(width_hz, rel=0.01)


def test_energy_does_not_depend_on_the_sampling_rate():
    energies = []
    for sfreq in (256, 1000, 2048):
        times = np.arange(-sfreq, sfreq) / sfreq
        wavelets = UnitEnergyWavelets(sfreq, times, np.array([40.0]), 7)
        energies.append(np.abs(wavelets.transform(burst(times, 0, 0.1, 3, 40)[None])).max() ** 2)
    np.testing.assert_allclose(energies, energies[1], rtol=0.01)


def test_an_induced_burst_shows_in_energy_but_not_in_phase_locking_or_the_average():
    rng, times = np.random.default_rng(0), np.arange(-125, 275) / 250
    wavelets = UnitEnergyWavelets(250, times, np.array([40.0]), 7)
    maps = WaveletMaps(wavelets, 1, (-0.2, -0.05))
    for phase in rng.uniform(0, 2 * np.pi, 150):
        bursts = burst(times, 0.1, 0.08, 5, 40) + burst(times, 0.5, 0.08, 5, 40, phase)
        maps.add(bursts + pink(rng, (1, times.size), uv=2), np.array([True]))
    at = np.searchsorted(wavelets.times, [0.1, 0.5])
    energy, locking, evoked = (
        values[0, 0, at] for values in (maps.energy(), maps.phase_locking(), maps.evoked_energy())
    )
    assert energy[1] == pytest.approx(energy[0], rel=0.15)
    assert locking[0] > 0.9 and locking[1] < 0.2
    assert evoked[0] == pytest.approx(energy[0], rel=0.1) and evoked[1] < 0.05 * energy[1]


def test_the_short_time_transform_agrees_with_scipy():
    data = pink(np.random.default_rng(1), (1, 1000))[0]
    window = np.hanning(252)[1:-1]
    freqs, centres, theirs = signal.spectrogram(data, 500, window, noverlap=125, detrend="linear")
    ours = np.abs(ShortTimeFourier(500, 0.5, freqs[1:50]).transform(data, centres)) ** 2
    np.testing.assert_allclose(ours, theirs[1:50], rtol=1e-6)


def test_the_running_induced_power_equals_regressing_the_final_average_out_of_each_trial():
    rng, times = np.random.default_rng(2), np.arange(-250, 189) / 250
    sizes = rng.uniform(0, 2, (30, 1))
    trials = pink(rng, (30, times.size)) + sizes * bump(times, 0.1, 0.04, 30)
    spectra, rest, usable = Spectra(250, times, FREQS), PowerWindows(1), np.array([True])
    running = RunningErsp(spectra, 1)
    for trial in trials:
        running.add(trial[None], usable)
    rest.add(np.ones((1, 3, FREQS.size), np.float32), usable)

    fit = (times >= 0) & (times <= 0.5)
    centred = trials - trials[:, fit].mean(axis=1, keepdims=True)
    mean = centred.mean(axis=0)
    residuals = centred - np.outer(centred[:, fit] @ mean[fit] / (mean[fit] @ mean[fit]), mean)
    expected = (np.abs(spectra.of_trial(residuals)) ** 2).sum(axis=0) / (len(trials) - 1)
    ersp = running.ersp(0, rest, 0.01, 10)
    np.testing.assert_allclose(ersp.db["induced"], 10 * np.log10(expected), atol=1e-4)
    assert ersp.significant is None


def test_the_masks_pass_noise_at_about_their_level():
    rng, times, n_channels = np.random.default_rng(3), np.arange(-250, 189) / 250, 12
    running = RunningErsp(Spectra(250, times, FREQS), n_channels)
    for _ in range(40):
        running.add(pink(rng, (n_channels, times.size)), np.ones(n_channels, bool))
    masks = [running.ersp(row, None, 0.01, 1000).significant for row in range(n_channels)]
    for kind in ("total", "evoked", "induced"):
        assert 0.003 < np.mean([mask[kind][:, MAP_TIMES_S > 0.2] for mask in masks]) < 0.022
