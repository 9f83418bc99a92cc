"""The interface through which a run presents sounds or pictures, and the events it reports."""

from dataclasses import dataclass
from typing import Any, Protocol

from stimuli.pictures import Picture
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
    name: str  # "escape", "space", "return", "backspace", "left", "a" … "z", "0" … "9"
    time: float  # LSL clock
    within_s: float  # the press reached the window this near to `time`


@dataclass(frozen=True)
class KeyboardChanged:
    """Reports that the window has got or lost the keyboard."""

    listening: bool
    time: float


StageEvent = Onset | BadTrial | Key | KeyboardChanged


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

    def show(self, text: str, picture: Picture | None = None) -> None:
        """Show text, under a picture that is no trial, if there is a screen; "" clears it."""

    def tick(self) -> list[StageEvent]:
        """Let a few milliseconds, or one frame, pass."""

    def halt(self) -> list[StageEvent]:
        """Fall silent or go blank at once, for good."""

    def describe(self) -> dict[str, Any]:
        """Facts for the recording, with `timing` ("good" or "degraded") and `warnings`."""

    def close(self) -> None: ...
