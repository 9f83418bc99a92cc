"""Markers from an LSL stream, as text on this computer's clock. They are never smoothed."""

from typing import Any

import numpy as np

from devices.clock.mapping import StreamClock
from devices.lsl_find import find_stream
from devices.lsl_inlet import Inlet


def marker_text(value: Any) -> str:
    """One spelling for a marker, whether it came as bytes, an integer or a float."""
    if isinstance(value, bytes):
        try:
            return value.decode("utf-8")
        except UnicodeDecodeError:
            return value.decode("cp1252", errors="replace")
    return str(int(value)) if float(value).is_integer() else str(value)


class MarkerInlet:
    """Reads markers from an LSL stream. Those sent before it is built are not delivered."""

    def __init__(self, name: str, *, source_id: str | None = None, timeout_s: float = 10.0) -> None:
        inlet = Inlet(find_stream(name, markers=True, source_id=source_id, timeout_s=timeout_s))
        self._inlet = inlet
        self.description = inlet.own_description
        self._clock = StreamClock(inlet.correction, trusted=self.description is not None)
        # mne-lsl's player gives each annotation a channel, non-zero when it begins.
        self._names = inlet.declared("label") if inlet.stream.type() == "annotations" else None
        self._declares_rate = inlet.stream.nominal_srate() > 0

    def read(self) -> list[tuple[float, str]]:
        """Read (LSL time, text) of each new marker. Raises `DeviceLost` if the stream is gone."""
        values, stamps = self._inlet.pull()
        times = stamps + self._clock.offsets(stamps)
        return [
            (time, text)
            for time, sample in zip(times.tolist(), values, strict=True)
            for text in self._texts(sample)
        ]

    def _texts(self, sample: np.ndarray) -> list[str]:
        if self._names is not None:
            return [self._names[column] for column in np.flatnonzero(sample)]
        text = marker_text(sample[0])
        # A stream with a rate may fill the time between its markers.
        return [] if not text or (self._declares_rate and text in ("0", "nan")) else [text]

    def close(self) -> None:
        self._inlet.close()
