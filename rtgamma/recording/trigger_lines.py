"""The markers, pauses and bad spans on a recording's trigger lines."""

from bisect import bisect
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from devices.biosemi_status import StatusFlags
from devices.trigger_channel import WARNING_NOTE, trigger_rows
from devices.trigger_codes import INPUT_BITS, TriggerDecoder, whole_words
from rtgamma.core.events import Event
from rtgamma.recording import limits
from rtgamma.recording.model import Recording

NO_LINE_TO_MASK = "The file has no trigger channel, so --trigger-mask had no effect."
SAME_TRIAL_S = 0.05  # a marker and a trigger of one name, this close, are one trial
_MOST_CHANGING_SHARE = 0.5  # of the samples; an analogue signal under a trigger's name has more
_REST_SHARE = 0.8  # a level that is held for less of the time is a code, not the line's rest
_CHANGES_PER_PULSE = 2


@dataclass(frozen=True)
class DecodedLine:
    markers: list[tuple[int, str]] = field(default_factory=list)  # row, name
    warnings: list[str] = field(default_factory=list)


def _is_analogue(values: np.ndarray) -> bool:
    """Whether it changes with most samples, or has several levels within one whole number."""
    levels = np.unique(values[np.isfinite(values)])
    is_fine = np.unique(np.rint(levels)).size < np.unique(levels.round(2)).size
    return bool(is_fine or np.mean(np.diff(values) != 0) > _MOST_CHANGING_SHARE)


def _rest(words: np.ndarray) -> int:
    levels, counts = np.unique(words, return_counts=True)
    commonest = int(levels[counts.argmax()])
    is_open_port = not commonest & 0xFF  # whose inputs rest high
    return commonest if is_open_port or counts.max() >= _REST_SHARE * words.size else 0


def decode_line(
    path: Path, label: str, values: np.ndarray, sfreq: float, mask: int | None
) -> DecodedLine:
    """Find the pulses on a whole trigger line (n,), as they are found live."""
    if values.size < limits.MIN_SAMPLES:
        return DecodedLine()
    words = whole_words(values)
    words = np.where(words == -1, 0, words & (mask or INPUT_BITS))
    if _is_analogue(values if mask is None else words):
        return DecodedLine([], [f"{label} holds a signal and no codes, so it gives no markers."])
    limits.check_markers(path, int(np.count_nonzero(np.diff(words))) // _CHANGES_PER_PULSE)
    decoder = TriggerDecoder(sfreq, mask, _rest(words))
    pulses = decoder.push(values) + decoder.finish()
    warnings = [warning] if (warning := decoder.warning) else []
    return DecodedLine([(row, str(code)) for row, code in pulses], warnings)


def status_spans(values: np.ndarray) -> list[tuple[int, int, str]]:
    """The first row, length and annotation of each span that BioSemi's status word (n,) marks."""
    flags = StatusFlags()
    return flags.push(values) + flags.finish()


def row_of(recording: Recording, row: int) -> np.ndarray:
    """One channel, (n,), of a recording that may be too large to hold whole."""
    blocks = (samples[row].copy() for _, samples, _, _ in recording.blocks())
    return np.concatenate([np.empty(0), *blocks])


def with_own_triggers(recording: Recording, mask: int | None) -> Recording:
    """One of rtgamma's recordings, with the warnings that its trigger lines gave live.

    With a mask, or if it has no markers, the lines are decoded anew.
    """
    info, times, events = recording.info, recording.clock.times, recording.events
    rows = trigger_rows(info)
    if not rows or (mask is None and any(event.note_kind is None for event in events)):
        warnings = [str(e.details.get("text")) for e in events if e.note_kind == WARNING_NOTE]
        if mask is not None:
            warnings.append(NO_LINE_TO_MASK)
        return replace(recording, warnings=recording.warnings + warnings)

    changes: list[float] = []
    found, warnings = [], []
    for row in rows:
        values = row_of(recording, row)
        line = decode_line(recording.path, info.labels[row], values, info.sfreq, mask)
        changes += times[1:][np.diff(values) != 0].tolist()
        found += [Event(float(times[at]), name) for at, name in line.markers]
        warnings += line.warnings
    changes.sort()

    def is_from_a_line(event: Event) -> bool:
        start, stop = event.time - SAME_TRIAL_S, event.time + SAME_TRIAL_S
        is_code = event.name.isdecimal() and bisect(changes, start) < bisect(changes, stop)
        return is_code or event.note_kind == WARNING_NOTE

    found += [event for event in events if not is_from_a_line(event)]
    found.sort(key=lambda event: event.time)
    return replace(recording, events=found, warnings=recording.warnings + warnings)
