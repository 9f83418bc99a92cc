"""Pulses on an amplifier's trigger channel, as markers."""

import numpy as np

from devices.clock import SampleClock
from devices.source import SourceInfo


class PulseFinder:
    """Finds where a trigger channel takes a new code, however its samples are chunked."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._idle = 0

    def push(self, values: np.ndarray) -> list[tuple[int, int]]:
        """Find (index in `values`, code) of each pulse that begins in this chunk."""
        if not len(values):
            return []
        # BioSemi keeps its own status above bit 15; some amplifiers rest at -1.
        codes = np.rint(np.clip(np.nan_to_num(values), 0, 2**31)).astype(np.int64) & 0xFFFF
        if self._last is None:
            # Open inputs may rest high. The first level counts as rest until a zero shows.
            self._last = self._idle = int(codes[0])
        pulses = []
        for index in np.flatnonzero(np.diff(codes, prepend=self._last)).tolist():
            code = int(codes[index])
            if code == 0:
                self._idle = 0
            elif code != self._idle:
                pulses.append((index, code))
        self._last = int(codes[-1])
        return pulses


class TriggerMarkers:
    """Times each pulse by the sample clock, since its sample's stamp has the link's jitter."""

    def __init__(self, info: SourceInfo) -> None:
        self._finders = {row: PulseFinder() for row in info.indices("trigger")}
        self._counter = next(iter(info.indices("counter")), None)
        self._clock = SampleClock(info)

    def push(self, samples: np.ndarray, stamps: np.ndarray) -> list[tuple[float, str]]:
        if not self._finders or not len(stamps):
            return []
        counter = None if self._counter is None else samples[self._counter]
        times, _ = self._clock.push(stamps, counter)
        return sorted(
            (float(times[index]), str(code))
            for row, finder in self._finders.items()
            for index, code in finder.push(samples[row])
        )
