"""Click chirps, for the individual gamma frequency (Mockevičius et al. 2023)."""

from dataclasses import dataclass

import numpy as np

from devices.sim.responses import Clicks, Response
from rtgamma.analysis.igf.clicks import frequency_onsets
from rtgamma.analysis.igf.published import N_CYCLES
from rtgamma.core.errors import InputError
from rtgamma.core.montage import canonical_label, nearest_channels
from rtgamma.core.settings import setting
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.base import Context, Paradigm, Settings, Summary
from rtgamma.protocols.chirp import wording
from rtgamma.protocols.chirp.figures import chirp_panels
from rtgamma.protocols.chirp.running import RunningIgf
from rtgamma.protocols.chirp.verdict import ALPHA, HURRY_AFTER, judge
from stimuli.schedule import Trial, jittered_gaps
from stimuli.sounds import ClickTrain, chirp_click_times

MARKER = "chirp"
GEL_CHANNELS = tuple(f"{row}{site}" for row in ("F", "FC", "C") for site in "31z24")
DRY_CHANNELS = ("FC3", "FCz", "FC4")

_EAR_SITES = {"TP9", "TP10", "M1", "M2", "A1", "A2", "T9", "T10", "P9", "P10"}
_CLICK_S = 0.0015
_BAND_WIDTHS_HZ = (10, 70)
_BEFORE_S = 0.35  # the longest wavelet's reach
_AFTER_S = 0.55  # a rig's latency of 300 ms, and the ringing after the last click


@dataclass(frozen=True)
class ChirpSettings(Settings):
    trials: int = setting(200, "number of chirps; with stop_early, the most", low=1, high=5000)
    instructions: str = setting(
        "You will hear short bursts of clicks. Sit still, keep your jaw loose, and just listen.",
        "shown before the first trial",
    )
    low_hz: int = setting(30, "lowest click rate and frequency analysed", low=20, high=110)
    high_hz: int = setting(60, "highest click rate and frequency analysed", low=30, high=120)
    click_times_s: tuple[float, ...] = setting(
        (), "a lab's own click times; empty for one interval at each rate", low=0, high=6
    )
    duration_s: float = setting(1.5, "the sound is padded with silence to this", low=0, high=10)
    gap_s: tuple[float, float] = setting(
        (0.7, 1.0), "shortest and longest silence between sounds", low=0, high=60
    )
    level_db_spl: float = setting(60.0, "used when the rig's level is measured", low=0, high=85)
    draws: int = setting(
        100, "random halves of the trials, for the published IGF", low=1, high=1000
    )
    stop_early: bool = setting(False, "end the run once the answer is in")
    stop_width_hz: float = setting(
        4.0, "width of the 95% interval at which to stop early", low=2.5, high=15
    )

    def __post_init__(self) -> None:
        if not _BAND_WIDTHS_HZ[0] <= self.high_hz - self.low_hz <= _BAND_WIDTHS_HZ[1]:
            raise InputError(
                f"high_hz = {self.high_hz} must lie {_BAND_WIDTHS_HZ[0]} to {_BAND_WIDTHS_HZ[1]} "
                f"Hz above low_hz = {self.low_hz}."
            )
        if self.gap_s[1] - self.gap_s[0] < 0.0499:
            raise InputError(
                f"gap_s = {list(self.gap_s)} must rise by at least 0.05 s, or the onsets lock to "
                "mains and other steady rhythms."
            )
        if self.click_times_s:
            self._check_own_clicks()

    def _check_own_clicks(self) -> None:
        clicks = self.clicks_s
        if clicks.size < 10 or np.diff(clicks).min() < 2 * _CLICK_S:
            raise InputError(
                "click_times_s must list at least 10 times in seconds, each at least 0.003 s "
                "after the one before."
            )
        if not frequency_onsets(clicks, self.freqs):
            rates = 1 / np.diff(clicks)
            raise InputError(
                f"click_times_s has rates of {rates.min():.1f}–{rates.max():.1f} Hz, and does not "
                f"sweep through all of {self.low_hz}–{self.high_hz} Hz. Check the times, or set "
                "low_hz and high_hz."
            )

    @property
    def clicks_s(self) -> np.ndarray:
        return np.array(self.click_times_s or chirp_click_times(self.low_hz, self.high_hz))

    @property
    def freqs(self) -> np.ndarray:
        return np.arange(self.low_hz, self.high_hz + 1.0)

    @property
    def sound(self) -> ClickTrain:
        clicks = tuple(self.clicks_s.tolist())
        return ClickTrain(clicks, max(self.duration_s, clicks[-1] + 2 * _CLICK_S), _CLICK_S)


