"""The LSL stream that carries markers."""


class MarkerOutlet:
    """Sends markers on LSL: one text channel at an irregular rate, as other programs expect."""

    def __init__(self, name: str, source_id: str, description: str) -> None:
        import pylsl

        info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id)
        info.desc().append_child_value("rtgamma", description)
        self._outlet = pylsl.StreamOutlet(info)

    def push(self, time: float, text: str) -> None:
        """Send a marker for `time` on this computer's LSL clock, in the past or the future."""
        self._outlet.push_sample([text], time)

    def wait_for_listener(self, timeout_s: float) -> bool:
        """Wait for a listener, since LSL keeps nothing for one that connects late."""
        return bool(self._outlet.wait_for_consumers(timeout_s))
