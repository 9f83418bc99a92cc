"""Empty and non-finite cells, which would otherwise spread through every filter."""

from collections.abc import Sequence

import numpy as np

LONGEST_BRIDGE = 2  # samples; a longer hole becomes a gap, and trials across it are dropped
MOST_MISSING = 0.05  # of a channel's samples; past it, the channel is given up instead
_LARGEST_VALUE = 1e20  # so that squares stay finite in any later arithmetic


def _bridge(values: np.ndarray, missing: np.ndarray, hold: bool) -> None:
    known, holes = np.flatnonzero(~missing), np.flatnonzero(missing)
    if not known.size:
        values[:] = 0
    elif hold:
        values[holes] = values[known[np.maximum(np.searchsorted(known, holes) - 1, 0)]]
    else:
        values[holes] = np.interp(holes, known, values[known])


def _long_runs(missing: np.ndarray) -> np.ndarray:
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    long = np.zeros(missing.size, bool)
    for start, stop in edges[edges[:, 1] - edges[:, 0] > LONGEST_BRIDGE]:
        long[start:stop] = True
    return long


def find_missing(samples: np.ndarray) -> dict[int, np.ndarray]:
    """Fill each hole in `samples` (n_channels, n) with the value before it.

    Returns, for each row that had any, where they were (n,).
    """
    found = {}
    for row, values in enumerate(samples):
        if (missing := ~(np.abs(values) < _LARGEST_VALUE)).any():
            found[row] = missing
            _bridge(values, missing, hold=True)
    return found


def settle_missing(
    samples: np.ndarray, missing: dict[int, np.ndarray], eeg: Sequence[int], labels: Sequence[str]
) -> tuple[np.ndarray, list[int], list[str]]:
    """Bridge short holes in the EEG. Returns the samples (n,) and rows to give up, and warnings."""
    holed = [row for row in eeg if row in missing]
    lost, given_up, warnings, n_bridged = np.zeros(samples.shape[1], bool), [], [], 0
    everywhere = lost.copy()
    if holed and len(holed) == len(eeg):
        everywhere = np.logical_and.reduce([missing[row] for row in holed])
    for row in holed:
        share = np.count_nonzero(missing[row] & ~everywhere) / max(1, np.sum(~everywhere))
        if share > MOST_MISSING:
            given_up.append(row)
            warnings.append(f"{labels[row]} lacks {share:.0%} of its values, so it is not used.")
            continue
        long = _long_runs(missing[row])
        lost |= long
        n_bridged += int(np.sum(missing[row] & ~long))
        _bridge(samples[row], missing[row], hold=False)
    if n_bridged:
        warnings.append(f"{n_bridged} missing EEG value(s) were filled in from their neighbours.")
    if lost.any():
        warnings.append(f"{lost.sum()} samples lack EEG values and count as gaps.")
    return lost, given_up, warnings
