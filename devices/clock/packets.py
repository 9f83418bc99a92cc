"""Undo a driver's spreading of stamps over a packet, which hides dropouts among its samples."""

import numpy as np

from devices.habits import habits_of
from devices.source import SourceInfo


class PacketArrivals:
    """Gives each sample its packet's arrival, in chunks of any size. Other stamps pass as they are.

    Such a driver steps evenly from one arrival to the next, so a packet's first samples already
    tell when it came.
    """

    def __init__(self, info: SourceInfo) -> None:
        self._is_spread = habits_of(info.name).stamps == "spread"
        self._size = info.samples_per_count
        self._count = np.nan  # of the last packet
        self._n_seen = 0  # of its samples
        self._last_stamp = self._arrival_before = np.nan

    def read(self, stamps: np.ndarray, counter: np.ndarray | None) -> np.ndarray:
        """The arrivals (n,) of these n > 0 samples."""
        if not self._is_spread or counter is None:
            return stamps
        starts = np.flatnonzero(np.diff(counter, prepend=self._count) != 0)
        if starts.size:
            start = starts[-1]
            self._arrival_before = stamps[start - 1] if start else self._last_stamp
            self._n_seen = len(stamps) - start
        else:
            self._n_seen += len(stamps)
        self._count, self._last_stamp = float(counter[-1]), float(stamps[-1])

        edges = np.unique(np.r_[0, starts, len(stamps)])
        arrivals, lengths = stamps[edges[1:] - 1], np.diff(edges)
        if self._n_seen < self._size and np.isfinite(self._arrival_before):
            step = (arrivals[-1] - self._arrival_before) / self._n_seen
            arrivals[-1] = self._arrival_before + step * self._size
        # A count that stands for longer than a packet marks none.
        return np.where(np.repeat(lengths > self._size, lengths), stamps, arrivals.repeat(lengths))
