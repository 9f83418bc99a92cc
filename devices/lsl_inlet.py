"""One connected LSL stream, with its description and its stamps as they were sent."""

import contextlib
import time
from typing import Any

import numpy as np

from devices.errors import DeviceError, DeviceLost
from devices.liblsl import load_pylsl

_CONNECT_S = 10.0
_REST_OF_CHUNK_S = 0.002  # a sender may push a packet sample by sample


class Inlet:
    """Connects to an LSL stream, and pulls its samples without waiting."""

    def __init__(self, stream: Any) -> None:
        self._pylsl = load_pylsl()
        self._gone = (self._pylsl.util.LostError, self._pylsl.util.TimeoutError)
        self.name: str = stream.name()
        # Without `recover`, liblsl throws away what it has buffered when the sender closes.
        self._inlet = self._pylsl.StreamInlet(stream, recover=True)
        try:
            self.stream = self._inlet.info(_CONNECT_S)
            self._inlet.open_stream(_CONNECT_S)
            self._correction = float(self._inlet.time_correction(_CONNECT_S))
        except self._gone:
            raise DeviceError(
                f"The LSL stream {self.name!r} is visible but does not answer. Restart the "
                "program that sends it, and let TCP and UDP ports 16571–16604 through the firewall."
            ) from None
        self._is_text = stream.channel_format() == self._pylsl.cf_string

    @property
    def own_description(self) -> str | None:
        """What rtgamma wrote into the stream's header, if rtgamma sends it."""
        return self.stream.desc().child_value("rtgamma") or None

    def declared(self, field: str) -> list[str]:
        """Each channel's label, type or unit; "" where the stream gives none."""
        values = []
        channel = self.stream.desc().child("channels").child("channel")
        for _ in range(self.stream.channel_count()):
            other = channel.child_value("name") if field == "label" else ""  # as explorepy does
            values.append(channel.child_value(field) or other)
            channel = channel.next_sibling("channel")
        return values

    def correction(self) -> float:
        """liblsl's latest measure of this computer's LSL clock minus the sender's."""
        with contextlib.suppress(*self._gone):  # `pull` is the one to report a lost sender
            self._correction = float(self._inlet.time_correction(0.0))
        return self._correction

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """All that has arrived: values (n, n_channels), bytes if text, and stamps (n,)."""
        most = 32 if self._is_text else 1024
        pulled: list[tuple[np.ndarray, np.ndarray]] = []
        while not pulled or len(pulled[-1][1]) == most:
            try:
                pulled.append(self._inlet.pull_chunk(0.0, most, as_numpy=True))
            except self._gone:
                if pulled:
                    break
                raise DeviceLost(f"The LSL stream {self.name!r} has closed.") from None
        if len(pulled) == 1:
            return pulled[0]
        return np.concatenate([v for v, _ in pulled]), np.concatenate([s for _, s in pulled])

    def await_chunk(self, timeout_s: float) -> tuple[np.ndarray, np.ndarray]:
        """As `pull`, but wait for a chunk, so that it has only just arrived."""
        try:
            values, stamps = self._inlet.pull_chunk(timeout_s, 1, as_numpy=True)
        except self._gone:
            raise DeviceLost(f"The LSL stream {self.name!r} has closed.") from None
        if len(stamps):
            time.sleep(_REST_OF_CHUNK_S)
            with contextlib.suppress(DeviceLost):  # the next call reports it
                more_values, more_stamps = self.pull()
                return np.concatenate([values, more_values]), np.concatenate([stamps, more_stamps])
        return values, stamps

    def close(self) -> None:
        self._inlet = None  # pylsl disconnects when the last reference goes
