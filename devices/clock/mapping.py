"""Map stamps from another clock onto this computer's LSL clock."""

import time
from collections import deque
from collections.abc import Callable
from typing import Literal

import numpy as np

from devices.clock.wall_time import precise_wall_time
from devices.liblsl import local_clock

ClockKind = Literal["lsl", "unix", "arrival"]

# A greater change of offset is a stepped clock. It must exceed the 15.6 ms tick of a coarse
# clock on Windows; a smaller step is smoothed over as if it were drift.
_STEP_S = 0.05
_DEAD_BAND_S = 1e-4  # so that streams of this computer keep their stamps exactly
# No live sample is this old, or this far ahead. Lower takes a stalled stream for another clock.
_FOREIGN_S = 10.0
_AHEAD_S = 0.02  # how far a stamp may seem to lie in the future: that same tick
_READINGS = 3  # the tightest counts, in case the process is descheduled during one
_MEASURE_EVERY_S = 1.0
_MEMORY = 60  # measurements; more are smoother, but lag behind a change of drift
_FEWEST_PAIRS_FOR_DRIFT = 5  # so that their median ignores two bad measurements


class WallClock:
    """Maps this computer's Unix time, which NTP or the user may step at any moment."""

    def __init__(self, wall_time: Callable[[], float] = precise_wall_time) -> None:
        self._wall_time = wall_time
        self._offset = self._before_step = self._measure()
        self._stepped_at = -np.inf

    def _measure(self) -> float:
        tries = [(local_clock(), self._wall_time(), local_clock()) for _ in range(_READINGS)]
        before, wall, after = min(tries, key=lambda readings: readings[2] - readings[0])
        return (before + after) / 2 - wall

    def offsets(self, stamps: np.ndarray) -> np.ndarray:
        """What to add to each of `stamps` (n,), which have just arrived."""
        measured, now = self._measure(), local_clock()
        if abs(measured - self._offset) > _STEP_S:
            self._before_step, self._stepped_at = self._offset, now
        if abs(measured - self._offset) > _DEAD_BAND_S:
            self._offset = measured
        offsets = np.full(len(stamps), self._offset)
        if now - self._stepped_at < _FOREIGN_S:
            # Some were stamped before the step: each takes the offset that makes it recent.
            old, new = (now - stamps - offset for offset in (self._before_step, self._offset))
            is_old = (old > -_AHEAD_S) & ((new <= -_AHEAD_S) | (old < new))
            offsets[is_old] = self._before_step
        return offsets


class SmoothedOffset:
    """A robust line through the last minute's measurements of a drifting offset."""

    def __init__(self, step_s: float) -> None:
        self._step_s = step_s
        self._measured: deque[tuple[float, float]] = deque(maxlen=_MEMORY)
        self.value = 0.0

    def add(self, now: float, offset: float) -> None:
        if abs(offset - self.value) > self._step_s:
            self._measured.clear()
        self._measured.append((now, offset))
        times, offsets = np.array(self._measured).T
        half = len(times) // 2
        drift = 0.0
        if half >= _FEWEST_PAIRS_FOR_DRIFT:
            drift = np.median((offsets[-half:] - offsets[:half]) / (times[-half:] - times[:half]))
        smoothed = float(np.median(offsets + drift * (now - times)))
        if abs(smoothed - self.value) > _DEAD_BAND_S:
            self.value = smoothed


class StreamClock:
    """Maps an LSL stream's stamps, whichever clock its sender used for them.

    "lsl" is the sender's LSL clock, as it should be. "unix" is this computer's wall clock. Any
    other clock can only be tied to ours by when its samples arrive.
    """

    def __init__(self, correction: Callable[[], float], *, trusted: bool = False) -> None:
        self._correction = correction
        self._trusted = trusted
        self._lsl = SmoothedOffset(_STEP_S)
        self._wall = WallClock()
        self._arrival = SmoothedOffset(_FOREIGN_S)
        self._least_lag = np.inf
        self._measure_at = -np.inf
        self._last_stamp: float | None = None
        self.kind: ClockKind = "lsl"

    def offsets(self, stamps: np.ndarray) -> np.ndarray:
        """What to add to each of `stamps` (n,). Call often, also with none."""
        now = local_clock()
        if now >= self._measure_at:
            self._measure_at = now + _MEASURE_EVERY_S
            self._lsl.add(now, self._correction())
            if np.isfinite(self._least_lag):
                self._arrival.add(now, self._least_lag)
                self._least_lag = np.inf
        if not len(stamps):
            return np.empty(0)
        # The clock can only have changed where the stamps jump.
        previous = stamps[0] if self._last_stamp is None else self._last_stamp
        jumps = np.flatnonzero(np.abs(np.diff(stamps, prepend=previous)) > _FOREIGN_S)
        if self._trusted or not (jumps.size or self._last_stamp is None):
            self._last_stamp = stamps[-1]
            return self._current(stamps, now)
        first = int(jumps[-1]) if jumps.size and self._last_stamp is not None else 0
        earlier = self._current(stamps[:first], now)
        self._identify(float(stamps[-1]), now)
        self._last_stamp = stamps[-1]
        return np.r_[earlier, self._current(stamps[first:], now)]

    def _identify(self, newest: float, now: float) -> None:
        if abs(now - newest - self._lsl.value) >= _FOREIGN_S:
            self._lsl.add(now, self._correction())  # the sender may have restarted
        if abs(now - newest - self._lsl.value) < _FOREIGN_S:
            self.kind = "lsl"
        elif abs(time.time() - newest) < _FOREIGN_S and abs(self._lsl.value) < _STEP_S:
            self.kind = "unix"
        elif np.isfinite(newest):
            self.kind = "arrival"
            self._least_lag = np.inf
            self._arrival.add(now, now - newest)

    def _current(self, stamps: np.ndarray, now: float) -> np.ndarray:
        if self.kind == "unix":
            return self._wall.offsets(stamps)
        if self.kind == "lsl":
            return np.full(len(stamps), self._lsl.value)
        if len(stamps):
            self._least_lag = min(self._least_lag, now - stamps[-1])
        return np.full(len(stamps), self._arrival.value)
