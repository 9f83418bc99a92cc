"""The LSL streams that a session makes for itself."""

import uuid

from devices.lsl_find import find_stream
from devices.lsl_inlet import Inlet

EEG_STREAM = "rtgamma-eeg"
MARKER_STREAM = "rtgamma-markers"
FIND_S = 30.0


def new_source_id() -> str:
    return f"rtgamma-{uuid.uuid4().hex}"


def device_markers(name_or_id: str) -> str:
    """The name, or source ID, of the stream with the markers that come from the device itself."""
    return f"{name_or_id}-markers"


def open_own(name: str, source_id: str, markers: bool = False) -> Inlet:
    """Open one of these streams. It is on this computer's clock, so its stamps are not mapped."""
    return Inlet(find_stream(name, markers=markers, source_id=source_id, timeout_s=FIND_S))


class OwnMarkers:
    """Reads one of these marker streams."""

    def __init__(self, name: str, source_id: str) -> None:
        self._inlet = open_own(name, source_id, markers=True)

    def read(self) -> list[tuple[float, str]]:
        values, stamps = self._inlet.pull()
        texts = [sample[0].decode(errors="replace") for sample in values]
        return list(zip(stamps.tolist(), texts, strict=True))
