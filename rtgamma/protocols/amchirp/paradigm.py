"""A tone whose modulation rises from 0 to 100 Hz, and how well the EEG keeps step with it."""

from dataclasses import replace

import numpy as np

from devices.sim.responses import Clicks, Response, Wave
from rtgamma.protocols.amchirp.analysis import AmChirpAnalysis
from rtgamma.protocols.amchirp.design import MARKER, SWEEP, AmChirpSettings
from rtgamma.protocols.base import Paradigm
from stimuli.schedule import Trial, jittered_gaps
from stimuli.sounds import ear_clause


def schedule(settings: AmChirpSettings, rng: np.random.Generator) -> list[Trial]:
    sound = replace(SWEEP, hz=settings.carrier_hz, ear=settings.ear)
    return [
        Trial(MARKER, sound, gap) for gap in jittered_gaps(rng, settings.trials, settings.gap_s)
    ]


def simulated_response(settings: AmChirpSettings, name: str) -> list[Response]:
    """Each swell of the tone acts as a click, and its start and end evoke an N1 and a P2."""
    waves = [
        Wave(edge_s + latency_s, sigma_s, size * uv, "FCz")
        for edge_s, size in ((0.04, 1.0), (SWEEP.duration_s, 0.5))
        for latency_s, sigma_s, uv in ((0.1, 0.02, -5.0), (0.18, 0.03, 4.0))
    ]
    return [Clicks(SWEEP.peak_times_s), *waves]


def methods(settings: AmChirpSettings) -> str:
    return (
        f"The stimulus was a {settings.carrier_hz:g} Hz tone, fully amplitude-modulated at a rate "
        f"that rose linearly from 0 to {SWEEP.top_hz:g} Hz in {SWEEP.duration_s:g} s, with gaps of "
        f"{settings.gap_s[0]:g}–{settings.gap_s[1]:g} s{ear_clause(settings.ear)}."
    )


PARADIGM = Paradigm(
    name="amchirp",
    title="Amplitude-modulated chirp: phase locking from 0 to 100 Hz",
    modality="sound",
    settings=AmChirpSettings,
    schedule=schedule,
    analysis=AmChirpAnalysis,
    simulated_response=simulated_response,
    methods=methods,
)
