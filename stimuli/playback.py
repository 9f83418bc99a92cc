"""Place sounds in an output by frame index, and define what such an output offers."""

from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np


@dataclass
class QueuedSound:
    """A sound to be played from frame `wanted`. If that has passed it starts late, but whole."""

    samples: np.ndarray  # (n_frames, n_channels) float32
    wanted: int
    start: int | None = None  # set when its first frame is handed to the driver


class Output(Protocol):
    """Plays queued sounds, and tells when each frame sounded."""

    samplerate: float
    channels: int

    @property
    def written(self) -> int:
        """Frames handed to the driver so far."""

    @property
    def checked(self) -> int:
        """The frame up to which `disturbed` is final."""

    @property
    def settled(self) -> bool:
        """Whether a sound that is queued now would get a trustworthy time."""

    def queue(self, sound: QueuedSound) -> None: ...

    def poll(self) -> None:
        """Update the output's clock; call often. Raises StimulusError if the card has failed."""

    def time_of(self, frame: int) -> float:
        """When this frame reaches the converter, on the LSL clock."""

    def disturbed(self, start: int, stop: int) -> bool: ...

    def describe(self) -> dict[str, Any]:
        """Facts for the recording, with `timing` and `warnings`."""

    def close(self) -> None:
        """Fall silent at once, dropping what is buffered."""


def fill_block(out: np.ndarray, first: int, sounds: deque[QueuedSound]) -> None:
    """Copy what is due into `out` (n_frames, n_channels), which starts at frame `first`.

    Finished sounds leave the queue. This runs in the audio callback, and is bound by its rules.
    """
    n_frames = len(out)
    out.fill(0)
    free = first
    while sounds and sounds[0].wanted < first + n_frames:
        sound = sounds[0]
        if sound.start is None:
            sound.start = max(sound.wanted, free)
        at, done = max(sound.start - first, 0), max(first - sound.start, 0)
        part = sound.samples[done : done + n_frames - at]
        out[at : at + len(part)] = part
        if done + len(part) < len(sound.samples):
            break
        free = first + at + len(part)
        sounds.popleft()
