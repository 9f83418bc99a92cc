"""What half a second of raw EEG shows about each electrode's contact."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from rtgamma.analysis.contact import OUTLINE_POINTS, lower_median
from rtgamma.analysis.mains import MAINS_HZ

GAMMA_HZ = (30.0, 60.0)
JUMP_S = 0.008  # an electrode pops faster than this; eyes and brain are slower
_TINY = 1e-12
_EEG_HZ = (1.5, 45.0)  # above the trend's bin, and below the mains
_ABOVE_GAMMA_HZ = (64.0, 96.0)  # between the mains lines and their first harmonics
_LINE_REACH_HZ = 3.0  # on either side of a mains line, fitting it takes the floor too
_RAIL_SHARE = 0.99  # of the full scale
_SMALLEST_CLIPPED_UV = 15.0  # peak to peak
# A pop is a step this many times the frame's usual one, and this share of any slower rise.
# scripts/validate_quality.py measures how well that tells pops from blinks and muscle.
_POP_OVER_USUAL, _POP_SHARE_OF_RISE = 8, 0.6
_VECTOR = 16  # float32s that a processor takes at once; a product fills them fastest
_LARGEST_SPAN_UV = 1e9  # past any amplifier's range, and float32 still holds its square


@dataclass(frozen=True)
class FrameFeatures:
    """Measures of shape (n_frames, n_channels). Amplitudes are µV RMS, without mains and trend."""

    missing: np.ndarray  # share of samples that are not finite; they void the other features
    clipped: np.ndarray  # share of samples held at a limit
    level: np.ndarray  # the mean, with the electrode's offset in it
    span: np.ndarray  # peak to peak of the raw signal
    eeg: np.ndarray  # 2–45 Hz
    gamma: np.ndarray  # 30–60 Hz, with the floor carried across the mains lines
    above_gamma: np.ndarray  # 30 Hz of the floor between 64 and 96 Hz
    line: np.ndarray  # the larger of the lines at 50 and 60 Hz
    jump: np.ndarray  # the largest abrupt step that stands out from the frame, else 0
    outline: np.ndarray  # (..., OUTLINE_POINTS) the slow shape, trend included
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
        mains, self._fundamentals = _mains_waves(trend, sfreq)
        # Fitted together, or part of a strong line would pass for a slow wave.
        fit_mains = np.linalg.pinv(np.vstack([trend.T, mains]))[:, trend.shape[1] :]
        trend = np.linalg.qr(trend)[0]
        hz = np.fft.rfftfreq(self.n_times, 1 / sfreq)
        self._bin_hz = hz[1]
        off_lines = np.all([abs(hz - line) > _LINE_REACH_HZ for line in MAINS_HZ], axis=0)
        bands = np.array(
            [
                (hz > _EEG_HZ[0]) & (hz <= _EEG_HZ[1]),
                (hz >= GAMMA_HZ[0]) & (hz <= GAMMA_HZ[1]) & off_lines,
                (hz >= _ABOVE_GAMMA_HZ[0]) & (hz <= _ABOVE_GAMMA_HZ[1]),
            ]
        )
        bins = np.flatnonzero(bands.any(axis=0))
        self._eeg, self._gamma, self._above = (np.flatnonzero(np.tile(b[bins], 2)) for b in bands)

        # All that is linear in the samples comes from one product. Its columns give the weights
        # of mains and trend, and without mains the outline, the level and the detrended spectrum.
        fourier = self._fourier_weights(bins)
        fourier -= trend @ (trend.T @ fourier)
        level = np.ones(self.n_times) / self.n_times
        others = np.column_stack([trend, self._outline_weights(), level, fourier])
        weights = np.hstack([fit_mains, others - fit_mains @ (mains @ others)])
        self._weights = np.pad(weights, [(0, 0), (0, -weights.shape[1] % _VECTOR)]).astype(
            np.float32
        )
        self._mains_and_trend = np.vstack([mains, trend.T]).astype(np.float32)

    def measure(self, frames: np.ndarray) -> FrameFeatures:
        """`frames` is (n_frames, n_channels, n_times) raw µV."""
        top, bottom = frames.max(axis=-1), frames.min(axis=-1)
        whole, missing = np.isfinite(top) & np.isfinite(bottom), np.zeros(top.shape)
        if not whole.all():
            missing = 1 - _count(np.isfinite(frames)) / self.n_times
            frames = np.where(whole[..., None], frames, 0)
            top, bottom = np.where(whole, top, 0), np.where(whole, bottom, 0)
        span = top.astype(float) - bottom

        residual, unit_uv = _as_float32(frames, top, span)
        # A product for each frame, so that the figures shown round alike in any batch.
        terms, n_waves = residual @ self._weights, len(self._mains_and_trend)
        fitted = terms.reshape(top.size, -1)[:, :n_waves] @ self._mains_and_trend
        residual -= fitted.reshape(frames.shape)
        terms = terms * unit_uv[..., None]
        lines = [_power(terms[..., columns]) for columns in self._fundamentals]
        slow = terms[..., n_waves : n_waves + OUTLINE_POINTS + 1] + top[..., None]
        spectrum = terms[..., n_waves + OUTLINE_POINTS + 1 :]
        eeg, nearest, distance = _distances(spectrum.take(self._eeg, axis=-1))
        return FrameFeatures(
            missing=missing,
            clipped=self._clipped(frames, top, bottom, span),
            level=slow[..., -1],
            span=span,
            eeg=eeg,
            gamma=self._floor(spectrum.take(self._gamma, axis=-1)),
            above_gamma=self._floor(spectrum.take(self._above, axis=-1)),
            line=np.sqrt(np.max(lines, axis=0) / 2),
            jump=_jumps(residual, self.overlap) * unit_uv,
            outline=slow[..., :-1],
            nearest=nearest,
            distance=distance,
        )

    def _outline_weights(self) -> np.ndarray:
        """(n_times, OUTLINE_POINTS) that average equal stretches of the new samples."""
        edges = self.overlap + np.linspace(0, self.hop, OUTLINE_POINTS + 1).round()
        samples = np.arange(self.n_times)[:, None]
        return ((samples >= edges[:-1]) & (samples < edges[1:])) / np.diff(edges)

    def _fourier_weights(self, bins: np.ndarray) -> np.ndarray:
        """(n_times, 2 · n_bins) that give the tapered spectrum's real, then imaginary parts."""
        taper = np.hanning(self.n_times + 2)[1:-1, None]
        taper *= np.sqrt(2 / (self.n_times * np.sum(taper**2)))
        radians = 2 * np.pi * np.outer(np.arange(self.n_times), bins) / self.n_times
        return taper * np.hstack([np.cos(radians), np.sin(radians)])

    def _floor(self, parts: np.ndarray) -> np.ndarray:
        density = _power(parts) / (max(1, parts.shape[-1] / 2) * self._bin_hz)
        return np.sqrt(density * (GAMMA_HZ[1] - GAMMA_HZ[0]))

    def _clipped(
        self, raw: np.ndarray, top: np.ndarray, bottom: np.ndarray, span: np.ndarray
    ) -> np.ndarray:
        # A limit that nobody declared shows as a repeated extreme. In a small signal, so
        # does plain rounding.
        held = _count((raw == top[..., None]) | (raw == bottom[..., None])) - 2
        held[span < _SMALLEST_CLIPPED_UV] = 0
        railed = np.maximum(top, -bottom).astype(float) >= self._rail
        held[railed] = np.maximum(
            held[railed], _count(abs(raw[railed].astype(float)) >= self._rail)
        )
        return held / self.n_times


