"""The running analysis of a chirp run: which channels it takes, and what it reports."""

import numpy as np

from rtgamma.analysis.igf.prior import RealShapes, shipped_shapes
from rtgamma.analysis.igf.published import N_CYCLES
from rtgamma.analysis.igf.steering import next_clicks
from rtgamma.core.errors import InputError
from rtgamma.core.montage import canonical_label, nearest_channels
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.base import Context, Summary
from rtgamma.protocols.chirp import wording
from rtgamma.protocols.chirp.figures import chirp_panels
from rtgamma.protocols.chirp.running import RunningIgf
from rtgamma.protocols.chirp.settings import MARKER, ChirpSettings
from rtgamma.protocols.chirp.values import igf_values
from rtgamma.protocols.chirp.verdict import FEWEST_TO_STOP, Verdict, judge
from rtgamma.protocols.claims import why_inconclusive

GEL_CHANNELS = tuple(f"{row}{site}" for row in ("F", "FC", "C") for site in "31z24")
DRY_CHANNELS = ("FC3", "FCz", "FC4")

_EAR_SITES = {"TP9", "TP10", "M1", "M2", "A1", "A2", "T9", "T10", "P9", "P10"}
_RESPONSE_SITES = (*GEL_CHANNELS, "TP9", "TP10")
_BEFORE_S = 0.35  # the longest wavelet's reach
_AFTER_S = 0.55  # a rig's latency of 300 ms, and the ringing after the last click
_NOT_ADAPTED = "The clicks did not adapt: they were presented elsewhere, or not recorded."


class ChirpAnalysis:
    """`prior` stands in for the shipped one, so that a validation can leave people out of it."""

    def __init__(
        self, settings: ChirpSettings, context: Context, prior: RealShapes | None = None
    ) -> None:
        info = context.info
        _check_rate(settings, info.name, info.sfreq)
        picks, stand_ins = _channels(context)
        self._context = context
        self._settings, self._clicks_s = settings, settings.clicks_s
        self._markers = context.conditions if MARKER not in context.conditions else ()
        self._labels = [info.labels[row] for row in picks]
        self._departures = [stand_ins] if stand_ins else []
        self._is_finished = False
        self.spec = EpochSpec(-_BEFORE_S, self._clicks_s[-1].item() + _AFTER_S, picks, 1.0)
        self._running = RunningIgf(
            info.sfreq,
            self.spec.times(info.sfreq),
            settings,
            patterns=_likely_patterns(self._labels),
            prior=prior or shipped_shapes(),
            electrodes=info.electrodes,
            mains_hz=context.mains_hz,
        )

    def wants(self, name: str) -> bool:
        return name in (self._markers or (MARKER,))

    def add(self, epoch: Epoch) -> str | None:
        running = self._running
        reason = running.add(epoch)
        # Once met, the rule stays met: a trial or two are under way when a live run stops.
        may_stop = running.n_kept + running.n_rejected >= FEWEST_TO_STOP
        if self._settings.stop_early and may_stop and not self._is_finished:
            self._is_finished = self._verdict().settled
        return reason

    def summary(self, final: bool) -> Summary:
        state, verdict = self._running.state(final), self._verdict()
        is_over = final or self._is_finished
        values = igf_values(state, verdict)
        values |= {"channels": self._labels, "click_times_s": self._clicks_s}
        departures = list(self._departures)
        if self._settings.is_closed_loop and state.n_kept and not state.has_own_clicks:
            departures.append(_NOT_ADAPTED)
        return Summary(
            headline=wording.headline(state, verdict, is_over),
            sentences=wording.sentences(state, verdict, is_over),
            values={"igf": values},
            panels=chirp_panels(state, verdict, self._clicks_s),
            warnings=wording.warnings(state, verdict),
            departures=departures,
            finished=self._is_finished,
            caveats=wording.caveats(state, verdict),
            methods=wording.methods(state, self._settings, self._is_finished),
            next_clicks_s=self._next_clicks(verdict),
        )

    def _verdict(self) -> Verdict:
        running = self._running
        verdict = judge(running.fit(), running.n_kept, running.n_rejected, self._settings)
        if verdict.reason != "nothing":
            return verdict
        n_trials = dict.fromkeys(self._labels, running.n_kept)
        if doubt := why_inconclusive(self._context, n_trials, _RESPONSE_SITES, needs_timing=False):
            return Verdict("undecided", verdict.settled, doubt)
        timing = self._context.timing
        return Verdict("nothing", verdict.settled, None if timing.is_good else timing.reason)

    def _next_clicks(self, verdict: Verdict) -> tuple[float, ...] | None:
        settings, fit = self._settings, self._running.fit()
        if fit is None or not settings.is_closed_loop:
            return None
        band_hz = (settings.low_hz, settings.high_hz)
        return next_clicks(fit.curve, band_hz, verdict.detected, self._clicks_s[-1].item())


def _check_rate(settings: ChirpSettings, device: str, sfreq: float) -> None:
    needed = 2 * settings.high_hz * (1 + 3 / N_CYCLES)
    if sfreq < needed:
        raise InputError(
            f"{device} samples at {sfreq:g} Hz, too slow for a chirp up to {settings.high_hz} Hz: "
            f"the wavelet there reaches {needed / 2:.0f} Hz, which takes at least {needed:.0f} Hz. "
            "Use a faster device or mode, or lower high_hz."
        )


def _channels(context: Context) -> tuple[tuple[int, ...], str | None]:
    """The user's choice, else the paper's gel or dry set, else what comes nearest."""
    if context.picks:
        return context.picks, None
    rows, note = nearest_channels(context.info, GEL_CHANNELS)
    labels = {canonical_label(context.info.labels[row]) for row in rows}
    return rows, None if labels == set(DRY_CHANNELS) else note


def _likely_patterns(labels: list[str]) -> np.ndarray:
    """(n_patterns, n_channels). Other patterns are found too, but take more trials.

    By the ears the auditory response has the other sign, and against a reference on the
    forehead, as on a Muse, it shows only there.
    """
    by_ear = np.array([canonical_label(label) in _EAR_SITES for label in labels], float)
    alike = np.ones(len(labels))
    return np.array([alike, by_ear] if 0 < by_ear.sum() < len(labels) else [alike])
