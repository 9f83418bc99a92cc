"""Find the steps in a whole recording: uncounted loss, a restart or a stepped clock.

A queue, however long, ends with arrivals back on the old envelope. That is what sets it apart.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from devices.clock.limits import (
    BLOCK_S,
    SMALLEST_CLOCK_STEP_S,
    SMALLEST_STEP_PERIODS,
    SURE_STEP_S,
)

# Derived: inside a burst the delay falls by a whole period a sample. The rest is left for stamps
# that creep while the burst is read.
_MID_BURST_SLOPE = -0.9

# The noise is read from the smaller changes between blocks, lest frequent steps pass for noise.
# Derived: for white noise that percentile is 1/1.56 SD; the factor errs towards more noise.
_NOISE_PERCENTILE, _SD_PER_NOISE_PERCENTILE = 35, 1.7
# A step's least size. Lower finds smaller losses, but takes jitter for loss. Both lie below the
# live clock's, since here all later arrivals can refute a step.
_SMALLEST_STEP_S, _SMALLEST_STEP_SDS = 0.0012, 7

# A new level must hold this long. Shorter finds steps nearer to the ends of a recording, but
# takes a queue there for one.
_LASTING_S = 2.0
# How much of the old level a step is compared with. Longer sees past more congestion, but lets
# the error of the rate add up.
_BEFORE_DROP_S, _BEFORE_RISE_S = 60.0, 10
# Left out beside a step, so that one early packet cannot make the level on that side.
_SKIP_AFTER_DROP_S, _SKIP_BEFORE_RISE_S = BLOCK_S / 2, BLOCK_S / 4
# So few arrivals lie between two rises this close that all may have been late: the first rise
# must then be several times the least size. Higher merges losses that follow each other.
_CLOSE_RISES_S, _CLOSE_RISE_FACTOR = BLOCK_S / 2, 6

# After a step the new level is flat, while a queue keeps falling back. Its raggedness is this
# percentile of the falls. A longer look is surer, but more often meets the next disturbance.
_NEW_LEVEL_S, _RAGGEDNESS_PERCENTILE = 8.0, 65
# The rise must be this many times the raggedness. Higher misses steps on a busy link; lower breaks
# the data at queues. A counter shows losses itself, so beside one a step needs more proof.
_RISE_PER_RAGGEDNESS_COUNTED, _RISE_PER_RAGGEDNESS_UNCOUNTED = 10, 6
# Without a counter, a rise of this many least sizes need last only this long.
_LARGE_RISE_FACTOR, _LARGE_RISE_LASTING_S = 10, BLOCK_S / 2


def earliest_of_blocks(x: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """Index of the least `delay` (n,) in each block of the increasing device times `x` (n,)."""
    n_blocks = max(1, round((x[-1] - x[0]) / BLOCK_S))
    edges = np.searchsorted(x, np.linspace(x[0], x[-1], min(n_blocks, len(x)) + 1)[:-1]).tolist()
    blocks = itertools.pairwise([*edges, len(x)])
    earliest = np.array([a + delay[a:b].argmin() for a, b in blocks if a < b])
    # A block that lies inside one long burst holds no prompt arrival at all.
    following = np.minimum(earliest + 1, len(x) - 1)
    mid_burst = delay[following] - delay[earliest] < _MID_BURST_SLOPE * (x[following] - x[earliest])
    return earliest if mid_burst.all() else earliest[~mid_burst]


@dataclass(frozen=True)
class Arrivals:
    """The samples that have a stamp. All arrays are (n,)."""

    x: np.ndarray  # device time, in seconds
    delay: np.ndarray  # stamp minus x
    counter_jumps: np.ndarray | None  # indices into x; None if there is no counter
    period: float

    def least_delay(self, start_s: float, stop_s: float) -> float:
        start, stop = np.searchsorted(self.x, [start_s, stop_s])
        return float(self.delay[start:stop].min()) if start < stop else np.nan

    def counter_jump_in(self, start: int, stop: int) -> int | None:
        """Find the counter's jump among these samples at which the delay changes most."""
        if self.counter_jumps is None:
            return None
        first, end = np.searchsorted(self.counter_jumps, [start, stop])
        jumps = self.counter_jumps[first:end]
        if not jumps.size:
            return None
        return int(jumps[np.abs(self.delay[jumps] - self.delay[jumps - 1]).argmax()])


def find_steps(arrivals: Arrivals, max_slope: float) -> list[int]:
    """Find the first sample after each step, in an envelope that slopes by up to `max_slope`."""
    earliest = earliest_of_blocks(arrivals.x, arrivals.delay)
    levels = arrivals.delay[earliest]
    changes = np.abs(np.diff(levels) - np.median(np.diff(levels))) if len(levels) > 2 else [0]
    noise = _SD_PER_NOISE_PERCENTILE * float(np.percentile(changes, _NOISE_PERCENTILE))
    smallest = max(
        SMALLEST_STEP_PERIODS * arrivals.period, _SMALLEST_STEP_S, _SMALLEST_STEP_SDS * noise
    )
    drops = _drops(arrivals, earliest, smallest, max_slope)
    rises = [
        rise
        for start, stop in itertools.pairwise([0, *drops, len(arrivals.x)])
        for rise in _rises(arrivals, start, stop, smallest, max_slope)
    ]
    return sorted({*drops, *rises})


