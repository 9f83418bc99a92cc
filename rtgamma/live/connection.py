"""One connected device, with its recorder and its live analysis, kept going through faults."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import assert_never

from devices.source import SourceInfo
from devices.spec import DeviceSpec
from rtgamma.core.errors import Fault
from rtgamma.core.events import Event
from rtgamma.core.result import Result
from rtgamma.core.rig import Rig
from rtgamma.live.acquisition import DEVICE_CHANGED
from rtgamma.live.display_feed import DisplayFeed
from rtgamma.live.lsl.estimates import EstimateOutlet
from rtgamma.live.lsl.own_streams import (
    EEG_STREAM,
    OwnMarkers,
    device_markers,
    new_source_id,
    open_own,
)
from rtgamma.live.messages import (
    AcquisitionOrder,
    AcquisitionReport,
    AcquisitionSetup,
    AddEvent,
    AnalysisOrder,
    AnalysisReport,
    AnalysisSetup,
    BeginRun,
    ChannelChanged,
    DeviceOpened,
    EndRun,
    EstimatesStopped,
    Failed,
    ForgetParticipant,
    NewEstimate,
    OrderDone,
    PlayReplay,
    QualitySnapshot,
    Ready,
    Reconnected,
    Reconnecting,
    ReplayEnded,
    ScopeChunk,
    SimulateResponses,
)
from rtgamma.live.recorder import Recorder
from rtgamma.live.sources import is_real_device
from rtgamma.live.status import SessionState
from rtgamma.live.worker import Worker
from rtgamma.online.quality import Change
from rtgamma.pipeline.closed_loop import Feedback
from rtgamma.pipeline.plan import RunPlan

OPEN_S = 120.0  # Bluetooth is slow to connect, and a replay may be long
FIRST_DATA_S = 20.0  # time for the acquisition process to try opening the device twice
HUNG_DRIVER_S = 60.0  # of silence, in which a working driver would have reconnected or refused
ANALYSIS_RESTARTS = 3  # in one run; a fault that comes back so often will not go away
WATCH_S = 0.1

AcquisitionWorker = Worker[AcquisitionSetup, AcquisitionOrder, AcquisitionReport]
AnalysisWorker = Worker[AnalysisSetup, AnalysisOrder, AnalysisReport]


class Connection:
    """Starts the acquisition and analysis processes, and replaces one that fails."""

    def __init__(self, device: str, rig: Rig, state: SessionState, feed: DisplayFeed) -> None:
        self.device, self._rig, self._state, self._feed = device, rig, state, feed
        self._kind = DeviceSpec.parse(device).kind
        self.is_replay = self._kind == "replay"
        self.on_event: Callable[[Event], None] | None = None
        self.estimate: Result | None = None  # the latest, of this run or the last
        self.feedback = Feedback()
        self.ended_at: float | None = None  # the last stamp of a replay that is over
        self._playing = not self.is_replay
        self._device_problem = ""
        self._data_lost = False
        self._bad_channels: set[str] = set()
        self._begun: BeginRun | None = None
        self._restarts_left = ANALYSIS_RESTARTS
        self._order_done, self._analysis_ready = threading.Event(), threading.Event()
        self._closing = threading.Event()
        self._estimates: EstimateOutlet | None = EstimateOutlet()
        with contextlib.ExitStack() as undo:
            self._analysis = AnalysisWorker("analysis_process", self._from_analysis)
            undo.callback(self._analysis.close)
            self.recorder = Recorder(self._pass_on)
            undo.callback(self.recorder.close)
            self._acquisition, opened = self._start_acquisition(None)
            self.info, self.replay = opened.info, opened.replay
            undo.callback(self._acquisition.close)
            self._analysis.set_up(AnalysisSetup(self.info, rig, self._source_id))
            self._await_data()
            undo.pop_all()
        self._threads = [
            threading.Thread(target=self._every_tick, args=(job,), daemon=True)
            for job in (self._watch_data, self._watch_processes)
        ]
        for thread in self._threads:
            thread.start()

    def play(self) -> None:
        """Start a replay from its beginning."""
        if self.is_replay:
            self._order(PlayReplay())
            self.recorder.expect_data()
            self.ended_at, self._playing = None, True

    def simulate_responses(self, name: str, source_id: str | None, plan: RunPlan) -> None:
        if self._kind == "sim":
            self._order(SimulateResponses(name, source_id, plan.to_dict()))

    def begin_analysis(self, begin: BeginRun, catch_up: bool) -> None:
        self._restarts_left = ANALYSIS_RESTARTS
        self.estimate, self.feedback = None, Feedback()
        self._feed.publish("estimate", None)
        self._begun = begin
        self._analysis.send(begin if catch_up else replace(begin, recorded=None))

    def end_analysis(self) -> None:
        self._begun = None
        self._analysis.send(EndRun())

    def forget_participant(self) -> None:
        """Between runs: drop the last estimate, and count lost samples and blinks from zero."""
        self.estimate = None
        self._feed.publish("estimate", None)
        self._bad_channels.clear()
        self._analysis.send(ForgetParticipant())

    def publish(self, estimate: Result) -> None:
        self.estimate = estimate
        self._feed.publish("estimate", estimate)
        if (outlet := self._estimates) is not None:
            outlet.push(estimate)

    def close(self) -> None:
        self._closing.set()
        self._acquisition.close()  # first, in case a thread is waiting for it
        for thread in self._threads:
            thread.join()
        for part in (self.recorder, self._analysis, self._acquisition):
            part.close()
        self._estimates = None

    def _start_acquisition(
        self, expected: SourceInfo | None
    ) -> tuple[AcquisitionWorker, DeviceOpened]:
        source_id = new_source_id()
        worker = self._acquisition = AcquisitionWorker("acquisition")
        try:
            worker.set_up(AcquisitionSetup(self.device, self._rig, source_id))
            opened = worker.expect(DeviceOpened, OPEN_S)
            if expected and not opened.info.continues(expected):
                raise Fault(DEVICE_CHANGED)
            markers = OwnMarkers(device_markers(EEG_STREAM), device_markers(source_id))
            self.recorder.attach(open_own(EEG_STREAM, source_id), markers)
        except BaseException:
            worker.close()
            raise
        self._source_id, self._opened_at = source_id, time.monotonic()
        return worker, opened

    def _await_data(self) -> None:
        deadline = time.monotonic() + FIRST_DATA_S
        while self._playing and self.recorder.last_stamp == -float("inf"):
            if time.monotonic() > deadline:
                raise Fault(f"{self.device} is connected but sends no data. Is it switched on?")
            time.sleep(WATCH_S)
        while not self._analysis_ready.wait(WATCH_S) and not self._analysis.closed.is_set():
            pass

    def _order(self, order: AcquisitionOrder) -> None:
        self._order_done.clear()
        self._acquisition.send(order)
        if not self._order_done.wait(OPEN_S):
            raise Fault(f"{self.device} does not answer. Connect it again.")

    def _pass_on(self, event: Event) -> None:
        self._analysis.send(AddEvent(event))
        if (on_event := self.on_event) is not None:
            on_event(event)

    def _from_acquisition(self, report: AcquisitionReport | Failed) -> None:
        match report:
            case OrderDone():
                self._order_done.set()
            case ReplayEnded(last_stamp):
                self.ended_at = last_stamp
            case Reconnecting(reason):
                self._device_problem = reason
            case Failed(error):
                self._device_problem = str(error)
            case DeviceOpened() | Reconnected():
                pass  # only data end the alarm
            case _:
                assert_never(report)

    def _from_analysis(self, report: AnalysisReport | Failed) -> None:
        match report:
            case Ready():
                self._analysis_ready.set()
            case NewEstimate(result, feedback):
                if self._begun is not None:  # a late one must not replace the final result
                    self.feedback = feedback
                    self.publish(result)
            case EstimatesStopped(why):
                self._state.warn(f"The live analysis has stopped, and the recording goes on. {why}")
            case ScopeChunk():
                self._feed.publish("scope", vars(report))
            case QualitySnapshot(values):
                self._feed.publish("quality", values)
            case ChannelChanged(change):
                self._note_channel(change)
            case Failed():
                pass  # the process ends next, and `_watch_processes` replaces it
            case _:
                assert_never(report)

    def _note_channel(self, change: Change) -> None:
        """Record that a channel has turned bad, or is bad no longer."""
        is_bad = change.status == "bad"
        if is_bad != (change.label in self._bad_channels):
            self._bad_channels ^= {change.label}
            facts = {"label": change.label, "bad": is_bad, "by": "monitor"}
            self.recorder.note("channel", change.time, **facts, reasons=list(change.reasons))

    def _every_tick(self, job: Callable[[], None]) -> None:
        while not self._closing.wait(WATCH_S):
            job()

    def _watch_data(self) -> None:
        lost = self._playing and not self.is_replay and self.recorder.is_silent
        if lost != self._data_lost:
            self._data_lost, self._device_problem = lost, self._device_problem if lost else ""
            self.recorder.note("data_lost" if lost else "data_back")
        alarm = None
        if error := self.recorder.disk_error:
            alarm = (
                f"The disk takes no more data ({error.strerror}). The recording waits in memory: "
                "free some space now."
            )
        elif lost:
            alarm = f"No data from the device. Reconnecting. {self._device_problem}".strip()
        self._state.set_alarm(alarm)

    def _watch_processes(self) -> None:
        for report in self._acquisition.received():
            self._from_acquisition(report)
        quiet_s = min(self.recorder.silent_s, time.monotonic() - self._opened_at)
        if self._acquisition.closed.is_set() or (self._data_lost and quiet_s > HUNG_DRIVER_S):
            self._replace_acquisition()
        elif self._analysis.closed.is_set() and self._restarts_left >= 0:
            self._restarts_left -= 1
            if self._restarts_left < 0:
                self._state.warn("The live analysis keeps failing. The recording goes on.")
            else:
                self._state.warn("The live analysis stopped and was restarted. No data were lost.")
                self._replace_analysis()

    def _replace_acquisition(self) -> None:
        """A driver that crashed or hangs takes only its own process with it."""
        self._acquisition.close()
        if self._closing.is_set():
            return
        if not is_real_device(self.device):
            self.ended_at = self.recorder.last_stamp  # it cannot go on where it was
            return
        try:
            self._start_acquisition(self.info)
        except (ValueError, OSError, Fault) as error:
            self._device_problem = str(error)
            return
        self._replace_analysis()

    def _replace_analysis(self) -> None:
        old, new = self._analysis, AnalysisWorker("analysis_process", self._from_analysis)
        new.set_up(AnalysisSetup(self.info, self._rig, self._source_id))
        if self._begun is not None:
            new.send(self._begun)
        self._analysis = new
        old.close()
