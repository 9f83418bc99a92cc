"""Empty and non-finite cells, which would otherwise spread through every filter."""

from collections.abc import Sequence

import numpy as np

LONGEST_INTERPOLATED = 2  # samples; a longer hole becomes a gap, and trials across it are dropped
MOST_MISSING = 0.05  # of a channel's samples; past it, the channel is dropped instead
_LARGEST_VALUE = 1e20  # so that squares stay finite in any later arithmetic


def _fill(values: np.ndarray, missing: np.ndarray, hold: bool) -> None:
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
    for start, stop in edges[edges[:, 1] - edges[:, 0] > LONGEST_INTERPOLATED]:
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
            _fill(values, missing, hold=True)
    return found


def interpolate_missing(
    samples: np.ndarray, missing: dict[int, np.ndarray], eeg: Sequence[int], labels: Sequence[str]
) -> tuple[np.ndarray, list[int], list[str]]:
    """Interpolate short runs of missing EEG, in place.

    Returns which samples (n,) are lost, the rows that lack too much to be used, and warnings.
    """
    incomplete = [row for row in eeg if row in missing]
    lost, dropped, warnings, n_interpolated = np.zeros(samples.shape[1], bool), [], [], 0
    everywhere = lost.copy()
    if incomplete and len(incomplete) == len(eeg):
        everywhere = np.logical_and.reduce([missing[row] for row in incomplete])
    for row in incomplete:
        share = np.count_nonzero(missing[row] & ~everywhere) / max(1, np.sum(~everywhere))
        if share > MOST_MISSING:
            dropped.append(row)
            warnings.append(f"{labels[row]} lacks {share:.0%} of its values, so it is not used.")
            continue
        long = _long_runs(missing[row])
        lost |= long
        n_interpolated += int(np.sum(missing[row] & ~long))
        _fill(samples[row], missing[row], hold=False)
    if n_interpolated:
        warnings.append(
            f"{n_interpolated} missing EEG value(s) were filled in from their neighbours."
        )
    if lost.any():
        warnings.append(f"{lost.sum()} samples lack EEG values and count as gaps.")
    return lost, dropped, warnings
