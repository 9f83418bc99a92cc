"""Where the next component of TFCA lies (Karakaş et al. 2006, §2.4.3, step 2)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from rtgamma.analysis.tfca.watershed import watershed

_WINDOW_SHARES = 2.0 ** np.arange(-7, -2.9, 0.5)  # σ, as a share of the signal's length
_SUPPORT_DEPTH = 1e-3  # a support ends 30 dB under its peak
_SUPPORT_OVER_NOISE = 2.0  # or where it sinks to twice the noise's power
_MERGE_ABOVE = 0.4  # a dip that stays above this share of the lower peak is a ripple
_DYNAMIC_RANGE = 1e-5  # nothing is sought 50 dB under the strongest peak
_REMNANT_SHARE = (
    0.03  # beside an extracted component, less than this share of its peak is its remains
)
_WHITE_THRESHOLD = 16.0  # white noise passes it somewhere in about 1 signal of 200
_FEWEST_FLIPS = 499  # sign flips, for p in steps of 0.002; a lower level takes more


class Spectrogram:
    """A Gaussian short-time Fourier transform with a unit-energy window of width `sigma_s`."""

    def __init__(self, n_times: int, sfreq: float, sigma_s: float) -> None:
        sigma = sigma_s * sfreq
        self.sigma_s = sigma_s
        self._n_times, self._half = n_times, int(np.ceil(4 * sigma))
        self._n_fft = fft.next_fast_len(int(np.ceil(4 * np.pi * sigma)) + 2)
        offsets = np.arange(-self._half, self._half + 1)
        window = np.exp(-0.5 * (offsets / sigma) ** 2)
        self._window = window / np.linalg.norm(window)
        centres = np.arange(0, n_times, max(1, int(sigma / 2)))
        self._frames = centres[:, None] + offsets + self._half
        self.times = centres / sfreq
        self.freqs = np.arange(self._n_fft // 2 + 1) * sfreq / self._n_fft
        self.cell = self.times[1] * self.freqs[1]

    def __call__(self, analytic: np.ndarray) -> np.ndarray:
        """(..., n_times) -> (..., len(times), len(freqs))."""
        padding = [(0, 0)] * (analytic.ndim - 1) + [(self._half, self._half)]
        frames = np.pad(analytic, padding)[..., self._frames] * self._window
        return fft.fft(frames, self._n_fft)[..., : len(self.freqs)]

    def invert(self, coefficients: np.ndarray) -> np.ndarray:
        frames = fft.ifft(coefficients, self._n_fft)[:, : len(self._window)]
        total = np.zeros(self._n_times + 2 * self._half, complex)
        weight = np.zeros(len(total))
        np.add.at(total, self._frames, frames * self._window)
        np.add.at(weight, self._frames, np.broadcast_to(self._window**2, frames.shape))
        return total[self._half : -self._half] / weight[self._half : -self._half]


@dataclass(frozen=True)
class View:
    """The signal through one window: its power, and the noise's, as (times, freqs)."""

    spectrogram: Spectrogram
    power: np.ndarray
    noise: np.ndarray


@dataclass(frozen=True)
class Support:
    sigma_s: float  # of the window in which it was found
    times: np.ndarray  # (n_cells,) s from the first sample
    freqs: np.ndarray  # (n_cells,) Hz
    power: np.ndarray  # (n_cells,)
    signal: np.ndarray  # (n_times,) analytic: a rough estimate, from these cells alone
    over_noise: float  # the largest power over the noise's


def analytic_signal(signal: np.ndarray) -> np.ndarray:
    """(..., n_times); padded, so that the two ends do not meet."""
    n = signal.shape[-1]
    spectrum = fft.rfft(signal, 2 * n)
    spectrum[..., 1:-1] *= 2
    return fft.ifft(spectrum, 2 * n)[..., :n]


