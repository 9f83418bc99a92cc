"""The auditory oddball and its early gamma response (Karakaş et al. 2006)."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from devices.sim.responses import Burst, Response, Wave
from rtgamma.analysis.peaks import PeakWindow
from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Context, Paradigm
from rtgamma.protocols.evoked.analysis import EvokedAnalysis
from rtgamma.protocols.evoked.design import Design, evoked_methods
from rtgamma.protocols.evoked.task import TaskSettings
from rtgamma.protocols.oddball.gamma_response import GammaResponse
from rtgamma.protocols.oddball.gamma_status import SITES, GammaStatus
from rtgamma.protocols.oddball.tfca import tfca_summary
from stimuli.schedule import Step, Trial, jittered_gaps, with_counts
from stimuli.sounds import Tone, ear_clause

NARROWEST_GAMMA_HZ = 10.0  # a narrower band rings for most of the 150 ms that are measured


@dataclass(frozen=True)
class OddballSettings(TaskSettings):
    key_instructions = (
        "You will hear low tones, and now and then a high one. Answer by key, as fast and as "
        "accurately as you can. Keep your eyes open and still."
    )

    trials: int = setting(155, "number of tones", low=1, high=100_000)
    instructions: str = setting(
        "You will hear low tones, and now and then a high one. Count the high tones silently; "
        "you will be asked for the number. Keep your eyes open and still.",
        "shown before the first trial",
    )
    question: str = setting("How many high tones did you count?", "asked after each block")
    target_share: float = setting(0.2, "share of the tones that are targets", low=0.01, high=0.5)
    standard_hz: float = setting(1000.0, "pitch of the frequent tone", low=100, high=12_000)
    target_hz: float = setting(2000.0, "pitch of the rare tone", low=100, high=12_000)
    tone_s: float = setting(0.05, "length of a tone, ramps included", low=0.01, high=1)
    ramp_s: float = setting(0.01, "rise and fall", low=0.001, high=0.1)
    level_db_spl: float = setting(65.0, "used if the rig's level is measured", low=20, high=85)
    ear: Literal["both", "left", "right"] = setting("both", "which ear hears the sound")
    onset_interval_s: tuple[float, float] = setting(
        (2.1, 2.5), "range of the time from one tone to the next", low=0.3, high=30
    )
    baseline_s: tuple[float, float] = setting(
        (-1.024, 0.0), "its mean is taken as 0 µV", low=-1.024, high=0.05
    )
    peak_lowpass_hz: float = setting(30.0, "smoothing for peaks and figures", low=10, high=200)
    n100_s: tuple[float, float] = setting((0.07, 0.16), "where N100 is sought", low=0, high=1)
    n200_s: tuple[float, float] = setting((0.18, 0.3), "where N200 is sought", low=0, high=1)
    p300_s: tuple[float, float] = setting((0.25, 0.55), "where P300 is sought", low=0, high=1)
    gamma_hz: tuple[float, float] = setting((28.0, 46.0), "the gamma band", low=15, high=120)
    reject_eog_uv: float = setting(50.0, "± limit on EOG and EMG channels", low=10, high=10_000)

    @property
    def condition_names(self) -> tuple[str, ...]:
        return ("target", "standard")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tone_s >= self.onset_interval_s[0]:
            raise InputError(
                f"tone_s = {self.tone_s:g} must be shorter than "
                f"onset_interval_s = {list(self.onset_interval_s)}."
            )
        if 2 * self.ramp_s > self.tone_s:
            raise InputError(
                f"ramp_s = {self.ramp_s:g} must be at most half of tone_s = {self.tone_s:g}."
            )
        if self.gamma_hz[1] - self.gamma_hz[0] < NARROWEST_GAMMA_HZ:
            raise InputError(
                f"gamma_hz = {list(self.gamma_hz)} must be at least {NARROWEST_GAMMA_HZ:g} Hz wide."
            )


def schedule(settings: OddballSettings, rng: np.random.Generator) -> list[Step]:
    n_targets = max(1, round(settings.target_share * settings.trials))
    # A tone is only odd once the usual one has been heard.
    n_opening = min(3, settings.trials - n_targets)
    is_target = np.r_[
        np.zeros(n_opening, bool),
        rng.permutation(settings.trials - n_opening) < n_targets,
    ]
    standard = Tone(settings.standard_hz, settings.tone_s, settings.ramp_s, ear=settings.ear)
    target = Tone(settings.target_hz, settings.tone_s, settings.ramp_s, ear=settings.ear)
    intervals = jittered_gaps(rng, settings.trials, settings.onset_interval_s)
    trials = [
        Trial("target", target, interval - settings.tone_s, code=2)
        if odd
        else Trial("standard", standard, interval - settings.tone_s, code=1)
        for odd, interval in zip(is_target, intervals, strict=True)
    ]
    if settings.key_task:
        return [*trials]
    return with_counts(trials, settings.block_trials, settings.question)


def design(settings: OddballSettings) -> Design:
    return Design(
        conditions=settings.condition_names,
        channels=SITES,
        window_s=(-1.024, 1.024),
        peaks=(
            PeakWindow("P300", +1, settings.p300_s),
            PeakWindow("N100", -1, settings.n100_s),
            PeakWindow("N200", -1, settings.n200_s),
        ),
        eog_limit_uv=settings.reject_eog_uv,
    )


def analysis(settings: OddballSettings, context: Context) -> EvokedAnalysis:
    gamma = partial(GammaResponse, band_hz=settings.gamma_hz)
    return EvokedAnalysis(settings, context, design(settings), [gamma, GammaStatus])


def simulated_response(settings: OddballSettings, name: str) -> list[Response]:
    """Near the paper's Table 1, with early gamma large enough to show in a short run."""
    any_tone: list[Response] = [
        Burst(0.055, 0.022, 2.6, "FCz", hz=38.0),
        Wave(0.105, 0.020, -12.0, "FCz"),
        Wave(0.175, 0.022, 5.0, "Cz"),
    ]
    if name == "target":
        return [*any_tone, Wave(0.225, 0.020, -9.0, "Fz"), Wave(0.35, 0.055, 19.0, "CPz")]
    return [*any_tone, Wave(0.33, 0.05, 3.0, "CPz")] if name == "standard" else []


def methods(settings: OddballSettings) -> str:
    task = "" if settings.key_task else ", which the participant counted"
    return (
        f"In an auditory oddball task after Karakaş et al. (2006), {settings.trials} tones of "
        f"{1000 * settings.tone_s:g} ms ({1000 * settings.ramp_s:g} ms rise and fall) were played "
        "{:g}–{:g} s apart in random order: ".format(*settings.onset_interval_s)
        + f"standards at {settings.standard_hz:g} Hz and targets at {settings.target_hz:g} Hz "
        f"({settings.target_share:.0%}){task}{ear_clause(settings.ear)}. "
        + evoked_methods(settings, design(settings))
    )


PARADIGM = Paradigm(
    name="oddball",
    title="Auditory oddball: N100, N200, P300 and the early gamma response",
    modality="sound",
    settings=OddballSettings,
    schedule=schedule,
    analysis=analysis,
    simulated_response=simulated_response,
    methods=methods,
    reference=lambda _: "earlobes",
    presets={"keys": {"keys": {"target": "space"}}},
    extras={"tfca": tfca_summary},
)
