"""The samples of a marker stream as text, decoded alike for LSL and for an XDF file."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from devices.trigger_channel import TimedPulses

_SLOWEST_LINE_HZ = 20.0  # a marker stream may declare a rate, and yet send only its markers
_STEADY_SAMPLES = 8  # equal ones at the declared rate show a sampled line
_NEXT_SAMPLE = 1.5  # periods; a later sample does not continue the one before
_FILLERS = ("", "0", "-1", "nan")  # between the markers of a stream with a rate
_CLOCK_LABEL = re.compile(r"time|stamp|clock", re.IGNORECASE)
_UNIX_TIME_FROM_S = 1e9


def marker_text(value: Any) -> str:
    """One spelling for a marker, whether it came as bytes, text, an integer or a float."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        try:
            return value.decode("utf-8")
        except UnicodeDecodeError:
            return value.decode("cp1252", errors="replace")
    return str(int(value)) if float(value).is_integer() else str(value)


def _is_a_time(text: str) -> bool:
    try:
        number = float(text)
    except ValueError:
        return False
    return math.isfinite(number) and (number >= _UNIX_TIME_FROM_S or not number.is_integer())


class MarkerStream:
    """Turns a marker stream's samples into markers, however they are chunked.

    Channels that hold a time are passed over. Where several others remain, a marker is a JSON
    object of them, by label or number. Numbers that come steadily are a trigger line.
    """

    def __init__(
        self,
        labels: Sequence[str],
        stream_type: str,
        sfreq: float,
        is_text: bool,
        mask: int | None = None,
    ) -> None:
        self._labels = [label.strip() for label in labels]
        self._keys = [label or f"ch{number}" for number, label in enumerate(self._labels, 1)]
        if len(set(self._keys)) < len(labels):
            self._keys = [f"ch{number}" for number in range(1, len(labels) + 1)]
        # mne-lsl's player gives each annotation a channel, non-zero when it begins.
        self._is_one_hot = stream_type == "annotations" and not is_text
        self._columns = list(range(len(labels)))
        self._drop_columns([c for c in self._columns if _CLOCK_LABEL.search(labels[c])])
        self._sfreq, self._mask = sfreq, mask
        self._may_be_line = sfreq >= _SLOWEST_LINE_HZ and not is_text
        self._lines: dict[int, TimedPulses] = {}
        self._last: tuple[float, list[str]] = (-math.inf, [])
        self._n_steady = 0
        self._fractions: dict[int, float] = {}

    @property
    def is_line(self) -> bool:
        return bool(self._lines)

    def push(self, values: Any, times: np.ndarray) -> list[tuple[float, str]]:
        """Take samples (n, n_channels) and their times (n,); return each marker's time and text."""
        if self._is_one_hot:
            rows, columns = np.nonzero(values)
            return [(float(times[r]), self._keys[c]) for r, c in zip(rows, columns, strict=True)]
        markers: list[tuple[float, str]] = []
        for row, time in enumerate(times.tolist()):
            if self._lines:
                return markers + self._pulses(np.asarray(values[row:], float), times[row:])
            if text := self._sample_text(time, [marker_text(value) for value in values[row]]):
                markers.append((time, text))
            if self._n_steady >= _STEADY_SAMPLES:
                self._lines = {c: TimedPulses(self._sfreq, self._mask) for c in self._columns}
                self._pulses(np.asarray(values[row : row + 1], float), times[row : row + 1])
        return markers

    def finish(self) -> list[tuple[float, str]]:
        """No more samples will come: the pulses that began in the last ones."""
        return [m for c, line in self._lines.items() for m in self._named(c, line.finish())]

    def _drop_columns(self, clocks: list[int]) -> None:
        self._columns = [c for c in self._columns if c not in clocks] or self._columns

    def _sample_text(self, time: float, texts: list[str]) -> str:
        if len(self._columns) > 1:
            unnamed = (c for c in self._columns if not self._labels[c])
            self._drop_columns([c for c in unnamed if _is_a_time(texts[c])])
        if self._may_be_line:
            held = [texts[column] for column in self._columns]
            (before, earlier), self._last = self._last, (time, held)
            continues = held == earlier and (time - before) * self._sfreq < _NEXT_SAMPLE
            self._n_steady = self._n_steady + 1 if continues else 0
            if continues:
                return ""
        empty = _FILLERS if self._sfreq > 0 else ("", "nan") if len(texts) > 1 else ("",)
        return self._text({c: texts[c] for c in self._columns if texts[c].strip() not in empty})

    def _text(self, filled: dict[int, str]) -> str:
        if len(self._columns) == 1 or not filled:
            return "".join(filled.values())
        return json.dumps({self._keys[c]: text for c, text in filled.items()}, ensure_ascii=False)

    def _named(self, column: int, markers: list[tuple[float, str]]) -> list[tuple[float, str]]:
        return [
            (time, text if text.startswith("rtgamma/") else self._text({column: text}))
            for time, text in markers
        ]

    def _pulses(self, values: np.ndarray, times: np.ndarray) -> list[tuple[float, str]]:
        markers = []
        for column, line in self._lines.items():
            # A program may send a code that no trigger line can, such as a rate of 40.5 Hz.
            words = values[:, column]
            fractions = np.where(np.isfinite(words) & (words != np.rint(words)), words, 0)
            is_new = np.diff(fractions, prepend=self._fractions.get(column, 0)) != 0
            self._fractions[column] = fractions[-1]
            rows = np.flatnonzero(is_new & (fractions != 0))
            found = [(float(times[row]), f"{words[row]:.7g}") for row in rows]
            markers += self._named(column, found + line.push(words - fractions, times))
        return sorted(markers)
