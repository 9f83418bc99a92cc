"""The early gamma response's three features (Karakaş et al. 2006, §2.4.4), and a test beside them.

Everything works on the 26–48 Hz band at `TIMES`, so no result depends on the device's rate.
"""

from dataclasses import dataclass

import numpy as np

BAND_HZ = (26.0, 48.0)
GRID_HZ = 200.0
TIMES = np.arange(-200, 101) / GRID_HZ  # −1 to 0.5 s
EARLY_S = (0.0, 0.15)
PRESTIMULUS_S = (-0.9, -0.15)  # ends where the STFT's window no longer sees the response
STFT_SIGMA_S = 0.057
BURST_SIGMA_S = 0.025  # of a response that fills the early window

STFT_HZ = np.arange(BAND_HZ[0], BAND_HZ[1] + 1)
STFT_TIMES = np.arange(-90, 36) / 100
_WEIGHT = np.sin(np.pi / 2 * np.interp(TIMES, [-0.05, *EARLY_S, 0.3], [0, 1, 1, 0])) ** 2
_WINDOWS = np.exp(-((TIMES[:, None] - STFT_TIMES) ** 2) / (2 * STFT_SIGMA_S**2))
_WINDOWS *= 2 / (np.sqrt(2 * np.pi) * STFT_SIGMA_S * GRID_HZ)
_CARRIERS = np.array([wave(2 * np.pi * STFT_HZ[:, None] * TIMES) for wave in (np.cos, np.sin)])


def _between(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])


def _gain(hz: np.ndarray, low: float, high: float) -> np.ndarray:
    # The upper edge is steeper, to be shut at 50 Hz.
    return np.sin(np.pi / 2 * np.interp(hz, [low - 4, low, high, high + 2], [0, 1, 1, 0])) ** 2


def gamma_band(data: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Zero-phase band-pass of (..., n_times) µV, whose `times` cover `TIMES`, onto `TIMES`."""
    n = len(times)
    hz = np.fft.rfftfreq(n, (times[-1] - times[0]) / (n - 1))
    gain = _gain(hz, *BAND_HZ)
    bins = np.flatnonzero(gain)
    taper = np.sin(np.pi / 2 * (np.minimum(times - times[0], times[-1] - times) / 0.1).clip(0, 1))
    centred = data - data.mean(axis=-1, keepdims=True)
    spectrum = np.fft.rfft(centred * taper**2)[..., bins] * gain[bins]
    return (spectrum @ np.exp(2j * np.pi * hz[bins, None] * (TIMES - times[0]))).real * 2 / n


def stft_magnitude(signal: np.ndarray) -> np.ndarray:
    """(len(STFT_HZ), len(STFT_TIMES)) in µV, from a signal at `TIMES`."""
    return np.hypot(*(_CARRIERS * signal) @ _WINDOWS)


@dataclass(frozen=True)
class Features:
    enhancement: float  # the peak over the prestimulus mean, in prestimulus SDs
    peak_ratio: float
    energy_ratio: float
    hz: float  # where the peak is
    latency_s: float


def early_gamma_features(average: np.ndarray) -> Features | None:
    """The features of the strongest early candidate in an average from `gamma_band`.

    None if the band is empty.
    """
    early = _between(STFT_TIMES, EARLY_S)
    first_look = stft_magnitude(_WEIGHT * average)
    if first_look.max() < 1e-9:
        return None
    rows = _support(first_look, _peak(first_look, early), 0.5).any(axis=1)
    hz = np.fft.rfftfreq(2 * len(TIMES), 1 / GRID_HZ)
    gain = _gain(hz, STFT_HZ[rows].min(), STFT_HZ[rows].max())
    candidate = np.fft.irfft(np.fft.rfft(average, 2 * len(TIMES)) * gain)[: len(TIMES)]

    weighted = stft_magnitude(_WEIGHT * candidate)
    peak = _peak(weighted, early)
    marker = _support(weighted, peak, 0.7)
    before = stft_magnitude(candidate)[marker.any(axis=1)][:, _between(STFT_TIMES, PRESTIMULUS_S)]
    return Features(
        enhancement=float((weighted[peak] - before.mean()) / before.std()),
        peak_ratio=float(weighted[peak] / before.max()),
        energy_ratio=float(np.mean(weighted[marker] ** 2) / np.mean(before**2)),
        hz=float(STFT_HZ[peak[0]]),
        latency_s=float(STFT_TIMES[peak[1]]),
    )


def _peak(magnitude: np.ndarray, columns: np.ndarray) -> tuple[int, int]:
    row, column = np.unravel_index(np.argmax(magnitude * columns), magnitude.shape)
    return int(row), int(column)


def _support(magnitude: np.ndarray, peak: tuple[int, int], level: float) -> np.ndarray:
    """The region around `peak` above `level` of its height, or higher to shed a second peak."""
    from scipy import ndimage

    summits = magnitude == ndimage.maximum_filter(magnitude, size=3)
    for threshold in np.arange(level, 0.95, 0.1):
        regions = ndimage.label(magnitude >= threshold * magnitude[peak])[0]
        region = regions == regions[peak]
        if np.count_nonzero(summits & region) <= 1:
            break
    return region


def peak_to_peak(average: np.ndarray) -> float:
    """Peak-to-peak µV in the early window of a signal at `TIMES`, read between its samples."""
    fine = np.fft.irfft(np.fft.rfft(average), 8 * len(TIMES)) * 8
    fine_times = TIMES[0] + np.arange(len(fine)) / (8 * GRID_HZ)
    return float(np.ptp(fine[_between(fine_times, EARLY_S)]))


@dataclass(frozen=True)
class BurstTest:
    p_value: float
    upper_uv: float  # a burst larger than this, peak to peak, would have shown


def _burst_templates() -> np.ndarray:
    """(len(TIMES), n) complex. A trial times one is that burst's peak-to-peak size and phase."""
    latency, hz = (a.ravel() for a in np.meshgrid(np.arange(0.03, 0.13, 0.015), range(28, 47, 3)))
    envelope = np.exp(-((TIMES[:, None] - latency) ** 2) / (2 * BURST_SIGMA_S**2))
    envelope[envelope < 1e-12] = 0  # products with denormal numbers are very slow
    return 4 * envelope * np.exp(-2j * np.pi * hz * TIMES[:, None]) / np.sum(envelope**2, axis=0)


_TEMPLATES = _burst_templates()


def burst_test(trials: np.ndarray, n_permutations: int = 999) -> BurstTest:
    """Whether (n_trials, len(TIMES)) from `gamma_band` hold a phase-locked early burst.

    Without one, each trial is as likely as its negative, so signs are flipped at random. The
    statistic is the largest over latencies and frequencies, which corrects for trying many.
    """
    fits = trials @ _TEMPLATES
    n = len(trials)
    scaled = fits / np.sqrt(np.sum(abs(fits) ** 2, axis=0)).clip(1e-12)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (n, n_permutations)).T
    by_chance = np.hypot(signs @ scaled.real, signs @ scaled.imag).max(axis=1)
    as_large = np.count_nonzero(by_chance >= abs(scaled.sum(axis=0)).max() - 1e-12)
    error = fits.std(axis=0, ddof=1) / np.sqrt(2 * n)  # along the mean's own phase
    return BurstTest(
        p_value=float((1 + as_large) / (1 + n_permutations)),
        upper_uv=float(np.max(abs(fits.mean(axis=0)) + 1.645 * error)),
    )
