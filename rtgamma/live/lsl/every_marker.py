"""Every other program's marker stream, also one that appears during the recording."""

import threading
from collections.abc import Callable, Collection
from typing import Any

from devices.errors import DeviceError, DeviceLost
from devices.liblsl import load_pylsl
from devices.lsl_find import carries_markers, visible_streams
from devices.lsl_markers import MarkerInlet
from rtgamma.live.lsl.estimates import ESTIMATE_STREAM
from rtgamma.live.lsl.own_streams import EEG_STREAM, device_markers

FIND_AGAIN_S = 2.0  # for a stream that has just been seen
_EVENT_TYPES = ("marker", "event", "annotation", "trig", "stim")
_OWN_STREAMS = (ESTIMATE_STREAM, device_markers(EEG_STREAM))


def _is_of_events(stream: Any) -> bool:
    """Not the samples of a mouse or a pulse meter, whose rate is irregular too."""
    is_text = stream.channel_format() == load_pylsl().cf_string
    return carries_markers(stream) and (is_text or stream.type().lower().startswith(_EVENT_TYPES))


class EveryMarker:
    """Reads all marker streams but those named in `but`, and `tell`s of each that it finds."""

    def __init__(
        self, but: Collection[str], trigger_mask: int | None, tell: Callable[[str], None]
    ) -> None:
        self._but, self._trigger_mask, self._tell = {*but, *_OWN_STREAMS}, trigger_mask, tell
        self._inlets: list[MarkerInlet] = []
        self._seen: set[tuple[str, str]] = set()
        self._closing = threading.Event()
        self._look()  # before the recording starts, so that it has their first markers
        self._thread = threading.Thread(target=self._keep_looking, daemon=True)
        self._thread.start()

    def read(self) -> list[tuple[float, str]]:
        markers = []
        for inlet in self._inlets.copy():
            try:
                markers += inlet.read()
            except DeviceLost:
                self._inlets.remove(inlet)
        return sorted(markers)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._inlets.clear()

    def _keep_looking(self) -> None:
        while not self._closing.is_set():
            self._look()

    def _look(self) -> None:
        for stream in filter(_is_of_events, visible_streams()):
            name, source_id = stream.name(), stream.source_id() or None
            # An inlet finds a restarted sender again by its source ID, if it has one.
            key = name, source_id or stream.uid()
            if key in self._seen or name in self._but or name.endswith("-control"):
                continue
            self._seen.add(key)
            try:
                inlet = MarkerInlet(
                    name,
                    source_id=source_id,
                    timeout_s=FIND_AGAIN_S,
                    trigger_mask=self._trigger_mask,
                )
            except DeviceError as error:
                self._tell(f"The markers of the LSL stream {name} are not recorded. {error}")
            else:
                self._inlets.append(inlet)
                self._tell(f"The markers of the LSL stream {name} are recorded too.")
