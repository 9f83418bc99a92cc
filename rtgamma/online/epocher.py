"""Cutting epochs by timestamp out of a stream."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.mains import without_trend
from rtgamma.analysis.resample import HALF_TAPS, sample_at
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.online.filters import StreamFilter, robust_slope
from rtgamma.online.ring_buffer import RingBuffer

LATE_MARKER_S = 10.0  # how long after its epoch a marker may still arrive
SETTLING_S = 1.0  # after a trial, before the EEG counts as rest
DRIFT_S = 8.0  # before an epoch; over less, a P300 would tilt the line by more than 1% of itself
DRIFT_BLOCK_S = 0.5
LONGEST_CHUNK_S = 4.0  # shorter ones cost time, and longer ones memory
OUTSIDE = "outside the data"
GAP = "gap in the data"


@dataclass(frozen=True)
class Missed:
    """A marker for which there is no whole epoch."""

    name: str
    onset: float
    reason: str


class Epocher:
    """Cuts an epoch for each marker out of a stream of samples.

    Markers and samples may come in either order, and the samples in chunks of any size.
    """

    def __init__(self, spec: EpochSpec, sfreq: float) -> None:
        self._picks = list(spec.picks)
        self._grid = spec.times(sfreq)
        self._filter = StreamFilter.highpass(spec.highpass_hz or 0, sfreq, len(spec.picks))
        self._n_drift = round(DRIFT_S * sfreq) if spec.highpass_hz is None else 0
        self._n_block = max(1, round(DRIFT_BLOCK_S * sfreq))
        self._reach_s = self._grid[-1] + HALF_TAPS / sfreq
        self.max_chunk = int(np.ceil(LONGEST_CHUNK_S * sfreq))
        self._rest_s, self._n_rest = spec.rest_s, round(spec.rest_s * sfreq)
        self._previous_onset = -np.inf
        late = round(LATE_MARKER_S * sfreq)
        before = max(self._n_rest, self._n_drift)
        capacity = before + self._grid.size + 2 * HALF_TAPS + late + self.max_chunk
        self._data = RingBuffer((len(spec.picks),), capacity)
        self._times = RingBuffer((), capacity)
        self._breaks = RingBuffer((), capacity, bool)
        self._waiting: list[tuple[float, str]] = []

    def expect(self, onset: float, name: str) -> None:
        heapq.heappush(self._waiting, (onset, name))

    @property
    def due(self) -> float:
        """The time of the sample that completes the next epoch; infinite if none is awaited."""
        return self._waiting[0][0] + self._reach_s if self._waiting else np.inf

    def push(self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray) -> None:
        """Take at most `max_chunk` samples of all channels; empty `ready()` before the next."""
        self._data.append(self._filter.apply(samples[self._picks], times))
        self._times.append(times)
        self._breaks.append(breaks)

    def ready(self) -> Iterator[Epoch | Missed]:
        times = self._times.view(self._times.start, self._times.stop)
        while self._waiting and times.size > HALF_TAPS:
            if self._waiting[0][0] + self._grid[-1] >= times[-1 - HALF_TAPS]:
                return
            onset, name = heapq.heappop(self._waiting)
            cut = self._cut(onset, name, times)
            self._previous_onset = onset
            yield cut

    def left_over(self) -> list[Missed]:
        """The markers whose data never came."""
        waiting, self._waiting = sorted(self._waiting), []
        return [Missed(name, onset, OUTSIDE) for onset, name in waiting]

    def _cut(self, onset: float, name: str, times: np.ndarray) -> Epoch | Missed:
        wanted = onset + self._grid
        first = int(np.searchsorted(times, wanted[0], "right")) - HALF_TAPS
        stop = int(np.searchsorted(times, wanted[-1], "right")) + HALF_TAPS + 1
        if first < 0:
            return Missed(name, onset, OUTSIDE)
        span = self._times.start + first, self._times.start + stop
        if self._breaks.view(*span)[1:].any():
            return Missed(name, onset, GAP)
        positions = np.interp(wanted, times[first:stop], np.arange(stop - first))
        data = sample_at(self._data.view(*span), positions)
        if self._n_drift:
            data -= self._drift_per_sample(*span)[:, None] * positions
            data -= data.mean(axis=1, keepdims=True)
        good = np.isfinite(data).all(axis=1)
        data[~good] = 0
        return Epoch(name, onset, data, good, self._rest_before(onset, times))

    def _drift_per_sample(self, start: int, stop: int) -> np.ndarray:
        """(n_picks,) the slope of an epoch's samples and of the unbroken ones before them."""
        start = max(self._times.start, start - self._n_drift)
        start += int(np.flatnonzero(self._breaks.view(start, stop)).max(initial=0))
        return robust_slope(self._data.view(start, stop), self._n_block)

    def _rest_before(self, onset: float, times: np.ndarray) -> np.ndarray | None:
        stop = self._times.start + int(np.searchsorted(times, onset))
        start = stop - self._n_rest
        was_quiet = onset - self._previous_onset >= self._rest_s + SETTLING_S
        if not self._n_rest or not was_quiet or start < self._times.start:
            return None
        rest = self._data.view(start, stop)
        is_whole = np.isfinite(rest).all() and not self._breaks.view(start, stop)[1:].any()
        if not is_whole:
            return None
        return without_trend(rest) if self._n_drift else rest.copy()
