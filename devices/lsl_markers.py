"""Markers from an LSL stream, as text on this computer's clock. They are never smoothed."""

from devices.clock.mapping import StreamClock
from devices.liblsl import load_pylsl
from devices.lsl_find import find_stream
from devices.lsl_inlet import Inlet
from devices.marker_stream import MarkerStream


class MarkerInlet:
    """Reads markers from an LSL stream. Those sent before it is built are not delivered.

    `trigger_mask` applies if the stream is a sampled trigger line.
    """

    def __init__(
        self,
        name: str,
        *,
        source_id: str | None = None,
        timeout_s: float = 10.0,
        trigger_mask: int | None = None,
    ) -> None:
        inlet = Inlet(find_stream(name, markers=True, source_id=source_id, timeout_s=timeout_s))
        self._inlet, stream = inlet, inlet.stream
        self.description = inlet.own_description
        self._clock = StreamClock(inlet.correction, trusted=self.description is not None)
        is_text = stream.channel_format() == load_pylsl().cf_string
        self._stream = MarkerStream(
            inlet.declared("label"), stream.type(), stream.nominal_srate(), is_text, trigger_mask
        )

    def read(self) -> list[tuple[float, str]]:
        """Read (LSL time, text) of each new marker. Raises `DeviceLost` if the stream is gone."""
        values, stamps = self._inlet.pull()
        return self._stream.push(values, stamps + self._clock.offsets(stamps))

    def close(self) -> None:
        self._inlet.close()
