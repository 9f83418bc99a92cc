"""Keep a line under the earliest arrivals of the last minutes, while samples arrive."""

from collections import deque
from typing import NamedTuple

import numpy as np

from devices.clock.envelope import Envelope, fit_envelope
from devices.clock.limits import (
    BLOCK_S,
    FEWEST_BLOCKS_FOR_SLOPE,
    FITTED_RATE_SD,
    NOMINAL_RATE_ERROR,
)

_MEMORY_BLOCKS = 240  # more bridge longer congestion, but make each refit slower
_BLOCKS_TO_JUDGE = 5  # fewer give an earlier verdict, from a scatter that is mostly chance
# From here on a block hardly moves the line, so the rate is carried into the next segment, and
# only every fourth block is worth the time of a refit.
_SETTLED_BLOCKS, _BLOCKS_PER_REFIT = 30, 4
# If all the first blocks are off the nominal rate by this share, the same way, that rate is wrong.
# Lower lets a queue that is filling or draining pass for the rate.
_WRONG_RATE = 0.01
_QUEUE_RATE = 3 * _WRONG_RATE  # so far off, blocks at the nominal rate are no chance
_MOST_RATE_RATIO = 4  # samples that come faster than this times their rate were queued
_END_PER_MIDDLE_ERROR = 2  # derived: a fitted line's standard error at its end and its middle


class Arrival(NamedTuple):
    number: float  # the sample's number on the device
    stamp: float


class FitQuality(NamedTuple):
    uncertainty_ms: float
    scatter_ms: float


class RunningFit:
    """Estimates the line `time = origin + number * period` for the current segment."""

    def __init__(self, sfreq: float) -> None:
        self.period = self._prior_period = self._nominal_period = 1 / sfreq
        self.origin = np.inf  # until the segment has a stamp
        self.envelope: Envelope | None = None  # until it has enough blocks
        self.quality: FitQuality | None = None
        self.blocks: deque[Arrival] = deque(maxlen=_MEMORY_BLOCKS)  # the earliest of each
        self.n_blocks = 0  # in all segments together
        self._rate_sd = NOMINAL_RATE_ERROR
        self._earliest: Arrival | None = None  # of the open block
        self._block_end = BLOCK_S / self.period

    def add(self, number: float, stamp: float, delay: float) -> None:
        """Take the earliest arrival of a chunk."""
        if self._earliest is None or delay < self._delay(self._earliest):
            self._earliest = Arrival(number, stamp)
        if self.envelope is None:
            self.origin = min(self.origin, delay)

    def close_block(self, newest: float) -> bool:
        """Close the open block if the sample numbered `newest` completes it, and say so."""
        if newest < self._block_end or self._earliest is None:
            return False
        earliest = self._earliest
        self._open_block(newest)
        if self.blocks and self._is_same_burst(self.blocks[-1], earliest):
            self.blocks[-1] = earliest  # only a burst's end is prompt, and the rest shows no rate
            return False
        self.blocks.append(earliest)
        self.n_blocks += 1
        return True

    def _is_same_burst(self, earlier: Arrival, later: Arrival) -> bool:
        sampled_s = (later.number - earlier.number) * self.period
        return 0 <= later.stamp - earlier.stamp < sampled_s / _MOST_RATE_RATIO

    def heights(self, arrivals: list[Arrival]) -> np.ndarray:
        """How far above the line these arrivals lie, in seconds."""
        return np.array([self._delay(arrival) for arrival in arrivals]) - self.origin

    def restart(self, newest: float) -> None:
        """Begin a new segment after the sample numbered `newest`, keeping only the rate."""
        if len(self.blocks) >= _SETTLED_BLOCKS:
            self._rate_sd = FITTED_RATE_SD
        self._prior_period = self.period
        self.blocks.clear()
        self.envelope, self.origin = None, np.inf
        self._open_block(newest)

    def seed(self, blocks: list[Arrival]) -> None:
        """Give a new segment the blocks that have already passed since its step."""
        self.blocks.extend(blocks)
        self.origin = min(map(self._delay, self.blocks))

    def refit_if_due(self, newest: float) -> None:
        """Make the line the envelope's tangent at the sample numbered `newest`."""
        n = len(self.blocks)
        is_due = n <= _SETTLED_BLOCKS or self.n_blocks % _BLOCKS_PER_REFIT == 0
        if n < FEWEST_BLOCKS_FOR_SLOPE or not is_due:
            return
        if self._is_back_at_nominal_rate():  # a queue was draining, and passed for the rate
            self.blocks = deque(list(self.blocks)[-FEWEST_BLOCKS_FOR_SLOPE:], _MEMORY_BLOCKS)
            self._prior_period, self._rate_sd = self._nominal_period, NOMINAL_RATE_ERROR
            n, self.quality = len(self.blocks), None
        numbers, stamps = np.array(self.blocks).T
        if self.envelope is None and self._rate_sd == NOMINAL_RATE_ERROR:
            self._correct_nominal_rate(np.diff(stamps) / np.diff(numbers))
        x, now = numbers * self._prior_period, newest * self._prior_period
        self.envelope = envelope = fit_envelope(x, stamps - x, (x[0], now), self._rate_sd)
        values, knots = envelope.values, envelope.knots
        slope = (values[-1] - values[-2]) / (knots[-1] - knots[-2])
        self.period = float(self._prior_period * (1 + slope))
        self.origin = float(now + values[-1] - newest * self.period)
        if n >= _BLOCKS_TO_JUDGE:
            self.quality = FitQuality(
                1e3 * _END_PER_MIDDLE_ERROR * envelope.uncertainty_s, 1e3 * envelope.scatter_s
            )

    def _is_back_at_nominal_rate(self) -> bool:
        if abs(self.period / self._nominal_period - 1) < _QUEUE_RATE:
            return False
        numbers, stamps = np.array(list(self.blocks)[-FEWEST_BLOCKS_FOR_SLOPE:]).T
        periods = np.diff(stamps) / np.diff(numbers)
        return bool(np.all(np.abs(periods / self._nominal_period - 1) < _WRONG_RATE))

    def _correct_nominal_rate(self, periods: np.ndarray) -> None:
        prior = self._prior_period
        slower, faster = periods > (1 + _WRONG_RATE) * prior, periods < (1 - _WRONG_RATE) * prior
        if slower.all() or faster.all():
            self._prior_period = max(float(np.median(periods)), prior / _MOST_RATE_RATIO)

    def _open_block(self, newest: float) -> None:
        self._earliest, self._block_end = None, newest + BLOCK_S / self.period

    def _delay(self, arrival: Arrival) -> float:
        return arrival.stamp - arrival.number * self.period
