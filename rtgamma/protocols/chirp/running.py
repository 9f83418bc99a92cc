"""Both IGF estimates of a chirp run, trial by trial."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.igf.average import WeightedAverage
from rtgamma.analysis.igf.band import Band, Thinner
from rtgamma.analysis.igf.fit import IgfEstimator, IgfFit
from rtgamma.analysis.igf.noise import Average
from rtgamma.analysis.igf.published import PublishedIgf, RunningPublishedIgf
from rtgamma.analysis.mains import detect_mains, remove_mains
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.chirp.verdict import FEWEST_TO_FIT

_MAINS_SIGHTINGS = 5  # after this many the search ends
_MAINS_SEARCH_EVERY = 10  # trials, after as many at the start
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
        self._mains_seen = Counter({mains_hz: _MAINS_SIGHTINGS} if mains_hz else {})
        self._mains_hz = mains_hz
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
        data = self._without_mains(self._thinner.thin(epoch.data))
        reason, usable = self._screen.check(data[:, self._screened], epoch.good)
        if reason is None:
            self._mains_hz = self._likeliest_mains()
            self._average.add(data, usable)
            self.published.add(data, usable)
        return reason

    def _likeliest_mains(self) -> float | None:
        return self._mains_seen.most_common(1)[0][0] if self._mains_seen else None

    def _without_mains(self, data: np.ndarray) -> np.ndarray:
        n_seen, sfreq = self._average.n_trials + self._n_rejected, self._thinner.sfreq
        is_due = (
            self._mains_seen or n_seen < _MAINS_SEARCH_EVERY or not n_seen % _MAINS_SEARCH_EVERY
        )
        is_known = max(self._mains_seen.values(), default=0) >= _MAINS_SIGHTINGS
        if is_due and not is_known and (seen := detect_mains(data, sfreq)):
            self._mains_seen[seen] += 1
        mains_hz = self._likeliest_mains()
        return remove_mains(data, sfreq, mains_hz) if mains_hz else data
