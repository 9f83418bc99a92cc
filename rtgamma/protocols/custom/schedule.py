"""From the files that a protocol names to its trials."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.files.named import NamedFile
from rtgamma.protocols.custom.settings import CustomSettings
from stimuli.errors import StimulusError
from stimuli.image_files import read_image
from stimuli.pictures import ImageFile, Picture
from stimuli.schedule import Step, Trial, jittered_gaps, with_counts
from stimuli.sound_files import read_sound_files
from stimuli.sounds import Ear, Sound, Tone

TONE_S = 0.1
LONGEST_SOUND_S = 60.0
MOST_SOUND_BYTES = 500_000_000  # of all files together, which a run holds in memory

Checksums = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class _AbsentSound:
    """Lets a replay, or a run that another computer presents, be planned without the files."""

    path: str
    duration_s: float = 0.0

    def render(self, samplerate: float) -> np.ndarray:
        raise StimulusError(f"{self.path} is missing. Restore it.")


def trial_counts(settings: CustomSettings) -> dict[str, int]:
    """The trials of each condition: near to its share, and one at least if there are enough."""
    shares = np.array([each.share for each in settings.conditions.values()])
    wanted = settings.trials * shares / shares.sum()
    counts = np.maximum(wanted.astype(int), settings.trials >= shares.size)
    while excess := counts.sum() - settings.trials:
        if excess < 0:
            counts[(wanted - counts).argmax()] += 1
        else:
            counts[np.where(counts > 1, counts - wanted, -np.inf).argmax()] -= 1
    return dict(zip(settings.conditions, counts.tolist(), strict=True))


def schedule(settings: CustomSettings, rng: np.random.Generator) -> list[Step]:
    """The conditions in random order. Each goes through all of its files before one repeats."""
    stimuli, counts = _stimuli(settings), trial_counts(settings)
    names, turns = list(counts), {}
    for name, condition in settings.conditions.items():
        choices = [(stimuli[file], _short_name(file)) for file in condition.files]
        if not choices and condition.tone_hz is None:
            raise InputError(f'conditions.{name} has nothing to present. Give it files = ["…"].')
        choices = choices or [(Tone(condition.tone_hz or 0, TONE_S, ear=settings.ear), "")]
        rounds = [rng.permutation(len(choices)) for _ in range(counts[name] // len(choices) + 1)]
        turns[name] = iter([choices[index] for index in itertools.chain(*rounds)])
    order = rng.permutation(np.repeat(np.arange(len(names)), list(counts.values()))).tolist()
    trials = []
    for index, gap_s in zip(order, jittered_gaps(rng, len(order), settings.gap_s), strict=True):
        stimulus, file = next(turns[names[index]])
        trials.append(Trial(names[index], stimulus, gap_s, code=index + 1, file=file))
    if settings.question:
        return with_counts(trials, settings.block_trials, settings.question)
    return [*trials]


def _short_name(file: NamedFile) -> str:
    """With its folder, and the same whichever system wrote the path."""
    return "/".join(file.replace("\\", "/").split("/")[-2:])


def _stimuli(settings: CustomSettings) -> dict[str, Sound | Picture]:
    """Read every file, so that a damaged one is refused now. An absent one is when presented."""
    files = tuple({str(file): file.sha256 or "" for file in settings.files}.items())
    absent = next((path for path, sha in files if not (sha and Path(path).is_file())), None)
    if settings.modality == "sound":
        sounds = [_AbsentSound(absent)] * len(files) if absent else _sounds(files, settings.ear)
        return {path: sound for (path, _), sound in zip(files, sounds, strict=True)}
    if not absent:
        _check_images(files)
    how = settings.size_deg, settings.background
    return {path: ImageFile(settings.image_s, Path(path), sha, *how) for path, sha in files}


@functools.lru_cache(maxsize=2)  # a run asks for its schedule many times
def _sounds(files: Checksums, ear: Ear) -> Sequence[Sound]:
    paths = [Path(path) for path, _ in files]
    if (size := sum(path.stat().st_size for path in paths)) > MOST_SOUND_BYTES:
        raise StimulusError(
            f"The sounds have {size / 1e6:.0f} MB together, and the limit is "
            f"{MOST_SOUND_BYTES / 1e6:.0f} MB. Shorten them, or play fewer in one run."
        )
    sounds = read_sound_files(paths, ear=ear, longest_s=LONGEST_SOUND_S)
    for (path, sha256), sound in zip(files, sounds, strict=True):
        if sound.sha256 != sha256:
            raise StimulusError(f"{path} has changed since the protocol was read. Restore it.")
    return sounds


@functools.lru_cache(maxsize=16)
def _check_images(files: Checksums) -> None:
    for path, sha256 in files:
        read_image(Path(path), sha256, ground=0, needed_px=1)
