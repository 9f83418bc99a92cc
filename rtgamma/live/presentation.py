"""Taking a participant through the steps of a run: trials, messages, questions and pauses."""

import gc
import sys
from collections.abc import Callable, Sequence
from typing import Any

from devices.errors import DeviceLost
from devices.liblsl import local_clock
from devices.triggers import TriggerBox
from rtgamma.core.rig import Rig
from rtgamma.live.cautions import cautions_for, refuse_flicker
from rtgamma.live.run_link import RunLink
from rtgamma.live.stages import OpenStage, open_stage
from rtgamma.pipeline.closed_loop import CLICKS_NOTE, Feedback, clicks_note
from rtgamma.protocols.catalog import Protocol
from stimuli.errors import StimulusError
from stimuli.schedule import CountQuestion, Message, Step, Trial
from stimuli.stage import BadTrial, Onset, StageEvent

LEAD_IN_S = 2.0  # a quiet baseline before the first trial, and after any interruption
MAX_COUNT_DIGITS = 5
PAUSED_BY_KEY = "Paused at the participant's keyboard. Continue here, or press P there."


class _Stopped(Exception):
    pass


class Presenter:
    """Presents the steps of one run on a stage. `open_presenter` makes it."""

    def __init__(
        self,
        opened: OpenStage,
        *,
        attended: bool,
        flicker_acknowledged: bool = False,
        cautions: Sequence[str] = (),
        triggers: TriggerBox | None = None,
    ) -> None:
        self._opened = opened
        self._stage = opened.stage
        self._attended = attended
        self._flicker_acknowledged = flicker_acknowledged
        self._cautions = cautions
        self._triggers = triggers
        self._last_triggered = 0.0
        self._done = 0
        self._paused_by_key = False

    def describe(self) -> dict[str, Any]:
        """The details of the `presentation` note."""
        absent = ("samplerate", "level_dbfs", "db_spl", "refresh_hz", "vsync")
        described = self._stage.describe()
        warnings = [*self._opened.warnings, *described["warnings"]]
        facts = {**described, **self._opened.facts, "warnings": warnings}
        return {**dict.fromkeys(absent), "stand_in": False, **facts}

    def run(
        self, steps: Sequence[Step], link: RunLink, feedback: Callable[[], Feedback] | None = None
    ) -> None:
        """Present the steps, until the last gap, a stop, or Escape (with an `escape` note).

        The `presentation` note is sent at the start, and again at the end with the final counts.
        Without `feedback` from an analysis, adaptive trials are played as scheduled.
        """
        self._link, self._feedback = link, feedback
        if not self._flicker_acknowledged:
            # Again, now with this seed's gaps and this screen's frames.
            refuse_flicker(steps, self.describe()["refresh_hz"])
        link.note(local_clock(), "presentation", **self.describe())
        gc.freeze()  # a full collection over every imported module would cost a frame or a buffer
        try:
            self._present([*map(Message, self._cautions), *steps])
        except _Stopped:
            pass
        finally:
            self._report(self._stage.halt())
            gc.unfreeze()
            link.note(local_clock(), "presentation", **self.describe())

    def close(self) -> None:
        try:
            self._stage.close()
        finally:
            if self._triggers is not None:
                self._triggers.close()

    def _present(self, steps: Sequence[Step]) -> None:
        self._stage.rest(LEAD_IN_S)
        for step in steps:
            if isinstance(step, Trial):
                self._await_turn()
                feedback = self._feedback() if self._feedback else Feedback()
                if feedback.finished:
                    break
                self._stage.start(feedback.applied_to(step))
                continue
            number = self._ask(step) if self._attended else None
            if isinstance(step, CountQuestion):
                self._link.note(local_clock(), "count", true=step.true_count, reported=number)
        self._until(lambda: not self._stage.busy)

    def _await_turn(self) -> None:
        def paused() -> bool:
            return self._paused_by_key or self._link.paused()

        self._check_stop()
        while True:
            self._until(lambda: self._stage.ready or paused())
            if not paused():
                return
            self._until(lambda: not self._stage.busy)
            while paused():
                self._tick()
                if self._paused_by_key and self._link.reply()[0]:
                    self._toggle_pause()
            self._stage.rest(LEAD_IN_S)

    def _ask(self, step: Message | CountQuestion) -> int | None:
        """Wait for the participant's keyboard or the experimenter, whichever answers first."""
        wants_number = isinstance(step, CountQuestion)
        self._until(lambda: not self._stage.busy)
        if self._paused_by_key:
            self._toggle_pause()
        self._link.prompt(step.text, wants_number)
        typed = ""
        try:
            while True:
                self._stage.show(f"{step.text}\n\n{typed}_" if wants_number else step.text)
                for key in self._tick(may_pause=False):
                    if not wants_number and key in ("space", "return"):
                        return None
                    if key == "return" and typed:
                        return int(typed)
                    if key == "backspace":
                        typed = typed[:-1]
                    elif key.isdecimal():
                        typed = (typed + key)[:MAX_COUNT_DIGITS]
                answered, number = self._link.reply()
                if answered:
                    return number
        finally:
            self._link.prompt("", False)
            self._stage.show("")
            self._stage.rest(LEAD_IN_S)

    def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._tick()

    def _check_stop(self) -> None:
        if self._link.stopped():
            raise _Stopped

    def _tick(self, may_pause: bool = True) -> list[str]:
        self._check_stop()
        keys = self._report(self._stage.tick())
        if "escape" in keys:
            self._link.note(local_clock(), "escape")
            raise _Stopped
        if may_pause and "p" in keys:
            self._toggle_pause()
        return keys

    def _toggle_pause(self) -> None:
        self._paused_by_key = not self._paused_by_key
        self._link.note(local_clock(), "pause" if self._paused_by_key else "resume", by="key")
        self._link.prompt(PAUSED_BY_KEY if self._paused_by_key else "", False)

    def _report(self, happened: Sequence[StageEvent]) -> list[str]:
        """Pass on onsets and spoiled trials; return the keys."""
        keys = []
        for event in happened:
            if isinstance(event, Onset):
                self._mark(event.trial, event.time)
            elif isinstance(event, BadTrial):
                onset, reason = event.onset, event.reason
                self._link.note(local_clock(), "bad_trial", onset=onset, reason=reason)
            else:
                keys.append(event.name)
        return keys

    def _mark(self, trial: Trial, onset: float) -> None:
        self._trigger(trial, onset)
        if trial.practice:
            self._link.note(onset, "practice", onset=onset)
        if self._feedback and (note := clicks_note(trial, onset)):
            self._link.note(onset, CLICKS_NOTE, **note.details)
        self._link.mark(onset, trial.name)
        if not trial.practice:
            self._done += 1
            self._link.progress(self._done)

    def _trigger(self, trial: Trial, onset: float) -> None:
        if self._triggers is None:
            return
        try:
            self._triggers.send(trial.code, onset)
        except DeviceLost as error:
            self._triggers.close()
            self._triggers = None
            if self._opened.facts.get("strobe"):
                # A failed write shows only at the next one.
                self._report([BadTrial(self._last_triggered, "strobe not fired")])
                raise StimulusError(f"{error}. The strobe cannot fire; check its cable.") from None
            # The LSL markers still place every trial, so the session is worth going on with.
            self._opened.warnings.append(f"{error}. Later trials have markers but no triggers.")
            self._link.note(local_clock(), "presentation", **self.describe())
        self._last_triggered = onset


def open_presenter(
    protocol: Protocol,
    rig: Rig,
    *,
    real_participant: bool,
    attended: bool,
    flicker_acknowledged: bool,
    sham: bool = False,
    eeg_sfreq: float | None = None,
) -> Presenter:
    """Open and check all that the protocol needs. Call it, and `run`, on the main thread.

    Raises StimulusError, or DeviceError for the trigger box.
    """
    local_clock()  # if liblsl is missing, this says how to install it
    steps = protocol.steps(0)  # every seed has the same stimuli, in another order
    if not flicker_acknowledged:
        refuse_flicker(steps, None)
    cautions = cautions_for(protocol.paradigm.modality, sham)
    if not attended:
        for caution in cautions:
            print(caution, file=sys.stderr, flush=True)
    opened = open_stage(protocol, steps, rig, real_participant, eeg_sfreq)
    triggers = None
    if rig.triggers.port is not None:
        try:
            triggers = TriggerBox(rig.triggers.port, rig.triggers.box, eeg_sfreq)
        except BaseException:
            opened.stage.close()
            raise
    return Presenter(
        opened,
        attended=attended,
        flicker_acknowledged=flicker_acknowledged,
        cautions=cautions,
        triggers=triggers,
    )
