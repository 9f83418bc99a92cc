"""Auditory steady-state responses: power against neighbouring frequencies, and phase locking."""

import numpy as np

from devices.sim.responses import Burst, Clicks, Response, Wave
from rtgamma.protocols.assr.analysis import AssrAnalysis
from rtgamma.protocols.assr.clinical import ClinicalAnalysis
from rtgamma.protocols.assr.settings import AssrSettings, condition_name, condition_rate
from rtgamma.protocols.base import Analysis, Context, Paradigm
from stimuli.schedule import Trial, jittered_gaps
from stimuli.sounds import ClickTrain, Sound, Tone, ear_clause, steady_click_times

# AMP SCZ's trains come every 1.1 s. The jitter, and where the test starts, are ours.
_TRAINS = {"analysis": "wavelets", "duration_s": 0.5, "gap_s": (0.55, 0.65), "skip_s": 0.15}
_ONSET_RESPONSE = (
    Burst(0.055, 0.02, 0.8, "FCz", hz=38.0),
    Wave(0.1, 0.02, -4.0, "FCz"),
    Wave(0.18, 0.03, 3.0, "Cz"),
)


def _sound(settings: AssrSettings, hz: float) -> Sound:
    if settings.sound == "tone":
        return Tone(settings.carrier_hz, settings.duration_s, modulation_hz=hz, ear=settings.ear)
    clicks = steady_click_times(hz, settings.duration_s)
    return ClickTrain(clicks, settings.duration_s, ear=settings.ear)


def schedule(settings: AssrSettings, rng: np.random.Generator) -> list[Trial]:
    sounds = [_sound(settings, hz) for hz in settings.rates_hz]
    numbers = np.arange(settings.trials)
    if settings.order == "blocks":
        order = rng.permutation(len(sounds))[numbers * len(sounds) // settings.trials].tolist()
    else:
        order = rng.permutation(numbers % len(sounds)).tolist()
    gaps = jittered_gaps(rng, settings.trials, settings.gap_s)
    return [
        Trial(condition_name(settings.rates_hz[which]), sounds[which], gap, code=which + 1)
        for which, gap in zip(order, gaps, strict=True)
    ]


def analysis(settings: AssrSettings, context: Context) -> Analysis:
    kind = ClinicalAnalysis if settings.analysis == "wavelets" else AssrAnalysis
    return kind(settings, context)


def simulated_response(settings: AssrSettings, name: str) -> list[Response]:
    clicks = Clicks(steady_click_times(condition_rate(name), settings.duration_s))
    return [clicks, *_ONSET_RESPONSE] if settings.analysis == "wavelets" else [clicks]


def methods(settings: AssrSettings) -> str:
    sound = (
        f"{settings.carrier_hz:g} Hz tones, fully amplitude-modulated"
        if settings.sound == "tone"
        else "trains of 1.5 ms noise bursts"
    )
    rates = ", ".join(map(condition_name, settings.rates_hz))
    blocks = " in one block each" if settings.order == "blocks" else ""
    return (
        f"The stimuli were {sound} at {rates} Hz{blocks}, lasting "
        f"{settings.duration_s:g} s, with gaps of {settings.gap_s[0]:g}–{settings.gap_s[1]:g} s"
        f"{ear_clause(settings.ear)}."
    )


PARADIGM = Paradigm(
    name="assr",
    title="Auditory steady-state response",
    modality="sound",
    settings=AssrSettings,
    schedule=schedule,
    analysis=analysis,
    simulated_response=simulated_response,
    methods=methods,
    presets={
        "clinical": {**_TRAINS, "trials": 200, "rates_hz": (40.0,)},
        "three-rates": {
            **_TRAINS,
            "trials": 450,
            "rates_hz": (20.0, 30.0, 40.0),
            "order": "blocks",
            "block_trials": 150,
        },
    },
    standards=("clinical", "three-rates"),
)
