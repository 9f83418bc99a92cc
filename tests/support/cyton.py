"""An OpenBCI Cyton and its dongle on a pty, for BrainFlow's real driver to talk to."""

import math
import os
import random
import select
import threading
import time
from pathlib import Path

import pytest

UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def noise_and_tone(time_s, rng):
    """Eight channels in µV: noise, and on channel 1 also 50 µV at 10 Hz."""
    values = [rng.gauss(0, 5) for _ in range(8)]
    values[0] += 50 * math.sin(2 * math.pi * 10 * time_s)
    return values


class Cyton:
    """A context manager. `port` is a symlink, so it keeps its name when plugged in again.

    `signal(time_s, rng)` gives the eight µV values of the sample taken at that LSL time.
    `sent` holds the true LSL time of each sample delivered. Set `silent` for a board that is out
    of range while its dongle stays in: it samples on, and nothing arrives.
    """

    def __init__(self, folder, *, burst=30, loss=0.0, ppm=0.0, signal=noise_and_tone, seed=0):
        if os.name != "posix":
            pytest.skip("needs a pty")
        self.port = Path(folder) / "cyton"
        self.spec = f"brainflow:cyton,serial_port={self.port}"
        self.sent = []
        self.commands = bytearray()
        self.silent = False
        self._burst, self._loss, self._signal = burst, loss, signal
        self._period = 1 / (250 * (1 + ppm * 1e-6))
        self._rng = random.Random(seed)
        self._thread = None

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *exception):
        self.unplug()

    def plug_in(self):
        import tty

        self._board_end, self._driver_end = os.openpty()
        tty.setraw(self._driver_end)
        os.set_blocking(self._board_end, False)
        self.port.symlink_to(os.ttyname(self._driver_end))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._thread is None:
            return
        self._unplugged.set()
        self._thread.join()
        self._thread = None
        self.port.unlink()
        os.close(self._board_end)
        os.close(self._driver_end)

    def _serve(self):
        from pylsl import local_clock

        started, taken, unsent = None, 0, b""
        while not self._unplugged.is_set():
            due = (
                math.inf if started is None else started + (taken + self._burst - 1) * self._period
            )
            wait = min(0.02, max(0, due - local_clock()))
            if select.select([self._board_end], [], [], wait)[0]:
                for command in os.read(self._board_end, 256):
                    self.commands.append(command)
                    if command == ord("b"):
                        started, taken = local_clock(), 0
                        self.started = started
                    elif command in b"sv":
                        started, unsent = None, b""
                    unsent += self._answer(command)
            elif local_clock() >= due:
                numbers = range(taken, taken + self._burst)
                unsent += b"".join(self._packet(n, started + n * self._period) for n in numbers)
                taken += self._burst
            try:
                unsent = unsent[os.write(self._board_end, unsent) :] if unsent else unsent
            except BlockingIOError:
                time.sleep(0.01)

    def _answer(self, command):
        if command == ord("d") and self.silent:
            return b"Failure: Communications timeout - Device failed to poll Host$$$"
        return {
            ord("v"): b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$",
            ord("d"): b"updating channel settings to default$$$",
        }.get(command, b"")

    def _packet(self, number, time_s):
        if self.silent or self._rng.random() < self._loss:
            return b""
        self.sent.append(time_s)
        counts = (round(uv / UV_PER_COUNT) for uv in self._signal(time_s, self._rng))
        eeg = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
        return bytes([0xA0, number % 256]) + eeg + bytes(6) + b"\xc0"
