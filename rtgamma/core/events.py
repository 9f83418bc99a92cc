"""Markers and notes, and their text on an LSL marker stream.

A trial's marker is its bare name, so other programs can use it. A note about the run is
`rtgamma/KIND {json}`.
"""

import json
from dataclasses import dataclass, field
from typing import Any

NOTE_PREFIX = "rtgamma/"
BAD_SPAN = "bad_span"  # the kind of note for samples that a file or an amplifier marks as bad
KEY_NOTE = "key"  # a press: its `key`, and `within_ms` (± of its time) or `simulated`
KEYBOARD_NOTE = "keyboard"  # `listening`: whether presses are recorded from now on
FILE_NOTE = "stimulus"  # the `file` that a trial presents, at its marker's time
MARKED_BAD = "marked bad in the file"
DOUBLED_WITHIN_S = 0.05  # a bouncing trigger or a second sender; three frames of a screen
DOUBLED_WITHIN_SHARE = 0.1  # of a shorter epoch, whose stimuli may really come that fast


@dataclass(frozen=True)
class Event:
    time: float  # seconds, on the clock of the samples' times
    name: str
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def note_kind(self) -> str | None:
        """The kind of note, or None for a trial's marker."""
        return self.name.removeprefix(NOTE_PREFIX) if self.name.startswith(NOTE_PREFIX) else None

    @property
    def end(self) -> float:
        """When it is over: at once, unless it is a note with a duration."""
        duration_s = self.details.get("duration_s")
        return self.time + (duration_s if isinstance(duration_s, int | float) else 0)

    @property
    def text(self) -> str:
        return f"{self.name} {json.dumps(self.details)}" if self.details else self.name

    @classmethod
    def note(cls, time: float, kind: str, /, **details: Any) -> "Event":
        return cls(time, NOTE_PREFIX + kind, details)

    @classmethod
    def from_text(cls, time: float, text: str) -> "Event":
        if text.startswith(NOTE_PREFIX):
            name, _, payload = text.partition(" ")
            try:
                details = json.loads(payload or "{}")
            except (ValueError, RecursionError):
                details = None
            if isinstance(details, dict):
                return cls(time, name, details)
        return cls(time, text.strip())


class DoubledMarkers:
    """Tells a trial's second marker from its first, which would count the same noise twice."""

    def __init__(self, epoch_s: float) -> None:
        self.n_found = 0
        self._within_s = min(DOUBLED_WITHIN_S, DOUBLED_WITHIN_SHARE * epoch_s)
        self._last: dict[str, float] = {}

    def is_double(self, name: str, onset: float) -> bool:
        """Take the markers in the order of their onsets."""
        if name in self._last and abs(onset - self._last[name]) <= self._within_s:
            self.n_found += 1
            return True
        self._last[name] = onset
        return False


def doubled_warning(n_doubled: int) -> str:
    return (
        f"{n_doubled} marker(s) were doubled: they repeated the one just before. Each such trial "
        "was counted once, at its first marker."
    )