def _count(mask: np.ndarray) -> np.ndarray:
    """How many are True along the last axis; several times as fast as `np.count_nonzero`."""
    return np.bitwise_count(np.packbits(mask, axis=-1)).sum(axis=-1, dtype=np.int32)


def _as_float32(
    frames: np.ndarray, top: np.ndarray, span: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The frames less their tops, and their unit in µV, which is 1 unless they would overflow.

    float32 is twice as fast, and is enough without the offset.
    """
    unit_uv, centred = np.maximum(span / _LARGEST_SPAN_UV, 1), np.empty(frames.shape, np.float32)
    if unit_uv.max() > 1:
        centred[:] = (frames - top[..., None].astype(float)) / unit_uv[..., None]
    else:
        np.subtract(frames, top[..., None], out=centred)
    return centred, unit_uv


def _power(parts: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", parts, parts)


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
    steps = residual[..., lag:] - residual[..., :-lag]
    largest = np.abs(steps, out=steps).max(axis=-1)
    # A burst of muscle has many steep flanks. So has nearly all EEG, which spares it the rest.
    is_alone = _count(steps > largest[..., None] / 3) <= 4 * lag
    residual, steps, largest = residual[is_alone], steps[is_alone], largest[is_alone]
    usual = lower_median(steps[:, :: max(1, lag // 2)].T)
    # The flank of a blink is steep too, but goes on rising.
    slow_lag = min(5 * lag, residual.shape[1] - 1)
    slow = abs(residual[:, slow_lag:] - residual[:, :-slow_lag]).max(axis=1)
    is_abrupt = (largest > _POP_OVER_USUAL * usual) & (largest > _POP_SHARE_OF_RISE * slow)
    jumps = np.zeros(is_alone.shape)
    jumps[is_alone] = np.where(is_abrupt, largest, 0.0)
    return jumps


def _distances(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each channel's RMS, its nearest channel, and the RMS of their difference."""
    power, channels = _power(parts), np.arange(parts.shape[1])
    # The squared distance, less the row's own power.
    excess = parts @ (-2 * parts).swapaxes(1, 2)
    excess += np.where(power < _TINY, np.inf, power)[:, None]
    excess[:, channels, channels] = np.inf
    nearest = excess.argmin(axis=-1)
    least = excess[np.arange(len(parts))[:, None], channels, nearest]
    return np.sqrt(power), nearest, np.sqrt(np.maximum(power + least, 0))
