"""The interface through which a run presents sounds or pictures, and the events it reports."""

from dataclasses import dataclass
from typing import Any, Protocol

from stimuli.schedule import Trial

CUT_SHORT = "cut short"


@dataclass(frozen=True)
class Onset:
    """Reports that a trial has begun, or will within the card's buffer."""

    trial: Trial
    time: float  # LSL clock


@dataclass(frozen=True)
class BadTrial:
    """Reports that the trial with this onset was not presented as planned."""

    onset: float
    reason: str


@dataclass(frozen=True)
class Key:
    name: str  # "escape", "space", "return", "backspace", "p", "0" … "9"


StageEvent = Onset | BadTrial | Key


class Stage(Protocol):
    """Presents trials back to back, as long as `tick` is called without rest."""

    @property
    def ready(self) -> bool:
        """Whether it is time to `start` the next trial."""

    @property
    def busy(self) -> bool:
        """Whether a trial, or the gap after it, is under way."""

    def start(self, trial: Trial) -> None: ...

    def rest(self, duration_s: float) -> None:
        """Put the next trial at least this far from now."""

    def show(self, text: str) -> None:
        """Show text to the participant, if there is a screen; "" clears it."""

    def tick(self) -> list[StageEvent]:
        """Let a few milliseconds, or one frame, pass."""

    def halt(self) -> list[StageEvent]:
        """Fall silent or go blank at once, for good."""

    def describe(self) -> dict[str, Any]:
        """Facts for the recording, with `timing` ("good" or "degraded") and `warnings`."""

    def close(self) -> None: ...
