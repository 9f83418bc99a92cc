"""A live session: one device, and any number of runs on it. Its methods are thread-safe."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from devices.source import SourceInfo
from devices.spec import DeviceSpec
from rtgamma.core.errors import InputError
from rtgamma.core.montage import find_channels
from rtgamma.core.result import Result
from rtgamma.core.rig import Rig
from rtgamma.live.connection import Connection
from rtgamma.live.continuation import Continuation
from rtgamma.live.display_feed import DisplayFeed
from rtgamma.live.lsl.config import configure_lsl
from rtgamma.live.presenter_handle import PresenterHandle
from rtgamma.live.run import Run
from rtgamma.live.status import Question, SessionState, Status
from rtgamma.pipeline.earlier_runs import prepared
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import Protocol
from rtgamma.recording.run_log import mark_continued

__all__ = ["RunPlan", "Session"]


class Session:
    """Connects a device and starts, steers and stops runs on it.

    With `attended`, someone is there: instructions wait for a reply, and alarms for a cure.
    """

    def __init__(self, out: Path, rig: Rig | None = None, attended: bool = False) -> None:
        configure_lsl()
        self.out, self.rig, self.feed = out, rig or Rig(), DisplayFeed()
        self._state = SessionState(lambda status: self.feed.publish("status", status.to_dict()))
        self._attended = attended
        self._changing = threading.Lock()
        self._connection: Connection | None = None
        self._run: Run | None = None
        self._marked_since_run: tuple[str, ...] = ()
        self.answer: str | None = None  # the page's, to the question that `ask` put last

    @property
    def status(self) -> Status:
        return self._state.status

    def connect(self, device: str, hold_replay: bool = False) -> None:
        """Open a device. A replay plays at once, or with `hold_replay` only in a run."""
        DeviceSpec.parse(device)  # a mistyped name must not cost the present connection
        with self._change():
            self._disconnect()
            self._state.connecting()
            try:
                self._connection = connection = Connection(device, self.rig, self._state, self.feed)
            except BaseException:
                self._state.disconnected()
                raise
            self._state.connected(device, connection.info)
            if not hold_replay:
                connection.play()

    def disconnect(self) -> None:
        with self._change():
            self._disconnect()

    @property
    def info(self) -> SourceInfo:
        return self._connected().info

    def channels_for(self, plan: RunPlan) -> list[str]:
        """The channels that `plan` would use. Raises if the device cannot serve it."""
        info = self.info
        rows = (
            *plan.analysis_for(info, self.rig).spec.picks,
            *plan.context(info, self.rig).reference.rows,
        )
        return [info.labels[row] for row in dict.fromkeys(rows) if row < len(info.labels)]

    def check(self, plan: RunPlan) -> None:
        """Raise what `start` would about device, sound card and screen, and record nothing."""
        connection = self._connected()
        plan.analysis_for(connection.info, self.rig)
        if plan.presents_here(connection.device):
            PresenterHandle(plan, connection.info, self.rig, attended=True).close()

    def start(self, plan: RunPlan, continuation: Continuation | None = None) -> None:
        """Start a run, and return once it is under way."""
        if not plan.subject.strip():
            raise InputError("Give the participant's ID.")
        with self._change():
            connection = self._connected()
            # Marks are about one head: they go on through a battery, but not to the next person.
            is_same_head = self._run is None or self._run.plan.subject == plan.subject
            marks = self.status.marked_bad if is_same_head else self._marked_since_run
            continued = None if continuation is None else continuation.path
            plan = prepared(plan, self.out, connection.info, continued)
            rig = self.rig if continuation is None else continuation.rig
            with self._state.starting(connection.info):
                if not is_same_head:
                    connection.forget_participant()
                self._run = Run(
                    plan, connection, self._state, self.out, rig, self._attended, continuation
                )
            if continuation is not None:
                marks = tuple(dict.fromkeys(marks + continuation.marked_bad))
                with contextlib.suppress(OSError):  # the new recording says so too
                    mark_continued(continuation.path, Path(self.status.recording or ""))
            self._state.set_marked_bad(marks)
            self._marked_since_run = ()
            for label in marks:
                connection.recorder.note("channel", label=label, bad=True, by="user")

    def next_participant(self) -> None:
        """Forget the last run, the marked channels and the counts of lost samples."""
        with self._change():
            self._run, self._marked_since_run = None, ()
            if (connection := self._connection) is not None:
                connection.forget_participant()
                self.feed.publish("estimate", None)
                self._state.cleared(connection.info)

    def ask(self, question: Question | None) -> None:
        """Show a question on the page, or none. Its `answer` comes later."""
        self.answer = None
        self._state.set_question(question)

    def give_answer(self, text: str, choice: str) -> None:
        """Answer the question with this text, so that a second click answers no later one."""
        question = self.status.question
        if question is None or question.text != text or choice not in question.choices:
            raise InputError("That question is no longer open.")
        self._state.set_question(None)
        self.answer = choice

    def pause(self) -> None:
        self._set_paused(True)

    def resume(self) -> None:
        self._set_paused(False)

    def stop(self) -> None:
        """End the run early. Its result follows as usual."""
        if self._run is not None:
            self._run.stop()

    def reply(self, number: int | None = None) -> None:
        """Go on from the instructions or a break, or give the participant's count."""
        self._running().reply(number)

    def mark_channel(self, label: str, bad: bool) -> None:
        """Take a channel out of the estimate from now on, or put it back."""
        connection = self._connected()
        label = connection.info.labels[find_channels(connection.info, [label])[0]]

        def changed(marks: tuple[str, ...]) -> tuple[str, ...]:
            others = tuple(other for other in marks if other != label)
            return (*others, label) if bad else others

        self._state.set_marked_bad(changed(self.status.marked_bad))
        if not self._is_running:
            self._marked_since_run = changed(self._marked_since_run)
        connection.recorder.note("channel", label=label, bad=bad, by="user")

    def add_note(self, text: str) -> None:
        self._note("note", text=text)
        self._state.add_note(text)

    def play_test_sound(self, protocol: Protocol | None = None) -> None:
        from rtgamma.live.sound_check import play_test_sound

        with self._change():
            play_test_sound(self.rig, protocol)

    def wait(self, timeout: float | None = None) -> Result | None:
        """The last run's result, or None if it is not there by `timeout` or could not be made."""
        return self._run.result if self._run and self._run.done.wait(timeout) else None

    @property
    def was_stopped(self) -> bool:
        """Whether a person ended the last run, so that no further one should follow by itself."""
        return self._run is not None and self._run.was_stopped

    @property
    def is_busy(self) -> bool:
        """Whether a run is under way, from its start until its result is written."""
        return self.status.state == "starting" or self._is_running

    @property
    def replay_is_over(self) -> bool:
        return self._connection is not None and self._connection.ended_at is not None

    def close(self) -> None:
        with self._changing:
            self.stop()
            self.wait()
            if self._connection is not None:
                self._connection.close()
                self._connection = None

    @property
    def _is_running(self) -> bool:
        return self._run is not None and not self._run.done.is_set()

    @contextlib.contextmanager
    def _change(self) -> Iterator[None]:
        if not self._changing.acquire(blocking=False):
            raise InputError("The session is busy. Try again in a moment.")
        try:
            if self._is_running:
                raise InputError("A run is in progress. Stop it first.")
            yield
        finally:
            self._changing.release()

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = self._run = None
        self._marked_since_run = ()
        self.feed.forget("scope")
        self.feed.forget("quality")
        self.feed.publish("estimate", None)
        self._state.disconnected()

    def _connected(self) -> Connection:
        if self._connection is None:
            raise InputError("No device is connected. Connect one first.")
        return self._connection

    def _running(self) -> Run:
        if self._run is None or self.status.state not in ("running", "paused"):
            raise InputError("No run is in progress.")
        return self._run

    def _note(self, kind: str, **details: Any) -> None:
        self._running()
        self._connected().recorder.note(kind, **details)

    def _set_paused(self, paused: bool) -> None:
        run = self._running()
        if run.paused != paused:
            run.paused = paused
            self._note("pause" if paused else "resume")
