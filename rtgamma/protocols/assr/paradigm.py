"""Auditory steady-state responses: power against neighbouring frequencies, and phase locking."""

from collections.abc import Sequence

import numpy as np

from devices.sim.responses import Clicks
from rtgamma.protocols.assr.analysis import AssrAnalysis
from rtgamma.protocols.assr.settings import AssrSettings, condition_name, condition_rate
from rtgamma.protocols.base import Paradigm
from stimuli.schedule import Trial, jittered_gaps
from stimuli.sounds import ClickTrain, Sound, Tone, ear_clause, steady_click_times


def _sound(settings: AssrSettings, hz: float) -> Sound:
    if settings.sound == "tone":
        return Tone(settings.carrier_hz, settings.duration_s, modulation_hz=hz, ear=settings.ear)
    clicks = steady_click_times(hz, settings.duration_s)
    return ClickTrain(clicks, settings.duration_s, ear=settings.ear)


def schedule(settings: AssrSettings, rng: np.random.Generator) -> list[Trial]:
    sounds = [_sound(settings, hz) for hz in settings.rates_hz]
    order = rng.permutation(np.arange(settings.trials) % len(sounds)).tolist()
    gaps = jittered_gaps(rng, settings.trials, settings.gap_s)
    return [
        Trial(condition_name(settings.rates_hz[which]), sounds[which], gap, code=which + 1)
        for which, gap in zip(order, gaps, strict=True)
    ]


def simulated_response(settings: AssrSettings, name: str) -> Sequence[Clicks]:
    return [Clicks(steady_click_times(condition_rate(name), settings.duration_s))]


def methods(settings: AssrSettings) -> str:
    sound = (
        f"{settings.carrier_hz:g} Hz tones, fully amplitude-modulated"
        if settings.sound == "tone"
        else "trains of 1.5 ms noise bursts"
    )
    rates = ", ".join(map(condition_name, settings.rates_hz))
    return (
        f"The stimuli were {sound} at {rates} Hz, lasting "
        f"{settings.duration_s:g} s, with gaps of {settings.gap_s[0]:g}–{settings.gap_s[1]:g} s"
        f"{ear_clause(settings.ear)}."
    )


PARADIGM = Paradigm(
    name="assr",
    title="Auditory steady-state response",
    modality="sound",
    settings=AssrSettings,
    schedule=schedule,
    analysis=AssrAnalysis,
    simulated_response=simulated_response,
    methods=methods,
)
