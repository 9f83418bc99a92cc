"""The recorder: first in line for every sample and marker, and dependent on nothing after it."""

import contextlib
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from devices.errors import DeviceLost
from devices.liblsl import local_clock
from devices.lsl_inlet import Inlet
from rtgamma.core.events import Event
from rtgamma.recording.xdf.writer import XdfWriter

POLL_S = 0.1
SYNC_EVERY_S = 0.4  # with a poll, a power cut then costs about half a second
SILENCE_ALARM_S = 0.55  # above a wireless link's usual stalls, yet the alarm comes within 1 s
OVERDUE_INTERVALS = 1.5  # for a device with long blocks: half-way to the block after the next
N_INTERVALS = 9  # whose median is the usual one, so that a few stalls do not move it


class MarkerReader(Protocol):
    def read(self) -> list[tuple[float, str]]: ...


class Recorder:
    """Reads the streams all the time, and writes them between `start` and `stop`."""

    def __init__(self, on_event: Callable[[Event], None]) -> None:
        self.disk_error: OSError | None = None  # while set, data wait in memory
        self.last_stamp = -float("inf")
        self.silent_s = 0.0
        self.n_written = 0  # samples, since `start`
        self._on_event = on_event
        self._lock = threading.RLock()
        self._eeg: Inlet | None = None
        self._markers: dict[str, MarkerReader] = {}
        self._writer: XdfWriter | None = None
        self._shift_s = 0.0
        self._sync_error: OSError | None = None
        self._heard_at = time.monotonic()
        self._intervals: deque[float] = deque([POLL_S], maxlen=N_INTERVALS)
        self._closing = threading.Event()
        # fsync can take seconds on a busy disk, and must not delay the next write.
        self._threads = [threading.Thread(target=t, daemon=True) for t in (self._read, self._sync)]
        for thread in self._threads:
            thread.start()

    @property
    def is_alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    @property
    def is_silent(self) -> bool:
        """Whether data are overdue, even for a device that sends them in long blocks."""
        return self.silent_s > max(
            SILENCE_ALARM_S, OVERDUE_INTERVALS * statistics.median_low(self._intervals.copy())
        )

    def attach(self, eeg: Inlet, device_markers: MarkerReader) -> None:
        with self._lock:
            self._poll()
            self._eeg, self._markers["device"] = eeg, device_markers

    def listen(self, stimulus_markers: MarkerReader | None) -> None:
        with self._lock:
            self._poll()
            self._markers.pop("stimulus", None)
            if stimulus_markers is not None:
                self._markers["stimulus"] = stimulus_markers

    def expect_data(self) -> None:
        """Count silence from now on."""
        self._heard_at, self.silent_s = time.monotonic(), 0.0

    def start(self, writer: XdfWriter, shift_s: float) -> None:
        """Begin writing. `shift_s` is added to each stamp, to continue a run after a reboot."""
        with self._lock:
            self._writer, self._shift_s, self.n_written = writer, shift_s, 0

    def stop(self) -> None:
        """Write what is still on its way, and stop. The caller then closes the writer."""
        with self._lock:
            self._poll()
            self._writer = self.disk_error = self._sync_error = None

    def note(self, kind: str, time: float | None = None, **details: Any) -> None:
        # A fast replay's stamps run ahead of the clock, and a note belongs with the data.
        now = max(local_clock(), self.last_stamp)
        with self._lock:
            self._take(Event.note(now if time is None else time, kind, **details))

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._eeg = None
        self._markers.clear()

    def _read(self) -> None:
        while not self._closing.wait(POLL_S):
            with self._lock:
                self._poll()

    def _poll(self) -> None:
        polled_at = time.monotonic()
        for markers in self._markers.values():
            with contextlib.suppress(DeviceLost):
                for stamp, text in markers.read():
                    self._take(Event.from_text(stamp, text))
        with contextlib.suppress(DeviceLost):
            self._take_samples()
        self.silent_s = max(0.0, polled_at - self._heard_at)
        if self._writer is not None:
            try:
                self._writer.flush()
                self.disk_error = self._sync_error
            except OSError as error:
                self.disk_error = error

    def _take_samples(self) -> None:
        if self._eeg is None:
            return
        values, stamps = self._eeg.pull()
        if stamps.size:
            if self._writer is not None:
                self._writer.add_samples(values.T, stamps + self._shift_s)
                self.n_written += stamps.size
            now = time.monotonic()
            self._intervals.append(now - self._heard_at)
            self._heard_at, self.last_stamp = now, float(stamps[-1])

    def _take(self, event: Event) -> None:
        if self._writer is not None:
            self._writer.add_event(replace(event, time=event.time + self._shift_s))
        self._on_event(event)

    def _sync(self) -> None:
        while not self._closing.wait(SYNC_EVERY_S):
            if (writer := self._writer) is not None:
                try:
                    with contextlib.suppress(ValueError):  # closed meanwhile
                        writer.sync()
                    self._sync_error = None
                except OSError as error:
                    self._sync_error = error if writer is self._writer else None
