"""Tell steps from delay while samples arrive, without knowing whether they will catch up."""

import numpy as np

from devices.clock.limits import (
    SMALLEST_CLOCK_STEP_S,
    SMALLEST_STEP_PERIODS,
    SURE_STEP_S,
    WRAP_TOLERANCE,
)

# A silence longer than these is a step at once. Shorter limits break the data at stalls whose
# samples all arrive; longer ones mistime the samples after a real loss until it has lasted.
_LONGEST_QUEUE_S = 10.0  # while the counter runs on
_SUDDEN_STEP_S = 2 * SURE_STEP_S  # without a counter; also any step back of this size
_SUDDEN_AT_JUMP_S = 0.6  # where the counter jumps too; below an 8-bit wrap at 256 Hz
_SUDDEN_AT_JUMP_WRAPS = 0.75  # the same for a counter that wraps sooner

# A smaller step must last this many blocks. More mistake fewer queues, but notice a loss later.
STEP_BLOCKS = 3
# Its least size. Lower finds single lost samples at higher rates, but takes jitter for loss.
_SMALLEST_STEP_S = 0.002  # measured: real links' least delays scatter by 0.4 to 0.8 ms
_SMALLEST_STEP_SDS = 8  # of that scatter; high, since the test is repeated every second
# After a step the blocks lie level, while a queue wanders. Their range may be 5% of the rise,
# or 3 ms, the range of that same scatter, as long as this is under 30% of the rise.
_LEVEL_SHARE, _LEVEL_S, _LEVEL_MOST_SHARE = 0.05, 0.003, 0.3
# A line of fewer blocks may have the wrong slope, so only a large step counts against it.
_YOUNG_BLOCKS, _STEP_WHILE_YOUNG_S = 2 * STEP_BLOCKS + 2, 0.1

# One stamp gives a gap's length, to within a burst and its delay. Measured: up to 0.11 s passed
# between two bursts on a congested link. Wider takes more restarts for whole wraps.
_GAP_ERROR_S = 0.15


def sudden_steps(
    excess_s: np.ndarray, counter_jumps: np.ndarray, counter_works: bool, wrap_s: float
) -> list[int]:
    """Find the samples of a chunk that came too late or too early for any queue.

    `excess_s` (n,) is how much longer each sample took to come than the counter allows for.
    The counter repeats after `wrap_s`, or never if that is 0.
    """
    is_large = np.abs(excess_s) > _SUDDEN_AT_JUMP_S
    if wrap_s:
        is_large |= excess_s > max(_SUDDEN_AT_JUMP_WRAPS * wrap_s, _GAP_ERROR_S)
    if not is_large.any():
        return []
    longest_queue_s = _LONGEST_QUEUE_S if counter_works else _SUDDEN_STEP_S
    is_step = (excess_s < -_SUDDEN_STEP_S) | (excess_s > longest_queue_s)
    is_step[counter_jumps] |= is_large[counter_jumps]
    return np.flatnonzero(is_step).tolist()


def lasting_step(
    heights: np.ndarray, *, period: float, scatter_s: float, n_blocks: int, counter_works: bool
) -> float | None:
    """Measure the step, in seconds, if the last blocks lie below the line or level above it.

    `heights` (STEP_BLOCKS,) are theirs above a line through `n_blocks` that scatter by `scatter_s`.
    """
    smallest = max(SMALLEST_STEP_PERIODS * period, _SMALLEST_STEP_S, _SMALLEST_STEP_SDS * scatter_s)
    if counter_works:  # the counter shows losses, so only a clock can have stepped
        smallest = max(smallest, SMALLEST_CLOCK_STEP_S)
    if heights.max() < -smallest:
        step = float(heights.max())
    else:
        step = float(heights.min())
        widest_range = max(_LEVEL_SHARE * step, min(_LEVEL_S, _LEVEL_MOST_SHARE * step))
        if step < smallest or np.ptp(heights) > widest_range:
            return None
    if n_blocks < _YOUNG_BLOCKS and abs(step) < _STEP_WHILE_YOUNG_S:
        return None
    return step


def classify_step(
    step_s: float, *, period: float, wrap: int, counter_works: bool, counter_jumped: bool
) -> tuple[bool, int]:
    """Decide whether a step is a gap rather than a reset, and how many samples it lost.

    `wrap` is the number of samples after which the counter repeats, or 0.
    """
    missing = round(step_s / period)
    if counter_works:
        wraps = round(missing / wrap) if wrap else 0
        tolerance = min(wrap * WRAP_TOLERANCE, _GAP_ERROR_S / period)
        wraps_fit = wraps > 0 and abs(missing - wraps * wrap) <= tolerance
        if wraps_fit and (counter_jumped or step_s < _LONGEST_QUEUE_S):
            return True, wraps * wrap
    elif step_s > 0:
        return True, missing
    return False, max(0, missing) if counter_jumped else 0
