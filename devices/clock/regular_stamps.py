"""Find lost samples in stamps that lie on a grid, as those of a wired amplifier do.

Late samples catch up afterwards. In stamps that never do, each long interval is a loss.
"""

import numpy as np

from devices.clock.limits import SURE_STEP_S

# Deviations from the grid, in periods. Within the first, stamps are passed on unchanged; a larger
# limit would pass their jitter on too. Derived: the second admits stamps rounded to milliseconds
# up to 300 Hz, and stays clear of 0.5, where a late sample looks like a lost one.
_EXACT_PERIODS, _REGULAR_PERIODS = 0.02, 0.3
# Live, rounded stamps must keep to the grid for this many blocks before they prove a loss.
# Fewer would take a link's first pause between bursts for one.
_BLOCKS_TO_TRUST = 2

# For a whole recording. Intervals may differ by the rounding, held between 0.1 and 0.3 periods.
_ROUNDING_S = 0.00101  # derived: a millisecond, and room for floating point
_LEAST_ROUNDING_PERIODS = 0.1
_GAP_PERIODS = 1.5  # derived: halfway to one lost sample
_OFF_GRID_PERIODS = 0.01  # beyond the intervals' spread; allows for the error of the mean period
_RESET_S = 1  # a step back this long is a reset, and says nothing against the grid
_INTERVALS_FOR_MEDIAN = 100_000  # more only cost time


class StampGrid:
    """Tracks how closely a live stream's stamps have kept to a grid."""

    def __init__(self) -> None:
        self._worst_periods = 0.0

    @property
    def is_exact(self) -> bool:
        return self._worst_periods <= _EXACT_PERIODS

    @property
    def is_regular(self) -> bool:
        return self._worst_periods < _REGULAR_PERIODS

    def read(
        self, excess_s: np.ndarray, period: float, n_blocks: int, counter_works: bool
    ) -> tuple[np.ndarray | None, list[int]] | None:
        """Find the samples lost before each stamp (n,), if any, and where new segments start.

        `excess_s` (n,) is how much longer each sample took to come than the counter allows for.
        Returns None if the stamps are too irregular to tell.
        """
        if not self.is_regular:
            return None
        size = np.abs(excess_s)
        if not (size > _EXACT_PERIODS * period).any():
            return None, []
        missing = np.where(size < SURE_STEP_S, excess_s / period, 0)
        lost = np.zeros(len(missing)) if counter_works else np.maximum(0, np.rint(missing))
        off_grid, trusted = np.abs(missing - lost), n_blocks >= _BLOCKS_TO_TRUST
        resumes_off_grid = (lost > 0) & (off_grid > self._worst_periods + _EXACT_PERIODS) & trusted
        off_grid[resumes_off_grid] = lost[resumes_off_grid] = 0
        self._worst_periods = max(self._worst_periods, float(off_grid.max()))
        if self.is_exact or (self.is_regular and trusted):
            return lost, np.flatnonzero((size >= SURE_STEP_S) | resumes_off_grid).tolist()
        return None


def gaps_in_regular_stamps(stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Find the gaps in a whole recording's `stamps` (n,); none if they keep to no grid.

    Returns the first sample after each gap, the number lost there, and those first samples that
    resume off the grid and so start a new segment.
    """
    intervals = np.diff(stamps)
    some = intervals[:: 1 + len(intervals) // _INTERVALS_FOR_MEDIAN]
    typical = np.median(some[some > 0]) if np.any(some > 0) else np.nan
    rounding = max(_LEAST_ROUNDING_PERIODS * typical, min(_REGULAR_PERIODS * typical, _ROUNDING_S))
    ordinary = np.abs(intervals - typical) <= rounding
    gaps = np.flatnonzero(intervals > _GAP_PERIODS * typical)
    harmless = ordinary | np.isnan(intervals) | (intervals < -_RESET_S)
    explained = np.count_nonzero(harmless) + len(gaps)
    if explained < len(intervals) or not gaps.size or not ordinary.any():
        return np.empty(0, int), np.empty(0), []
    period = intervals.mean(where=ordinary)
    spread = intervals.max(where=ordinary, initial=0) - intervals.min(where=ordinary, initial=1e9)
    lost = np.rint(intervals[gaps] / period) - 1
    off_grid = np.abs(intervals[gaps] - (lost + 1) * period) > spread + _OFF_GRID_PERIODS * period
    return gaps + 1, lost, (gaps[off_grid] + 1).tolist()
