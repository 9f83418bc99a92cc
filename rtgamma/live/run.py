"""One run: a protocol presented and recorded on a connection, from first trial to report."""

import contextlib
import subprocess
import sys
import threading
import time
from datetime import datetime
from pathlib import Path

from rtgamma.core.errors import Fault
from rtgamma.core.events import Event
from rtgamma.core.files.create import free_stem, safe_name
from rtgamma.core.result import Result
from rtgamma.core.rig import Rig
from rtgamma.core.system.awake import kept_awake
from rtgamma.core.system.terminal_window import CLOSING_S, apart_from_terminal, on_window_close
from rtgamma.live.connection import Connection
from rtgamma.live.continuation import Continuation
from rtgamma.live.lsl.own_streams import MARKER_STREAM, OwnMarkers
from rtgamma.live.lsl.remote_control import ControlOutlet
from rtgamma.live.messages import BeginRun, Reply, SetPaused, StartPresenting, Steer
from rtgamma.live.presenter_handle import PresenterHandle
from rtgamma.live.recorder import MarkerReader
from rtgamma.live.resolved_plan import ResolvedPlan
from rtgamma.live.status import SessionState
from rtgamma.pipeline.closed_loop import Feedback
from rtgamma.pipeline.offline import analyze
from rtgamma.pipeline.plan import RunPlan
from rtgamma.recording.xdf.disk import check_room, close_or_rescue
from rtgamma.recording.xdf.writer import XdfWriter
from rtgamma.report import RESULT_SUFFIXES, write_result
from stimuli.stage import CUT_SHORT

TICK_S = 0.1
PRESENTER_LEAD_IN_S = 1.5  # the part of the presenter's own lead-in that counts as baseline
REMOTE_STOP_S = 3.0  # for `rtgamma present` to say that it has stopped
LAST_NOTES_S = 0.3  # for a presenter's last notes to cross LSL
LATE_SAMPLES_S = 2.0  # a wireless device may deliver the last epoch this late
TAIL_S = 0.6  # after the last epoch, for the rig's latency and the interpolation
# Nobody is there to help an unattended run, so it ends and saves what it has.
UNATTENDED_DEVICE_WAIT_S = 120.0
UNATTENDED_DISK_WAIT_S = 10.0


