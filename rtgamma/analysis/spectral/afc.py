"""The amplitude-frequency characteristic of an evoked response (Karakaş et al. 2006, §2.4.2)."""

import numpy as np


class AmplitudeFrequency:
    """The size of the one-sided Fourier transform of a response that starts at the stimulus.

    Its last quarter is faded out, since cutting it off would spread slow waves over gamma.
    """

    def __init__(self, sfreq: float, n_times: int, freqs: np.ndarray) -> None:
        left = np.linspace(1, 0, n_times)
        fade = np.sin(np.pi / 2 * np.minimum(4 * left, 1)) ** 2
        waves = np.exp(-2j * np.pi * np.outer(np.arange(n_times) / sfreq, freqs))
        self._basis = fade[:, None] * waves / sfreq

    def of(self, response: np.ndarray) -> np.ndarray:
        """(..., n_times) µV to (..., n_freqs) µV·s."""
        return np.abs(response @ self._basis)
