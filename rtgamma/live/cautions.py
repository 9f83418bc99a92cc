"""What the experimenter is told before a run, and the refusal of flicker that risks seizures."""

from collections.abc import Sequence

from stimuli.errors import StimulusError
from stimuli.pictures import Picture
from stimuli.schedule import Step, Trial
from stimuli.screen_stage import flicker_hz

RISKY_FLICKER_HZ = 3.0  # where photosensitivity guidelines begin
_FLICKER_MARGIN_HZ = 0.05  # takes in a nominal 3 Hz on a 59.94 Hz screen
SHAM = {
    "sound": "Sham run: take the earphones out of the ears, but leave them and their cables in "
    "place. The sound plays as usual, so any response is electrical leakage.",
    "screen": "Sham run: cover the screen or strobe, and move nothing else. The light is shown as "
    "usual, so any response is electrical leakage.",
}


def refuse_flicker(steps: Sequence[Step], refresh_hz: float | None) -> None:
    lights = [s for s in steps if isinstance(s, Trial) and isinstance(s.stimulus, Picture)]
    if (rate := flicker_hz(lights, refresh_hz)) >= RISKY_FLICKER_HZ - _FLICKER_MARGIN_HZ:
        raise StimulusError(
            f"This protocol flickers at up to {rate:.1f} Hz, and {RISKY_FLICKER_HZ:g} Hz or more "
            "can cause seizures. Slow it down or, if everyone who can see it has been screened "
            "for photosensitive epilepsy, pass --accept-flicker."
        )
