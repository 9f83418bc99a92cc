"""The flash paper's control: a sweep through four time-frequency methods, and their smear.

Each method turns a signal on TIMES into power (n_freqs, n_bins), in 10 ms bins over SPAN_S.
The paper gives no settings for the other three methods; the ones here are common choices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.spectral import mbfa
from rtgamma.analysis.spectral.morlet import MorletBank

SFREQ = 1000.0
SWEEP_HZ = (5.0, 100.0)  # from 0 to 1 s
SPAN_S = (-0.1, 1.3)
TIMES = np.arange(-2000, 2000) / SFREQ
BIN_TIMES = np.arange(SPAN_S[0], SPAN_S[1] - 1e-9, mbfa.BIN_S) + mbfa.BIN_S / 2
WAVELET_CYCLES = 7.0
WINDOW_S = 0.1
BURG_ORDER = 16
NOISE = 0.01  # without any, maximum entropy has no solution
RIDGE_HZ = (15.0, 85.0)

Method = Callable[[np.ndarray, np.ndarray], np.ndarray]
_BIN_SAMPLES = np.round((BIN_TIMES - TIMES[0]) * SFREQ).astype(int)


def band_filters(signal: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    return mbfa.BandBank(SFREQ, TIMES, freqs, SPAN_S).amplitude(signal) ** 2


def wavelets(signal: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    coefficients = MorletBank(SFREQ, TIMES.size, freqs, WAVELET_CYCLES).transform(signal)
    return np.abs(coefficients[:, _BIN_SAMPLES]) ** 2


def _windows(signal: np.ndarray) -> np.ndarray:
    half = round(WINDOW_S * SFREQ / 2)
    return signal[_BIN_SAMPLES[:, None] + np.arange(-half, half)]


def _fourier(rows: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """What padding with zeros gives: the transform at any frequency, (n_freqs, n_rows)."""
    return np.exp(-2j * np.pi * np.outer(freqs, np.arange(rows.shape[1]) / SFREQ)) @ rows.T


def padded_fft(signal: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    windows = _windows(signal)
    return np.abs(_fourier(windows * np.hanning(windows.shape[1]), freqs)) ** 2


def burg(rows: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's prediction-error filter (n_rows, order + 1), and the power of its error."""
    forward, backward = rows[:, 1:], rows[:, :-1]
    filters, error = np.ones((len(rows), 1)), (rows**2).mean(axis=1)
    for _ in range(order):
        energy = (forward**2 + backward**2).sum(axis=1, keepdims=True)
        reflection = -2 * (forward * backward).sum(axis=1, keepdims=True) / energy
        filters = np.pad(filters, ((0, 0), (0, 1)))
        filters = filters + reflection * filters[:, ::-1]
        error = error * (1 - reflection[:, 0] ** 2)
        forward, backward = (
            (forward + reflection * backward)[:, 1:],
            (backward + reflection * forward)[:, :-1],
        )
    return filters, error


def maximum_entropy(signal: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    filters, error = burg(_windows(signal), BURG_ORDER)
    return error / np.abs(_fourier(filters, freqs)) ** 2


METHODS: dict[str, Method] = {
    "mbfa": band_filters,
    "wavelet": wavelets,
    "maximum_entropy": maximum_entropy,
    "zero_padded_fft": padded_fft,
}


def _with_noise(signal: np.ndarray) -> np.ndarray:
    return signal + NOISE * np.random.default_rng(0).standard_normal(signal.size)


def sweep_hz(times: np.ndarray) -> np.ndarray:
    return SWEEP_HZ[0] + (SWEEP_HZ[1] - SWEEP_HZ[0]) * times


def sweep() -> np.ndarray:
    phase = np.pi * (SWEEP_HZ[0] + sweep_hz(TIMES)) * TIMES
    return _with_noise(np.sin(phase) * (np.abs(TIMES - 0.5) <= 0.5))


@dataclass(frozen=True)
class Ridge:
    hz: np.ndarray  # (n_bins,) the strongest frequency; NaN outside RIDGE_HZ
    power_db: np.ndarray  # (n_bins,) its power against the ridge's mean
    slope_hz_per_s: float
    delay_s: float
    bend_hz: float  # the furthest that it strays from a straight line
    power_spread_db: float


def ridge(power: np.ndarray, freqs: np.ndarray) -> Ridge:
    """Follow the sweep through a method's map, while it is on and within RIDGE_HZ."""
    hz, top_db = freqs[power.argmax(axis=0)], 10 * np.log10(power.max(axis=0))
    on = (np.abs(BIN_TIMES - 0.5) < 0.45) & (hz >= RIDGE_HZ[0]) & (hz <= RIDGE_HZ[1])
    on &= sweep_hz(BIN_TIMES) >= RIDGE_HZ[0]
    line = np.polyfit(BIN_TIMES[on], hz[on], 1)
    return Ridge(
        np.where(on, hz, np.nan),
        np.where(on, top_db - top_db[on].mean(), np.nan),
        float(line[0]),
        float(np.mean(sweep_hz(BIN_TIMES[on]) - hz[on]) / (SWEEP_HZ[1] - SWEEP_HZ[0])),
        float(np.abs(hz[on] - np.polyval(line, BIN_TIMES[on])).max()),
        float(np.ptp(top_db[on])),
    )


def _half_power_width(axis: np.ndarray, power: np.ndarray) -> float:
    fine = np.linspace(axis[0], axis[-1], 20 * axis.size)
    above = fine[np.interp(fine, axis, power) >= power.max() / 2]
    return float(above[-1] - above[0])


def smear(method: Method, hz: float) -> tuple[float, float]:
    """Full width at half power: in s of a single spike, and in Hz of a steady tone at `hz`."""
    spike = _with_noise(1000.0 * (np.abs(TIMES - 0.305) < 0.5 / SFREQ))
    in_time = _half_power_width(BIN_TIMES, method(spike, np.array([hz]))[0])

    # A wide comb and a fine one, since the methods' widths differ a thousandfold.
    offsets = np.geomspace(0.005, 0.75 * hz, 80)
    freqs = hz + np.r_[-offsets[::-1], 0, offsets]
    tone = method(_with_noise(np.sin(2 * np.pi * hz * TIMES)), freqs).mean(axis=1)
    fine = np.arange(freqs[0], freqs[-1], 0.005)
    return in_time, _half_power_width(fine, np.interp(fine, freqs, tone))
