"""Re-referencing trial by trial, so that a bad reference channel stays out of the others."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devices.channels import VOLTAGES
from devices.source import UNREFERENCED, SourceInfo
from rtgamma.analysis.artifacts import ODD_AMPLITUDE
from rtgamma.analysis.mains import without_trend
from rtgamma.core.reference import Reference
from rtgamma.online.epochs import Epoch

BAD_REFERENCE = "bad reference"
SMALLEST_WILD_UV = 100.0  # a smaller peak may be a response, however calm the other channels are
FEWEST_GOOD_SHARE = 0.5  # of the reference's channels


class Rereferencer:
    """Takes epochs of `rows`, and gives them back on `picks` and against the reference."""

    def __init__(self, info: SourceInfo, reference: Reference, picks: Sequence[int]) -> None:
        self.rows = (*picks, *(row for row in reference.rows if row not in picks))
        self.left_out: Counter[str] = Counter()  # trials, by reference channel
        self._n_picks, self._labels = len(picks), np.array(info.labels)[list(self.rows)]
        self._is_reference = np.isin(self.rows, reference.rows)
        self._is_own = np.array([row == reference.own_row for row in self.rows])
        # Only without a reference is an EOG sure to be no bipolar pair.
        kinds = VOLTAGES if info.reference == UNREFERENCED else ("eeg",)
        self._is_changed = np.isin(picks, info.indices(*kinds))[:, None]

    def apply(self, epoch: Epoch) -> Epoch | str:
        """The re-referenced epoch, or why there can be none."""
        if not self._is_reference.any():
            return epoch
        good = epoch.good | self._is_own
        used = _calm(epoch.data, good & self._is_reference)
        self.left_out.update(self._labels[self._is_reference & ~used].tolist())
        if used.sum() < FEWEST_GOOD_SHARE * self._is_reference.sum():
            return BAD_REFERENCE
        if used.sum() == 1:
            good = good & ~used  # nothing is left of it
        rest = epoch.rest
        if rest is not None:
            rest = self._less_mean(rest, _calm(rest, used))
        data = self._less_mean(epoch.data, used)
        return replace(epoch, data=data, good=good[: self._n_picks], rest=rest)

    def _less_mean(self, data: np.ndarray, used: np.ndarray) -> np.ndarray:
        return data[: self._n_picks] - self._is_changed * (used @ data / used.sum())


def _calm(data: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Those of `candidates` (n_channels,) that are not far larger than most of them."""
    if not candidates.any():
        return candidates
    peaks = np.abs(without_trend(data)).max(axis=1)
    limit = max(SMALLEST_WILD_UV, ODD_AMPLITUDE * np.median(peaks[candidates]))
    return candidates & (peaks <= limit)