def _drops(
    arrivals: Arrivals, earliest: np.ndarray, smallest: float, max_slope: float
) -> list[int]:
    x, delay = arrivals.x, arrivals.delay
    # However short the segment between two of them, a jump back by seconds is a reset.
    jumps_back = (np.flatnonzero(np.diff(delay) < -2 * _LASTING_S) + 1).tolist()
    drops = [
        at
        for at in jumps_back
        if arrivals.least_delay(x[at] - _LASTING_S, x[at]) - delay[at] > _LASTING_S
    ]
    for block in np.flatnonzero(np.diff(delay[earliest]) < -smallest):
        start, stop = earliest[block], earliest[block + 1] + 1
        at = start + 1 + int(np.diff(delay[start:stop]).argmin())
        stamps_step_back = delay[at] - delay[at - 1] + x[at] - x[at - 1] < -smallest / 2
        if not stamps_step_back and arrivals.counter_jump_in(at, at + 1) is None:
            continue  # a queue emptied
        previous = max((drop for drop in drops if drop <= at), default=0)
        if previous == at or x[at] - x[0] < _LASTING_S:
            continue
        first = max(previous, int(np.searchsorted(x, x[at] - _BEFORE_DROP_S)))
        before = np.min(delay[first:at] + max_slope * (x[first:at] - x[at]))
        after = arrivals.least_delay(x[at] + _SKIP_AFTER_DROP_S, x[at] + _LASTING_S)
        if before - after > smallest:
            drops.append(at)
    return sorted(drops)


def _rises(
    arrivals: Arrivals, start: int, stop: int, smallest: float, max_slope: float
) -> list[int]:
    x, delay = arrivals.x[start:stop], arrivals.delay[start:stop]
    # Tilted upwards, the lowest delay still to come climbs gently, and jumps only at a step.
    to_come = max_slope * x
    to_come += delay
    np.minimum.accumulate(to_come[::-1], out=to_come[::-1])
    rises = []
    next_rise_s = np.inf
    # `last` is the last prompt sample on the old level, and `again` the first on the new one.
    for last in np.flatnonzero(np.diff(to_come) > smallest)[::-1].tolist():
        again = int(np.searchsorted(to_come, to_come[last + 1], side="right")) - 1
        rise, needed = delay[again] - delay[last], smallest + max_slope * (x[again] - x[last])
        if next_rise_s - x[last] < _CLOSE_RISES_S:
            needed *= _CLOSE_RISE_FACTOR
        before = arrivals.least_delay(
            max(x[0], x[last] - _BEFORE_RISE_S), x[last] - _SKIP_BEFORE_RISE_S
        )
        if rise < needed or delay[again] - before < needed:
            continue
        jump = arrivals.counter_jump_in(start + last + 1, start + again + 1)
        if rise < SURE_STEP_S:
            since = again if x[-1] - x[again] > 2 * _LASTING_S else last + 1
            after, remaining_s = (x[since:], delay[since:]), x[-1] - x[last]
            if arrivals.counter_jumps is None:
                is_step = _is_loss(*after, rise, remaining_s, smallest)
            else:
                is_step = _is_clock_step(*after, rise, remaining_s, jump is not None)
            if not is_step:
                continue
        next_rise_s = x[last]
        rises.append(start + last + 1 if jump is None else jump)
    return rises


def _is_clock_step(
    x: np.ndarray, delay: np.ndarray, rise: float, remaining_s: float, counter_jumped: bool
) -> bool:
    """Judge a rise by the arrivals after it, in a stream with a counter."""
    is_flat = max(_unevenness(x, delay)) < rise / _RISE_PER_RAGGEDNESS_COUNTED
    return remaining_s > _LASTING_S and is_flat and (counter_jumped or rise > SMALLEST_CLOCK_STEP_S)


def _is_loss(
    x: np.ndarray, delay: np.ndarray, rise: float, remaining_s: float, smallest: float
) -> bool:
    """Judge a rise by the arrivals after it, in a stream without a counter."""
    # Congestion hides the new level, but not for ever.
    ending = int(np.searchsorted(x, x[-1] - _NEW_LEVEL_S))
    raggedness = min(_unevenness(x, delay)[0], _unevenness(x[ending:], delay[ending:])[0])
    allowed = max(min(rise / _RISE_PER_RAGGEDNESS_UNCOUNTED, smallest), smallest / 2)
    lasting_s = _LASTING_S if rise < _LARGE_RISE_FACTOR * smallest else _LARGE_RISE_LASTING_S
    return remaining_s > lasting_s and raggedness < allowed


def _unevenness(x: np.ndarray, delay: np.ndarray) -> tuple[float, float]:
    """Measure how far the next seconds' least delays fall back (raggedness), and climb."""
    stop = int(np.searchsorted(x, x[0] + _NEW_LEVEL_S))
    levels = delay[earliest_of_blocks(x[:stop], delay[:stop])]
    falls = levels - np.minimum.accumulate(levels[::-1])[::-1]
    raggedness = float(np.percentile(falls, _RAGGEDNESS_PERCENTILE))
    return raggedness, float(np.median(levels) - levels.min())
