"""Telling a phase-locked oscillation from the gamma that any sharp wave has in its spectrum.

A band-pass rings at a sharp wave, so the band alone cannot tell them apart. But a wave also fills
the frequencies beside the band. So the average's wide spectrum is explained, one part at a time,
by whichever fits best: a wave, a biphasic spike, or a burst of several cycles.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.mains import edge_taper, without_trend
from rtgamma.analysis.peaks import within
from rtgamma.analysis.resample import USABLE_SHARE_OF_SFREQ

_LOWEST_HZ = 8.0  # slower waves would each need a part of their own
_ABOVE_BAND_HZ = 25.0
_MARGIN_S, _TAPER_S = 0.3, 0.2  # around the span
_WAVE_REACH_S = 0.08  # a wave this far outside the span still rings into it
_LATENCY_STEP_S = 0.001
_WAVE_SD_S = np.geomspace(0.002, 0.032, 22)
# Of time in SDs: a bell, a biphasic spike, a pointed wave and a round one.
_FORMS: tuple[Callable[[np.ndarray], np.ndarray], ...] = (
    lambda x: np.exp(-(x**2) / 2),
    lambda x: x * np.exp(-(x**2) / 2),
    lambda x: (1 - np.abs(x) / 6**0.5).clip(0),
    lambda x: (1 - x**2 / 5).clip(0),
)
_N_WAVES = len(_FORMS) * _WAVE_SD_S.size
_BURST_SD_CYCLES = (0.7, 1.0, 1.6)  # the shortest has three crests above a third of its height
_BURST_STEP_HZ = 2.0
_SMOOTHED_BINS = 5
_MISFIT = 0.08  # of the largest amplitude in the octave below: real waves have other forms
_LEAST_NOISE = 0.25  # of the band's variance; beyond a device's low-pass there is no signal either
# The fall in χ² that earns a part its place. The rarer forms cost more, for their ripples could
# also take up a true burst.
_WAVE_GAINS, _BURST_GAIN = (10.0, 20.0, 28.0, 28.0), 8.0
# What a burst must gain over waves alone: to be the likelier, and to stand beside waves that ring
# in its band. Noise gives the second less than once in a hundred times.
_LIKELY_GAIN, _CLEAR_GAIN = 11.0, 18.0
_MOST_PARTS = 7
_UNTOUCHED = 0.85  # waves that leave this share of the band's best burst are not its cause


@dataclass(frozen=True)
class _Part:
    shape: int
    latency: int


@dataclass(frozen=True)
class SharpWaves:
    """The waves of an average, each as its form, latency in s, SD in s and height in µV."""

    waves: list[tuple[int, float, float, float]]
    explain_band: bool  # without them, no burst is left that noise could not give
    has_clear_burst: bool = False

    def waveform(self, times: np.ndarray) -> np.ndarray:
        total = np.zeros(times.size)
        for form, latency_s, sd_s, uv in self.waves:
            total += uv * _FORMS[form]((times - latency_s) / sd_s)
        return total


class SharpWaveFinder:
    """For epochs on `times`, in which a burst is sought in `span_s` and `band_hz`."""

    def __init__(
        self,
        sfreq: float,
        times: np.ndarray,
        span_s: tuple[float, float],
        band_hz: tuple[float, float],
    ) -> None:
        self._cut = within(times, (span_s[0] - _MARGIN_S, span_s[1] + _MARGIN_S))
        times = times[self._cut]
        top_hz = min(band_hz[1] + _ABOVE_BAND_HZ, USABLE_SHARE_OF_SFREQ * sfreq)
        hz = np.arange(min(_LOWEST_HZ, band_hz[0] / 2), top_hz, sfreq / times.size)
        taper = edge_taper(times.size, round(_TAPER_S * sfreq))
        basis = taper[:, None] * np.exp(-2j * np.pi * np.outer(times, hz)) / sfreq
        self._basis, self._tapered = np.hstack([basis.real, basis.imag]), np.mean(taper**2)
        self._in_band = (hz >= band_hz[0]) & (hz <= band_hz[1])
        self._octave_below = (hz <= hz[:, None]) & (2 * hz >= hz[:, None])

        reach = (span_s[0] - _WAVE_REACH_S, span_s[1] + _WAVE_REACH_S)
        self._latencies = np.arange(*reach, _LATENCY_STEP_S)
        self._delays = np.exp(2j * np.pi * np.outer(hz, self._latencies)).astype(np.complex64)
        self._in_span = within(self._latencies, span_s)
        lags = np.arange(-0.15, 0.15, _LATENCY_STEP_S / 2)
        waves = np.vstack([form(lags / _WAVE_SD_S[:, None]) for form in _FORMS])
        waves = waves @ np.exp(-2j * np.pi * np.outer(lags, hz)) * _LATENCY_STEP_S / 2
        bursts = [
            np.exp(-((2 * np.pi * cycles * (hz / centre - 1)) ** 2) / 2)
            for centre in np.arange(band_hz[0], min(band_hz[1], top_hz) + 0.1, _BURST_STEP_HZ)
            for cycles in _BURST_SD_CYCLES
        ]
        shapes = np.vstack([waves, *bursts])
        self._shapes = np.where(np.abs(shapes) > 1e-12, shapes, 0)  # denormal numbers are slow

    @property
    def size(self) -> int:
        return self._basis.shape[1]

    def spectrum(self, data: np.ndarray) -> np.ndarray:
        """(..., n_times) µV to (..., size): the real parts, then the imaginary ones."""
        return without_trend(data[..., self._cut]) @ self._basis

    def of_trials(self, spectra: np.ndarray) -> SharpWaves:
        """Fit the mean of (n_trials, size) from `spectrum`; it takes two trials."""
        return self.fit(spectra.mean(axis=0), spectra.std(axis=0, ddof=1) / np.sqrt(len(spectra)))

    def fit(self, mean: np.ndarray, error: np.ndarray) -> SharpWaves:
        """Fit the mean of the trials' `spectrum`, given its standard error."""
        real, imaginary = mean.reshape(2, -1)
        seen = real + 1j * imaginary
        variance = uniform_filter1d((error**2).reshape(2, -1).mean(axis=0), _SMOOTHED_BINS)
        variance = np.maximum(variance, _LEAST_NOISE * np.median(variance[self._in_band]))
        nearby = (self._octave_below * np.abs(seen)).max(axis=1)
        noise = np.sqrt(variance / self._tapered + (_MISFIT * nearby) ** 2)
        if not (noise > 0).all():
            return SharpWaves([], False)
        pursuit = _Pursuit(seen / noise, self._shapes / noise, self._delays, self._in_span)
        parts = pursuit.run(with_bursts=True)
        gain = 0.0
        if not all(map(_is_wave, parts)):  # several waves in a row can pass for a burst at first
            rival = pursuit.run(with_bursts=False)
            gain = pursuit.cost(rival) - pursuit.cost(parts) + _BURST_GAIN
            parts = parts if gain > _LIKELY_GAIN else rival
        waves = []
        for part, size in zip(parts, pursuit.sizes(parts), strict=True):
            if _is_wave(part):
                form, width = divmod(part.shape, _WAVE_SD_S.size)
                waves.append((form, self._latencies[part.latency], _WAVE_SD_S[width], size.real))
        is_clear = gain >= _CLEAR_GAIN
        explain_band = bool(waves) and not is_clear and pursuit.share_left(parts) < _UNTOUCHED
        return SharpWaves(waves, explain_band, is_clear)