class ChirpAnalysis:
    def __init__(self, settings: ChirpSettings, context: Context) -> None:
        info = context.info
        _check_rate(settings, info.name, info.sfreq)
        picks, stand_ins = _channels(context)
        self._settings, self._clicks_s = settings, settings.clicks_s
        self._markers = context.conditions if MARKER not in context.conditions else ()
        self._labels = [info.labels[row] for row in picks]
        self._departures = [stand_ins] if stand_ins else []
        self.spec = EpochSpec(-_BEFORE_S, self._clicks_s[-1].item() + _AFTER_S, picks, 1.0)
        self._running = RunningIgf(
            info.sfreq,
            self.spec.times(info.sfreq),
            self._clicks_s,
            settings.freqs,
            patterns=_likely_patterns(self._labels),
            n_draws=settings.draws,
            electrodes=info.electrodes,
            mains_hz=context.mains_hz,
        )

    def wants(self, name: str) -> bool:
        return name in (self._markers or (MARKER,))

    def add(self, epoch: Epoch) -> str | None:
        return self._running.add(epoch)

    def summary(self, final: bool) -> Summary:
        settings, published = self._settings, self._running.published
        state = self._running.state(final)
        verdict = judge(
            state.fit, state.n_kept, state.n_rejected, settings.stop_width_hz, settings.stop_early
        )
        values = wording.igf_values(state, verdict)
        values |= {"channels": self._labels, "click_times_s": self._clicks_s}
        values["published"] |= {
            "freqs_hz": published.freqs,
            "pli": dict(zip(published.sweeps, published.locking_by_frequency(), strict=True))
            if state.conditions
            else {},
        }
        return Summary(
            headline=wording.headline(state, verdict, final),
            sentences=wording.sentences(state, verdict, final),
            values={"igf": values},
            panels=chirp_panels(state, verdict, published, self._clicks_s),
            warnings=wording.warnings(state, verdict),
            departures=self._departures,
            finished=settings.stop_early and verdict.settled,
        )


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


def _schedule(settings: ChirpSettings, rng: np.random.Generator) -> list[Trial]:
    sound = settings.sound
    return [
        Trial(MARKER, sound, gap) for gap in jittered_gaps(rng, settings.trials, settings.gap_s)
    ]


def _simulated_response(settings: ChirpSettings, name: str) -> list[Response]:
    return [Clicks(settings.sound.times_s)] if name == MARKER else []


def _methods(settings: ChirpSettings) -> str:
    band = f"{settings.low_hz}–{settings.high_hz} Hz"
    stopping = (
        f" Stimulation stopped once that interval was at most {settings.stop_width_hz:g} Hz wide "
        f"(twice that from trial {HURRY_AFTER}), or a sequential likelihood ratio ruled out a "
        "response."
    )
    return (
        f"Chirps of {settings.clicks_s.size} white-noise clicks (1.5 ms, alternating polarity), "
        f"whose rate swept {band}, lasted {1000 * settings.sound.duration_s:.0f} ms and were "
        f"{1000 * settings.gap_s[0]:.0f}–{1000 * settings.gap_s[1]:.0f} ms apart. Mains was "
        "subtracted from each epoch as a fitted sinusoid. Following Mockevičius et al. (2023), the "
        f"phase-locking index (Morlet wavelets, {N_CYCLES} cycles, {band} in 1 Hz steps) was "
        "averaged over the 150 ms from each frequency's onset, and the published IGF was the mode "
        f"of the top five frequencies in {settings.draws} random halves of the trials. The main "
        "estimate fitted resonant and rate-following responses of unknown latency to the "
        "noise-weighted average, and is the posterior median with its 95% interval. A response "
        f"counted as present at a Bayes factor of {1 / ALPHA:.0f} (p ≤ {ALPHA} under repeated "
        "looks)." + (stopping if settings.stop_early else "")
    )


PARADIGM = Paradigm(
    name="chirp",
    title="Click chirps, for the individual gamma frequency",
    modality="sound",
    settings=ChirpSettings,
    schedule=_schedule,
    analysis=ChirpAnalysis,
    simulated_response=_simulated_response,
    methods=_methods,
    reference=lambda _: "mastoids",
    presets={
        "screen": {"trials": 160, "duration_s": 1.41, "gap_s": (0.1, 0.2), "stop_early": True}
    },
)
