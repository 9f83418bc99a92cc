"""Each trial's answer by key, from the markers and the notes of presses."""

import bisect
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from rtgamma.core.events import KEY_NOTE, KEYBOARD_NOTE, Event
from rtgamma.online.epocher import Missed
from rtgamma.online.epochs import Epoch
from stimuli.keys import KeyTask, Outcome

NOTE_DELAY_S = 0.3  # live, the note of a press is here before the samples of this much later
SAME_TRIAL_S = 0.005  # a note belongs to the marker this near to it
REJECTIONS: dict[Outcome | None, str] = {
    "wrong": "wrong key",
    "missed": "no key pressed",
    "false_alarm": "key not withheld",
    None: "keys not recorded",
}

Cut = TypeVar("Cut", bound=Epoch | Missed)
_time = attrgetter("time")


@dataclass(frozen=True)
class Answer:
    condition: str
    onset: float
    press: Event | None
    outcome: Outcome | None  # None if nothing can be said, since keys were not being read

    @property
    def values(self) -> dict[str, Any]:
        """The columns that a list of trials gains."""
        return {
            "key": self.press and self.press.details["key"],
            "rt_ms": self.press and round(1000 * (self.press.time - self.onset), 1),
            "correct": self.outcome and self.outcome == "correct",
        }


class KeyPresses:
    """Scores trials by a task's keys. Without a task it scores, delays and rejects nothing.

    A trial's answer is the first press in the task's window, which ends where the next trial's
    begins. The order in which markers and notes come changes nothing.
    """

    def __init__(self, task: KeyTask | None, is_analysed: Callable[[str], bool]) -> None:
        self.task, self._is_analysed = task, is_analysed
        self._markers: list[Event] = []
        self._notes: dict[str | None, list[Event]] = {
            kind: [] for kind in (KEY_NOTE, KEYBOARD_NOTE, "practice")
        }
        self._held: deque[Any] = deque()
        self._newest, self._is_over = -math.inf, False

    def wants(self, name: str) -> bool:
        """Whether markers of this name are answered, even if their EEG is not analysed."""
        return self.task is not None and (name in self.task.keys or self._is_analysed(name))

    def add(self, event: Event) -> None:
        kind = event.note_kind
        is_whole = kind != KEY_NOTE or isinstance(event.details.get("key"), str)
        if kind is None and self.wants(event.name):
            bisect.insort(self._markers, event, key=_time)
        elif self.task and kind in self._notes and is_whole:
            bisect.insort(self._notes[kind], event, key=_time)

    def once_answered(self, cuts: Iterable[Cut], newest: float | None) -> Iterator[Cut]:
        """Pass on trials in order, each when it is known whether to keep it.

        `newest` is the time of the last sample so far, and None when no more will come.
        """
        self._newest, self._is_over = self._newest if newest is None else newest, newest is None
        self._held.extend(cuts)
        must_wait = self.task is not None and self.task.correct_only and not self._is_over
        while self._held and not (must_wait and self.of(self._held[0].onset) is None):
            yield self._held.popleft()

    def reason_to_reject(self, onset: float) -> str | None:
        if self.task is None or not self.task.correct_only:
            return None
        answer = self.of(onset)
        return REJECTIONS.get(answer.outcome if answer else None)

    def of(self, onset: float) -> Answer | None:
        """The answer to the trial at `onset`; None without a task, or while it may yet come."""
        index = bisect.bisect_left(self._markers, onset - SAME_TRIAL_S, key=_time)
        if self.task is None or index == len(self._markers):
            return None
        marker, (first_s, last_s) = self._markers[index], self.task.window_s
        following = self._markers[index + 1].time if index + 1 < len(self._markers) else math.inf
        start, end = marker.time + first_s, min(marker.time + last_s, following + first_s)
        press = next(iter(self._between(KEY_NOTE, start, end)), None)
        if not self._is_over and self._newest < (press.time if press else end + NOTE_DELAY_S):
            return None
        if press is None and not self._was_listening(start, end):
            return Answer(marker.name, marker.time, None, None)
        outcome = self.task.outcome(marker.name, press.details["key"] if press else None)
        return Answer(marker.name, marker.time, press, outcome)

    def answers(self, max_trials: int | None) -> list[Answer]:
        """Those known so far, practice aside, up to the last trial that is to be analysed."""
        answers: list[Answer] = []
        n_analysed = 0
        for marker in self._markers:
            if n_analysed == max_trials or (answer := self.of(marker.time)) is None:
                break
            if not self._between(
                "practice", marker.time - SAME_TRIAL_S, marker.time + SAME_TRIAL_S
            ):
                answers.append(answer)
                n_analysed += self._is_analysed(marker.name)
        return answers

    def _between(self, kind: str, start: float, end: float) -> list[Event]:
        notes = self._notes[kind]
        first, stop = (bisect.bisect_left(notes, time, key=_time) for time in (start, end))
        return notes[first:stop]

    def _was_listening(self, start: float, end: float) -> bool:
        notes = self._notes[KEYBOARD_NOTE]
        n_before = bisect.bisect_right(notes, start, key=_time)
        states = [*notes[:n_before][-1:], *self._between(KEYBOARD_NOTE, start, end)]
        # A run that crashed has no last note, and its samples show how long it lasted.
        lasted = n_before > 0 and max(self._newest, notes[-1].time) >= end
        return lasted and all(note.details.get("listening") for note in states)
