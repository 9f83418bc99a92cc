"""Playing one sound outside a run, to check or measure its level."""

from contextlib import closing
from typing import Any

from rtgamma.core.rig import Rig
from rtgamma.live.stages import open_sound
from rtgamma.protocols.catalog import Protocol
from stimuli.pictures import Picture
from stimuli.schedule import Trial
from stimuli.sounds import ClickTrain, Sound, Tone, steady_click_times

LEVEL_TONE = Tone(hz=1000, duration_s=10)
_DRAIN_S = 0.3  # a wireless output is still playing this long after the card has finished


def play_test_sound(rig: Rig, protocol: Protocol | None) -> None:
    """Play one trial at the run's level, or a second of 40 Hz clicks; return when it has ended."""
    if protocol is not None and protocol.paradigm.modality == "sound":
        first = next(step for step in protocol.steps(0) if isinstance(step, Trial))
        _play(first.stimulus, rig, protocol.settings)
    else:
        _play(ClickTrain(steady_click_times(40, 1.0), 1.0), rig, None)


def play_level_tone(rig: Rig) -> None:
    """Play a steady tone that peaks at the rig's `sound.level_dbfs`, for a sound level meter."""
    _play(LEVEL_TONE, rig, None)


def _play(sound: Sound | Picture, rig: Rig, settings: Any) -> None:
    trial = Trial("test", sound, gap_s=_DRAIN_S)
    with closing(open_sound([trial], settings, rig.sound, True, None).stage) as stage:
        stage.start(trial)
        while stage.busy:
            stage.tick()
