"""A running estimate of the response at one stimulation rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from rtgamma.analysis.mains import MAINS_HZ, NEAR_MAINS_HZ, is_harmonic
from rtgamma.analysis.spectral.steady_state import (
    NEIGHBOUR_BINS,
    combined_p,
    expected_itc,
    fourier_basis,
    power_surprise,
)
from rtgamma.analysis.stats.rayleigh import rayleigh_p
from rtgamma.core.errors import InputError
from rtgamma.protocols.assr.rise import RunningRise

RISE_ALPHA = 0.02  # for all the channels together whose power stands out
_LEANING_P = 0.1  # a rise this clear may be helped by phase locking, in a run of a few trials
SHOWN_BINS = np.arange(-25, 26)
FEWEST_TRIALS = 2  # the phase locking of one trial is always 1
# Phase counts as lost at this share of the locking that the power implies, if that locking
# would have been this significant. A jitter of 4 ms (SD) leaves that share at 40 Hz.
_LOST_LOCKING_SHARE, _WOULD_SHOW_P = 0.6, 0.001


@dataclass(frozen=True)
class SteadyState:
    """The response at one rate. Arrays have a row a channel, and NaN where nothing is known."""

    hz: float
    at_mains: bool
    n_trials: int
    n: np.ndarray  # trials in which the channel was usable
    snr_db: np.ndarray
    snr_p: np.ndarray
    itc: np.ndarray
    itc_p: np.ndarray
    rise_p: np.ndarray  # of the power, over the time without this stimulus
    is_locked_without_stimulus: np.ndarray
    erp: np.ndarray
    freqs: np.ndarray
    power_db_curve: np.ndarray
    itc_curve: np.ndarray

    def stands_out(self, alpha: float) -> np.ndarray:
        return np.fmin(self.snr_p, self.itc_p) < alpha

    def responds(self, alpha: float, rise_alpha: float) -> np.ndarray:
        """Where the power stands out and rises, or where the stimulus alone locks the phase."""
        itc_p = np.where(self.is_locked_without_stimulus, 0.5, self.itc_p)
        together = special.ndtr((special.ndtri(self.rise_p) + special.ndtri(itc_p)) / np.sqrt(2))
        is_helped = (self.rise_p < _LEANING_P) & (together < rise_alpha / 2)
        return (self.stands_out(alpha) & ((self.rise_p < rise_alpha) | is_helped)) | (itc_p < alpha)

    def ranking(self) -> list[int]:
        """Rows, from the clearest response down."""
        return np.lexsort((-self.snr_db, np.fmin(self.snr_p, self.itc_p))).tolist()

    def phase_is_lost(self, alpha: float) -> np.ndarray:
        """Where the power is clear, and the phase locking is far below what that power implies."""
        expected = expected_itc(10 ** (self.snr_db / 10))
        would_show = rayleigh_p(expected, np.maximum(self.n, 1)) < _WOULD_SHOW_P
        return (self.snr_p < alpha) & would_show & (self.itc < _LOST_LOCKING_SHARE * expected)


class RunningSteadyState:
    def __init__(self, hz: float, times: np.ndarray, window: np.ndarray, n_channels: int) -> None:
        step_s = times[1] - times[0]
        self._bin_hz = 1 / (window.sum() * step_s)
        freqs = hz + self._bin_hz * SHOWN_BINS
        in_band = ((freqs > self._bin_hz) & (freqs < 0.5 / step_s - self._bin_hz)) | (freqs == hz)
        self.hz, self._freqs = hz, freqs[in_band]
        self._target = int(np.flatnonzero(SHOWN_BINS[in_band] == 0)[0])
        # Only pairs, so that the slope of the spectrum cancels.
        paired = np.isin(-SHOWN_BINS[in_band], SHOWN_BINS[in_band])
        self._neighbours = np.isin(SHOWN_BINS[in_band], NEIGHBOUR_BINS) & paired
        for mains_hz in MAINS_HZ:
            mirrored = np.abs(np.abs(self._freqs - hz) - abs(mains_hz - hz))
            self._neighbours &= mirrored > max(self._bin_hz, NEAR_MAINS_HZ)
        if not self._neighbours.any():
            raise InputError(
                f"{1 / self._bin_hz:.2f} s is too short to tell {hz:g} Hz from its neighbours. "
                "Raise duration_s or lower skip_s."
            )
        self._window, self._before = window, times < 0
        self._basis = fourier_basis(self._freqs, times[window])
        self._n_trials = 0
        self._n = np.zeros(n_channels, int)
        self._surprise = np.zeros(n_channels)
        self._power = np.zeros((n_channels, self._freqs.size))
        self._phases = np.zeros((n_channels, self._freqs.size), complex)
        self._sum = np.zeros((n_channels, times.size))

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        data = data[usable]
        inside = data[:, self._window]
        amplitudes = (inside - inside.mean(axis=1, keepdims=True)) @ self._basis
        power = np.maximum(np.abs(amplitudes) ** 2, 1e-30)
        around = power[:, self._neighbours]
        self._surprise[usable] += power_surprise(
            power[:, self._target], around.mean(axis=1), around.shape[1]
        )
        self._power[usable] += power
        self._phases[usable] += amplitudes / np.sqrt(power)
        self._sum[usable] += data - data[:, self._before].mean(axis=1, keepdims=True)
        self._n += usable
        self._n_trials += 1

    def state(self, mains_hz: Sequence[float], rise: RunningRise) -> SteadyState:
        """`mains_hz` lists the mains frequencies that are possible."""
        at_mains = any(is_harmonic(self.hz, hz) for hz in mains_hz)
        n = np.where(self._n > 0, self._n, np.nan)[:, None]
        power, itc = self._power / n, np.abs(self._phases) / n
        testable = np.where((self._n >= FEWEST_TRIALS) & (not at_mains), 1.0, np.nan)
        snr = power[:, self._target] / power[:, self._neighbours].mean(axis=1)
        return SteadyState(
            hz=self.hz,
            at_mains=at_mains,
            n_trials=self._n_trials,
            n=self._n.copy(),
            snr_db=testable * 10 * np.log10(snr),
            snr_p=testable * combined_p(self._surprise, n[:, 0]),
            itc=testable * itc[:, self._target],
            itc_p=testable * rayleigh_p(itc[:, self._target], n[:, 0]),
            rise_p=testable * rise.p_value(),
            is_locked_without_stimulus=rise.is_locked_without_stimulus(),
            erp=self._sum / n,
            freqs=self._freqs,
            power_db_curve=10 * np.log10(power),
            itc_curve=itc,
        )