class Run:
    """Presents and records one plan, in a thread. Building it raises if the run cannot start."""

    def __init__(
        self,
        plan: RunPlan,
        connection: Connection,
        state: SessionState,
        out: Path,
        rig: Rig,
        attended: bool,
        continuation: Continuation | None = None,
    ) -> None:
        self.result: Result | None = None
        self.fault: str | None = None
        self.done = threading.Event()
        self.paused = self.was_stopped = False
        self._connection, self._recorder, self._state = connection, connection.recorder, state
        self._attended = attended
        self._stop = threading.Event()
        self._presenter: PresenterHandle | None = None
        self._control: ControlOutlet | None = None
        self._remote_ended = self._is_held = False
        self._steered = Feedback()
        self._last_onset = -float("inf")

        info = connection.info
        self._resolved = resolved = ResolvedPlan(
            plan, connection.device, info, rig, connection.replay
        )
        if continuation is not None:
            resolved.continue_from(continuation)
        check_room(out, info, resolved.duration_s)
        self.plan = plan = resolved.plan
        self._spec, self._presented = resolved.spec, resolved.n_before
        self._other_markers = resolved.other_markers(state.warn)
        markers: MarkerReader | None = resolved.inlet or self._other_markers
        with contextlib.ExitStack() as undo:
            if self._other_markers is not None:
                undo.callback(self._other_markers.close)
            elif resolved.presents_here:
                self._presenter = PresenterHandle(plan, info, rig, attended)
                undo.callback(self._presenter.close)
                connection.simulate_responses(MARKER_STREAM, self._presenter.source_id, plan)
                markers = OwnMarkers(MARKER_STREAM, self._presenter.source_id)
            elif plan.markers and not resolved.only_records:
                connection.simulate_responses(plan.markers, None, plan)
            record = continuation.old.run if continuation else plan.record(connection.device, rig)
            self._writer = XdfWriter(_free_path(out, plan), info, record)
            shift_s = continuation.copy_into(self._writer) if continuation else 0.0
            self._writer.flush()
            undo.pop_all()
        state.run_opened(plan, self._writer.path, self._presented, resolved.n_planned)
        begin = BeginRun(plan.to_dict(), self._writer.path, shift_s, resolved.unmarked)
        connection.begin_analysis(begin, catch_up=continuation is not None)
        connection.on_event = self._on_event
        self._recorder.start(self._writer, shift_s)
        self._recorder.listen(markers)
        state.running(max(0, self._presented))
        threading.Thread(target=self._run, daemon=True).start()

    def stop(self) -> None:
        self.was_stopped |= not self.done.is_set()
        self._stop.set()

    def reply(self, number: int | None) -> None:
        if self._presenter is not None:
            self._presenter.send(Reply(number))

    def _on_event(self, event: Event) -> None:
        if self._resolved.only_records:
            return  # the end of another program's stimuli is not the end of the recording
        self._presented += (added := self._resolved.adds_trials(event))
        if added > 0:
            self._last_onset = event.time
        if event.note_kind == "presentation":
            self._state.warn(*event.details.get("warnings", ()))
        self.was_stopped |= event.note_kind == "escape"
        self._remote_ended |= event.note_kind == "end"

    def _run(self) -> None:
        with kept_awake(), on_window_close(self._finish_or_hand_over):
            self._run_to_result()

    def _finish_or_hand_over(self) -> None:
        """Stop, as the process has seconds left. If they do not do, another writes the result."""
        self.stop()
        if not self.done.wait(CLOSING_S):
            path = self._writer.path.absolute()
            subprocess.Popen(
                [sys.executable, "-P", "-m", "rtgamma", "analyze", path, "--out", path.parent],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                **apart_from_terminal(),
            )

    def _run_to_result(self) -> None:
        try:
            try:
                self._supervise()
            except Exception as error:
                self._fail(error)
            self._state.finishing()
            try:
                self._stop_stimuli()
            finally:
                self._close_recording()
            self._write_result()
        except Exception as error:
            self._fail(error)
        finally:
            self._state.done(self.fault, self.was_stopped and not self._resolved.is_open_ended)
            self.done.set()

    def _fail(self, error: Exception) -> None:
        is_ours = isinstance(error, Fault | ValueError | OSError)
        self.fault = self.fault or (str(error) if is_ours else f"{type(error).__name__}: {error}")

    def _supervise(self) -> None:
        self._connection.play()
        lead_in_s = max(-self._spec.tmin, self._spec.rest_s) - PRESENTER_LEAD_IN_S
        if self._stop.wait(lead_in_s):
            return
        if self._presenter is not None:
            self._presenter.send(StartPresenting(self._presented))
        elif self._resolved.presents_remotely and self.plan.markers:
            self._control = ControlOutlet(self.plan.markers, self._connection.info)
        alarm_since = time.monotonic()
        while not self._stop.wait(TICK_S) and not self._is_over():
            alarm = self._state.status.alarm
            hold = self.paused or alarm is not None
            if hold != self._is_held and self._presenter is not None:
                self._presenter.send(SetPaused(hold))
            if self._control is not None:
                self._control.send("hold" if hold else "go")
            self._is_held = hold
            self._state.running(max(0, self._presented), paused=hold)
            if alarm is None:
                alarm_since = time.monotonic()
            elif not self._attended:
                self._end_if_alarm_lasts(time.monotonic() - alarm_since)
            if not self._recorder.is_alive:
                raise Fault("The recorder stopped.")

    def _end_if_alarm_lasts(self, waited_s: float) -> None:
        if (error := self._recorder.disk_error) and waited_s > UNATTENDED_DISK_WAIT_S:
            raise Fault(f"The disk takes no more data ({error.strerror}). Free some space.")
        if waited_s > UNATTENDED_DEVICE_WAIT_S:
            raise Fault(f"The device did not come back in {waited_s:.0f} s. Check its battery.")

    def _is_over(self) -> bool:
        if (ended_at := self._connection.ended_at) is not None:
            if not self._connection.is_replay:
                raise Fault("The simulator stopped.")
            return self._recorder.last_stamp >= ended_at
        feedback = self._connection.feedback
        if self._presenter is not None:
            if feedback != self._steered:
                self._presenter.send(Steer(feedback))
                self._steered = feedback
            is_done = self._presenter.poll()
            self._state.set_prompt(self._presenter.prompt)
            # It ends by itself after the trial under way, unless it is waiting for someone.
            is_waiting = self._is_held or self._presenter.prompt is not None
            return is_done or (feedback.finished and is_waiting)
        since_onset_s = self._recorder.last_stamp - self._last_onset
        return (
            feedback.finished
            or self._remote_ended
            or self._resolved.is_complete(self._presented, since_onset_s, self._recorder.n_written)
        )

    def _stop_stimuli(self) -> None:
        """Silence the stimuli, then record until the last epoch is whole."""
        if self._presenter is not None and not self._presenter.stop() and self._last_onset > 0:
            onset = self._last_onset
            self._recorder.note("bad_trial", onset, onset=onset, reason=CUT_SHORT)
        deadline = time.monotonic() + REMOTE_STOP_S
        while self._control and not self._remote_ended and time.monotonic() < deadline:
            self._control.send("stop")
            time.sleep(TICK_S)
        self._control = None
        time.sleep(LAST_NOTES_S)
        needed = self._last_onset + self._spec.tmax + TAIL_S
        deadline = time.monotonic() + self._spec.tmax + TAIL_S + LATE_SAMPLES_S
        while self._recorder.last_stamp < needed and time.monotonic() < deadline:
            if self._connection.ended_at is not None or self._recorder.is_silent:
                break
            time.sleep(TICK_S)

    def _close_recording(self) -> None:
        self._recorder.listen(None)
        if self.fault:
            self._recorder.note("fault", text=self.fault)
        self._recorder.note("end", presented=self._presented, planned=self._resolved.n_planned)
        self._recorder.stop()
        self._connection.on_event = None
        self._connection.end_analysis()
        first_path = self._writer.path
        try:
            close_or_rescue(self._writer)
        finally:
            if self._presenter is not None:
                self._presenter.close()
            if self._other_markers is not None:
                self._other_markers.close()
        path = self._writer.path
        self._state.recording_closed(path, max(0, self._presented))
        if path != first_path:
            self.fault = f"The disk of {first_path} is full. The whole recording is in {path}."

    def _write_result(self) -> None:
        path = self._writer.path
        self.result = analyze(path)
        self._connection.publish(
            Result({**self.result.values, "computed_at": time.time()}, self.result.panels)
        )
        stem = free_stem(path.parent, path.stem, RESULT_SUFFIXES)
        self._state.report_written(write_result(self.result, path.parent, stem))


def _free_path(out: Path, plan: RunPlan) -> Path:
    stem = f"{safe_name(plan.subject)}_{plan.protocol.name}"
    if plan.sham:
        stem += "-sham"
    stem = free_stem(out, f"{stem}_{datetime.now():%Y%m%d-%H%M%S}", [".xdf", *RESULT_SUFFIXES])
    return out / f"{stem}.xdf"
