"""Mains hum: find it, and subtract it as a tracked sinusoid, which spares the band around it."""

from collections import deque
from functools import lru_cache

import numpy as np
from scipy import fft

MAINS_HZ = (50.0, 60.0)

_MAX_OFFSET_HZ = 0.25  # of the grid and the amplifier's clock together
_N_OFFSETS = 25
_MAX_HARMONICS = 5
_SEGMENT_S = 4.0  # the grid's frequency holds still for about this long
_N_ENVELOPE = 4  # polynomial terms that may follow the hum's amplitude and phase
_N_NOISE = 5  # further terms, which measure the EEG around it
_FEWEST_CYCLES = 8

NEAR_MAINS_HZ = 0.75  # a response this near to the hum cannot be told from it
_SHORTEST_EPOCH_S = 0.25  # in less, 50 and 60 Hz are under three bins apart
_SURROUND_HZ = 8.0  # on either side of a line, where the noise is measured
_NOTCH_HZ = 4.0  # on either side of the other frequency, which an amplifier may have notched out
_FEWEST_EPOCHS = 3  # of which the median outvotes one false sighting
_EPOCHS_TO_SETTLE = 10
_EPOCHS_REMEMBERED = 20
_SEARCH_EVERY = 5  # epochs, while no hum shows
_RECORDING_EPOCH_S = 3.0


def edge_taper(n_times: int, n_edge: int) -> np.ndarray:
    """(n_times,) ones that rise and fall as a raised cosine over `n_edge` samples."""
    from_edge = np.minimum(np.arange(n_times), np.arange(n_times)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_edge / max(n_edge, 1), 1)) ** 2


@lru_cache(maxsize=8)
def _line(n_times: int) -> np.ndarray:
    line = np.array([np.ones(n_times), np.linspace(-1, 1, n_times)])
    return line / np.linalg.norm(line, axis=1, keepdims=True)


def without_trend(data: np.ndarray) -> np.ndarray:
    """(..., n_times) less its least-squares line."""
    line = _line(data.shape[-1])
    return data - data @ line.T @ line


