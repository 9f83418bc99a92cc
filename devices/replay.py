"""`replay:FILE`: a recording and its markers, delivered as if they were happening now."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from devices.errors import DeviceError
from devices.liblsl import local_clock
from devices.source import Block, SourceInfo

_LONGEST_BLOCK_S = 10.0


class ReplaySource:
    """Delivers a recording at the pace of its own times.

    `samples` is (n_channels, n), or anything that gives `[:, a:b]`; `times` (n,) increase.

    The replay starts at the first `read`. Stamps keep the recording's spacing at any `speed`, so
    that frequencies stay true; a fast replay's stamps therefore run ahead of the LSL clock.
    """

    def __init__(
        self,
        info: SourceInfo,
        samples: Any,
        times: np.ndarray,
        markers: Sequence[tuple[float, str]],
        speed: float = 1.0,
    ) -> None:
        if not len(times):
            raise DeviceError(f"{info.name} has no samples to replay.")
        if not speed > 0:
            raise DeviceError(f"The replay's speed must be above 0, not {speed:g}.")
        self.info = replace(info, replayed=True)
        self._samples, self._times, self._speed = samples, times, speed
        self._markers = deque(sorted(markers, key=lambda marker: marker[0]))
        self._started: float | None = None
        self._next = 0

    def read(self) -> Block:
        times, start = self._times, self._next
        if start == len(times):
            raise EOFError
        now = local_clock()
        if self._started is None:
            self._started = now
        reached = times[0] + (now - self._started) * self._speed
        reached = min(reached, times[start] + _LONGEST_BLOCK_S)
        self._next = stop = int(np.searchsorted(times, reached, side="right"))
        shift = self._started - float(times[0])
        markers = []
        while self._markers and (self._markers[0][0] <= reached or stop == len(times)):
            time, text = self._markers.popleft()
            markers.append((time + shift, text))
        samples = np.asarray(self._samples[:, start:stop], dtype=np.float32)
        return Block(samples, times[start:stop] + shift, markers)

    def close(self) -> None:
        self._next = len(self._times)
