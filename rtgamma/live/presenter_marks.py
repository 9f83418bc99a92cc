"""Marking each trial that a stage presents: on LSL, and on the trigger line."""

from collections.abc import Callable, Sequence

from devices.errors import DeviceLost
from devices.liblsl import local_clock
from devices.triggers import TriggerBox
from rtgamma.core.events import FILE_NOTE
from rtgamma.live.run_link import RunLink
from rtgamma.pipeline.closed_loop import CLICKS_NOTE, clicks_note
from stimuli.errors import StimulusError
from stimuli.schedule import Trial
from stimuli.stage import BadTrial, Onset, StageEvent


class TrialMarks:
    """Passes on onsets and spoiled trials. `warn` is told if the trigger box is lost."""

    def __init__(
        self,
        link: RunLink,
        triggers: TriggerBox | None,
        warn: Callable[[str], None],
        *,
        fires_strobe: bool,
        notes_clicks: bool,
    ) -> None:
        self._link, self._triggers, self._warn = link, triggers, warn
        self._fires_strobe, self._notes_clicks = fires_strobe, notes_clicks
        self._example_onsets: set[float] = set()
        self._n_done = 0
        self.last_onset = 0.0

    def take(self, happened: Sequence[StageEvent]) -> None:
        for event in happened:
            match event:
                case Onset(trial, onset) if trial.example:
                    self._example_onsets.add(onset)
                case Onset(trial, onset):
                    self._mark(trial, onset)
                case BadTrial(onset, reason) if onset not in self._example_onsets:
                    self._link.note(local_clock(), "bad_trial", onset=onset, reason=reason)

    def _mark(self, trial: Trial, onset: float) -> None:
        self._trigger(trial, onset)
        self.last_onset = onset
        if trial.practice:
            self._link.note(onset, "practice", onset=onset)
        if self._notes_clicks and (note := clicks_note(trial, onset)):
            self._link.note(onset, CLICKS_NOTE, **note.details)
        if trial.file:
            self._link.note(onset, FILE_NOTE, onset=onset, file=trial.file)
        self._link.mark(onset, trial.name)
        if not trial.practice:
            self._n_done += 1
            self._link.progress(self._n_done)

    def _trigger(self, trial: Trial, onset: float) -> None:
        if self._triggers is None:
            return
        try:
            self._triggers.send(trial.code, onset)
        except DeviceLost as error:
            self._triggers.close()
            self._triggers = None
            if self._fires_strobe:
                # A failed write shows only at the next one.
                self.take([BadTrial(self.last_onset, "strobe not fired")])
                raise StimulusError(f"{error}. The strobe cannot fire; check its cable.") from None
            # The LSL markers still place every trial, so the session is worth going on with.
            self._warn(f"{error}. Later trials have markers but no triggers.")