class RunningSharpWaves:
    """Follows each channel's average, and fits it only when asked."""

    def __init__(self, finder: SharpWaveFinder, n_channels: int) -> None:
        self._finder, self._spectra = finder, RunningMean(n_channels, finder.size)
        self._fits: dict[int, SharpWaves] = {}

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        self._spectra.add(self._finder.spectrum(data), usable)
        self._fits.clear()

    def fit(self, row: int) -> SharpWaves:
        if row not in self._fits:
            self._fits[row] = self._finder.fit(self._spectra.mean[row], self._spectra.error()[row])
        return self._fits[row]


def _is_wave(part: _Part) -> bool:
    return part.shape < _N_WAVES


class _Pursuit:
    """Matching pursuit in a whitened spectrum, with each part chosen anew as others join."""

    def __init__(
        self, seen: np.ndarray, shapes: np.ndarray, delays: np.ndarray, in_span: slice
    ) -> None:
        self._seen, self._shapes, self._delays, self._in_span = seen, shapes, delays, in_span
        unit = shapes.conj() / np.linalg.norm(shapes, axis=1, keepdims=True).clip(1e-30)
        self._unit = unit.astype(np.complex64)
        self._prices = np.full(len(shapes), _BURST_GAIN)
        self._prices[:_N_WAVES] = np.repeat(_WAVE_GAINS, _WAVE_SD_S.size)

    def run(self, with_bursts: bool) -> list[_Part]:
        parts: list[_Part] = []
        for _ in range(_MOST_PARTS):
            if (new := self._best(self._left(parts), with_bursts)) is None:
                break
            parts.append(new)
            for _ in range(2 * len(parts) * (len(parts) > 1)):
                oldest, size = parts[0], self.sizes(parts)[0]
                again = self._best(self._left(parts) + size * self._atom(oldest), with_bursts)
                parts = parts[1:] + ([again] if again else [])
                if not parts:
                    return parts
        return parts

    def cost(self, parts: list[_Part]) -> float:
        """χ² of what `parts` leave, plus what each of them has to earn."""
        earned = sum(self._prices[part.shape] for part in parts)
        return float(np.sum(np.abs(self._left(parts)) ** 2) + earned)

    def share_left(self, parts: list[_Part]) -> float:
        """How much of the best-fitting burst remains once the waves among `parts` are taken out."""
        fitted = zip(self.sizes(parts), parts, strict=True)
        waves = sum(size * self._atom(part) for size, part in fitted if _is_wave(part))
        before, after = self._bursts(self._seen), self._bursts(self._seen - waves)
        return float(after.flat[before.argmax()] / max(before.max(), 1e-30))

    def _bursts(self, left: np.ndarray) -> np.ndarray:
        fits = (self._unit[_N_WAVES:] * left.astype(np.complex64)) @ self._delays[:, self._in_span]
        return np.abs(fits)

    def _best(self, left: np.ndarray, with_bursts: bool) -> _Part | None:
        fits = ((self._unit[:_N_WAVES] * left.astype(np.complex64)) @ self._delays).real ** 2
        at, gains = fits.argmax(axis=1), fits.max(axis=1)
        if with_bursts:
            fits = self._bursts(left) ** 2
            at = np.r_[at, self._in_span.start + fits.argmax(axis=1)]
            gains = np.r_[gains, fits.max(axis=1)]
        gains = gains - self._prices[: gains.size]
        shape = int(gains.argmax())
        return _Part(shape, int(at[shape])) if gains[shape] > 0 else None

    def _atom(self, part: _Part) -> np.ndarray:
        return self._shapes[part.shape] * self._delays[:, part.latency].conj()

    def sizes(self, parts: list[_Part]) -> np.ndarray:
        """The least-squares size of each part: real for a wave, and complex for a burst."""
        if not parts:
            return np.zeros(0)
        atoms = np.array([self._atom(part) for part in parts])
        has_phase = np.array([not _is_wave(part) for part in parts])
        columns = np.vstack([atoms, 1j * atoms[has_phase]])
        found = np.linalg.lstsq(columns.view(float).T, self._seen.view(float), rcond=None)[0]
        sizes = found[: len(parts)].astype(complex)
        sizes[has_phase] += 1j * found[len(parts) :]
        return sizes

    def _left(self, parts: list[_Part]) -> np.ndarray:
        fitted = zip(self.sizes(parts), parts, strict=True)
        return self._seen - sum(size * self._atom(part) for size, part in fitted)
