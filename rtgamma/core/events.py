"""Markers and notes, and their text on an LSL marker stream.

A trial's marker is its bare name, so other programs can use it. A note about the run is
`rtgamma/KIND {json}`.
"""

import json
from dataclasses import dataclass, field
from typing import Any

NOTE_PREFIX = "rtgamma/"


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
