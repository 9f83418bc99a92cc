"""The three running time-frequency maps of Tallon-Baudry et al. (1996)."""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.mains import without_trend
from rtgamma.analysis.peaks import within
from rtgamma.analysis.spectral.morlet import MorletBank, unit_phasors
from rtgamma.analysis.stats.phase_locking import ppc

_MAP_RATE_HZ = 125.0
_ALL = slice(None)


class UnitEnergyWavelets:
    """Morlet wavelets whose squared output is in µV²·ms: the paper's µV² at its 1000 Hz."""

    def __init__(
        self, sfreq: float, times: np.ndarray, freqs: np.ndarray, n_cycles: float | np.ndarray
    ) -> None:
        decim = max(1, int(sfreq // _MAP_RATE_HZ))
        self.freqs, self.times = freqs, times[::decim]
        self._bank = MorletBank(sfreq, times.size, freqs, n_cycles, decim)
        self._scale = float(np.sqrt(1000 / sfreq / 2))  # the bank's wavelets have an energy of 2

    def transform(self, data: np.ndarray) -> np.ndarray:
        """(n_channels, n_times) µV to complex (n_channels, n_freqs, len(self.times))."""
        return self._bank.transform(without_trend(data) * self._scale)


@dataclass(frozen=True)
class TrialMeans:
    """A part of the maps, as (n_channels, n_freqs, n_times), with no baseline taken off."""

    n: np.ndarray  # (n_channels,)
    energy: np.ndarray  # of the single trials
    evoked: np.ndarray  # the energy of their average
    phasors: np.ndarray

    @property
    def itc(self) -> np.ndarray:
        return np.abs(self.phasors)

    @property
    def ppc(self) -> np.ndarray:
        return ppc(self.itc, self.n[:, None, None])


class WaveletMaps:
    """Each map is (n_channels, n_freqs, n_times), and NaN for a channel without trials."""

    def __init__(
        self, wavelets: UnitEnergyWavelets, n_channels: int, baseline_s: tuple[float, float]
    ) -> None:
        shape = (n_channels, wavelets.freqs.size, wavelets.times.size)
        self.n = np.zeros(n_channels, int)
        self._wavelets = wavelets
        self._baseline = within(wavelets.times, baseline_s)
        self._energy = np.zeros(shape, np.float32)
        self._phasors = np.zeros(shape, np.complex64)
        self._coefficients = np.zeros(shape, np.complex64)

    def add(self, data: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Take a trial of (n_channels, n_samples) µV, and return its own energy map."""
        coefficients = self._wavelets.transform(data * usable[:, None])
        energy = coefficients.real**2 + coefficients.imag**2
        self.n += usable
        self._energy += energy
        self._phasors += unit_phasors(coefficients)
        self._coefficients += coefficients
        return energy

    def means(self, rows: slice = _ALL, freqs: slice = _ALL, times: slice = _ALL) -> TrialMeans:
        part, shares = (rows, freqs, times), self._shares()[rows]
        evoked = (np.abs(self._coefficients[part]) * shares) ** 2
        return TrialMeans(
            self.n[rows].copy(), self._energy[part] * shares, evoked, self._phasors[part] * shares
        )

    def over_baseline_db(self, energy: np.ndarray) -> np.ndarray:
        """An energy of `means`, at all times, against its own mean in the baseline."""
        energy = energy + np.finfo(np.float32).tiny
        return 10 * np.log10(energy / energy[..., self._baseline].mean(axis=-1, keepdims=True))

    def energy(self) -> np.ndarray:
        """Mean energy of the single trials, less the baseline's."""
        return self._less_baseline(self._energy * self._shares())

    def phase_locking(self) -> np.ndarray:
        return np.abs(self._phasors) * self._shares()

    def evoked_energy(self) -> np.ndarray:
        """Energy of the average, less the baseline's."""
        return self._less_baseline((np.abs(self._coefficients) * self._shares()) ** 2)

    def _shares(self) -> np.ndarray:
        return (1 / np.where(self.n > 0, self.n, np.nan)).astype(np.float32)[:, None, None]

    def _less_baseline(self, energy: np.ndarray) -> np.ndarray:
        return energy - energy[..., self._baseline].mean(axis=-1, keepdims=True)