class SupportFinder:
    """Finds the strongest part of a residual that stands out from the noise of the average.

    `trials` is (n_trials, n_times). The noise is measured cell by cell from their spread, and
    flipping their signs sets one threshold for all cells and windows, at the level `alpha`.
    A single trial is taken to lie in white noise.
    """

    def __init__(self, trials: np.ndarray, sfreq: float, alpha: float) -> None:
        n_trials, n_times = trials.shape
        analytic = analytic_signal(trials)
        n_flips = max(_FEWEST_FLIPS, round(1 / alpha))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (n_flips, n_trials))
        chance = np.zeros(n_flips)
        self._views: list[View] = []
        for share in _WINDOW_SHARES[_WINDOW_SHARES * n_times >= 1.5]:
            spectrogram = Spectrogram(n_times, sfreq, share * n_times / sfreq)
            power = np.abs(spectrogram(analytic.mean(axis=0))) ** 2
            if n_trials == 1:
                noise = np.full_like(power, np.median(power) / np.log(2))
            else:
                cells = np.array([spectrogram(trial).astype(np.complex64) for trial in analytic])
                noise = cells.var(axis=0, ddof=1) / n_trials
                chance = np.maximum(chance, _largest_by_chance(cells, signs))
            floor = max(1e-3 * _DYNAMIC_RANGE * power.max(), np.finfo(float).tiny)
            self._views.append(View(spectrogram, power, np.maximum(noise.astype(float), floor)))
        threshold = (
            _WHITE_THRESHOLD if n_trials == 1 else np.quantile(chance, 1 - alpha, method="higher")
        )
        weakest = _DYNAMIC_RANGE * max(view.power.max() for view in self._views)
        self._least = [np.maximum(threshold * view.noise, weakest) for view in self._views]

    def set_aside(self, component: np.ndarray) -> None:
        """Ignore from now on what the extraction of this analytic signal leaves around it."""
        for view, least in zip(self._views, self._least, strict=True):
            power = np.abs(view.spectrogram(component)) ** 2
            around = ndimage.maximum_filter(power, 9) > _SUPPORT_DEPTH * power.max()
            np.maximum(least, _REMNANT_SHARE * power.max() * around, out=least)

    def next_support(self, residual: np.ndarray) -> Support | None:
        """`residual` is the (n_times,) analytic signal of what has not been extracted."""
        coefficients = [view.spectrogram(residual) for view in self._views]
        powers = [np.abs(each) ** 2 for each in coefficients]
        # The signal itself must pass too: an extraction's own error is not a component.
        standing = [
            power * (np.minimum(power, view.power) > least)
            for view, power, least in zip(self._views, powers, self._least, strict=True)
        ]
        peaks = [
            above * (power == ndimage.maximum_filter(power, 3))
            for above, power in zip(standing, powers, strict=True)
        ]
        # Every window holds the same energy, so the largest sum of squares is the most compact.
        sharpness = [
            (above**2).sum() * view.spectrogram.cell * tops.any()
            for view, above, tops in zip(self._views, standing, peaks, strict=True)
        ]
        best = int(np.argmax(sharpness))
        view, power = self._views[best], powers[best]
        if not peaks[best].any():
            return None
        peak = np.unravel_index(peaks[best].argmax(), power.shape)
        floor = np.maximum(_SUPPORT_DEPTH * power[peak], _SUPPORT_OVER_NOISE * view.noise)
        labels = watershed(power, (power > floor) | (power == power[peak]), _MERGE_ABOVE)
        inside = labels == labels[peak]
        rows, columns = np.nonzero(inside)
        return Support(
            view.spectrogram.sigma_s,
            view.spectrogram.times[rows],
            view.spectrogram.freqs[columns],
            power[inside],
            view.spectrogram.invert(coefficients[best] * inside),
            float((power / view.noise)[inside].max()),
        )


def _largest_by_chance(cells: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """For each row of signs, the largest power of the mean over its variance, in any cell."""
    n = len(cells)
    cells = cells.reshape(n, -1)
    cells = cells / np.maximum(np.linalg.norm(cells, axis=0), np.finfo(np.float32).tiny)
    sums = (signs.astype(np.float32) @ cells.view(np.float32)).view(np.complex64)
    coherent = np.abs(sums).max(axis=1).astype(float) ** 2
    return coherent * (n - 1) / np.maximum(n - coherent, 1e-9)
