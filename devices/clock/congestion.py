"""Tell the blocks in which a link was idle from those in which even the earliest arrival queued."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devices.clock.limits import BLOCK_S, FITTED_RATE_ERROR, LEAST_NOISE_S

# Local jitter is the running median of the least delays' absolute second differences.
_JITTER_BLOCKS = 7  # wider is steadier, but blurs the edges of congestion
_SECOND_DIFFERENCE_SDS = 1.7  # derived: their median is 0.6745 √6 = 1.65 SDs of white noise
# The noise is read from the lowest quarter of the local jitters, so three quarters may be
# congested. Derived by simulation: for white noise that quartile is 1/1.45 SD.
_NOISE_PERCENTILE, _SD_PER_NOISE_PERCENTILE = 25, 1.4
# If even more is congested, only jitters within 12 times the 1st percentile count. Derived by
# simulation: that keeps over 99% of white noise.
_LEAST_JITTER_PERCENTILE, _IDLE_JITTER_RATIO = 1, 12

# In noise SDs. Lower discards more of an idle link's blocks; higher lets queues bend the fit.
_CONGESTED_SDS = 5.0  # local jitter beyond this is congestion
_TREND_SDS = 3  # blocks within this give the slope that is removed before looking for outliers
OUTLIER_SDS = 6  # a single block this far from its neighbours is left out
_OUTLIER_BLOCKS = 5  # the neighbours' median ignores up to two outliers in a row

# A standing queue begins with a jump. This exceeds the 15.6 ms tick of Windows' wall clock.
_QUEUE_JUMP_S = 0.018
_QUEUE_JUMP_SDS = 10  # so that a noisy link's own scatter is no jump
_BASE_LEVEL_RANK = 4  # the fifth lowest block sets the level, as a few may be early by accident

# A slip lies between two runs of this many blocks, and is this many times their summed spreads.
# Derived: a smaller one than the least size costs under 2% of phase locking at 40 Hz.
_STEADY_BLOCKS, _SLIP_SPREADS, _SMALLEST_SLIP_S = 5, 3, 0.002
LARGEST_SLIP_S = _QUEUE_JUMP_S

# How fast a crystal's rate changes, in s/s². Larger follows warming, but also slow queues.
USUAL_DRIFT_CHANGE = 5e-8  # 3 ppm a minute
_UTMOST_DRIFT_CHANGE = 5e-6  # 300 ppm a minute, allowed only where local jitter is below both:
_DRIFT_JITTER_SDS = 2.5  # derived by simulation: 99% of white noise
_DRIFT_JITTER_S = 0.002  # measured: real links' least delays scatter by 0.4 to 0.8 ms


class IdleBlocks(NamedTuple):
    mask: np.ndarray  # (n,) True where the block is free of congestion
    height: np.ndarray  # (n_idle,) seconds above the lower hull of those blocks
    noise: float  # SD of their least delays, in seconds


def find_idle_blocks(x: np.ndarray, delay: np.ndarray, *, mostly_congested: bool) -> IdleBlocks:
    """Find the uncongested blocks, from each one's device time `x` and least `delay`, both (n,).

    With `mostly_congested`, a few steady seconds are enough to set the noise and the level.
    """
    slopes = np.diff(delay) / np.diff(x)
    changes = np.abs(np.diff(slopes)) * BLOCK_S / _SECOND_DIFFERENCE_SDS
    jitter = _running_median(np.pad(changes, 1, mode="edge"), _JITTER_BLOCKS)
    noise = _idle_noise(jitter, mostly_congested)
    is_steady = jitter[1:] <= max(jitter[1:].min(), _TREND_SDS * noise)
    level = delay - x * np.median(slopes[is_steady])
    deviation = level - _running_median(level, _OUTLIER_BLOCKS)
    idle = (jitter <= _CONGESTED_SDS * noise) & (np.abs(deviation) <= OUTLIER_SDS * noise)
    if np.count_nonzero(idle) < 2:
        idle[:] = True
    if mostly_congested:
        idle[idle] = ~_in_standing_queue(x[idle], level[idle], noise)
    # Real drift is told from a queue by how gently it bends and how little it scatters.
    above_usual = _height_above_hull(x[idle], delay[idle], USUAL_DRIFT_CHANGE)
    above_utmost = _height_above_hull(x[idle], delay[idle], _UTMOST_DRIFT_CHANGE)
    may_drift = jitter[idle] <= min(_DRIFT_JITTER_SDS * noise, _DRIFT_JITTER_S)
    return IdleBlocks(idle, np.where(may_drift, above_utmost, above_usual), noise)


def slip_s(x: np.ndarray, delay: np.ndarray) -> float:
    """The size of a small, lasting jump between two steady levels of the least delay; else 0.

    A radio sends at turns. Where packets keep step with those, the arrivals follow the radio's
    clock and now and then slip by a turn, so the samples' times are unknown by that much.
    """
    n = _STEADY_BLOCKS
    if len(x) < 2 * n + 1:
        return 0.0
    level = delay - x * np.median(np.diff(delay) / np.diff(x))
    windows = np.sort(sliding_window_view(level, n), axis=1)
    floors, spreads = windows[:, 0], windows[:, -2] - windows[:, 0]
    jumps = floors[n + 1 :] - floors[: -n - 1]
    least = np.maximum(_SMALLEST_SLIP_S, _SLIP_SPREADS * (spreads[n + 1 :] + spreads[: -n - 1]))
    is_slip = (np.abs(jumps) > least) & (np.abs(jumps) < LARGEST_SLIP_S)
    jumps = np.where(is_slip, jumps, 0.0)
    # A queue that stands for a while goes up and down again.
    return 0.0 if jumps.min() < 0 < jumps.max() else float(np.abs(jumps).max())


def _idle_noise(jitter: np.ndarray, mostly_congested: bool) -> float:
    if mostly_congested:
        least = max(LEAST_NOISE_S, np.percentile(jitter, _LEAST_JITTER_PERCENTILE))
        jitter = jitter[jitter <= _IDLE_JITTER_RATIO * least]
    noise = _SD_PER_NOISE_PERCENTILE * float(np.percentile(jitter, _NOISE_PERCENTILE))
    return max(LEAST_NOISE_S, noise)


def _in_standing_queue(x: np.ndarray, level: np.ndarray, noise: float) -> np.ndarray:
    """Mark steady blocks that lie a jump above others, since drift never jumps."""
    jumps = np.diff(level)
    smallest = max(_QUEUE_JUMP_S, _QUEUE_JUMP_SDS * noise) + FITTED_RATE_ERROR * np.diff(x)
    jumps[np.abs(jumps) < smallest] = 0
    raised = np.r_[0, np.cumsum(jumps)]
    return raised > np.sort(raised)[min(_BASE_LEVEL_RANK, len(raised) - 1)] + _QUEUE_JUMP_S


def _running_median(values: np.ndarray, width: int) -> np.ndarray:
    if len(values) <= width:
        return np.full(len(values), np.median(values))
    middle = np.sort(sliding_window_view(values, width), axis=1)[:, width // 2]
    return np.pad(middle, width // 2, mode="edge")


def _height_above_hull(x: np.ndarray, y: np.ndarray, bend: float) -> np.ndarray:
    """Height above the highest curve under all points that bends down by no more than `bend`."""
    lifted = y + bend * (x - x.mean()) ** 2 / 2
    hull: list[tuple[float, float]] = []
    for px, py in zip(x.tolist(), lifted.tolist(), strict=True):
        while len(hull) > 1:
            (ax, ay), (bx, by) = hull[-2:]
            if (by - ay) * (px - ax) < (py - ay) * (bx - ax):
                break
            hull.pop()
        hull.append((px, py))
    corners = np.array(hull)
    return lifted - np.interp(x, corners[:, 0], corners[:, 1])
