"""Recording the participant's key presses, and judging them for feedback in practice."""

import math

from devices.liblsl import local_clock
from rtgamma.core.events import KEY_NOTE, KEYBOARD_NOTE, Event
from rtgamma.live.run_link import RunLink
from rtgamma.pipeline.simulated_keys import SimulatedKeys
from stimuli.keys import PAUSE_KEY, STOP_KEY, KeyTask, Outcome
from stimuli.stage import Key, KeyboardChanged, Onset, StageEvent


class KeyLog:
    """Notes each press, and when the window has the keyboard. Without a task it does nothing.

    A `simulated` participant presses keys until a person does.
    """

    def __init__(self, task: KeyTask | None, link: RunLink, simulated: SimulatedKeys | None):
        self._task, self._link, self._simulated = task, link, simulated
        self._listening = False
        self._to_press: list[Event] = []
        self._condition, self._span = "", (-math.inf, -math.inf)
        self._answer: str | None = None

    @property
    def is_open(self) -> bool:
        """Whether the last trial may still be answered."""
        return local_clock() < self._span[1]

    def outcome(self) -> Outcome | None:
        """Of the last trial; None while it awaits its answer."""
        if self._task is None or (self._answer is None and self.is_open):
            return None
        return self._task.outcome(self._condition, self._answer)

    def take(self, happened: list[StageEvent]) -> None:
        if self._task is None:
            return
        for event in happened:
            match event:
                case Onset(trial, time) if not trial.example:
                    first, last = self._task.window_s
                    self._condition, self._answer = trial.name, None
                    self._span = time + first, time + last
                    if self._simulated:
                        self._to_press += self._simulated.notes(trial.name, time)
                case Key(name, time, within_s) if name not in (PAUSE_KEY, STOP_KEY):
                    if self._simulated:
                        self._simulated, self._to_press = None, []
                        self._link.note(time, KEYBOARD_NOTE, listening=self._listening)
                    self._press(time, key=name, within_ms=round(1000 * within_s, 1))
                case KeyboardChanged(listening, time):
                    self._listening = listening
                    if not self._simulated:
                        self._link.note(time, KEYBOARD_NOTE, listening=listening)
        for note in [note for note in self._to_press if note.time <= local_clock()]:
            self._to_press.remove(note)
            if note.note_kind == KEY_NOTE:
                self._press(note.time, **note.details)
            else:
                self._link.note(note.time, KEYBOARD_NOTE, **note.details)

    def _press(self, time: float, key: str, **details: float) -> None:
        self._link.note(time, KEY_NOTE, key=key, **details)
        if self._answer is None and self._span[0] <= time < self._span[1]:
            self._answer = key

    def close(self) -> None:
        """Say that keys are no longer read, so that a trial cut short is not taken as missed."""
        if self._task is not None:
            self._link.note(local_clock(), KEYBOARD_NOTE, listening=False)
