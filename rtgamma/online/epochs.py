"""One trial's data, and what an analysis asks to be cut."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Blocks:
    """Says that a marker starts a block, whose successive segments are the trials."""

    settling_s: float  # at a block's start, not analysed
    duration_s: float  # from the marker, unless another block starts sooner
    unmarked: str  # the name of the one block that a recording without such markers is


@dataclass(frozen=True)
class EpochSpec:
    """The span and channels to cut around each marker.

    Ask for as much around the trial as wavelets and zero-phase filters need for their edges.

    Every second after the marker delays the live estimate by as much.
    """

    tmin: float
    tmax: float
    picks: tuple[int, ...]  # rows of the source
    # Causal, on the continuous signal: even 0.1 Hz takes 7% of a P300, and adds a false wave.
    # None subtracts the drift as a line instead, and 0 does nothing.
    highpass_hz: float | None = None
    rest_s: float = 0.0  # how much of the quiet before a block to hand over with its first trial
    measured_s: tuple[float, float] | None = None  # where a marked span spoils it, if not anywhere
    blocks: Blocks | None = None  # for continuous EEG; a segment then runs from 0 to `tmax`

    def times(self, sfreq: float) -> np.ndarray:
        return np.arange(round(self.tmin * sfreq), round(self.tmax * sfreq) + 1) / sfreq


@dataclass(frozen=True)
class Epoch:
    """One trial's samples.

    Without drift, re-referenced and on the grid of `EpochSpec.times`. Mains and artifacts are
    still in it.
    """

    name: str
    onset: float
    data: np.ndarray  # (n_picks, n_times) µV, float64, finite
    good: np.ndarray  # (n_picks,) False where the channel was bad during this trial
    rest: np.ndarray | None = None  # (n_picks, n) up to the marker, if that time had no trial
    clicks_s: tuple[float, ...] | None = None  # as played, if the trial was adaptive
    rejected_channels: tuple[int, ...] = ()  # in `KeptTrials`: rows that the analysis left out

    @property
    def usable(self) -> np.ndarray:
        """(n_picks,) True for the good channels that the paradigm's artifact rejection kept."""
        return self.good & ~np.isin(np.arange(len(self.good)), self.rejected_channels)
