"""From a checkerboard's kept epochs to the clean segments that source separation compares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import MainsTracker, without_trend
from rtgamma.analysis.peaks import within
from rtgamma.analysis.spatial.fss import BASELINE_S
from rtgamma.analysis.spatial.gamma_reactivity import BlockSpectra, segment_spectra
from rtgamma.analysis.spatial.visual_sources import VisualTrials
from rtgamma.analysis.zero_phase import low_pass
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.base import Context

FEWEST_CHANNELS = 8
SLOWEST_SFREQ = 100.0
_SEGMENT_S = 0.5
_TRIAL_S = (-0.35, 0.75)
_LOW_PASS_HZ = 100.0
_TRIAL_SFREQ = 500.0  # faster recordings are decimated towards this
_N_SAMPLES = 30_000


@dataclass(frozen=True)
class Segment:
    block: int
    is_rest: bool
    spectrum: np.ndarray  # (n_channels, n_freqs), on the recording's reference
    usable: np.ndarray  # (n_channels,)


class SegmentCutter:
    """Cuts reversals and rest into segments, and takes their spectra.

    Trials and rest get the same length, mains removal and screen: neither is favoured.
    """

    def __init__(self, context: Context, spec: EpochSpec, reversal_s: float) -> None:
        info = context.info
        self.rows = [row for row, pick in enumerate(spec.picks) if pick in info.indices("eeg")]
        self.labels = [info.channels[spec.picks[row]].label for row in self.rows]
        self.sfreq, self.times = info.sfreq, spec.times(info.sfreq)
        self.mains = MainsTracker(info.sfreq, context.mains_hz)
        self._length = round(min(reversal_s, _SEGMENT_S) * info.sfreq)
        self._first = within(self.times, (0, np.inf)).start
        self.freqs = segment_spectra(np.zeros(self._length), info.sfreq)[0]
        self._screen = ArtifactScreen(info.sfreq, info.electrodes)
        self._longest_gap_s = reversal_s + spec.rest_s
        self._block, self._last_onset = -1, -np.inf

    @property
    def obstacle(self) -> str | None:
        if len(self.rows) < FEWEST_CHANNELS:
            return f"it needs {FEWEST_CHANNELS} EEG channels, and there are {len(self.rows)}"
        if self.sfreq < SLOWEST_SFREQ:
            return f"it needs {SLOWEST_SFREQ:g} samples a second, and there are {self.sfreq:g}"
        return None

    def cut(self, epoch: Epoch) -> Iterator[tuple[Segment, np.ndarray]]:
        """The rest before the epoch, if any, then its reversal; each with its samples.

        A segment is worked out when it is drawn, and they must be drawn in order.
        """
        if epoch.rest is not None or epoch.onset - self._last_onset > self._longest_gap_s:
            self._block += 1
        self._last_onset = epoch.onset
        self.mains.observe(epoch.data[self.rows])
        pieces = []
        if epoch.rest is not None:
            rest = epoch.rest[self.rows]
            starts = range(0, rest.shape[1] - self._length + 1, self._length)
            pieces = [(True, rest[:, start : start + self._length]) for start in starts]
        if epoch.name != "onset":  # a pattern out of grey evokes another VEP
            pieces.append((False, epoch.data[self.rows, self._first : self._first + self._length]))
        block, good = self._block, epoch.good[self.rows]
        return (self._segment(block, *piece, good) for piece in pieces)

    def _segment(
        self, block: int, is_rest: bool, data: np.ndarray, good: np.ndarray
    ) -> tuple[Segment, np.ndarray]:
        data = self.mains.remove(data)
        reason, usable = self._screen.check(data, good)
        spectrum = segment_spectra(data, self.sfreq)[1]
        return Segment(block, is_rest, spectrum, usable & (reason is None)), data


def steady_channels(segments: Sequence[Segment]) -> np.ndarray:
    """Choose the (n_channels,) set that keeps most data, as a filter needs them all at once."""
    usable = np.array([segment.usable for segment in segments])
    best_first = np.argsort(-usable.sum(axis=0), kind="stable")
    n_whole = np.logical_and.accumulate(usable[:, best_first], axis=1).sum(axis=0)
    n_channels = np.arange(1, len(best_first) + 1)
    # Losing a channel costs a filter more than losing the same share of its segments.
    return np.isin(n_channels - 1, best_first[: np.argmax(n_whole * n_channels**2) + 1])


def average_referenced(data: np.ndarray) -> np.ndarray:
    return data - data.mean(axis=-2, keepdims=True)


def block_spectra(
    segments: Sequence[Segment], channels: np.ndarray, freqs: np.ndarray
) -> BlockSpectra:
    """Gather the spectra of segments usable on all `channels`, against their average."""
    whole = [segment for segment in segments if segment.usable[channels].all()]
    spectra = np.array([segment.spectrum[channels] for segment in whole], np.complex64)
    spectra = average_referenced(spectra.reshape(len(whole), channels.sum(), len(freqs)))
    blocks = np.array([segment.block for segment in whole], int)
    rest = np.array([segment.is_rest for segment in whole], bool)
    return BlockSpectra(freqs, spectra[~rest], blocks[~rest], spectra[rest], blocks[rest])


def visual_trials(
    cutter: SegmentCutter, epochs: Sequence[Epoch]
) -> tuple[VisualTrials, list[str]] | None:
    """The reversals on the steady channels, and those channels' labels; None if none is clean."""
    sfreq, segments, samples, reversals = cutter.sfreq, [], [], []
    per_segment = max(1, _N_SAMPLES // (2 * len(epochs)))
    rng = np.random.default_rng(0)
    for epoch in epochs:
        for segment, data in cutter.cut(epoch):
            segments.append(segment)
            drawn = rng.permutation(data.shape[1])[:per_segment]
            samples.append(low_pass(without_trend(data), sfreq, _LOW_PASS_HZ)[:, drawn])
            if not segment.is_rest:
                reversals.append((segment, epoch))
    if not reversals:
        return None

    channels = steady_channels(segments)
    step, span = max(1, int(sfreq // _TRIAL_SFREQ)), within(cutter.times, _TRIAL_S)
    kept = slice(span.start, span.stop, step)
    times, rows = cutter.times[kept], np.array(cutter.rows)[channels]

    def trial(epoch: Epoch) -> np.ndarray:
        data = low_pass(cutter.mains.remove(epoch.data[rows]), sfreq, _LOW_PASS_HZ)[:, kept]
        data = data - data[:, within(times, BASELINE_S)].mean(axis=1, keepdims=True)
        return average_referenced(data).astype(np.float32)

    trials = [trial(epoch) for segment, epoch in reversals if segment.usable[channels].all()]
    if not trials:
        return None
    pairs = zip(segments, samples, strict=True)
    pooled = np.hstack([drawn[channels] for each, drawn in pairs if each.usable[channels].all()])
    spectra = block_spectra(segments, channels, cutter.freqs)
    labels = [label for label, used in zip(cutter.labels, channels, strict=True) if used]
    return (
        VisualTrials(times, sfreq / step, np.array(trials), spectra, average_referenced(pooled)),
        labels,
    )
