"""What became of each trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgamma.pipeline.key_presses import KeyPresses
from rtgamma.recording.export.convert import SampleGrid
from rtgamma.recording.model import Recording


@dataclass(frozen=True)
class JudgedTrial:
    onset: float  # on the clock of the samples' times
    condition: str
    reason: str | None  # for its rejection
    file: str | None  # of the stimulus, where a lab gave its own


def listed_trials(
    recording: Recording, trials: Sequence[JudgedTrial], keys: KeyPresses
) -> list[dict[str, Any]]:
    """The result's `trials`. An onset is where `to_raw`, `view` and a BIDS export have it."""
    onsets = np.full(len(trials), np.nan)
    if trials and recording.clock.times.size:
        onsets = SampleGrid.of(recording).onsets(np.array([trial.onset for trial in trials]))
    return [
        {
            "number": number,
            "onset_s": round(onset, 6),
            "condition": trial.condition,
            "kept": trial.reason is None,
            "reason": trial.reason,
            **({"file": trial.file} if trial.file else {}),
            **(answer.values if (answer := keys.of(trial.onset)) else {}),
        }
        for number, (trial, onset) in enumerate(zip(trials, onsets.tolist(), strict=True), 1)
    ]
