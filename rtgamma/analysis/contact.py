"""What half a second of raw EEG shows about each electrode's contact."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from rtgamma.analysis.mains import MAINS_HZ

GAMMA_HZ = (30.0, 60.0)
JUMP_S = 0.008  # an electrode pops faster than this; eyes and brain are slower
OUTLINE_POINTS = 16
_TINY = 1e-12
_EEG_HZ = (1.5, 45.0)  # above the trend's bin, and below the mains
_ABOVE_GAMMA_HZ = (64.0, 96.0)  # between the mains lines and their first harmonics
_LINE_REACH_HZ = 3.0  # on either side of a mains line, fitting it takes the floor too
_RAIL_SHARE = 0.99  # of the full scale
_SMALLEST_CLIPPED_UV = 15.0  # peak to peak
# A pop is a step this many times the frame's usual one, and this share of any slower rise.
# scripts/validate_quality.py measures how well that tells pops from blinks and muscle.
_POP_OVER_USUAL, _POP_SHARE_OF_RISE = 8, 0.6


@dataclass(frozen=True)
class FrameFeatures:
    """One frame's measures of each channel. Amplitudes are µV RMS, without mains and trend."""

    missing: np.ndarray  # share of samples that are not finite; they void the other features
    clipped: np.ndarray  # share of samples held at a limit
    level: np.ndarray  # the mean, with the electrode's offset in it
    span: np.ndarray  # peak to peak of the raw signal
    eeg: np.ndarray  # 2–45 Hz
    gamma: np.ndarray  # 30–60 Hz, with the floor carried across the mains lines
    above_gamma: np.ndarray  # 30 Hz of the floor between 64 and 96 Hz
    lines: np.ndarray  # (2, n_channels) at 50 and 60 Hz
    jump: np.ndarray  # the largest abrupt step that stands out from the frame, else 0
    outline: np.ndarray  # (n_channels, OUTLINE_POINTS) the slow shape, trend included
    nearest: np.ndarray  # row of the most similar channel
    distance: np.ndarray  # 2–45 Hz of the difference from that channel


