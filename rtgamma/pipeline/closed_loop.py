"""What a running analysis tells the stimuli, and the note that records a trial's own clicks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from devices.sim.responses import Clicks, Response
from rtgamma.core.events import Event
from rtgamma.protocols.catalog import Protocol
from stimuli.schedule import Trial
from stimuli.sounds import ClickTrain

CLICKS_NOTE = "clicks"  # comes just before its trial's marker, at the same time


@dataclass(frozen=True)
class Feedback:
    finished: bool = False  # begin no further trial
    next_clicks_s: tuple[float, ...] | None = None  # for adaptive trials; None: as scheduled

    def applied_to(self, trial: Trial) -> Trial:
        if trial.adaptive and self.next_clicks_s and isinstance(trial.stimulus, ClickTrain):
            return replace(trial, stimulus=replace(trial.stimulus, times_s=self.next_clicks_s))
        return trial


def clicks_note(trial: Trial, onset: float) -> Event | None:
    """For a trial whose times no setting gives: an adaptive or a jittered one."""
    sound: Any = trial.stimulus
    if (trial.adaptive and isinstance(sound, ClickTrain)) or getattr(sound, "is_jittered", False):
        return Event.note(onset, CLICKS_NOTE, onset=onset, times_s=list(sound.times_s))
    return None


def noted_clicks(note: Event) -> tuple[float, ...]:
    """Empty if the note is damaged."""
    times = note.details.get("times_s")
    is_whole = isinstance(times, list) and all(isinstance(time, int | float) for time in times)
    return tuple(times) if is_whole and times else ()


def simulated_response(protocol: Protocol, name: str, note: Event | None) -> Sequence[Response]:
    """To a marker, whose trial had the clicks of `note` if there is one."""
    responses = protocol.paradigm.simulated_response(protocol.settings, name)
    if note is None:
        return responses
    return [Clicks(noted_clicks(note)) if isinstance(r, Clicks) else r for r in responses]
