"""The level of a run's sound, and playing one outside a run to check or measure it."""

from contextlib import closing
from dataclasses import replace
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig, SoundRig
from rtgamma.core.settings import from_mapping, to_mapping
from rtgamma.live.stages import open_sound
from rtgamma.protocols.catalog import Protocol
from stimuli.pictures import Picture
from stimuli.schedule import Trial
from stimuli.sounds import ClickTrain, Sound, Tone, steady_click_times

LEVEL_TONE = Tone(hz=1000, duration_s=10)
_DRAIN_S = 0.3  # a wireless output is still playing this long after the card has finished


def level_of(protocol: Protocol, rig: Rig) -> tuple[float, str]:
    """The level that decides how loud a run is, and its unit."""
    db_spl = getattr(protocol.settings, "level_db_spl", None)
    if db_spl is None or rig.sound.full_scale_db_spl is None:
        return rig.sound.level_dbfs, "dBFS"
    return db_spl, "dB SPL"


def louder(protocol: Protocol, rig: Rig, by_db: float) -> tuple[Protocol, Rig]:
    """Protocol and rig for a level `by_db` higher. Raises InputError past the limits of either."""
    level, unit = level_of(protocol, rig)
    level = round(level + by_db, 1)
    if unit == "dBFS":
        sound = {**to_mapping(rig.sound), "level_dbfs": level}
        return protocol, replace(rig, sound=from_mapping(SoundRig, sound, "The level"))
    if by_db > 0 and level > (most := rig.sound.full_scale_db_spl or 0):
        raise InputError(f"This rig reaches only {most:g} dB SPL. Choose a lower level.")
    return protocol.changed(level_db_spl=level), rig


def ears(protocol: Protocol) -> str:
    ear = getattr(protocol.settings, "ear", "both")
    return "both ears" if ear == "both" else f"the {ear} ear"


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
