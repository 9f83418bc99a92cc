"""Estimate the time, on the LSL clock, at which each frame passes a sound card's converter.

A driver's stamps are sometimes far off, and a sound server's swing by milliseconds for some ten
seconds after each start, while the card's crystal is steady. So the stamps are reduced to one
median for each quarter second, and a robust line is fitted through the later medians. An underrun
shifts the line, and starts a new segment. A polled driver's stamps are late by anything up to one
step of the system's mixer, so timing is judged by how well the line foretells them on average.

A threshold is a judgement unless its comment says "derived" or "observed", which means on a
PulseAudio null sink: none has met a physical card. After changing one, run tests/stimuli and
compare `python -m scripts.benchmark_sound`.
"""

import itertools
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Longer bins outvote more wrong stamps, but place an underrun less exactly, which costs trials.
BIN_S = 0.25
_MEMORY_S = 60.0  # longer measures the drift better, but follows a warming crystal later
_SCATTER_BINS = 40  # the stamps' scatter is that of the last 10 s
_REFITTED_SEGMENTS = 16  # older ones keep their offset, so that a poll's cost is bounded
LONGEST_DELAY_S = 3.0  # three times the largest buffer that a rig may ask for

# Observed: a sound server's stamps swing for some ten seconds after a start, by milliseconds.
SETTLING_S = 12.0
CRYSTAL_ERROR = 100e-6  # a usual tolerance of a crystal's rate
# Settling is over sooner once the last 1 to 3 s of offsets move no more than a crystal explains,
# with a fifth to spare. Looser starts trials sooner, but may take a pause in the swing for its end.
_STEADY_BINS, _SHORTEST_STEADY_S, _STEADY_DRIFT = 12, 1, 1.2 * CRYSTAL_ERROR

# A jump of the offset beyond these is an underrun. Lower rejects trials for the driver's noise;
# higher lets a short underrun that goes unreported shift the markers.
SMALLEST_STEP_S = 0.002
SMALLEST_STEP_SETTLING_S = 0.008  # above the swing
_SMALLEST_STEP_SCATTERS = 3  # interquartile ranges; derived: 4 SDs of normal noise

# The line is held against the median of each 3 s of stamps. Derived: a polled driver's 10 ms of
# scatter leave that median an SD of 0.4 ms. Three such medians are the fewest for a verdict.
_JUDGED_BINS, _FEWEST_JUDGED = 12, 3

_SHORTEST_DRIFT_SPAN_S = 3  # derived: over less, a crystal's error adds up to under 0.3 ms
_DRIFT_REPLACED_AFTER_S = 30  # half the memory; such a segment outranks any earlier estimate
# The drift is shrunk towards 0 by its error against a prior SD: the crystal's, or this share of
# the slope itself, so that a card which really is far off is believed.
_PRIOR_SLOPE_SHARE = 0.5


class Stamp(NamedTuple):
    """The timing that the driver reported to one callback."""

    frame: int  # index of the block's first frame
    called: float  # LSL clock
    delay_s: float  # the driver's time between the call and that frame passing the converter
    interrupted: bool  # an underrun, or on an input an overrun

    @property
    def plausible(self) -> bool:
        """Whether the delay can be real: drivers may give zeros, or mix two clocks."""
        return 0 < self.delay_s < LONGEST_DELAY_S


class _Point(NamedTuple):
    seconds: float  # frame / samplerate
    offset: float  # time - seconds


