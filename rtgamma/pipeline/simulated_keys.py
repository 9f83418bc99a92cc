"""The key presses of a simulated participant, who is quick and mostly right."""

import numpy as np

from rtgamma.core.events import KEY_NOTE, KEYBOARD_NOTE, Event
from stimuli.keys import KeyTask

MEDIAN_RT_S, RT_SPREAD = 0.42, 0.2  # of a log-normal distribution
LAPSE_SHARE = 0.06  # of the trials, in which another condition's answer is given, or none


class SimulatedKeys:
    def __init__(self, task: KeyTask | None, seed: int | None) -> None:
        self._task, self._has_begun = task, False
        self._rng = np.random.default_rng([seed or 0, 1])  # apart from the schedule's draws

    def notes(self, condition: str, onset: float) -> list[Event]:
        """The notes that answer a trial. The first trial's also say that keys are recorded."""
        if self._task is None:
            return []
        notes = [] if self._has_begun else [Event.note(onset, KEYBOARD_NOTE, listening=True)]
        self._has_begun, key = True, self._task.keys.get(condition)
        if self._rng.random() < LAPSE_SHARE:
            others = [k for k in (*dict.fromkeys(self._task.keys.values()), None) if k != key]
            key = others[self._rng.integers(len(others))]
        time = onset + MEDIAN_RT_S * self._rng.lognormal(0, RT_SPREAD)
        return [*notes, Event.note(time, KEY_NOTE, key=key, simulated=True)] if key else notes
