"""A Morlet transform equal to MNE's `tfr_array_morlet`, set up once and reused for each trial."""

import numpy as np
from scipy import fft

_HALF_WIDTH_SIGMAS = 5.0
_NEGLIGIBLE = 1e-5  # of a wavelet's spectral peak; cutting it off at 5σ leaves ripple of 1e-6


def morlet_wavelet(sfreq: float, hz: float, n_cycles: float) -> np.ndarray:
    """Complex, zero-mean, with σ_f = hz / n_cycles and a real part of unit energy; odd length."""
    sigma_s = n_cycles / (2 * np.pi * hz)
    half = np.arange(0.0, _HALF_WIDTH_SIGMAS * sigma_s, 1 / sfreq)
    times = np.r_[-half[:0:-1], half]
    oscillation = np.exp(2j * np.pi * hz * times) - np.exp(-(n_cycles**2) / 2)
    wavelet = oscillation * np.exp(-(times**2) / (2 * sigma_s**2))
    return wavelet * np.sqrt(2) / np.linalg.norm(wavelet)


class MorletBank:
    """Wavelets at `freqs` (Hz) for epochs of `n_times` samples, with zeros beyond their ends.

    The output falls on samples `[::decim]`. Its cost falls with `decim` too, since only the
    band that a wavelet passes is transformed back.
    """

    def __init__(
        self,
        sfreq: float,
        n_times: int,
        freqs: np.ndarray,
        n_cycles: float | np.ndarray,
        decim: int = 1,
    ) -> None:
        self.freqs = np.asarray(freqs, float)
        self.decim = decim
        self.n_out = -(-n_times // decim)
        cycles = np.broadcast_to(n_cycles, self.freqs.shape)
        wavelets = [morlet_wavelet(sfreq, *pair) for pair in zip(self.freqs, cycles, strict=True)]
        longest = max(wavelet.size for wavelet in wavelets)
        n_short = fft.next_fast_len(-(-max(n_times + longest // 2, longest) // decim))
        self._n_fft = n_short * decim

        spectra = np.array([self._centred_spectrum(wavelet) for wavelet in wavelets])
        # Decimating in time adds up the spectrum's stretches of n_short bins.
        stretches = spectra.reshape(len(wavelets), decim, n_short)
        size = np.abs(stretches)
        matters = size > _NEGLIGIBLE * size.max(axis=(1, 2), keepdims=True)
        largest = np.argsort(-size, axis=1)[:, : matters.sum(axis=1).max()]
        self._bins = (largest * n_short + np.arange(n_short)).swapaxes(0, 1).copy()
        gains = np.take_along_axis(stretches, largest, axis=1) / decim
        self._gains = gains.swapaxes(0, 1).astype(np.complex64, order="C")

    def _centred_spectrum(self, wavelet: np.ndarray) -> np.ndarray:
        padded = np.pad(wavelet, (0, self._n_fft - wavelet.size))
        return fft.fft(np.roll(padded, -(wavelet.size // 2)))

    def transform(self, data: np.ndarray) -> np.ndarray:
        """(..., n_times) real to (..., n_freqs, n_out) complex64."""
        spectrum = fft.fft(data, self._n_fft).astype(np.complex64, copy=False)
        folded = spectrum.take(self._bins[0], axis=-1)
        folded *= self._gains[0]
        for bins, gains in zip(self._bins[1:], self._gains[1:], strict=True):
            folded += spectrum.take(bins, axis=-1) * gains
        return fft.ifft(folded, overwrite_x=True)[..., : self.n_out]


def unit_phasors(coefficients: np.ndarray) -> np.ndarray:
    """Each coefficient at length 1, or 0 if it is 0. The length of their mean is phase locking."""
    length = np.abs(coefficients)
    np.divide(1, length, out=length, where=length > np.finfo(length.dtype).tiny)
    return coefficients * length
