"""The fast fractional Fourier transform (Ozaktas et al. 1996)."""

import numpy as np
from scipy import fft


def frft_axis(n: int) -> np.ndarray:
    """The dimensionless grid, of step 1/√n, that `frft` takes and gives."""
    return (np.arange(n) - n // 2) / np.sqrt(n)


def frft(signal: np.ndarray, angle: float) -> np.ndarray:
    """Turn the time-frequency plane clockwise by `angle` radians, which is the order a·π/2.

    `signal` is (n,) on `frft_axis(n)`. The rotation is made of shears, each a product with a
    chirp in time or in frequency, so it keeps the energy and `-angle` undoes it exactly. It is
    the continuous transform for signals whose Wigner distribution lies within √n/3 of the origin.
    """
    axis = frft_axis(len(signal))
    n_turns = max(1, int(np.ceil(abs(angle) / (np.pi / 4))))  # a wider shear leaves the grid
    turn = angle / n_turns
    time_chirp = np.exp(-1j * np.pi * np.tan(turn / 2) * axis**2)
    frequency_chirp = np.exp(-1j * np.pi * np.sin(turn) * fft.ifftshift(axis) ** 2)
    for _ in range(n_turns):
        signal = time_chirp * fft.ifft(frequency_chirp * fft.fft(time_chirp * signal))
    return signal * np.exp(0.5j * angle)
