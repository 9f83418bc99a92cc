"""Turning blocks of continuous EEG into successive segments, each with a marker of its own."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.resample import HALF_TAPS
from rtgamma.core.events import Event
from rtgamma.online.epochs import EpochSpec

# After one of these notes nobody knows what the participant does, until the next marker.
ENDING_NOTES = ("pause", "escape", "end", "continued")


@dataclass
class _Block:
    name: str
    next_start: float
    stop: float


class Segmenter:
    """Takes the blocks' markers and the samples' times, and gives each whole segment's marker.

    With `unmarked` no marker will come, and all the data are one block.
    """

    def __init__(self, spec: EpochSpec, sfreq: float, unmarked: bool) -> None:
        assert spec.blocks is not None
        self._asked, self._segment_s, self._unmarked = spec.blocks, spec.tmax, unmarked
        self._reach_s = spec.tmax + (HALF_TAPS + 2) / sfreq  # what cutting it takes
        self._blocks: deque[_Block] = deque()
        self._newest: float | None = None

    def add(self, event: Event) -> None:
        """Take a block's marker or any note, in the order of time."""
        is_marker = event.note_kind is None
        if self._unmarked or not (is_marker or event.note_kind in ENDING_NOTES):
            return
        stop = event.time + self._asked.duration_s
        if self._blocks:
            last = self._blocks[-1]
            if event.name == last.name and event.time < last.stop - self._segment_s:
                last.stop = stop  # some programs repeat the marker all through a block
                return
            last.stop = min(last.stop, event.time)
        if is_marker:
            self._blocks.append(_Block(event.name, event.time + self._asked.settling_s, stop))

    def push(self, times: np.ndarray) -> list[Event]:
        """The markers of the segments that these samples complete. None lies in a long gap."""
        markers: list[Event] = []
        for stretch in np.split(times, np.flatnonzero(np.diff(times) > self._segment_s) + 1):
            if stretch.size:
                if self._newest is None or stretch[0] - self._newest > self._segment_s:
                    self._start_afresh(float(stretch[0]))
                self._newest = float(stretch[-1])
                markers += self._whole_by(self._newest)
        return markers

    def _start_afresh(self, time: float) -> None:
        if self._unmarked and not self._blocks:
            self._blocks.append(_Block(self._asked.unmarked, time, np.inf))
        for block in self._blocks:
            block.next_start = max(block.next_start, time + self._asked.settling_s)

    def _whole_by(self, time: float) -> Iterator[Event]:
        for block in self._blocks:
            # A marker's jitter must not cost its block the last segment.
            latest = min(block.stop - 0.95 * self._segment_s, time - self._reach_s)
            while block.next_start <= latest:
                yield Event(block.next_start, block.name)
                block.next_start += self._segment_s
        while len(self._blocks) > 1 and self._blocks[0].stop + self._reach_s < time:
            self._blocks.popleft()


def is_unmarked(events: Sequence[Event], spec: EpochSpec) -> bool:
    """Whether a recording with these trials and notes is all one block.

    A run that was stopped before its first cue is not, unless markers play no part at all.
    """
    if spec.blocks is None or any(event.note_kind is None for event in events):
        return False
    was_presented = any(event.note_kind == "presentation" for event in events)
    return spec.blocks.duration_s == np.inf or not was_presented


def in_segments(
    events: Sequence[Event], times: np.ndarray, spec: EpochSpec, sfreq: float
) -> list[Event]:
    """A recording's trials and notes; with `spec.blocks`, the segments are the trials."""
    if spec.blocks is None:
        return list(events)
    segmenter = Segmenter(spec, sfreq, is_unmarked(events, spec))
    for event in events:
        segmenter.add(event)
    notes = [event for event in events if event.note_kind]
    return sorted([*notes, *segmenter.push(times)], key=lambda event: event.time)
