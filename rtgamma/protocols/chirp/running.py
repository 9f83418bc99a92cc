"""Both IGF estimates of a chirp run, trial by trial."""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.igf.average import WeightedAverage
from rtgamma.analysis.igf.band import Band, Thinner
from rtgamma.analysis.igf.fit import IgfEstimator, IgfFit
from rtgamma.analysis.igf.noise import Average
from rtgamma.analysis.igf.published import PublishedIgf, RunningPublishedIgf
from rtgamma.analysis.mains import MainsTracker
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.chirp.verdict import FEWEST_TO_FIT

_FIRST_MILESTONE, _MILESTONE_GROWTH = 10, 1.3


@dataclass(frozen=True)
class ChirpState:
    """What the trials so far give."""

    n_kept: int
    n_rejected: int
    fit: IgfFit | None
    history: dict[int, IgfFit]  # by number of kept trials
    conditions: dict[str, PublishedIgf]


class RunningIgf:
    def __init__(
        self,
        sfreq: float,
        times: np.ndarray,
        clicks_s: np.ndarray,
        freqs: np.ndarray,
        *,
        patterns: np.ndarray,
        n_draws: int,
        electrodes: str,
        mains_hz: float | None,
    ) -> None:
        self._thinner = Thinner(sfreq, times, float(freqs[-1]))
        sfreq, times = self._thinner.sfreq, self._thinner.times
        self._screen = ArtifactScreen(sfreq, electrodes)
        self._screened = (times >= 0) & (times <= times[-1] - 0.2)
        self._mains = MainsTracker(sfreq, mains_hz)
        self._mains_hz = mains_hz  # as of the last kept trial, by which fits are cached
        band = Band(sfreq, times, float(freqs[0]), float(freqs[-1]))
        self._average = WeightedAverage(band, patterns)
        self._estimator = IgfEstimator(band, clicks_s)
        self.published = RunningPublishedIgf(
            sfreq, times, patterns.shape[1], clicks_s, freqs, n_draws
        )
        self._shortest_period_s = (clicks_s[-1] - clicks_s[0]) / 2
        self._last_onset = -np.inf
        self._n_rejected = 0
        self._milestones: dict[int, tuple[Average, float | None]] = {}
        self._next_milestone = _FIRST_MILESTONE
        self._fits: dict[int, IgfFit] = {}

    def add(self, epoch: Epoch) -> str | None:
        """None if the trial was kept, else why not."""
        reason = self._keep(epoch)
        self._n_rejected += reason is not None
        # On a fixed schedule, so that the result does not depend on who looked when.
        if self._average.n_trials == self._next_milestone:
            self._milestones[self._next_milestone] = self._average.average(), self._mains_hz
            self._next_milestone = int(np.ceil(self._next_milestone * _MILESTONE_GROWTH))
        return reason

    def state(self, final: bool) -> ChirpState:
        n_kept = self._average.n_trials
        averages = dict(self._milestones)
        if n_kept >= FEWEST_TO_FIT:
            averages[n_kept] = self._average.average(), self._mains_hz
        self._fits = {
            n: self._fits.get(n) or self._estimator.fit(*average) for n, average in averages.items()
        }
        conditions = self.published.conditions(afresh=final)
        return ChirpState(n_kept, self._n_rejected, self._fits.get(n_kept), self._fits, conditions)

    def _keep(self, epoch: Epoch) -> str | None:
        # A doubled marker would count the same noise twice, which looks like phase locking.
        if abs(epoch.onset - self._last_onset) < self._shortest_period_s:
            return "overlaps the trial before"
        self._last_onset = epoch.onset
        data = self._mains.clean(self._thinner.thin(epoch.data))
        reason, usable = self._screen.check(data[:, self._screened], epoch.good)
        if reason is None:
            self._mains_hz = self._mains.hz
            self._average.add(data, usable)
            self.published.add(data, usable)
        return reason
