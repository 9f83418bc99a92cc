"""One connected device, with its recorder and its live analysis, kept going through faults."""

import contextlib
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from devices.source import SourceInfo
from devices.spec import DeviceSpec
from rtgamma.core.errors import Fault
from rtgamma.core.events import Event
from rtgamma.core.result import Result
from rtgamma.core.rig import Rig
from rtgamma.live.feed import Feed
from rtgamma.live.lsl.estimates import EstimateOutlet
from rtgamma.live.lsl.own_streams import EEG_STREAM, OwnMarkers, device_markers, open_own
from rtgamma.live.recorder import Recorder
from rtgamma.live.worker import Message, Worker
from rtgamma.pipeline.plan import RunPlan

OPEN_S = 120.0  # Bluetooth is slow to connect, and a replay may be long
FIRST_DATA_S = 20.0
HUNG_DRIVER_S = 60.0
ANALYSIS_RESTARTS = 3
WATCH_S = 0.1


class Connection:
    def __init__(self, device: str, rig: Rig, feed: Feed) -> None:
        self.device, self._rig, self._feed = device, rig, feed
        self._kind = DeviceSpec.parse(device).kind
        self.is_replay = self._kind == "replay"
        self.on_event: Callable[[Event], None] | None = None
        self.alarm: str | None = None  # while set, no stimulus may start
        self.ended_at: float | None = None  # the last stamp of a replay that is over
        self._playing = not self.is_replay
        self._trouble = ""
        self._data_lost = False
        self._bad_channels: set[str] = set()
        self._begun: dict[str, Any] | None = None
        self._restarts_left = ANALYSIS_RESTARTS
        self._obeyed, self._analysis_ready = threading.Event(), threading.Event()
        self._closing = threading.Event()
        self._estimates: EstimateOutlet | None = EstimateOutlet()
        with contextlib.ExitStack() as undo:
            self._analysis = Worker("analysis_process", self._from_analysis)
            undo.callback(self._analysis.close)
            self.recorder = Recorder(self._pass_on)
            undo.callback(self.recorder.close)
            self._acquisition, self.info = self._start_acquisition(None)
            undo.callback(self._acquisition.close)
            self._analysis.send("attach", (self.info, rig, self._source_id))
            self._await_data()
            undo.pop_all()
        self._threads = [
            threading.Thread(target=self._every_tick, args=(job,), daemon=True)
            for job in (self._watch_data, self._tend_processes)
        ]
        for thread in self._threads:
            thread.start()

    def play(self) -> None:
        """Start a replay from its beginning."""
        if self.is_replay:
            self._order("play")
            self.recorder.expect_data()
            self.ended_at, self._playing = None, True

    def let_simulator_hear(self, name: str, source_id: str | None, plan: RunPlan) -> None:
        if self._kind == "sim":
            self._order("listen", (name, source_id, plan.to_dict()))

    def begin_analysis(self, plan: RunPlan, path: Path, shift_s: float, catch_up: bool) -> None:
        self._restarts_left = ANALYSIS_RESTARTS
        self._begun = {"plan": plan.to_dict(), "recorded": path, "shift_s": shift_s}
        self._analysis.send("begin", {**self._begun, "recorded": path if catch_up else None})

    def end_analysis(self) -> None:
        self._begun = None
        self._analysis.send("end")

    def publish(self, estimate: Result) -> None:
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

    def _start_acquisition(self, expected: SourceInfo | None) -> tuple[Worker, SourceInfo]:
        source_id = f"rtgamma-{uuid.uuid4().hex}"
        worker = self._acquisition = Worker("acquisition")
        try:
            order = {"device": self.device, "rig": self._rig, "name": EEG_STREAM}
            worker.send("open", {**order, "source_id": source_id})
            info: SourceInfo = worker.expect("ready", OPEN_S)
            if expected and not info.continues(expected):
                raise Fault("It came back with other channels or another rate. Set it as it was.")
            markers = OwnMarkers(device_markers(EEG_STREAM), device_markers(source_id))
            self.recorder.attach(open_own(EEG_STREAM, source_id), markers)
        except BaseException:
            worker.close()
            raise
        self._source_id, self._opened_at = source_id, time.monotonic()
        return worker, info

    def _await_data(self) -> None:
        deadline = time.monotonic() + FIRST_DATA_S
        while self._playing and self.recorder.last_stamp == -float("inf"):
            if time.monotonic() > deadline:
                raise Fault(f"{self.device} is connected but sends no data. Is it switched on?")
            time.sleep(WATCH_S)
        while not self._analysis_ready.wait(WATCH_S) and not self._analysis.closed.is_set():
            pass

    def _order(self, kind: str, payload: Any = None) -> None:
        self._obeyed.clear()
        self._acquisition.send(kind, payload)
        if not self._obeyed.wait(OPEN_S):
            raise Fault(f"{self.device} does not answer. Connect it again.")

    def _pass_on(self, event: Event) -> None:
        self._analysis.send("event", event)
        if (on_event := self.on_event) is not None:
            on_event(event)

    def _from_analysis(self, message: Message) -> None:
        match message:
            case ("ready", _):
                self._analysis_ready.set()
            case ("estimate", estimate) if self._begun is not None:
                self.publish(estimate)
            case ("scope" | "quality" as topic, payload):
                self._feed.publish(topic, payload)
            case ("channel", change) if (change.status == "bad") != (
                change.label in self._bad_channels
            ):
                self._bad_channels ^= {change.label}
                facts = {"label": change.label, "bad": change.status == "bad", "by": "monitor"}
                self.recorder.note("channel", change.time, **facts, reasons=list(change.reasons))

    def _every_tick(self, job: Callable[[], None]) -> None:
        while not self._closing.wait(WATCH_S):
            job()

    def _watch_data(self) -> None:
        lost = self._playing and not self.is_replay and self.recorder.is_silent
        if lost != self._data_lost:
            self._data_lost, self._trouble = lost, self._trouble if lost else ""
            self.recorder.note("data_lost" if lost else "data_back")
        if error := self.recorder.disk_error:
            self.alarm = (
                f"The disk takes no more data ({error.strerror}). The recording waits in memory: "
                "free some space now."
            )
        elif lost:
            self.alarm = f"No data from the device. Reconnecting. {self._trouble}".strip()
        else:
            self.alarm = None
        self._feed.set_status(alarm=self.alarm)

    def _tend_processes(self) -> None:
        for kind, payload in self._acquisition.received():
            if kind == "obeyed":
                self._obeyed.set()
            elif kind == "ended":
                self.ended_at = payload
            elif kind in ("reconnecting", "error"):
                self._trouble = str(payload)
        quiet_s = min(self.recorder.silent_s, time.monotonic() - self._opened_at)
        if self._acquisition.closed.is_set() or (self._data_lost and quiet_s > HUNG_DRIVER_S):
            self._replace_acquisition()
        elif self._analysis.closed.is_set() and self._restarts_left >= 0:
            self._restarts_left -= 1
            if self._restarts_left < 0:
                self._feed.warn("The live analysis keeps failing. The recording goes on.")
            else:
                self._feed.warn("The live analysis stopped and was restarted. No data were lost.")
                self._replace_analysis()

    def _replace_acquisition(self) -> None:
        """A driver that crashed or hangs takes only its own process with it."""
        self._acquisition.close()
        if self._closing.is_set():
            return
        if self._kind in ("replay", "sim"):
            self.ended_at = self.recorder.last_stamp  # neither can go on where it was
            return
        try:
            self._start_acquisition(self.info)
        except (ValueError, OSError, Fault) as error:
            self._trouble = str(error)
            return
        self._replace_analysis()

    def _replace_analysis(self) -> None:
        old, new = self._analysis, Worker("analysis_process", self._from_analysis)
        new.send("attach", (self.info, self._rig, self._source_id))
        if self._begun is not None:
            new.send("begin", self._begun)
        self._analysis = new
        old.close()
