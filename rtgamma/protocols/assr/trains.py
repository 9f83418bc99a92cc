"""The running measures of the response to short trains at one rate.

The wavelets, maps and decibels are those of AMP SCZ's public EEG pipeline.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.mains import is_harmonic
from rtgamma.analysis.peaks import FEWEST_TRIALS, within
from rtgamma.analysis.spectral.following import Following, RunningFollowing
from rtgamma.analysis.spectral.wavelet_maps import TrialMeans, UnitEnergyWavelets, WaveletMaps
from rtgamma.protocols.assr.settings import AssrSettings
from rtgamma.protocols.base import USABLE_BAND

CYCLES_AT_HZ = ((20.0, 40.0), (7.0, 14.0))  # a line between these, and level beyond
MAP_HZ, MAP_STEP_HZ = (10.0, 100.0), 2.0


def wavelets_at(freqs: np.ndarray, sfreq: float, times: np.ndarray) -> UnitEnergyWavelets:
    freqs = freqs[freqs <= USABLE_BAND * sfreq]
    return UnitEnergyWavelets(sfreq, times, freqs, np.interp(freqs, *CYCLES_AT_HZ))


def map_freqs(highest_rate_hz: float) -> np.ndarray:
    return np.arange(MAP_HZ[0], max(MAP_HZ[1], highest_rate_hz + MAP_HZ[0]) + 1, MAP_STEP_HZ)


@dataclass(frozen=True)
class TrainResponse:
    """The response at one rate. Arrays have a row a channel, and NaN where nothing is known."""

    hz: float
    n_trials: int
    at_mains: bool
    following: Following
    measures: dict[str, np.ndarray]  # (n_channels,) means over the window, by their JSON keys
    phase: np.ndarray  # radians, of the response against a cosine that peaks at each click
    course: TrialMeans  # (n_channels, 1, n_map_times), its phasors likewise against the clicks

    @property
    def delay_ms(self) -> np.ndarray:
        """From a click to the response's next positive peak: whole cycles cannot be seen."""
        return -self.phase % (2 * np.pi) * 1000 / (2 * np.pi * self.hz)


class RunningTrains:
    def __init__(
        self,
        hz: float,
        settings: AssrSettings,
        sfreq: float,
        times: np.ndarray,
        map_wavelets: UnitEnergyWavelets,
        n_channels: int,
    ) -> None:
        self.hz, self.n_trials = hz, 0
        self.maps = WaveletMaps(map_wavelets, n_channels, settings.baseline_s)
        self.erp = RunningMean(n_channels, times.size)
        wavelets = wavelets_at(np.array([hz, 2 * hz]), sfreq, times)
        self._at_rate = WaveletMaps(wavelets, n_channels, settings.baseline_s)
        self._against_clicks = np.exp(-2j * np.pi * hz * wavelets.times)
        self._window = within(wavelets.times, settings.measured_s)
        self._following = RunningFollowing(times, settings.tested_s, lambda t: hz * t, n_channels)

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        self.n_trials += 1
        for running in (self.maps, self.erp, self._at_rate, self._following):
            running.add(data, usable)

    def state(self, mains_hz: Sequence[float]) -> TrainResponse:
        """`mains_hz` lists the mains frequencies that are possible."""
        means, following = self._at_rate.means(), self._following.state()
        at_mains = [any(is_harmonic(k * self.hz, hz) for hz in mains_hz) for k in (1, 2)]
        known = np.where((following.n >= FEWEST_TRIALS) & (not at_mains[0]), 1.0, np.nan)

        def over_window(values: np.ndarray, harmonic: int = 0) -> np.ndarray:
            if harmonic >= values.shape[1] or at_mains[harmonic]:
                return np.nan * known
            return known * values[:, harmonic, self._window].mean(axis=-1)

        phasors = means.phasors[:, :1] * self._against_clicks * known[:, None, None]
        return TrainResponse(
            hz=self.hz,
            n_trials=self.n_trials,
            at_mains=at_mains[0],
            following=replace(following, p=known * following.p),
            measures={
                "total_power_db": over_window(self._at_rate.over_baseline_db(means.energy)),
                "evoked_power_db": over_window(self._at_rate.over_baseline_db(means.evoked)),
                "itc": over_window(means.itc),
                "ppc": over_window(means.ppc),
                "harmonic_itc": over_window(means.itc, 1),
                "harmonic_ppc": over_window(means.ppc, 1),
            },
            phase=np.angle(over_window(phasors)),
            course=TrialMeans(means.n, means.energy[:, :1], means.evoked[:, :1], phasors),
        )
