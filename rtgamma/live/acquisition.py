"""Keeping a device on LSL: publishing what it reads, and reconnecting when it stops."""

import contextlib
import time
from collections.abc import Callable

from devices.errors import DeviceError, DeviceLost
from devices.lsl_markers import MarkerInlet
from devices.lsl_outlet import open_outlet
from devices.sim.source import SimSource
from devices.source import Source
from devices.spec import DeviceSpec
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.live.lsl.own_streams import device_markers
from rtgamma.live.sources import open_source
from rtgamma.live.worker import Channel, next_order
from rtgamma.pipeline.plan import RunPlan
from stimuli.markers import MarkerOutlet

POLL_S = 0.02
LISTEN_EVERY_S = 0.05
RECONNECT_AFTER_S = 3.0
FIRST_DATA_S = 10.0


class Acquisition:
    """Call `step` in a loop. `report` gets "reconnecting", "reconnected" and "ended"."""

    def __init__(
        self,
        device: str,
        rig: Rig,
        name: str,
        source_id: str,
        report: Callable[[str, object], None],
    ) -> None:
        self._open = lambda: open_source(device, rig)
        self._report = report
        self._source: Source | None = self._open()
        self.info = self._source.info
        self._outlet = open_outlet(self.info, name, source_id)
        self._markers = MarkerOutlet(device_markers(name), device_markers(source_id), "{}")
        self._stimuli: tuple[MarkerInlet, RunPlan] | None = None
        self._give_up_at = time.monotonic() + FIRST_DATA_S
        self._last_stamp = self._listen_at = 0.0
        self._is_replay = DeviceSpec.parse(device).kind == "replay"
        self.playing = not self._is_replay  # a replay waits for its listeners
        self._has_played = False

    def play(self) -> None:
        """Start a replay from its beginning. Other sources are always playing."""
        if self._is_replay:
            if self._has_played:
                self._source = self._open()
            self.playing = self._has_played = True

    def listen(self, name: str, source_id: str | None, plan: RunPlan | None = None) -> None:
        """Let a simulated participant hear this marker stream, of `plan` or the one it declares."""
        if isinstance(self._source, SimSource):
            inlet = MarkerInlet(name, source_id=source_id, timeout_s=120)
            if (plan := plan or RunPlan.declared(inlet.description)) is None:
                raise DeviceError(f"The simulator can only answer `rtgamma present`, not {name}.")
            self._stimuli = inlet, plan

    def step(self) -> None:
        time.sleep(POLL_S)
        if not self.playing:
            return
        try:
            self._publish()
        except EOFError:
            self.playing = False
            self._report("ended", self._last_stamp)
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
        elif time.monotonic() > self._give_up_at and not self._is_replay:
            self._drop("It sends no data.")

    def _answer_markers(self) -> None:
        if self._stimuli is None or not isinstance(self._source, SimSource):
            return
        if time.monotonic() < self._listen_at:
            return
        self._listen_at = time.monotonic() + LISTEN_EVERY_S
        inlet, plan = self._stimuli
        protocol = plan.protocol
        with contextlib.suppress(DeviceLost):
            for stamp, text in inlet.read():
                event = plan.named(Event.from_text(stamp, text))
                is_trial = not plan.events or event.name in plan.events.values()
                if event.note_kind is None and is_trial and not plan.sham:
                    answer = protocol.paradigm.simulated_response(protocol.settings, event.name)
                    self._source.hear(stamp, answer)

    def _drop(self, why: str) -> None:
        with contextlib.suppress(DeviceLost, DeviceError):
            self.close()
        self._report("reconnecting", why)

    def _reconnect(self) -> None:
        try:
            self._source = self._open()
        except (ValueError, OSError) as error:
            self._report("reconnecting", str(error))
            time.sleep(0.5)
            return
        found = self._source.info
        if not found.continues(self.info):
            self._drop("It came back with other channels or another rate. Set it as it was.")
            time.sleep(1.0)
            return
        self._give_up_at = time.monotonic() + FIRST_DATA_S
        self._report("reconnected", None)


def serve(parent: Channel) -> None:
    acquisition = Acquisition(**next_order(parent), report=parent.send)
    with contextlib.closing(acquisition):
        parent.send("ready", acquisition.info)
        while not parent.closed.is_set():
            for kind, payload in parent.received():
                if kind == "listen":
                    name, source_id, plan = payload
                    acquisition.listen(name, source_id, RunPlan.from_dict(plan))
                else:
                    acquisition.play()
                parent.send("obeyed")
            acquisition.step()
