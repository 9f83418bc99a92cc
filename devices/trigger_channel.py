"""An amplifier's trigger channels as markers, while it streams."""

import json

import numpy as np

from devices import biosemi_status
from devices.clock import SampleClock
from devices.source import SourceInfo
from devices.trigger_codes import TriggerDecoder

WARNING_NOTE = "trigger_warning"
_SUMS_OF_LINES = ("sti101", "sti 014")  # Neuromag also records each of their bits as a channel


def trigger_rows(info: SourceInfo) -> list[int]:
    """The rows whose pulses are markers."""
    rows = info.indices("trigger")
    sums = [row for row in rows if info.channels[row].label.lower() in _SUMS_OF_LINES]
    others = [row for row in rows if not info.channels[row].label.upper().startswith("STI")]
    return sorted(sums + others) if sums else rows


def status_rows(info: SourceInfo) -> list[int]:
    """The rows that may hold BioSemi's status word."""
    rows = info.indices("trigger")
    return [row for row in rows if info.channels[row].label.lower() in biosemi_status.LABELS]


def note_text(kind: str, **details: object) -> str:
    """A note about the run, as it is written among markers."""
    return f"rtgamma/{kind} {json.dumps(details)}"


class TimedPulses:
    """Decodes a trigger line whose samples have times."""

    def __init__(self, sfreq: float, mask: int | None) -> None:
        self._decoder = TriggerDecoder(sfreq, mask)
        self._times = np.empty(0)  # of the newest samples, in which a pulse may have begun
        self._has_warned = False

    def push(self, values: np.ndarray, times: np.ndarray) -> list[tuple[float, str]]:
        """Take (n,) samples; return the time and text of each code, and of one warning."""
        decoder = self._decoder
        self._times = np.r_[self._times[-decoder.longest_delay :], times]
        markers = self._timed(decoder.push(values))
        if not self._has_warned and (warning := decoder.warning):
            self._has_warned = True
            markers.append((float(self._times[-1]), note_text(WARNING_NOTE, text=warning)))
        return markers

    def finish(self) -> list[tuple[float, str]]:
        return self._timed(self._decoder.finish())

    def _timed(self, pulses: list[tuple[int, int]]) -> list[tuple[float, str]]:
        n = self._decoder.n_samples
        return [(float(self._times[number - n]), str(code)) for number, code in pulses]


class TriggerMarkers:
    """Times each pulse by the sample clock, since its sample's stamp has the link's jitter."""

    def __init__(self, info: SourceInfo, mask: int | None = None) -> None:
        self._lines = {row: TimedPulses(info.sfreq, mask) for row in trigger_rows(info)}
        self._flags = {row: biosemi_status.StatusFlags() for row in status_rows(info)}
        self._counter = next(iter(info.indices("counter")), None)
        self._clock = SampleClock(info)
        self._sfreq, self._n_samples = info.sfreq, 0

    def push(self, samples: np.ndarray, stamps: np.ndarray) -> list[tuple[float, str]]:
        if not self._lines or not len(stamps):
            return []
        counter = None if self._counter is None else samples[self._counter]
        times, _ = self._clock.push(stamps, counter)
        markers = [m for row, line in self._lines.items() for m in line.push(samples[row], times)]
        for row, flags in self._flags.items():
            for first, n, text in flags.push(samples[row]):
                index = first - self._n_samples
                start = times[index] if index >= 0 else times[0] + index / self._sfreq
                note = note_text("bad_span", duration_s=n / self._sfreq, text=text)
                markers.append((float(start), note))
        self._n_samples += len(stamps)
        return sorted(markers)