class FrameMeter:
    """Measures frames of `n_times` samples, of which the first `overlap` were seen before."""

    def __init__(self, sfreq: float, frame_s: float, full_scale_uv: float | None = None) -> None:
        self.overlap = max(1, round(JUMP_S * sfreq))
        self.hop = max(OUTLINE_POINTS, round(frame_s * sfreq))
        self.n_times = self.hop + self.overlap
        self._rail = np.inf if full_scale_uv is None else _RAIL_SHARE * full_scale_uv
        trend = legvander(np.linspace(-1, 1, self.n_times), 2)
        self._trend = np.linalg.qr(trend)[0]
        self._mains, self._fundamentals = _mains_waves(trend, sfreq)
        # Fitted together, or part of a strong line would pass for a slow wave.
        self._fit_mains = np.linalg.pinv(np.vstack([trend.T, self._mains]))[:, trend.shape[1] :]
        self._taper = np.hanning(self.n_times + 2)[1:-1]
        self._taper *= np.sqrt(2 / (self.n_times * np.sum(self._taper**2)))
        hz = np.fft.rfftfreq(self.n_times, 1 / sfreq)
        self._bin_hz = hz[1]
        off_lines = np.all([abs(hz - line) > _LINE_REACH_HZ for line in MAINS_HZ], axis=0)
        self._eeg_bins = (hz > _EEG_HZ[0]) & (hz <= _EEG_HZ[1])
        self._gamma_bins = (hz >= GAMMA_HZ[0]) & (hz <= GAMMA_HZ[1]) & off_lines
        self._above_bins = (hz >= _ABOVE_GAMMA_HZ[0]) & (hz <= _ABOVE_GAMMA_HZ[1])
        self._edges = np.linspace(0, self.hop, OUTLINE_POINTS + 1).round().astype(int)

    def measure(self, frame: np.ndarray) -> FrameFeatures:
        """`frame` is (n_channels, n_times) raw µV."""
        finite = np.isfinite(frame)
        whole = finite.all(axis=1)
        raw = np.where(whole[:, None], frame, 0.0).astype(np.float64, copy=False)
        top, bottom = raw.max(axis=1, keepdims=True), raw.min(axis=1, keepdims=True)
        span = (top - bottom)[:, 0]

        weights = (raw - top) @ self._fit_mains
        mains_free = raw - weights @ self._mains
        residual = mains_free - (mains_free @ self._trend) @ self._trend.T
        spectrum = np.fft.rfft(residual * self._taper)
        eeg, nearest, distance = _distances(spectrum[:, self._eeg_bins])
        outline = np.add.reduceat(mains_free[:, self.overlap :], self._edges[:-1], axis=1)
        lines = [np.sum(weights[:, columns] ** 2, axis=1) for columns in self._fundamentals]
        return FrameFeatures(
            missing=1 - finite.mean(axis=1),
            clipped=self._clipped(raw, top, bottom),
            level=mains_free.mean(axis=1),
            span=span,
            eeg=eeg,
            gamma=self._floor(spectrum[:, self._gamma_bins]),
            above_gamma=self._floor(spectrum[:, self._above_bins]),
            lines=np.sqrt(np.array(lines) / 2),
            jump=_jumps(residual, self.overlap),
            outline=outline / np.diff(self._edges),
            nearest=nearest,
            distance=distance,
        )

    def _floor(self, bins: np.ndarray) -> np.ndarray:
        density = np.sum(abs(bins) ** 2, axis=1) / (max(1, bins.shape[1]) * self._bin_hz)
        return np.sqrt(density * (GAMMA_HZ[1] - GAMMA_HZ[0]))

    def _clipped(self, raw: np.ndarray, top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
        # A limit that nobody declared shows as a repeated extreme. In a small signal, so
        # does plain rounding.
        repeats = np.count_nonzero((raw == top) | (raw == bottom), axis=1) - 2
        repeats[(top - bottom)[:, 0] < _SMALLEST_CLIPPED_UV] = 0
        return np.maximum(repeats, np.count_nonzero(abs(raw) >= self._rail, axis=1)) / self.n_times


def lower_median(values: np.ndarray) -> np.ndarray:
    """The lower median along the first axis; `np.median` takes five times as long at our sizes."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]


def _mains_waves(trend: np.ndarray, sfreq: float) -> tuple[np.ndarray, list[list[int]]]:
    """(n_waves, n_times) that span mains, and the rows of the steady 50 and 60 Hz waves.

    Each line may change in amplitude and phase like the (n_times, 3) `trend`, which also covers
    a frequency that is a little off.
    """
    seconds = np.arange(len(trend)) / sfreq
    waves: list[np.ndarray] = []
    fundamentals: list[list[int]] = [[] for _ in MAINS_HZ]
    for hz in sorted({line * k for line in MAINS_HZ for k in range(1, 8)}):
        if hz > sfreq / 2 - 2:
            break
        if hz in MAINS_HZ:
            fundamentals[MAINS_HZ.index(hz)] = [len(waves), len(waves) + 1]
        for envelope in trend.T[: 3 if hz in MAINS_HZ else 2]:
            waves += [envelope * wave(2 * np.pi * hz * seconds) for wave in (np.cos, np.sin)]
    return np.reshape(waves, (-1, len(trend))), fundamentals


def _jumps(residual: np.ndarray, lag: int) -> np.ndarray:
    steps = abs(residual[:, lag:] - residual[:, :-lag])
    largest = steps.max(axis=1)
    usual = lower_median(steps[:, :: max(1, lag // 2)].T)
    # The flank of a blink is steep too, but goes on rising.
    slow_lag = min(5 * lag, residual.shape[1] - 1)
    slow = abs(residual[:, slow_lag:] - residual[:, :-slow_lag]).max(axis=1)
    # A burst of muscle has many steep flanks.
    is_alone = np.count_nonzero(steps > largest[:, None] / 3, axis=1) <= 4 * lag
    is_abrupt = (largest > _POP_OVER_USUAL * usual) & (largest > _POP_SHARE_OF_RISE * slow)
    return np.where(is_alone & is_abrupt, largest, 0.0)


def _distances(bins: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each channel's RMS, its nearest channel, and the RMS of their difference."""
    parts = np.concatenate([bins.real, bins.imag], axis=1)
    products = parts @ parts.T
    power = products.diagonal()
    squared = power[:, None] + power - 2 * products
    squared[:, power < _TINY] = np.inf
    np.fill_diagonal(squared, np.inf)
    return np.sqrt(power), squared.argmin(axis=1), np.sqrt(squared.min(axis=1).clip(0))


def hump_height(outline: np.ndarray) -> np.ndarray:
    """The highest blink-shaped hump, of either sign, in the middle of two frames' outlines.

    `outline` is (n_channels, 2 * OUTLINE_POINTS) µV. A hump falls away on both sides within
    half a frame, which a step or a drift does not.
    """
    smooth = (outline[:, :-1] + outline[:, 1:]) / 2
    reach = OUTLINE_POINTS // 2 - 1
    centre = smooth[:, reach:-reach]
    rise, fall = centre - smooth[:, : -2 * reach], centre - smooth[:, 2 * reach :]
    return np.where(rise * fall > 0, np.minimum(abs(rise), abs(fall)), 0.0).max(axis=1)


def power_spectrum(data: np.ndarray, sfreq: float, top_hz: float) -> tuple[np.ndarray, ...]:
    """Welch's density in µV²/Hz, in 1 Hz steps: hz (n_hz,) and (n_channels, n_hz).

    `data` is (n_channels, n_times) µV. Written out because scipy.signal is slow to import.
    """
    n = min(data.shape[1], max(4, round(sfreq)))
    # float32 is twice as fast, and is enough without the offset and past any amplifier's range.
    data = (data - data[:, :1]).clip(-1e9, 1e9).astype(np.float32)
    pieces = np.lib.stride_tricks.sliding_window_view(data, n, axis=1)[:, :: n // 2]
    ramp = np.linspace(-1, 1, n, dtype=np.float32)
    pieces = pieces - pieces.mean(axis=2, keepdims=True)
    pieces -= (pieces @ ramp / (ramp @ ramp))[..., None] * ramp
    taper = np.hanning(n + 1)[:-1].astype(np.float32)
    hz = np.fft.rfftfreq(n, 1 / sfreq)
    shown = (hz > 0) & (hz <= top_hz)
    power = np.mean(abs(fft.rfft(pieces * taper)[..., shown]) ** 2, axis=1, dtype=float)
    return hz[shown], power * 2 / (sfreq * (taper @ taper))
