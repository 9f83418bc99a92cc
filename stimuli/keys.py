"""Keys: reading them from a window on the LSL clock, and which one each condition calls for."""

import string
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from stimuli.frames import Display
from stimuli.stage import Key, KeyboardChanged, StageEvent

PAUSE_KEY, STOP_KEY = "p", "escape"
NAMED_KEYS = ("space", "return", "left", "right", "up", "down")
ANSWER_KEYS = (*NAMED_KEYS, *string.ascii_lowercase.replace(PAUSE_KEY, ""), *string.digits)

Outcome = Literal["correct", "wrong", "missed", "false_alarm"]


@dataclass(frozen=True)
class KeyTask:
    """Which key answers each condition. One that is not named calls for no key."""

    keys: Mapping[str, str]
    window_s: tuple[float, float]  # from the onset; the first press in it is the answer
    correct_only: bool = False  # other trials are left out of the EEG's analysis

    def outcome(self, condition: str, pressed: str | None) -> Outcome:
        if pressed == self.keys.get(condition):
            return "correct"
        if pressed is None:
            return "missed"
        return "wrong" if condition in self.keys else "false_alarm"


class KeyReader:
    """Times a display's key presses. A press came between two reads, and gets their middle."""

    def __init__(self, display: Display, holds_keyboard: bool) -> None:
        from pylsl import local_clock

        self._now = local_clock
        self._display, self._holds_keyboard = display, holds_keyboard
        self._read_at = local_clock()
        self._listening = False

    def before_trial(self) -> None:
        """Take the keyboard back, since a click on the console gives it to the browser."""
        if self._holds_keyboard:
            self._display.take_keyboard()

    def read(self) -> list[StageEvent]:
        names, now = self._display.pressed(), self._now()
        within_s, self._read_at = (now - self._read_at) / 2, now
        happened: list[StageEvent] = [Key(name, now - within_s, within_s) for name in names]
        if self._display.has_keyboard != self._listening:
            self._listening = not self._listening
            happened.append(KeyboardChanged(self._listening, now - within_s))
        return happened
