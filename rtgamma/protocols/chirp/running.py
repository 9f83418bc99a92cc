"""Both IGF estimates of a chirp run, trial by trial."""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.igf.average import WeightedAverage
from rtgamma.analysis.igf.band import Band, Decimator
from rtgamma.analysis.igf.clicks import seconds_at_rates
from rtgamma.analysis.igf.fit import REACH_HZ, IgfEstimator, IgfFit
from rtgamma.analysis.igf.prior import RealShapes
from rtgamma.analysis.igf.published import PublishedIgf, RunningPublishedIgf
from rtgamma.analysis.mains import MainsTracker
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.chirp.settings import ChirpSettings

FEWEST_TO_FIT = 4  # the noise spectrum comes from the trials themselves

_FIRST_MILESTONE, _MILESTONE_GROWTH = 10, 1.3
_UNSCREENED_END_S = 0.2  # of the epoch, in which the next trial has begun
_MEASURED_AFTER_S = 1.0  # of clicks at a rate beyond the band, about what six sweeps give inside


@dataclass(frozen=True)
class ChirpState:
    """What the trials so far give."""

    n_kept: int
    n_rejected: int
    fit: IgfFit | None
    history: dict[int, IgfFit]  # by number of kept trials
    published: RunningPublishedIgf
    conditions: dict[str, PublishedIgf]  # empty where the published method does not apply
    mains_hz: float | None
    has_own_clicks: bool  # the trials each had theirs, in a closed loop
    seconds_at_rate: dict[int, float]  # of clicks in the kept trials, by the nearest whole rate

    @property
    def band_hz(self) -> tuple[float, float]:
        return float(self.published.freqs[0]), float(self.published.freqs[-1])

    def is_measured(self, rates: np.ndarray) -> np.ndarray:
        """Which `rates` lie in the band, or as far beyond it as the clicks have gone."""
        played = [hz for hz, seconds in self.seconds_at_rate.items() if seconds > _MEASURED_AFTER_S]
        ends = [*self.band_hz, *(played if self.has_own_clicks else ())]
        return (rates >= min(ends)) & (rates <= max(ends))


class RunningIgf:
    def __init__(
        self,
        sfreq: float,
        times: np.ndarray,
        settings: ChirpSettings,
        *,
        patterns: np.ndarray,
        prior: RealShapes,
        electrodes: str,
        mains_hz: float | None,
    ) -> None:
        self._sweep_s, n_channels = settings.clicks_s, patterns.shape[1]
        self._decimator = Decimator(sfreq, times, settings.high_hz)
        sfreq, times = self._decimator.sfreq, self._decimator.times
        self._screen = ArtifactScreen(sfreq, electrodes)
        self._screened = (times >= 0) & (times <= times[-1] - _UNSCREENED_END_S)
        self._mains = MainsTracker(sfreq, mains_hz)
        self._mains_hz = mains_hz  # as of the last kept trial, by which fits are cached
        band = Band(sfreq, times, settings.low_hz, settings.high_hz)
        self._average = WeightedAverage(band, n_channels)
        self._estimator = IgfEstimator(band, patterns, prior)
        self._published = RunningPublishedIgf(
            sfreq, times, n_channels, self._sweep_s, settings.freqs, settings.draws
        )
        self._rates = np.arange(settings.low_hz - REACH_HZ, settings.high_hz + REACH_HZ + 1)
        self._seconds_at_rates = np.zeros(self._rates.size)
        self._has_own_clicks = False
        self._last_onset = -np.inf
        self.n_rejected = 0
        self._latest: dict[int, IgfFit] = {}
        self._milestones: dict[int, IgfFit] = {}
        self._next_milestone = _FIRST_MILESTONE

    @property
    def n_kept(self) -> int:
        return self._average.n_trials

    def add(self, epoch: Epoch) -> str | None:
        """None if the trial was kept, else why not."""
        reason = self._keep(epoch)
        self.n_rejected += reason is not None
        # On a fixed schedule, so that the result does not depend on who looked when.
        if self.n_kept == self._next_milestone and (fit := self.fit()):
            self._milestones[self.n_kept] = fit
            self._next_milestone = int(np.ceil(self._next_milestone * _MILESTONE_GROWTH))
        return reason

    def fit(self) -> IgfFit | None:
        if self.n_kept >= FEWEST_TO_FIT and self.n_kept not in self._latest:
            fit = self._estimator.fit(self._average.average(), self._mains_hz)
            self._latest = {self.n_kept: fit}
        return self._latest.get(self.n_kept)

    def state(self, final: bool) -> ChirpState:
        fit = self.fit()
        return ChirpState(
            n_kept=self.n_kept,
            n_rejected=self.n_rejected,
            fit=fit,
            history=self._milestones | self._latest,
            published=self._published,
            conditions={} if self._has_own_clicks else self._published.conditions(final),
            mains_hz=self._mains_hz,
            has_own_clicks=self._has_own_clicks,
            seconds_at_rate=dict(
                zip(self._rates.astype(int).tolist(), self._seconds_at_rates.tolist(), strict=True)
            ),
        )

    def _can_have_played(self, clicks_s: np.ndarray) -> bool:
        latest_s = self._sweep_s[-1] + _UNSCREENED_END_S
        return clicks_s.size > 1 and bool(
            (np.diff([0, *clicks_s, latest_s]) >= 0).all() and np.diff(clicks_s).all()
        )

    def _keep(self, epoch: Epoch) -> str | None:
        # A doubled marker would count the same noise twice, which looks like phase locking.
        if abs(epoch.onset - self._last_onset) < np.ptp(self._sweep_s) / 2:
            return "overlaps the trial before"
        self._last_onset = epoch.onset
        self._has_own_clicks |= epoch.clicks_s is not None
        clicks_s = np.array(epoch.clicks_s or ()) if self._has_own_clicks else self._sweep_s
        if not self._can_have_played(clicks_s):
            return "clicks not recorded"
        data = self._mains.clean(self._decimator.apply(epoch.data))
        reason, usable = self._screen.check(data[:, self._screened], epoch.good)
        if reason is None:
            self._mains_hz = self._mains.hz
            self._average.add(data, usable, clicks_s)
            self._seconds_at_rates += seconds_at_rates(clicks_s, self._rates)
            if not self._has_own_clicks:
                self._published.add(data, usable)
        return reason
