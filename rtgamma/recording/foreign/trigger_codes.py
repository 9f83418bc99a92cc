"""Markers that sit in a channel or a column."""

import numpy as np

from devices.trigger_channel import PulseFinder

# An analogue signal under a trigger's name has fractions, or changes with most samples.
_LARGEST_FRACTION = 0.01  # what scaling a whole code in a file may leave
_MOST_CHANGING_SHARE = 0.5
_REST_SHARE = 0.8  # a first level that is held for less of the time is a code, not the line's rest


def pulse_starts(values: np.ndarray) -> np.ndarray:
    """The rows at which a program's marker column (n,) takes a new value other than 0."""
    changed = np.r_[True, values[1:] != values[:-1]][: values.size]
    return np.flatnonzero(changed & (values != 0) & np.isfinite(values))


def trigger_markers(values: np.ndarray) -> list[tuple[int, str]]:
    """(row, name) of each pulse on an amplifier's trigger channel (n,), found as it is live."""
    known = values[np.isfinite(values)]
    has_fractions = np.any(np.abs(known - np.round(known)) > _LARGEST_FRACTION)
    if has_fractions or np.mean(np.diff(values) != 0) > _MOST_CHANGING_SHARE:
        return []
    finder = PulseFinder()
    if np.mean(values == values[0]) < _REST_SHARE:
        finder.push(np.zeros(1))
    return [(row, str(code)) for row, code in finder.push(values) if row > 0]
