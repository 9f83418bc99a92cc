"""One segment of a block: clicks, or a tone or sound file that swells once in each cycle."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgamma.core.files.named import NamedFile
from rtgamma.protocols.entrain.settings import SHAM, Condition
from stimuli.errors import StimulusError
from stimuli.sound_files import read_sound_file
from stimuli.sounds import ClickTrain, Ear, InEar

# Of the mean interval. Spread over one whole period, it leaves no trace of the phase before it.
SHAM_INTERVALS = (0.5, 1.5)


def cycle_times(condition: Condition, rng: np.random.Generator) -> tuple[float, ...]:
    """When each of a segment's cycles begins. A sham has as many, at intervals drawn anew."""
    n = condition.n_cycles
    lengths = rng.uniform(*SHAM_INTERVALS, n) if condition.role == SHAM else np.ones(n)
    starts = (np.cumsum(lengths) - lengths) / lengths.sum() * condition.segment_s
    return tuple(starts.round(6).tolist())


@dataclass(frozen=True)
class Segment(InEar):
    """It is silent at both ends, so segments join, and a pause falls, without a click."""

    times_s: tuple[float, ...]  # of its cycles' starts
    duration_s: float
    carrier: float | NamedFile | None  # a tone's pitch, a file, or None for clicks
    start_s: float = 0.0  # in the file
    is_jittered: bool = False  # so a run records its times

    def render(self, samplerate: float) -> np.ndarray:
        if self.carrier is None:
            return ClickTrain(self.times_s, self.duration_s).render(samplerate)
        frames = np.arange(round(self.duration_s * samplerate))
        edges = [*self.times_s, self.duration_s]
        cycles = np.interp(frames / samplerate, edges, np.arange(len(edges)))
        if isinstance(self.carrier, NamedFile):
            whole = _file_wave(self.carrier, self.carrier.sha256, self.ear, samplerate)
            wave = whole[(round(self.start_s * samplerate) + frames) % len(whole)]
        else:
            # Whole cycles keep its phase from one segment to the next, for up to 0.6 Hz of pitch.
            wave = np.sin(2 * np.pi * round(self.carrier * self.duration_s) * frames / frames.size)
        return (wave.T * np.sin(np.pi * cycles) ** 2).T.astype(np.float32)


@functools.lru_cache(maxsize=1)
def _file_wave(path: str, sha256: str | None, ear: Ear, samplerate: float) -> np.ndarray:
    sound = read_sound_file(Path(path), ear=ear)
    if sound.sha256 != sha256:
        raise StimulusError(f"{path} has changed since this run began. Restore it, or start anew.")
    return sound.render(samplerate)
