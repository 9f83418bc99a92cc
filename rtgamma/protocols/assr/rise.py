"""Whether the power at a rate is higher with its stimulus than without.

A resting rhythm and a line from the equipment stand out from neighbouring frequencies just as a
response does, but they are there between the stimuli too.
"""

import numpy as np
from scipy import special

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.spectral.steady_state import fourier_basis
from rtgamma.analysis.stats.rayleigh import rayleigh_p

LONGEST_QUIET_S = 1.0  # before each onset
FADE_S = 0.1  # a response outlasts its stimulus by this
SHORTEST_QUIET_S, FEWEST_QUIET_CYCLES = 0.15, 2
FEWEST_QUIET_TRIALS, FEWEST_OF_EACH_RATE = 2, 5
# Phase locking is no response if the quiet has it too, at this p and this share of its size.
_LOCKED_P, _LOCKED_SHARE = 0.05, 0.7


class RunningRise:
    """Compares each trial's window with the quiet before it, and with other rates' trials."""

    def __init__(self, hz: float, times: np.ndarray, window: np.ndarray, n_channels: int) -> None:
        self._hz, self._times, self._window = hz, times, np.flatnonzero(window)
        self._onset = int(np.searchsorted(times, 0))
        self._sfreq = 1 / (times[1] - times[0])
        self._whole = fourier_basis(np.array([hz]), times[window])[:, 0]
        self.n_quiet = np.zeros(n_channels, int)
        self._fall, self._by_chance = np.zeros((2, n_channels))
        self._quiet_phases, self._quiet_sum, self._own_sum = np.zeros((3, n_channels), complex)
        self._own, self._others = RunningMean(n_channels), RunningMean(n_channels)
        self._was_own, self._n_switches = False, 0

    def add(self, data: np.ndarray, usable: np.ndarray, quiet_s: float) -> None:
        """Take a trial at this rate, before which it had not been driven for `quiet_s`."""
        amplitude = self._add_power(self._own, data, usable)
        quiet_s = min(quiet_s, LONGEST_QUIET_S)
        if quiet_s < max(SHORTEST_QUIET_S, FEWEST_QUIET_CYCLES / self._hz):
            return
        n = min(int(quiet_s * self._sfreq), self._window.size, self._onset)
        quiet = np.arange(self._onset - n, self._onset)
        # Pieces as long as the quiet: with no response, it is just one more of them.
        pieces = data[:, np.vstack([quiet, self._window[self._window.size % n :].reshape(-1, n)])]
        basis = fourier_basis(np.array([self._hz]), self._times[quiet])[:, 0]
        amplitudes = (pieces - pieces.mean(axis=-1, keepdims=True)) @ basis
        power = np.abs(amplitudes) ** 2 + 1e-30
        shares, weight = power / power.mean(axis=1, keepdims=True), n * usable
        self.n_quiet += usable
        self._fall += weight * (1 - shares[:, 0])
        self._by_chance += weight**2 * shares.var(axis=1)
        self._quiet_phases += usable * amplitudes[:, 0] / np.sqrt(power[:, 0])
        self._quiet_sum += usable * amplitudes[:, 0]
        self._own_sum += usable * amplitude

    def add_other(self, data: np.ndarray, usable: np.ndarray) -> None:
        """Take a trial whose stimulus does not drive this rate."""
        self._add_power(self._others, data, usable)

    def _add_power(self, running: RunningMean, data: np.ndarray, usable: np.ndarray) -> np.ndarray:
        inside = data[:, self._window]
        amplitude = (inside - inside.mean(axis=1, keepdims=True)) @ self._whole
        running.add(np.log(np.abs(amplitude) ** 2 + 1e-30), usable)
        self._n_switches += self._was_own != (running is self._own)
        self._was_own = running is self._own
        return amplitude

    def p_value(self) -> np.ndarray:
        """(n_channels,) one-sided p of a rise; NaN without enough time to compare with."""
        spread = np.sqrt(np.maximum(self._by_chance, 1e-30))
        against_quiet = np.where(self.n_quiet >= FEWEST_QUIET_TRIALS, self._fall / spread, np.nan)
        scores = np.array([against_quiet, self._against_others()])
        n_known = np.isfinite(scores).sum(axis=0)
        stouffer = np.nansum(scores, axis=0) / np.sqrt(np.maximum(n_known, 1))
        return np.where(n_known > 0, special.ndtr(-stouffer), np.nan)

    def _against_others(self) -> np.ndarray:
        """Welch's test as a z score. Rates given in blocks are not compared: rhythms drift."""
        fewest = np.minimum(self._own.n, self._others.n)
        error = np.hypot(self._own.error(), self._others.error()).clip(1e-30)
        p = special.stdtr(np.maximum(fewest - 1, 1), (self._others.mean - self._own.mean) / error)
        can_test = (fewest >= FEWEST_OF_EACH_RATE) & (2 * self._n_switches >= fewest.max())
        return np.where(can_test, -special.ndtri(p.clip(1e-300, 1 - 1e-12)), np.nan)

    def is_locked_without_stimulus(self) -> np.ndarray:
        """(n_channels,) as a steady line is, to onsets that come a whole number of cycles apart."""
        n = np.maximum(self.n_quiet, 1)
        is_locked = rayleigh_p(np.abs(self._quiet_phases) / n, n) < _LOCKED_P
        return is_locked & (np.abs(self._quiet_sum) > _LOCKED_SHARE * np.abs(self._own_sum))
