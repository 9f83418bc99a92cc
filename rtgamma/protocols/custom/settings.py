"""What a protocol file says of a lab's own stimuli."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal

from rtgamma.core.errors import InputError
from rtgamma.core.files.named import NamedFile
from rtgamma.core.montage import positions
from rtgamma.core.settings import setting, shown
from rtgamma.protocols.base import Modality, Settings
from rtgamma.protocols.evoked.findings import LARGEST
from rtgamma.protocols.evoked.task import TaskSettings
from stimuli.image_files import SUFFIXES
from stimuli.schedule import TARGET

MOST_CONDITIONS, MOST_PEAKS, MOST_FILES = 32, 12, 2000
SHORTEST_PEAK_S = 0.01
_NAME = re.compile(r"[^\s/](?:[^/]{0,38}[^\s/])?")
_SKIPPED_BY_MNE = ("bad", "edge")


@dataclass(frozen=True)
class Condition:
    files: tuple[NamedFile, ...] = setting(
        (),
        'WAV or image files, relative to this file and used equally often: ["ba.wav"], or '
        '["faces/*.png"] for many',
    )
    tone_hz: float | None = setting(None, "without files, a tone of 100 ms", low=100, high=12_000)
    share: float = setting(1.0, "of the trials, against the others' shares", low=0.001, high=1e5)


@dataclass(frozen=True)
class Peak:
    polarity: Literal["positive", "negative"] = field(metadata={"doc": "of the peak"})
    window_s: tuple[float, float] = field(metadata={"doc": "where it is sought"})


@dataclass(frozen=True)
class CustomSettings(TaskSettings):
    trials: int = setting(200, "number of trials", low=1, high=100_000)
    gap_s: tuple[float, float] = setting(
        (1.2, 1.6), "range from one stimulus's end to the next one's start", low=0.05, high=60
    )
    epoch_s: tuple[float, float] = setting((-0.2, 0.8), "the time to average", low=-2, high=5)
    baseline_s: tuple[float, float] = setting(
        (-0.2, 0.0), "its mean is taken as 0 µV; cut to the epoch", low=-2, high=0.05
    )
    sites: tuple[str, ...] = setting(
        (), "where the peaks are sought; empty for Fz, Cz, Pz (sounds) or PO7, Oz, PO8, Pz (images)"
    )
    peak_lowpass_hz: float = setting(30.0, "smoothing for peaks and figures", low=10, high=200)
    question: str = setting("", 'if given, asks after each block how many "target" there were')
    level_db_spl: float = setting(
        65.0, "the loudest sound's peak, used if the rig's level is measured", low=20, high=85
    )
    ear: Literal["both", "left", "right"] = setting("both", "which ear hears the sound")
    image_s: float = setting(0.5, "how long an image is shown", low=0.01, high=30)
    size_deg: float | None = setting(
        8.0, 'an image\'s longer side; "none" shows it pixel for pixel', low=0.1, high=90
    )
    background: int = setting(128, "grey level around and behind the images", low=0, high=255)
    conditions: Mapping[str, Condition] = setting(
        {
            TARGET: Condition(tone_hz=1500.0, share=0.2),
            "standard": Condition(tone_hz=1000.0, share=0.8),
        },
        "Your conditions: one table [conditions.NAME] for each, under any name. All are sounds or "
        "all are images, and the headline is the first one's. These two play tones until you "
        "give them files.",
    )
    peaks: Mapping[str, Peak] = setting(
        {"N1": Peak("negative", (0.07, 0.2)), "P3": Peak("positive", (0.25, 0.5))},
        "The peaks to seek in each condition: one table [peaks.NAME] for each, with its window in "
        "seconds from the onset. The headline is the first.",
    )

    @property
    def condition_names(self) -> tuple[str, ...]:
        return tuple(self.conditions)

    @property
    def files(self) -> list[NamedFile]:
        return [file for condition in self.conditions.values() for file in condition.files]

    @property
    def modality(self) -> Modality:
        return "screen" if any(map(_is_image, self.files)) else "sound"

    def departures(self, standard: Settings | None = None) -> list[str]:
        """None, since there is no paper to depart from."""
        return []

    def __post_init__(self) -> None:
        _check_names("conditions", self.conditions, MOST_CONDITIONS, _SKIPPED_BY_MNE)
        _check_names("peaks", self.peaks, MOST_PEAKS, LARGEST)
        first_s, last_s = self.epoch_s
        if not first_s < 0 < last_s:
            raise InputError(f"epoch_s = {list(self.epoch_s)} must span the onset, at 0.")
        start_s, stop_s = self.baseline_s
        if start_s < first_s:
            object.__setattr__(self, "baseline_s", (first_s, stop_s))
        super().__post_init__()
        for name, peak in self.peaks.items():
            low, high = peak.window_s
            if not 0 <= low <= high - SHORTEST_PEAK_S + 1e-9 or high > last_s:
                raise InputError(
                    f"peaks.{name}.window_s = {list(peak.window_s)} must go from low to high, "
                    f"within the epoch's 0 to {last_s:g} s. Give each of your peaks a table "
                    "[peaks.NAME], with its window in seconds."
                )
        if unknown := [site for site in self.sites if not positions([site])]:
            raise InputError(
                f"sites: {shown(unknown[0])} is no 10-05 site, such as Cz. To analyse a channel "
                "of another name, set channels."
            )
        if self.question and TARGET not in self.conditions:
            raise InputError(f"question asks for a count, so name one condition {TARGET}.")
        self._check_stimuli()

    def _check_stimuli(self) -> None:
        if len(self.files) > MOST_FILES:
            raise InputError(f"{len(self.files)} files are named, and the limit is {MOST_FILES}.")
        for file in self.files:
            if not _is_image(file) and not file.lower().endswith(".wav"):
                raise InputError(
                    f"The file {shown(file[-50:])} must end in .wav or in {', '.join(SUFFIXES)}. "
                    'For all of a folder, write "FOLDER/*.png" or "FOLDER/*.wav".'
                )
        has_tone = any(each.tone_hz and not each.files for each in self.conditions.values())
        if self.modality == "screen" and (has_tone or not all(map(_is_image, self.files))):
            raise InputError("The conditions mix sounds and images; a run can have only one kind.")


def _is_image(file: str) -> bool:
    return PurePath(file).suffix.lower() in SUFFIXES


def _check_names(key: str, named: Mapping[str, object], most: int, taken: tuple[str, ...]) -> None:
    if not 1 <= len(named) <= most:
        raise InputError(f"{key}: give 1 to {most} tables [{key}.NAME].")
    for name in named:
        if not _NAME.fullmatch(name) or not name.isprintable():
            raise InputError(
                f"{key}: the name {shown(name)} must be 1 to 40 characters, with no /."
            )
        if name.lower().startswith(taken):
            raise InputError(
                f"{key}: rename {shown(name)}. A name that begins with {' or '.join(taken)} has "
                "another meaning to rtgamma or MNE."
            )
