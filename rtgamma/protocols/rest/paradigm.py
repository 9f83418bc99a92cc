"""Resting EEG: blocks with eyes closed and open, each begun by a sound."""

import itertools

import numpy as np

from devices.sim.responses import Burst
from rtgamma.protocols.base import Paradigm
from rtgamma.protocols.rest.analysis import RestAnalysis
from rtgamma.protocols.rest.settings import CUE_S, RestSettings, described
from stimuli.schedule import Trial
from stimuli.sounds import Tone

# They differ in number as well as pitch, so that each is known without the other.
CUES = {
    "open": Tone(1000.0, CUE_S, modulation_hz=2 / CUE_S),
    "closed": Tone(400.0, CUE_S, ramp_s=0.05),
}
CODES = {"open": 1, "closed": 2}


def _blocks(settings: RestSettings) -> list[str]:
    return list(itertools.islice(itertools.cycle(settings.eyes), settings.trials))


def schedule(settings: RestSettings, _rng: np.random.Generator) -> list[Trial]:
    gap_s = settings.block_s - CUE_S
    return [Trial(eyes, CUES[eyes], gap_s, CODES[eyes]) for eyes in _blocks(settings)]


def simulated_response(settings: RestSettings, name: str) -> list[Burst]:
    """Closing the eyes adds spindles at 10 Hz to the alpha that is always there."""
    peaks_s = np.arange(1.5, settings.block_s, 1.5).tolist() if name == "closed" else []
    return [Burst(peak_s, 0.5, 30.0, "Oz", hz=10.0, phase_locked=False) for peak_s in peaks_s]


def methods(settings: RestSettings) -> str:
    states = " and ".join(map(described, dict.fromkeys(_blocks(settings))))
    return (
        f"The participant rested with {states}, in {settings.trials} block(s) of "
        f"{settings.block_s:g} s that each began with a tone."
    )


PARADIGM = Paradigm(
    name="rest",
    title="Rest with eyes closed and open: the spectrum and its alpha peak",
    modality="sound",
    settings=RestSettings,
    schedule=schedule,
    analysis=RestAnalysis,
    simulated_response=simulated_response,
    methods=methods,
)
