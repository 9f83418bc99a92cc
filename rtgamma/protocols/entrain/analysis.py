"""The running analysis of entrainment: from each segment to one complex amplitude."""

from collections import Counter
from itertools import compress

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import MAINS_HZ, MainsTracker, without_trend
from rtgamma.analysis.spectral.steady_state import fourier_basis
from rtgamma.core.montage import nearest_channels, stand_ins_in
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.auditory import require_rate
from rtgamma.protocols.base import USABLE_BAND, Context, Summary
from rtgamma.protocols.claims import beside, why_inconclusive
from rtgamma.protocols.entrain.blocks import Measured, locking
from rtgamma.protocols.entrain.findings import CLEAR_OF_MAINS_HZ, Findings
from rtgamma.protocols.entrain.settings import Condition, EntrainSettings
from rtgamma.protocols.entrain.summary import summary_of

SITES = tuple(f"{row}{site}" for row in ("F", "FC", "C") for site in "31z24")
EAR_SITES = ("TP9", "TP10")  # against a reference on the forehead, the response is there
_AROUND_S = 1.1  # on either side, to fit the hum; as long as any segment, for the quiet before
_NOISE_REACH_HZ, _LOWEST_NOISE_HZ = 12, 6  # the noise that sets a weight is measured this far out
_SEAM_S = 0.5  # segments further apart have a rest or a pause between them


class EntrainAnalysis:
    def __init__(self, settings: EntrainSettings, context: Context) -> None:
        info, conditions = context.info, settings.conditions
        rates = np.array([condition.hz for condition in conditions])
        require_rate(info, rates.max())
        picks, self._stand_ins = _channels(context)
        self._settings, self._context = settings, context
        self._labels = [info.labels[row] for row in picks]
        self._by_marker = {condition.marker: condition for condition in conditions}
        length_s = min(condition.segment_s for condition in conditions)
        self.spec = EpochSpec(-_AROUND_S, length_s + _AROUND_S, picks, 1.0, 0.0, (0.0, length_s))
        times = self.spec.times(info.sfreq)
        self._window = np.flatnonzero((times >= 0) & (times < length_s))
        self._bases = {c: fourier_basis(np.array([c.hz]), times[self._window]) for c in conditions}
        self._noise_basis = fourier_basis(_noise_freqs(rates, info.sfreq), times[self._window])
        self._mains = MainsTracker(info.sfreq, context.mains_hz)
        self._screen = ArtifactScreen(info.sfreq, info.electrodes)
        self._segments: dict[Condition, list[Measured]] = {c: [] for c in conditions}
        self._quiet: dict[Condition, list[complex]] = {c: [] for c in conditions}
        self._n_usable: Counter[str] = Counter()
        self._round: list[Condition] = []  # its blocks so far
        self._n_rounds = 0
        self._first_onset = self._block_onset = self._last_end = -np.inf

    def wants(self, name: str) -> bool:
        return name in self._by_marker

    def add(self, epoch: Epoch) -> str | None:
        condition = self._by_marker[epoch.name]
        begins_block = self._follow_blocks(condition, epoch.onset)
        data = self._mains.clean(epoch.data, stimulus_hz=condition.hz)
        reason, usable = self._screen.check(data[:, self._window], epoch.good)
        if reason is None:
            self._n_usable.update(compress(self._labels, usable))
            uv, weight = self._measure(data[usable][:, self._window], condition)
            time_s, into_block_s = epoch.onset - self._first_onset, epoch.onset - self._block_onset
            measured = Measured(time_s, self._n_rounds, into_block_s, uv, weight)
            self._segments[condition].append(measured)
            if begins_block:
                before = data[usable][:, self._window - self._window.size]
                self._quiet[condition].append(self._measure(before, condition)[0])
        return reason

    def _follow_blocks(self, condition: Condition, onset: float) -> bool:
        """Whether this segment begins a block. A round ends before a condition would repeat."""
        if not self._round:
            self._first_onset = onset
        block_s = condition.n_segments(self._settings.block_s) * condition.segment_s
        is_over = onset - self._last_end > _SEAM_S and onset - self._block_onset > block_s
        self._last_end = onset + condition.segment_s
        if self._round[-1:] == [condition] and not is_over:
            return False
        if condition in self._round:
            self._round, self._n_rounds = [], self._n_rounds + 1
        self._round.append(condition)
        self._block_onset = onset
        return True

    def _measure(self, data: np.ndarray, condition: Condition) -> tuple[complex, float]:
        """The channels' mean at the rate, each weighted against its noise, and the total weight."""
        data = without_trend(data)
        weights = 1 / (np.mean(np.abs(data @ self._noise_basis) ** 2, axis=1) + 1e-12)
        return complex(weights @ data @ self._bases[condition][:, 0] / weights.sum()), weights.sum()

    def summary(self, final: bool) -> Summary:
        n_usable = {label: self._n_usable[label] for label in self._labels}
        timing = self._context.timing
        findings = Findings(
            {
                condition: locking(segments, self._quiet[condition], self._settings.block_s)
                for condition, segments in self._segments.items()
            },
            [self._mains.hz] if self._mains.hz else MAINS_HZ,
            final=final,
            doubt=why_inconclusive(self._context, n_usable, (*SITES, *EAR_SITES)),
            poor_timing=timing.reason if timing.verdict == "poor" else None,
        )
        return summary_of(findings, self._settings, self._labels, self._stand_ins)


def _channels(context: Context) -> tuple[tuple[int, ...], str | None]:
    """The user's choice, else those of `SITES`, else a headband's ear channels or the nearest."""
    if context.picks:
        return context.picks, None
    rows, note = nearest_channels(context.info, SITES)
    if not note or not stand_ins_in(note):
        return rows, None
    free = [context.info.labels[row] for row in rows if row not in context.reference.rows]
    if by_ears := beside(free, EAR_SITES):
        return nearest_channels(context.info, by_ears)[0], None
    return rows, note


def _noise_freqs(rates: np.ndarray, sfreq: float) -> np.ndarray:
    """The same for all conditions, so that the channels weigh the same in each."""
    low = max(rates.min() - _NOISE_REACH_HZ, _LOWEST_NOISE_HZ)
    freqs = np.arange(low, min(rates.max() + _NOISE_REACH_HZ, USABLE_BAND * sfreq))
    return freqs[np.abs(freqs[:, None] - [*rates, *MAINS_HZ]).min(axis=1) >= CLEAR_OF_MAINS_HZ]
