"""A recording in memory, whatever format it came from."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from devices.clock import SampleTimes
from devices.source import SourceInfo
from rtgamma.core.events import Event
from rtgamma.recording.run_log import RunLog, read_log

BLOCK_S = 8.0  # only memory and speed depend on it, never a result


class Samples(Protocol):
    """An array of (n_channels, n_samples), or a stand-in that reads `[:, a:b]` from disk."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: tuple[slice, slice], /) -> np.ndarray: ...


@dataclass(frozen=True)
class Recording:
    path: Path
    info: SourceInfo
    samples: Samples
    clock: SampleTimes  # the best fit over the whole recording
    events: list[Event]  # markers and notes, in order, on the clock of `clock.times`
    run: dict[str, Any] = field(default_factory=dict)  # how rtgamma made it; empty if it did not
    warnings: list[str] = field(default_factory=list)

    def log(self) -> RunLog:
        """What was said of the run afterwards: beside its file, or else when it was exported."""
        log = read_log(self.path)
        if log == RunLog():
            with contextlib.suppress(TypeError):  # a sidecar that was edited by hand
                return RunLog(**self.run.get("log", {}))
        return log

    def blocks(self) -> Iterator[tuple[float, np.ndarray, np.ndarray, np.ndarray]]:
        """Yield a few seconds at a time: the fraction done, samples, times and breaks."""
        n, step = self.samples.shape[1], int(np.ceil(BLOCK_S * self.info.sfreq))
        for start in range(0, n, step):
            span = slice(start, min(n, start + step))
            yield (
                span.stop / n,
                self.samples[:, span],
                self.clock.times[span],
                self.clock.breaks[span],
            )