@dataclass
class _Segment:
    """The frames between two interruptions, where time = seconds + offset + drift * seconds."""

    first_frame: int
    began_s: float
    points: deque[_Point]
    offset: float = math.nan
    settled: bool = False  # the swing is over

    def trusted(self) -> np.ndarray:
        """Seconds and offsets (2, n), less the first half or the settling, whichever is less."""
        seconds, _ = points = np.array(self.points).T
        return points[
            :, seconds >= self.began_s + min((seconds[-1] - self.began_s) / 2, SETTLING_S)
        ]

    def looks_settled(self) -> bool:
        if self.points[-1].seconds - self.began_s > SETTLING_S:
            return True
        recent = np.array(list(itertools.islice(reversed(self.points), _STEADY_BINS))).T
        span_s, moved_s = np.ptp(recent, 1)
        return bool(span_s >= _SHORTEST_STEADY_S and moved_s < _STEADY_DRIFT * span_s)


class CardClock:
    """Fits the time of each frame to the stamps of a stream's callbacks."""

    def __init__(
        self, samplerate: float, memory_s: float = _MEMORY_S, stamp_step_s: float = 0.0
    ) -> None:
        self.samplerate = samplerate
        self._stamp_step_s = stamp_step_s
        self._misses: list[float] = []  # of the latest bins from the line, before it was refitted
        self._median_misses: list[float] = []
        self.checked = 0  # interruptions before this frame are all known
        self._max_points = round(memory_s / BIN_S)
        self._bin: list[tuple[int, float]] = []
        self._spreads: deque[float] = deque(maxlen=_SCATTER_BINS)
        self._segments: list[_Segment] = []
        self._interruptions: list[tuple[int, int]] = []
        self._interrupted_at: int | None = 0
        self._candidate: _Point | None = None  # first point of the next segment
        self._off_line = False  # the last bin was off the line
        self._last_settled_s = 0.0
        self._drift = 0.0
        self._drift_error = math.inf

    @property
    def locked(self) -> bool:
        """Whether the latest stamps lie on a line."""
        return self._interrupted_at is None and not self._off_line

    @property
    def settled(self) -> bool:
        """Whether the stamps are locked and steady, so that a new sound gets a true time."""
        return self.locked and self._segments[-1].settled

    @property
    def unsettled_s(self) -> float:
        return self.checked / self.samplerate - self._last_settled_s

    @property
    def true_rate(self) -> float:
        return self.samplerate / (1 + self._drift)

    @property
    def scatter_s(self) -> float:
        """The usual interquartile range of the driver's stamps."""
        return float(np.median(self._spreads)) if self._spreads else 0.0

    @property
    def fit_error_s(self) -> float | None:
        """How far the line has missed the coming stamps (RMS), or None while that is unknown."""
        if len(self._median_misses) < _FEWEST_JUDGED:
            return None
        return float(np.sqrt(np.mean(np.square(self._median_misses))))

    @property
    def n_interruptions(self) -> int:
        n = len(self._interruptions)
        if self._interrupted_at is not None:
            n += 1
        return max(0, n - 1)  # the first is the stream's start

    def add(self, frame: int, time: float, interrupted: bool = False) -> None:
        if interrupted:
            self._bin.clear()
            self.interrupt()
        if self._bin and frame - self._bin[0][0] >= BIN_S * self.samplerate:
            self._close_bin()
        self._bin.append((frame, time - frame / self.samplerate))

    def interrupt(self) -> None:
        """Distrust all that follows the last checked frame, until the stamps agree again."""
        if self._interrupted_at is None:
            self._interrupted_at = self.checked
        self._candidate = None
        self._off_line = False

    def time_of(self, frame: float) -> float:
        """The LSL time of this frame. Valid once the clock has first locked."""
        begun = (s for s in reversed(self._segments) if s.first_frame <= frame)
        seconds = frame / self.samplerate
        return seconds + next(begun, self._segments[0]).offset + self._drift * seconds

    def disturbed(self, start: int, stop: int) -> bool:
        """Whether an interruption may have touched these frames, or their time."""
        if self._interrupted_at is not None and stop > self._interrupted_at:
            return True
        return any(start < end and stop > begin for begin, end in self._interruptions)

    def _close_bin(self) -> None:
        frames, offsets = np.array(self._bin).T
        self._bin.clear()
        offsets.sort()
        quarter = len(offsets) // 4
        self._spreads.append(offsets[-1 - quarter] - offsets[quarter])
        # The lower median, because a stamp is more often late than early.
        point = _Point(frames.mean() / self.samplerate, offsets[(len(offsets) - 1) // 2])
        first = int(frames[0])
        if self._interrupted_at is not None:
            # A stream that starts or restarts gives wrong stamps until its buffers are full.
            if self._candidate is None or self._is_step(self._candidate, point, settled=False):
                self._candidate = point
                return
            self._interruptions.append((self._interrupted_at, first))
            self._interrupted_at = None
            self._segments.append(_Segment(first, point.seconds, deque(maxlen=self._max_points)))
        elif self._leaves_line(point):
            # Twice in a row is an underrun that the driver did not report.
            if self._off_line:
                self.interrupt()
                self._candidate = point
            else:
                self._off_line = True
            return
        self._off_line = False
        self.checked = first
        if self._segments[-1].settled:
            self._keep_miss(point)
        self._segments[-1].points.append(point)
        self._fit()

    def _miss_s(self, point: _Point) -> float:
        return point.offset - self._segments[-1].offset - self._drift * point.seconds

    def _keep_miss(self, point: _Point) -> None:
        self._misses.append(self._miss_s(point))
        if len(self._misses) == _JUDGED_BINS:
            self._median_misses.append(float(np.median(self._misses)))
            self._misses.clear()

    def _leaves_line(self, point: _Point) -> bool:
        segment = self._segments[-1]
        if self._stamp_step_s and segment.settled:
            # Polling beats against the mixer, so the stamps run in a sawtooth around the line.
            return abs(self._miss_s(point)) > self._stamp_step_s / 2 + SMALLEST_STEP_S
        return self._is_step(segment.points[-1], point, segment.settled)

    def _is_step(self, before: _Point, after: _Point, settled: bool) -> bool:
        step = after.offset - before.offset - self._drift * (after.seconds - before.seconds)
        smallest = SMALLEST_STEP_S if settled else SMALLEST_STEP_SETTLING_S
        return abs(step) > max(
            smallest + self._stamp_step_s, _SMALLEST_STEP_SCATTERS * self.scatter_s
        )

    def _fit(self) -> None:
        latest = self._segments[-1]
        latest.settled = latest.settled or latest.looks_settled()
        if latest.settled:
            self._last_settled_s = latest.points[-1].seconds
        self._fit_drift(*latest.trusted())
        for segment in self._segments[-_REFITTED_SEGMENTS:]:
            seconds, offsets = segment.trusted()
            segment.offset = float(np.median(offsets - self._drift * seconds))

    def _fit_drift(self, seconds: np.ndarray, offsets: np.ndarray) -> None:
        span_s = seconds[-1] - seconds[0]
        if span_s < _SHORTEST_DRIFT_SPAN_S:
            return
        slope = median_slope(seconds, offsets)
        # The stamps' errors last for seconds, so more points do not average them away.
        quantiles = [0, 1] if span_s < SETTLING_S else [0.25, 0.75]
        error = 2 * float(np.ptp(np.quantile(offsets - slope * seconds, quantiles))) / span_s
        # The crystal is the same after an interruption, so the best estimate of it stands.
        is_first = len(self._segments) == 1
        if error <= self._drift_error or is_first or span_s > _DRIFT_REPLACED_AFTER_S:
            expected = max(CRYSTAL_ERROR, _PRIOR_SLOPE_SHARE * abs(slope))
            self._drift = slope * expected**2 / (expected**2 + error**2)
            self._drift_error = error


def median_slope(x: np.ndarray, y: np.ndarray) -> float:
    """The median slope of points half the series apart; x (n,) increases, n ≥ 2."""
    half = len(x) // 2
    return float(np.median((y[half:] - y[:-half]) / (x[half:] - x[:-half])))
