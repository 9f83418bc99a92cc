"""Rejecting whole trials for blinks, which reach further than the channels that pass a limit."""

from collections import deque

import numpy as np

from rtgamma.analysis.mains import without_trend
from rtgamma.core.montage import canonical_label
from rtgamma.protocols.evoked.layout import Layout

ABOVE_THE_EYES = ("Fp1", "Fp2")
SMALLEST_BLINK_UV = 75.0  # at Fp1 and Fp2, where a blink is usually 100 µV or more
BLINK_OVER_USUAL = 2.5  # for electrodes whose ordinary trials come near that
TRIALS_REMEMBERED = 50
TRIALS_TO_KNOW_USUAL = 5
FAULTY_SHARE = 0.8  # of the trials; an EOG channel that rejects so many is taken to be loose


class EyeArtifactScreen:
    """Rejects trials with blinks or eye movements.

    By a fixed limit on any EOG or EMG channel, and by both Fp1 and Fp2 being unusually large.
    """

    def __init__(self, layout: Layout, eog_limit_uv: float | None) -> None:
        self._labels = [layout.context.info.labels[row] for row in layout.spec.picks]
        n_eeg = len(self._labels) - layout.n_eog
        self._eog, self._limit_uv = list(range(n_eeg, len(self._labels))), eog_limit_uv
        self._forehead = [
            row for row in range(n_eeg) if canonical_label(self._labels[row]) in ABOVE_THE_EYES
        ]
        self._forehead_peaks: deque[np.ndarray] = deque(maxlen=TRIALS_REMEMBERED)
        self._n_seen, self._n_passed = 0, np.zeros(layout.n_eog, int)

    def check(self, data: np.ndarray, good: np.ndarray) -> str | None:
        """The reason to reject a trial of (n_picks, n_times) µV, if any."""
        self._n_seen += 1
        has_blink = self._forehead_blinks(data[self._forehead], good[self._forehead])
        passed = good[self._eog] & (_peaks(data[self._eog]) > (self._limit_uv or np.inf))
        self._n_passed += passed
        if (passed & ~self._is_faulty()).any():
            return "EOG or EMG"
        return "blink or movement" if has_blink else None

    def _forehead_blinks(self, data: np.ndarray, good: np.ndarray) -> bool:
        if len(data) < len(ABOVE_THE_EYES):
            return False
        peaks, limit = _peaks(data), np.full(len(data), SMALLEST_BLINK_UV)
        self._forehead_peaks.append(peaks)
        if len(self._forehead_peaks) >= TRIALS_TO_KNOW_USUAL:
            # The lower quartile is free of blinks even if most trials have one.
            usual = np.quantile(self._forehead_peaks, 0.25, axis=0)
            limit = np.maximum(limit, BLINK_OVER_USUAL * usual)
        return bool((good & (peaks > limit)).all())

    def _is_faulty(self) -> np.ndarray:
        return self._n_passed >= max(TRIALS_TO_KNOW_USUAL, FAULTY_SHARE * self._n_seen)

    def departures(self) -> list[str]:
        if self._limit_uv and not self._eog:
            return [
                f"No EOG or EMG channel is there for the ±{self._limit_uv:g} µV limit; "
                "artifacts are judged from the EEG."
            ]
        return [
            f"{self._labels[row]} passes ±{self._limit_uv:g} µV in nearly every trial, so it is "
            "taken to be faulty and rejects none."
            for row, is_faulty in zip(self._eog, self._is_faulty(), strict=True)
            if is_faulty
        ]


def _peaks(data: np.ndarray) -> np.ndarray:
    return np.abs(without_trend(data)).max(axis=1)