class MainsTracker:
    """Decides from successive epochs whether the mains is at 50 or 60 Hz, and removes its hum.

    A `known_hz`, as from the rig, is final. Otherwise `hz` is the frequency whose spectral line
    stands highest in some channel, by the median over epochs, and None until one stands out of
    the noise. Till then hum is removed only where it shows. From then on it is removed from
    every epoch: however weak, it adds up in an average when the stimuli keep step with it.
    """

    def __init__(self, sfreq: float, known_hz: float | None = None) -> None:
        self.hz = known_hz
        self._sfreq = sfreq
        self._is_settled = known_hz is not None
        self._heights: deque[np.ndarray] = deque(maxlen=_EPOCHS_REMEMBERED)
        self._n_epochs = 0
        self._sighted_hz: float | None = None  # in the latest epoch

    def observe(self, data: np.ndarray, stimulus_hz: float | None = None) -> None:
        """Take the next epoch: (n_channels, n_times) µV, always of the same channels.

        A line at `stimulus_hz` or a harmonic of it may be the response, so it is no evidence.
        """
        self._n_epochs += 1
        is_due = self._n_epochs <= _EPOCHS_TO_SETTLE or self._n_epochs % _SEARCH_EVERY == 0
        if self._is_settled or not (is_due or self._sighted_hz):
            return
        if data.size == 0 or data.shape[-1] < _SHORTEST_EPOCH_S * self._sfreq:
            return
        heights = _line_heights(data, self._sfreq)
        self._sighted_hz = _highest_line(heights, n_epochs=1)
        driven = [hz for hz in MAINS_HZ if stimulus_hz and is_harmonic(hz, stimulus_hz)]
        if self._sighted_hz in driven:
            return  # if that is the hum, a weaker line at the other frequency must not pass for it
        heights[np.isin(MAINS_HZ, driven)] = 0
        self._heights.append(heights)
        if (n_epochs := len(self._heights)) >= _FEWEST_EPOCHS:
            lower_median = np.sort(self._heights, axis=0)[(n_epochs - 1) // 2]
            self.hz = _highest_line(lower_median, n_epochs)
            self._is_settled = self.hz is not None and n_epochs >= _EPOCHS_TO_SETTLE

    def remove(self, data: np.ndarray) -> np.ndarray:
        """Subtract the hum from (..., n_times) µV: the latest epoch, or samples next to it."""
        hz = self.hz or self._sighted_hz
        return remove_mains(data, self._sfreq, hz) if hz else data

    def clean(self, data: np.ndarray, stimulus_hz: float | None = None) -> np.ndarray:
        """Observe the next epoch, and return it without hum."""
        self.observe(data, stimulus_hz)
        return self.remove(data)


def find_mains(data: np.ndarray, sfreq: float) -> float | None:
    """The mains frequency of a continuous (n_channels, n_times) recording, if it shows hum."""
    tracker = MainsTracker(sfreq)
    n_epochs = max(_FEWEST_EPOCHS, round(data.shape[-1] / sfreq / _RECORDING_EPOCH_S))
    for epoch in np.array_split(data, n_epochs, axis=-1):
        tracker.observe(epoch)
    return tracker.hz


def is_harmonic(hz: float, fundamental_hz: float) -> bool:
    """Whether `hz` cannot be told from `fundamental_hz` or a multiple of it."""
    return abs(hz - fundamental_hz * max(1, round(hz / fundamental_hz))) < NEAR_MAINS_HZ


def _line_heights(data: np.ndarray, sfreq: float) -> np.ndarray:
    """(2, n_channels) power at each of `MAINS_HZ`, over the median power beside it."""
    n_segment = min(data.shape[-1], round(_SEGMENT_S * sfreq))
    n_segments = data.shape[-1] // n_segment
    segments = data[:, : n_segments * n_segment].reshape(-1, n_segments, n_segment)
    segments = np.where(np.isfinite(segments).all(axis=-1, keepdims=True), segments, 0.0)
    spectra = fft.rfft(without_trend(segments) * np.hanning(n_segment))
    power = (np.abs(spectra) ** 2).mean(axis=1)
    freqs = fft.rfftfreq(n_segment, 1 / sfreq)
    main_lobe_hz = 2 * freqs[1]  # of the Hann window, on either side

    heights = np.zeros((len(MAINS_HZ), len(power)))
    for row, hz in enumerate(MAINS_HZ):
        if hz <= sfreq / 2 - 1:
            distance = np.abs(freqs - hz)
            line = power[:, distance <= _MAX_OFFSET_HZ + freqs[1] / 2].max(axis=1)
            around = (distance > main_lobe_hz) & (distance < _SURROUND_HZ + 2 * main_lobe_hz)
            around &= np.abs(freqs - MAINS_HZ[1 - row]) > _NOTCH_HZ
            # The higher side counts, or the slope between a notch and a low-pass passes for a line.
            sides = [side for side in (around & (freqs < hz), around & (freqs > hz)) if side.any()]
            floor = np.max([np.median(power[:, side], axis=1) for side in sides], axis=0)
            heights[row] = line / (floor + 1e-12)
    return heights


def _highest_line(heights: np.ndarray, n_epochs: int) -> float | None:
    """The frequency with the highest of `_line_heights`, if noise seldom stands that high."""
    # 25 in one epoch, 12 in three, 6 in ten: scripts/validate_mains.py counts what noise does.
    noise_ceiling = 2 + 23 / n_epochs**0.75
    highest = heights.max(axis=1)
    return MAINS_HZ[highest.argmax()] if highest.max() > noise_ceiling else None


def remove_mains(data: np.ndarray, sfreq: float, mains_hz: float) -> np.ndarray:
    """Subtract the hum and its harmonics from (..., n_times).

    The frequency is fitted to all channels together; amplitude and phase to each. Their slow
    changes are followed only as far as they stand out of the EEG, so steady hum costs a band
    of about 1 / duration. A long signal is cleaned in cross-faded segments.
    """
    n_times = data.shape[-1]
    if mains_hz + _MAX_OFFSET_HZ > sfreq / 2 - 1:
        return np.array(data, float)
    if data.size == 0 or n_times < _FEWEST_CYCLES * sfreq / mains_hz:
        return np.array(data, float)
    rows = np.asarray(data, float).reshape(-1, n_times)
    n_segment = round(_SEGMENT_S * sfreq)
    if n_times <= n_segment:
        return (rows - _hum(rows, sfreq, mains_hz)).reshape(data.shape)

    hum, weight, fade = (
        np.zeros_like(rows),
        np.zeros(n_times),
        edge_taper(n_segment, n_segment // 2),
    )
    for start in np.linspace(0, n_times - n_segment, -(-2 * n_times // n_segment) - 1).astype(int):
        span = slice(start, start + n_segment)
        hum[:, span] += _hum(rows[:, span], sfreq, mains_hz) * fade
        weight[span] += fade
    return (rows - hum / weight).reshape(data.shape)


@lru_cache(maxsize=8)
def _envelopes(n_times: int) -> tuple[np.ndarray, np.ndarray]:
    """Polynomials (n_terms, n_times), and the tapered duals that give their coefficients."""
    root_taper = np.sqrt(edge_taper(n_times, n_times // 8))  # keeps slow waves out of the fit
    legendre = np.polynomial.legendre.legvander(
        np.linspace(-1, 1, n_times), _N_ENVELOPE + _N_NOISE - 1
    )
    orthonormal = np.linalg.qr(legendre * root_taper[:, None])[0].T
    return orthonormal / root_taper, orthonormal * root_taper


@lru_cache(maxsize=8)
def _frequency_search(n_times: int, sfreq: float, mains_hz: float) -> tuple[np.ndarray, ...]:
    """Candidate frequencies, the unit vector of terms of each, and the fit that gives the terms."""
    offsets = np.linspace(-_MAX_OFFSET_HZ, _MAX_OFFSET_HZ, _N_OFFSETS)
    radians = 2 * np.pi * np.arange(n_times) / sfreq
    duals = _envelopes(n_times)[1]
    tones = duals @ np.exp(1j * np.outer(radians, offsets))
    fit = _as_pairs(duals * np.exp(-1j * mains_hz * radians))
    return mains_hz + offsets, tones / np.linalg.norm(tones, axis=0), fit


@lru_cache(maxsize=_N_OFFSETS)
def _harmonics(n_times: int, sfreq: float, hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The fit that gives every harmonic's terms, and the waves of the terms that are subtracted."""
    multiples = np.arange(1, min(_MAX_HARMONICS, int((sfreq / 2 - 1) / hz)) + 1)
    carriers = np.exp(-2j * np.pi * hz / sfreq * np.outer(multiples, np.arange(n_times)))[:, None]
    shapes, duals = _envelopes(n_times)
    return _as_pairs(duals * carriers), _as_pairs(2 * shapes[:_N_ENVELOPE] * carriers)


def _as_pairs(waves: np.ndarray) -> np.ndarray:
    """Complex (..., n_times) as real (n_times, 2 · n_waves), since real products are faster."""
    return waves.reshape(-1, waves.shape[-1]).T.astype(np.complex64, order="C").view(np.float32)


def _hum(rows: np.ndarray, sfreq: float, mains_hz: float) -> np.ndarray:
    n_rows, n_times = rows.shape
    rows = without_trend(rows).astype(np.float32)
    candidates, tones, fit = _frequency_search(n_times, sfreq, mains_hz)
    nominal = (rows @ fit).view(np.complex64).astype(complex)
    # Each channel votes by its share of power, so that one wild channel cannot set the frequency.
    power = (np.abs(nominal) ** 2).sum(axis=1, keepdims=True) + 1e-30
    votes = np.nansum((np.abs(nominal @ tones.conj()) ** 2 / power) ** 2, axis=0)

    fit, waves = _harmonics(n_times, sfreq, float(candidates[votes.argmax()]))
    terms = _hum_terms((rows @ fit).view(np.complex64).reshape(-1, _N_ENVELOPE + _N_NOISE))
    return terms.reshape(n_rows, -1).view(np.float32) @ waves.T


def _hum_terms(terms: np.ndarray) -> np.ndarray:
    """The steady term whole; the others if they are well above the EEG and below the steady one."""
    power = np.abs(terms).astype(float) ** 2 + 1e-30
    eeg = power[:, _N_ENVELOPE:].sum(axis=1, keepdims=True) / _N_NOISE
    power = power[:, :_N_ENVELOPE]
    share = np.maximum(1 - 3 * eeg / power, 0) * np.minimum(1, power[:, :1] / (4 * power))
    share[:, 0] = 1
    return terms[:, :_N_ENVELOPE] * share.astype(np.float32)
