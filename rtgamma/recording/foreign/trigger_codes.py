"""Markers that sit in a channel or a column."""

import numpy as np

from devices.trigger_channel import PulseFinder


def pulse_starts(values: np.ndarray) -> np.ndarray:
    """The rows at which a program's marker column (n,) takes a new value other than 0."""
    changed = np.r_[True, values[1:] != values[:-1]][: values.size]
    return np.flatnonzero(changed & (values != 0) & np.isfinite(values))


def trigger_markers(values: np.ndarray) -> list[tuple[int, str]]:
    """(row, name) of each pulse on an amplifier's trigger channel (n,), found as it is live."""
    known = values[np.isfinite(values)]
    if np.any(np.abs(known - np.round(known)) > 0.01) or np.mean(np.diff(values) != 0) > 0.5:
        return []  # an analogue signal under a trigger's name
    finder = PulseFinder()
    if np.mean(values == values[0]) < 0.8:  # the first level is a code, not where the line rests
        finder.push(np.zeros(1))
    return [(row, str(code)) for row, code in finder.push(values) if row > 0]
