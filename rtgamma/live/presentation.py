"""Taking a participant through the steps of a run: trials, messages, questions and pauses."""

import contextlib
import gc
import sys
from collections.abc import Callable, Sequence
from typing import Any

from devices.liblsl import local_clock
from devices.triggers import TriggerBox
from rtgamma.core.rig import Rig
from rtgamma.live.cautions import SHAM, refuse_flicker
from rtgamma.live.presenter_keys import KeyLog
from rtgamma.live.presenter_marks import TrialMarks
from rtgamma.live.run_link import RunLink
from rtgamma.live.stages import OpenStage, open_stage
from rtgamma.pipeline.closed_loop import Feedback
from rtgamma.pipeline.simulated_keys import SimulatedKeys
from rtgamma.protocols.base import Settings
from rtgamma.protocols.catalog import Protocol
from stimuli.keys import PAUSE_KEY, STOP_KEY
from stimuli.pictures import Picture
from stimuli.schedule import CountQuestion, Message, Step, Trial
from stimuli.sounds import Sound
from stimuli.stage import Key, StageEvent

LEAD_IN_S = 2.0  # a quiet baseline before the first trial, and after any interruption
PAGE_TURN_S = 0.4  # between two messages, so that a doubled press skips none
FEEDBACK_S = 1.0  # to read a few words, and as long again before the next trial
CLOSING_S = 3.0
EXAMPLE_PLAYS, EXAMPLE_GAP_S = 3, 1.0  # the first may come while its text is still being read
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
        settings: Settings | None = None,
        simulated_keys: SimulatedKeys | None = None,
    ) -> None:
        settings = settings or Settings()
        self._texts, self._task = settings.texts, settings.key_task
        self._simulated_keys = simulated_keys
        self._opened = opened
        self._stage = opened.stage
        self._attended = attended
        self._flicker_acknowledged = flicker_acknowledged
        self._cautions = cautions
        self._triggers = triggers
        self._paused_by_key = False
        self._was_interrupted = True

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
        self._keys = KeyLog(self._task, link, self._simulated_keys)
        self._marks = TrialMarks(
            link,
            self._triggers,
            self._warn,
            fires_strobe=bool(self._opened.facts.get("strobe")),
            notes_clicks=feedback is not None,
        )
        if not self._flicker_acknowledged:
            # Again, now with this screen's frames.
            refuse_flicker(steps, self.describe()["refresh_hz"])
        link.note(local_clock(), "presentation", **self.describe())
        gc.freeze()  # a full collection over every imported module would cost a frame or a buffer
        try:
            with contextlib.suppress(_Stopped):
                self._present([*map(Message, self._cautions), *steps])
                self._show_closing()
        finally:
            self._report(self._stage.halt())
            self._keys.close()
            gc.unfreeze()
            link.note(local_clock(), "presentation", **self.describe())

    def close(self) -> None:
        try:
            self._stage.close()
        finally:
            if self._triggers is not None:
                self._triggers.close()

    def _present(self, steps: Sequence[Step]) -> None:
        self._stage.rest(PAGE_TURN_S)
        for step in steps:
            if isinstance(step, Trial):
                self._await_turn()
                feedback = self._feedback() if self._feedback else Feedback()
                if feedback.finished:
                    break
                self._stage.start(feedback.applied_to(step))
                if step.practice and self._task:
                    self._give_feedback(step)
            elif isinstance(step, CountQuestion):
                self._ask_count(step)
            elif self._attended:
                self._ask(step)
        self._await_quiet()

    def _await_quiet(self) -> None:
        """Let the last trial, its gap and the time for its answer pass."""
        self._until(lambda: not self._stage.busy and not self._keys.is_open)

    def _give_feedback(self, trial: Trial) -> None:
        before = self._marks.last_onset
        self._until(lambda: self._marks.last_onset != before)
        end = self._marks.last_onset + trial.stimulus.duration_s
        self._until(lambda: local_clock() >= end and self._keys.outcome() is not None)
        self._stage.show(getattr(self._texts, str(self._keys.outcome())))
        end = local_clock() + FEEDBACK_S
        self._until(lambda: local_clock() >= end)
        self._stage.show("")
        self._stage.rest(FEEDBACK_S)

    def _ask_count(self, question: CountQuestion) -> None:
        number = self._ask(question) if self._attended else None
        if not question.practice:
            self._link.note(local_clock(), "count", true=question.true_count, reported=number)
        elif self._attended:
            truth = self._texts.true_count.replace("{count}", str(question.true_count))
            if text := self._texts.correct if number == question.true_count else truth:
                self._ask(Message(text))

    def _show_closing(self) -> None:
        """The run is complete by now, so a key only cuts this short."""
        if not self._opened.has_window or not self._texts.closing:
            return
        self._stage.show(self._texts.closing)
        end = local_clock() + CLOSING_S
        while local_clock() < end and STOP_KEY not in self._report(self._stage.tick()):
            self._check_stop()

    def _await_turn(self) -> None:
        def paused() -> bool:
            return self._paused_by_key or self._link.paused()

        self._check_stop()
        while True:
            if self._was_interrupted:
                self._stage.rest(LEAD_IN_S)
                self._was_interrupted = False
            self._until(lambda: self._stage.ready or paused())
            if not paused():
                return
            self._await_quiet()
            self._stage.show(self._texts.paused)
            while paused():
                self._tick()
                if self._paused_by_key and self._link.reply()[0]:
                    self._toggle_pause()
            self._stage.show("")
            self._was_interrupted = True

    def _ask(self, step: Message | CountQuestion) -> int | None:
        """Wait for the participant's keyboard or the experimenter, whichever answers first."""
        self._await_quiet()
        if self._paused_by_key:
            self._toggle_pause()
        self._link.prompt(step.text, isinstance(step, CountQuestion))
        try:
            if isinstance(step, CountQuestion):
                return self._await_number(step.text)
            self._await_go(step)
            return None
        finally:
            self._link.prompt("", False)
            self._stage.show("")
            self._stage.rest(PAGE_TURN_S)
            self._was_interrupted = True

    def _await_go(self, message: Message) -> None:
        """A sound to know is played a few times meanwhile, and at least once."""
        example = message.example
        picture = example if isinstance(example, Picture) else None
        self._stage.show(f"{message.text}\n\n{self._texts.go_on}".strip(), picture)
        plays = []
        if isinstance(example, Sound):
            plays = [Trial("", example, EXAMPLE_GAP_S, example=True)] * EXAMPLE_PLAYS
        may_go = False
        while not may_go or len(plays) == EXAMPLE_PLAYS:
            if plays and self._stage.ready:
                self._stage.start(plays.pop())
            keys = self._tick(may_pause=False)
            may_go = may_go or "space" in keys or "return" in keys or self._link.reply()[0]
        self._until(lambda: not self._stage.busy)

    def _await_number(self, question: str) -> int | None:
        typed = ""
        while True:
            self._stage.show(f"{question}\n\n{typed}_\n\n{self._texts.enter_number}".strip())
            for key in self._tick(may_pause=False):
                if key == "return" and typed:
                    return int(typed)
                if key == "backspace":
                    typed = typed[:-1]
                elif key.isdecimal():
                    typed = (typed + key)[:MAX_COUNT_DIGITS]
            answered, number = self._link.reply()
            if answered:
                return number

    def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._tick()

    def _check_stop(self) -> None:
        if self._link.stopped():
            raise _Stopped

    def _tick(self, may_pause: bool = True) -> list[str]:
        self._check_stop()
        keys = self._report(self._stage.tick())
        if STOP_KEY in keys:
            self._link.note(local_clock(), "escape")
            raise _Stopped
        if may_pause and PAUSE_KEY in keys:
            self._toggle_pause()
        return keys

    def _toggle_pause(self) -> None:
        self._paused_by_key = not self._paused_by_key
        self._link.note(local_clock(), "pause" if self._paused_by_key else "resume", by="key")
        self._link.prompt(PAUSED_BY_KEY if self._paused_by_key else "", False)

    def _report(self, happened: list[StageEvent]) -> list[str]:
        """Record what happened, and return the keys."""
        self._marks.take(happened)
        self._keys.take(happened)
        return [event.name for event in happened if isinstance(event, Key)]

    def _warn(self, text: str) -> None:
        self._opened.warnings.append(text)
        self._link.note(local_clock(), "presentation", **self.describe())


def open_presenter(
    protocol: Protocol,
    rig: Rig,
    *,
    real_participant: bool,
    attended: bool,
    flicker_acknowledged: bool,
    sham: bool = False,
    eeg_sfreq: float | None = None,
    seed: int = 0,
    simulated: bool = False,
) -> Presenter:
    """Open and check all that the protocol needs. Call it, and `run`, on the main thread.

    `seed` is that of the steps to come. A `simulated` participant presses the task's keys.
    Raises StimulusError, or DeviceError for the trigger box.
    """
    local_clock()  # if liblsl is missing, this says how to install it
    steps = protocol.steps(seed)
    if not flicker_acknowledged:
        refuse_flicker(steps, None)
    settings, modality = protocol.settings, protocol.paradigm.modality
    cautions = [settings.texts.seizure_warning] if modality == "screen" else []
    if sham:
        cautions.append(settings.texts.sham or SHAM[modality])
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
    keys = SimulatedKeys(settings.key_task, seed) if simulated else None
    return Presenter(
        opened,
        attended=attended,
        flicker_acknowledged=flicker_acknowledged,
        cautions=cautions,
        triggers=triggers,
        settings=settings,
        simulated_keys=keys,
    )
