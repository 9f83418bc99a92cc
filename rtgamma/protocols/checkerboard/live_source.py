"""A gamma filter that is learned on a checkerboard's first blocks and applied live to the rest."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from rtgamma.analysis.spatial.gamma_reactivity import rise_p
from rtgamma.analysis.stats.p_values import p_rounded, p_text
from rtgamma.core.panels import Line, LinePanel, Mark, Panel
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.base import Context, Summary
from rtgamma.protocols.checkerboard.source_trials import (
    FEWEST_CHANNELS,
    Segment,
    SegmentCutter,
    block_spectra,
    steady_channels,
)
from rtgamma.protocols.claims import NOT_TOLD, RESULT_ALPHA
from rtgamma.protocols.evoked.findings import rounded
from rtgamma.protocols.scalp import pattern_panel

ALPHA = 0.2 * RESULT_ALPHA  # its share of the result's level
LEARNING_BLOCKS = 5
FEWEST_TESTED_BLOCKS = 3
_SEGMENTS_A_TRIAL = 3  # a trial brings one, so two more work off the rest before it
_WORKING_SHARE = 0.5  # of a block's segments, in which a channel must be usable to count


@dataclass(frozen=True)
class _Filter:
    channels: np.ndarray  # (n_channels,) bool
    weights: np.ndarray  # (2, channels.sum()): the source's, then the best electrode's
    pattern: np.ndarray
    electrode: str


class LiveSource:
    """Learns a spatial filter for gamma on the first blocks, and tests it on the later ones.

    Feed it each kept epoch as it was cut. It holds the learning blocks and the current one.

    The filter is the closed-form maximum of the spectral constraint. It is never measured on
    the blocks that it was learned on, and is learned again from them if a channel fails.
    """

    def __init__(self, context: Context, spec: EpochSpec, reversal_s: float) -> None:
        self._cutter = SegmentCutter(context, spec, reversal_s)
        self._waiting: deque[Iterator[tuple[Segment, np.ndarray]]] = deque()
        self._block: list[Segment] = []
        self._learning: list[Segment] = []
        self._n_learned = 0
        self._filter: _Filter | None = None
        self._stand_in: _Filter | None = None  # for a block in which channels failed
        self._tested: list[np.ndarray] = []

    def add(self, epoch: Epoch) -> None:
        if self._cutter.obstacle:
            return
        # A rest is many segments at once: it is worked off over the trials that follow it.
        due = [] if epoch.rest is None else list(self._drawn())
        self._waiting.append(self._cutter.cut(epoch))
        for segment in (*due, *islice(self._drawn(), _SEGMENTS_A_TRIAL)):
            if self._block and segment.block != self._block[0].block:
                self._close_block()
            if segment.is_rest or self._block:  # without its rest, a block cannot be judged
                self._block.append(segment)

    def _drawn(self) -> Iterator[Segment]:
        while self._waiting:
            for segment, _ in self._waiting[0]:
                yield segment
            self._waiting.popleft()

    def _close_block(self) -> None:
        block, self._block = self._block, []
        if self._filter is None:
            if not block[-1].is_rest:
                self._learning += block
                self._n_learned += 1
            if self._n_learned >= LEARNING_BLOCKS:
                self._filter = self._learn(steady_channels(self._learning))
                if self._filter is None:
                    self._learning, self._n_learned = [], 0
        elif result := self._test(block):
            self._tested.append(result[1])

    def _learn(self, channels: np.ndarray) -> _Filter | None:
        if channels.sum() < FEWEST_CHANNELS:
            return None
        spectra = block_spectra(self._learning, channels, self._cutter.freqs)
        if not spectra.paired_blocks.size:
            return None
        source, row = spectra.source(spectra.best_filter()), spectra.best_electrode()
        pattern = source.patterns[:, 0]
        return _Filter(
            channels,
            np.array([source.filters[0], np.eye(len(pattern))[row]]),
            pattern / pattern[np.abs(pattern).argmax()],
            self._labels(channels)[row],
        )

    def _test(self, block: list[Segment]) -> tuple[_Filter, np.ndarray] | None:
        """The filter for a block's channels, and the block's rise in dB at source and electrode."""
        if not block or self._filter is None:
            return None
        working = np.mean([segment.usable for segment in block], axis=0) >= _WORKING_SHARE
        channels = self._filter.channels & working
        chosen: _Filter | None = self._filter
        if not np.array_equal(channels, self._filter.channels):
            if self._stand_in is None or not np.array_equal(channels, self._stand_in.channels):
                self._stand_in = self._learn(channels)
            chosen = self._stand_in
        if chosen is None:
            return None
        spectra = block_spectra(block, channels, self._cutter.freqs)
        return (chosen, spectra.block_db(chosen.weights)[0]) if spectra.paired_blocks.size else None

    def _labels(self, channels: np.ndarray) -> list[str]:
        return [self._cutter.labels[row] for row in np.flatnonzero(channels)]

    def summary(self) -> Summary:
        if self._filter is None:
            progress = f"Learning a gamma filter: {self._n_learned} of {LEARNING_BLOCKS} blocks."
            return Summary("", [progress] if self._n_learned else [], {"live_source": None}, [])
        current = self._test(self._block)
        used = current[0] if current else self._filter
        block_db = np.reshape(self._tested + ([current[1]] if current else []), (-1, 2))
        if len(block_db) < FEWEST_TESTED_BLOCKS:
            waiting = f"The gamma filter is judged after {FEWEST_TESTED_BLOCKS} further blocks."
            return Summary("", [waiting], {"live_source": None}, [])

        (source_db, electrode_db), p = block_db.mean(axis=0), float(rise_p(block_db)[0])
        values: dict[str, Any] = {
            "n_learning_blocks": LEARNING_BLOCKS,
            "n_tested_blocks": len(block_db),
            "detected": p < ALPHA,
            "gamma_db": round(source_db, 2),
            "p_value": p_rounded(p),
            "electrode": used.electrode,
            "electrode_db": round(electrode_db, 2),
            "block_db": rounded(block_db[:, 0], 2),
        }
        finding = (
            f"gamma {source_db:+.1f} dB over rest, evoked and induced together ({p_text(p)}); "
            f"the best electrode, {used.electrode}, shows {electrode_db:+.1f} dB. Over so wide a "
            f"band, it {NOT_TOLD}"
            if p < ALPHA
            else f"no clear rise in gamma ({source_db:+.1f} dB, {p_text(p)})"
        )
        sentence = (
            f"A filter learned on the first {LEARNING_BLOCKS} blocks shows, "
            f"in the next {len(block_db)}, {finding}."
        )
        panels: list[Panel] = [_block_panel(block_db)]
        if p < ALPHA:
            panels += pattern_panel("Live gamma source", self._labels(used.channels), used.pattern)
        methods = (
            f"A spatial filter for gamma power was learned on the first {LEARNING_BLOCKS} blocks, "
            "and its rise over rest was tested on the later ones."
        )
        return Summary("", [sentence], {"live_source": values}, panels, methods=[methods])


def _block_panel(block_db: np.ndarray) -> LinePanel:
    blocks = LEARNING_BLOCKS + 1.0 + np.arange(len(block_db))
    return LinePanel(
        f"Gamma behind a filter learned on the first {LEARNING_BLOCKS} blocks",
        "Block",
        "30–90 Hz power (dB re rest)",
        [Line("Source", blocks, block_db[:, 0]), Line("Best electrode", blocks, block_db[:, 1])],
        [Mark("", y=0.0)],
        caption="Only the blocks after those that the filter was learned on are drawn.",
    )
