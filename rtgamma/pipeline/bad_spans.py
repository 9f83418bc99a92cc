"""What a span that is marked as bad does to the trials near it."""

from dataclasses import replace

import numpy as np

from rtgamma.core.events import Event
from rtgamma.online.epochs import Epoch, EpochSpec

# A long baseline reaches back into the trial before. So that one artifact does not cost two
# trials, a span may lie in its earlier half, if it leaves at least this much before the marker.
SHORTEST_BASELINE_S = 0.5


class BadSpans:
    def __init__(self, spec: EpochSpec, sfreq: float) -> None:
        self.n_mirrored = 0
        self._spans: list[Event] = []
        self._times = spec.times(sfreq)
        self._start, self._stop = spec.measured_s or (spec.tmin, spec.tmax)
        self._clean_from = max(self._start, min(self._start / 2, -SHORTEST_BASELINE_S))

    def add(self, span: Event) -> None:
        self._spans.append(span)

    def spoil(self, onset: float) -> bool:
        start, stop = onset + self._clean_from, onset + self._stop
        return any(span.time <= stop and span.end > start for span in self._spans)

    def left_out_of(self, epoch: Epoch) -> Epoch:
        """An unspoiled epoch, with the clean baseline mirrored back over any span before it."""
        ends = [span.end - epoch.onset for span in self._spans]
        early = [end for end in ends if self._times[0] < end <= self._clean_from]
        first, marker = np.searchsorted(self._times, [max(early, default=0), 0])
        if first >= marker:
            return epoch
        self.n_mirrored += max(early) > self._start
        before = np.pad(epoch.data[:, first:marker], ((0, 0), (first, 0)), "reflect")
        return replace(epoch, data=np.hstack([before, epoch.data[:, marker:]]))
