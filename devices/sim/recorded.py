"""Recorded EEG as the background, made into a loop without steps."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from devices.errors import DeviceError
from devices.source import SourceInfo

FADE_S = 0.25
SHORTEST_STRETCH_S = 4 * FADE_S  # a fade at each end, and room to choose the join
# A join is sought this far into a stretch: mains at 50 Hz has only five phases at 250 Hz, and
# takes seconds to drift through those between.
SEARCH_S = 5.0
SEARCH_SHARE = 0.1
PADDING_S = 0.1  # live electrodes never all hold one value for this long


@dataclass(frozen=True)
class RecordedEeg:
    info: SourceInfo  # of the channels in `samples`
    samples: np.ndarray  # (n_channels, n) finite µV
    breaks: np.ndarray  # (n,) whether a gap comes before the sample
    montage: tuple[str, ...]  # every EEG label of the file, chosen or not


class RecordedBackground:
    def __init__(self, eeg: RecordedEeg, rng: np.random.Generator) -> None:
        self._n = round(eeg.info.sfreq)
        self._loop = _loop(_stretches(eeg), eeg.info.sfreq)
        self._next = int(rng.integers(self._loop.shape[1]))

    def next_second(self) -> np.ndarray:
        columns = np.arange(self._next, self._next + self._n)
        self._next += self._n
        return self._loop.take(columns % self._loop.shape[1], axis=1)


def _stretches(eeg: RecordedEeg) -> list[np.ndarray]:
    """What lies between the gaps and the padding."""
    samples, sfreq = eeg.samples, eeg.info.sfreq
    held = (samples[:, 1:] == samples[:, :-1]).all(axis=0)
    runs = np.flatnonzero(np.diff(held, prepend=False, append=False)).reshape(-1, 2)
    cuts = eeg.breaks.copy()
    for start, stop in runs[runs[:, 1] - runs[:, 0] >= PADDING_S * sfreq]:
        cuts[start : stop + 2] = True
    edges = np.r_[0, np.flatnonzero(cuts), cuts.size]
    long = np.flatnonzero(np.diff(edges) >= SHORTEST_STRETCH_S * sfreq)
    if not long.size:
        raise DeviceError(
            f"{eeg.info.name} has no {SHORTEST_STRETCH_S:g} s of EEG that is neither flat nor "
            "broken by a gap. Use another recording as the background, or other channels."
        )
    return [samples[:, edges[index] : edges[index + 1]] for index in long]


def _loop(stretches: list[np.ndarray], sfreq: float) -> np.ndarray:
    """Each stretch fades into the next, and the last into the first."""
    n_fade = max(2, round(FADE_S * sfreq))
    rising = np.sin(np.linspace(0, np.pi / 2, n_fade)) ** 2
    starts = [
        _best_start(stretches[index - 1][:, -n_fade:], stretch, sfreq)
        for index, stretch in enumerate(stretches)
    ]
    parts = []
    for index, stretch in enumerate(stretches):
        after = (index + 1) % len(stretches)
        head = stretches[after][:, starts[after] : starts[after] + n_fade]
        part = stretch[:, starts[index] + n_fade :].astype(np.float32)
        # Electrodes drift by millivolts. Spread over the stretch, the difference is no artefact.
        step = head.mean(axis=1, dtype=float) - part[:, -n_fade:].mean(axis=1, dtype=float)
        ramp = np.arange(part.shape[1]) / (part.shape[1] - (n_fade + 1) / 2)
        for row, size in zip(part, step, strict=True):
            row += size * ramp
        part[:, -n_fade:] += rising * (head - part[:, -n_fade:])
        parts.append(part)
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def _best_start(tail: np.ndarray, stretch: np.ndarray, sfreq: float) -> int:
    """Where, early in `stretch`, its slopes are most like `tail`'s, so that mains stays in step."""
    n_starts = int(min(SEARCH_S * sfreq, SEARCH_SHARE * stretch.shape[1]))
    wanted = np.diff(tail.astype(float))
    slopes = np.diff(stretch[:, : n_starts + tail.shape[1]].astype(float))
    energy = np.convolve((slopes**2).sum(axis=0), np.ones(wanted.shape[1]), "valid")
    return int(np.argmin(energy - 2 * signal.correlate(slopes, wanted, "valid")[0]))
