"""What the page may change of the rig file's rig. The file itself stays as it is."""

import re
from dataclasses import dataclass, replace

from rtgamma.core.rig import Rig, SoundRig

UNMEASURED_OUTPUT = (
    "The rig's level and latency were measured on another sound output, so they are not used. "
    "Choose the rig's output, or calibrate this one."
)


@dataclass(frozen=True)
class RigChoices:
    """They hold from one participant to the next, as the hardware does."""

    from_file: Rig
    montage: tuple[str, ...]
    output: str = ""  # empty for the rig's

    @property
    def rig(self) -> Rig:
        sound = self.from_file.sound
        if self.output not in ("", sound.output):
            # What was measured or wired holds for one output only.
            sound = SoundRig(self.output, sound.level_dbfs, buffer_ms=sound.buffer_ms)
        return replace(self.from_file, montage=self.montage, sound=sound)

    @property
    def loses_calibration(self) -> bool:
        return _measured(self.rig.sound) != _measured(self.from_file.sound)


def _measured(sound: SoundRig) -> tuple[float | None, ...]:
    return sound.full_scale_db_spl, sound.latency_ms, sound.jitter_ms


def parse_montage(text: str) -> tuple[str, ...]:
    """Labels between commas, or else between spaces."""
    labels = re.split(r"[,;+]", text) if re.search(r"[,;+]", text) else text.split()
    return tuple(label.strip() for label in labels if label.strip())
