"""Power and phase locking at one stimulation frequency."""

import numpy as np
from scipy import signal, special

NEIGHBOUR_BINS = np.r_[-8:-1, 2:9]


def fourier_basis(freqs: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(n_times, n_freqs): `data @ basis` is the complex amplitude at each frequency.

    The short taper holds back leakage from slow waves, yet leaves bins nearly independent.
    """
    taper = signal.windows.tukey(times.size, 0.2)
    return (2 * taper / taper.sum())[:, None] * np.exp(-2j * np.pi * np.outer(times, freqs))


def power_surprise(power: np.ndarray, neighbour_power: np.ndarray, n_neighbours: int) -> np.ndarray:
    """−ln p of one trial's power against the mean of its own neighbouring bins.

    In locally flat noise their ratio is F(2, 2·n_neighbours), however noisy that trial is.
    """
    return n_neighbours * np.log1p(power / (n_neighbours * neighbour_power))


def combined_p(total_surprise: np.ndarray, n_trials: np.ndarray) -> np.ndarray:
    """Fisher's combination of the trials' tests."""
    return special.gammaincc(n_trials, total_surprise)


def expected_itc(snr: np.ndarray) -> np.ndarray:
    """Phase locking of a perfectly timed response; `snr` is its bin's power over the noise's."""
    half = np.maximum(snr - 1, 0) / 2
    return np.sqrt(np.pi * half / 2) * (special.i0e(half) + special.i1e(half))
