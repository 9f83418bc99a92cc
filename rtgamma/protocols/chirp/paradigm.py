"""Click chirps, for the individual gamma frequency (Mockevičius et al. 2023)."""

import numpy as np

from devices.sim.responses import Clicks, Response
from rtgamma.protocols.base import Paradigm
from rtgamma.protocols.chirp.analysis import ChirpAnalysis
from rtgamma.protocols.chirp.settings import MARKER, ChirpSettings
from stimuli.schedule import Trial, jittered_gaps
from stimuli.sounds import ear_clause

_SCREENING = {"trials": 200, "duration_s": 1.41, "stop_early": True}


def _schedule(settings: ChirpSettings, rng: np.random.Generator) -> list[Trial]:
    sound, gaps = settings.sound, jittered_gaps(rng, settings.trials, settings.gap_s)
    return [Trial(MARKER, sound, gap, adaptive=settings.is_closed_loop) for gap in gaps]


def _simulated_response(settings: ChirpSettings, name: str) -> list[Response]:
    return [Clicks(settings.sound.times_s)] if name == MARKER else []


def _methods(settings: ChirpSettings) -> str:
    return (
        "Chirps of white-noise clicks (1.5 ms, alternating polarity), whose rate swept "
        f"{settings.low_hz}–{settings.high_hz} Hz, lasted {1000 * settings.sound.duration_s:.0f} "
        f"ms and were {1000 * settings.gap_s[0]:.0f}–{1000 * settings.gap_s[1]:.0f} ms apart"
        f"{ear_clause(settings.ear)}."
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
        # The gap stands in for one click interval, with the least jitter that unlocks the mains.
        "screen": {**_SCREENING, "gap_s": (0.01, 0.06), "adapt_clicks": True},
        "sweep": {**_SCREENING, "gap_s": (0.1, 0.2), "adapt_clicks": False},
    },
)
