"""Keeping a device on LSL: publishing what it reads, and reconnecting when it stops."""

import contextlib
import time
from collections.abc import Callable
from typing import assert_never

from devices.errors import DeviceError, DeviceLost
from devices.lsl_markers import MarkerInlet
from devices.lsl_outlet import open_outlet
from devices.sim.source import SimSource
from devices.source import Source
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.live.lsl.own_streams import EEG_STREAM, device_markers
from rtgamma.live.lsl.query_relay import start_query_relay
from rtgamma.live.messages import (
    AcquisitionOrder,
    AcquisitionReport,
    AcquisitionSetup,
    DeviceChange,
    DeviceOpened,
    OrderDone,
    PlayReplay,
    Reconnected,
    Reconnecting,
    ReplayEnded,
    SimulateResponses,
)
from rtgamma.live.sources import FileReplay, open_source
from rtgamma.live.worker import MessagePipe, await_setup
from rtgamma.pipeline.closed_loop import CLICKS_NOTE, simulated_response
from rtgamma.pipeline.plan import RunPlan
from stimuli.markers import MarkerOutlet

POLL_S = 0.02
LISTEN_EVERY_S = 0.05
RECONNECT_AFTER_S = 3.0  # of silence; a wireless link recovers from a shorter one by itself
FIRST_DATA_S = 10.0  # a device that has just been opened may take longer
FIND_STIMULI_S = 120.0  # someone may have to start `rtgamma present` on another computer
RETRY_OPEN_S = 0.5
RETRY_CHANGED_DEVICE_S = 1.0
DEVICE_CHANGED = "It came back with other channels or another rate. Set it as it was."


class Acquisition:
    """Publishes a device on LSL, for as long as `step` is called in a loop."""

    def __init__(
        self,
        device: str,
        rig: Rig,
        name: str,
        source_id: str,
        report: Callable[[DeviceChange], None],
    ) -> None:
        self._open = lambda: open_source(device, rig)
        self._report = report
        self._source: Source | None = self._open()
        self.info = self._source.info
        start_query_relay()
        self._outlet = open_outlet(self.info, name, source_id)
        self._markers = MarkerOutlet(device_markers(name), device_markers(source_id), "{}")
        self._stimuli: tuple[MarkerInlet, RunPlan] | None = None
        self._clicks: Event | None = None  # the note for the marker to come
        self._give_up_at = time.monotonic() + FIRST_DATA_S
        self._last_stamp = self._listen_at = 0.0
        self._replay = self._source if isinstance(self._source, FileReplay) else None
        self.playing = self._replay is None  # a replay waits for its listeners

    @property
    def opened(self) -> DeviceOpened:
        return DeviceOpened(self.info, self._replay.contents if self._replay else None)

    def obey(self, order: AcquisitionOrder) -> None:
        match order:
            case PlayReplay():
                self.play()
            case SimulateResponses(stream, source_id, plan):
                self.listen(stream, source_id, RunPlan.from_dict(plan))
            case _:
                assert_never(order)

    def play(self) -> None:
        """Start a replay from its beginning. Other sources are always playing."""
        if self._replay is not None:
            self._replay.rewind()
            self.playing = True

    def listen(self, name: str, source_id: str | None, plan: RunPlan | None = None) -> None:
        """Let a simulated participant hear this marker stream, of `plan` or the one it declares."""
        if isinstance(self._source, SimSource):
            inlet = MarkerInlet(name, source_id=source_id, timeout_s=FIND_STIMULI_S)
            if (plan := plan or RunPlan.declared(inlet.description)) is None:
                raise DeviceError(f"The simulator can only answer `rtgamma present`, not {name}.")
            self._stimuli, self._clicks = (inlet, plan), None

    def step(self) -> None:
        time.sleep(POLL_S)
        if not self.playing:
            return
        try:
            self._publish()
        except EOFError:
            self.playing = False
            self._report(ReplayEnded(self._last_stamp))
        except DeviceLost as error:
            self._drop(str(error))

    def close(self) -> None:
        source, self._source = self._source, None
        if source is not None:
            source.close()

    def _publish(self) -> None:
        if self._source is None:
            self._reconnect()
            return
        self._answer_markers()
        block = self._source.read()
        for stamp, text in block.markers:
            self._markers.push(stamp, text)
        if block.stamps.size:
            self._outlet.push_chunk(block.samples.T.copy(), block.stamps.tolist())
            self._last_stamp = float(block.stamps[-1])
            self._give_up_at = time.monotonic() + RECONNECT_AFTER_S
        elif time.monotonic() > self._give_up_at and self._replay is None:
            self._drop("It sends no data.")

    def _answer_markers(self) -> None:
        if self._stimuli is None or not isinstance(self._source, SimSource):
            return
        if time.monotonic() < self._listen_at:
            return
        self._listen_at = time.monotonic() + LISTEN_EVERY_S
        inlet, plan = self._stimuli
        with contextlib.suppress(DeviceLost):
            for stamp, text in inlet.read():
                event = plan.named(Event.from_text(stamp, text))
                is_trial = not plan.events or event.name in plan.events.values()
                if event.note_kind == CLICKS_NOTE:
                    self._clicks = event
                elif event.note_kind is None and is_trial and not plan.sham:
                    clicks, self._clicks = self._clicks, None
                    self._source.hear(stamp, simulated_response(plan.protocol, event.name, clicks))

    def _drop(self, why: str) -> None:
        with contextlib.suppress(DeviceLost, DeviceError):
            self.close()
        self._report(Reconnecting(why))

    def _reconnect(self) -> None:
        try:
            self._source = self._open()
        except (ValueError, OSError) as error:
            self._report(Reconnecting(str(error)))
            time.sleep(RETRY_OPEN_S)
            return
        found = self._source.info
        if not found.continues(self.info):
            self._drop(DEVICE_CHANGED)
            time.sleep(RETRY_CHANGED_DEVICE_S)
            return
        self._give_up_at = time.monotonic() + FIRST_DATA_S
        self._report(Reconnected())


def serve(parent: MessagePipe[AcquisitionOrder, AcquisitionReport]) -> None:
    setup = await_setup(parent, AcquisitionSetup)
    acquisition = Acquisition(setup.device, setup.rig, EEG_STREAM, setup.source_id, parent.send)
    with contextlib.closing(acquisition):
        parent.send(acquisition.opened)
        while not parent.closed.is_set():
            for order in parent.received():
                acquisition.obey(order)
                parent.send(OrderDone())
            acquisition.step()
