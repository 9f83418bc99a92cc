"""A user's WAV files as sounds."""

import hashlib
import io
import struct
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np

from stimuli.errors import StimulusError
from stimuli.sounds import Ear, InEar

LONGEST_S = 600.0  # a run holds each sound in memory, rendered for the card
LARGEST_BYTES = 250_000_000  # that long in stereo floats at 48 kHz
SAMPLERATES = (1000, 768_000)
SILENT_DBFS = -60.0  # below it lies dither or hiss, which would be raised to the full level
_AUDIBLE_SHARE = 0.01  # of the peak: where a sound counts as begun
_UNKNOWN_SIZE = 0x7FFF0000  # a program that writes to a pipe declares a size above this
_SIZE_FIELDS = {b"RIFF": "<4xI", b"RIFX": ">4xI", b"RF64": "<20xQ"}
_HEADER_BYTES = 8  # which some programs count in the size
_SAVE_AGAIN = "Save it again from a sound editor, as a 16-bit PCM WAV."


@dataclass(frozen=True)
class SoundFile(InEar):
    """The sound of a WAV file. `read_sound_files` makes it."""

    sha256: str
    gain: float  # that was applied to the file's samples
    samplerate: int
    samples: np.ndarray = field(compare=False, repr=False)  # (n_frames,) or (n_frames, 2) float32

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.samplerate

    @property
    def lead_s(self) -> float:
        """The silence at its start, by which a response comes later than the marker says."""
        size = np.abs(self.samples).reshape(len(self.samples), -1).max(axis=1)
        return int(np.argmax(size >= _AUDIBLE_SHARE * size.max())) / self.samplerate

    def render(self, samplerate: float) -> np.ndarray:
        from scipy.signal import resample_poly

        ratio = Fraction(samplerate / self.samplerate).limit_denominator(10_000)
        wave = resample_poly(self.samples, ratio.numerator, ratio.denominator)
        # Resampling finds the peaks between samples, which may be higher.
        return (wave / max(1.0, float(np.abs(wave).max()))).astype(np.float32, copy=False)


def read_sound_file(path: Path, *, ear: Ear = "both", longest_s: float = LONGEST_S) -> SoundFile:
    """Read one file, scaled so that it peaks at the run's level."""
    return read_sound_files([path], ear=ear, longest_s=longest_s)[0]


def read_sound_files(
    paths: Sequence[Path], *, ear: Ear = "both", longest_s: float = LONGEST_S
) -> list[SoundFile]:
    """Read files and scale them together: the loudest peaks at the run's level.

    A stereo file keeps its sides, unless it is mixed for one `ear`. Raises StimulusError.
    """
    files = [_read(Path(path), ear, longest_s) for path in paths]
    gain = 1 / max((float(np.abs(samples).max()) for _, _, samples in files), default=1.0)
    return [SoundFile(sha256, gain, rate, gain * wave, ear=ear) for sha256, rate, wave in files]


def _read(path: Path, ear: Ear, longest_s: float) -> tuple[str, int, np.ndarray]:
    """The checksum, the sample rate, and the samples as shares of full scale."""
    content = _content(path)
    rate, stored = _decoded(content, path)
    if not SAMPLERATES[0] <= rate <= SAMPLERATES[1]:
        raise StimulusError(f"{path} claims {rate} samples a second. {_SAVE_AGAIN}")
    if stored.ndim > 1 and stored.shape[1] > 2:
        raise StimulusError(f"{path} has {stored.shape[1]} channels. Save it as mono or stereo.")
    if len(stored) / rate > longest_s:
        raise StimulusError(
            f"{path} lasts {len(stored) / rate:g} s, and the limit is {longest_s:g} s. Shorten it."
        )
    samples = _as_floats(stored)
    if not np.isfinite(samples).all():
        raise StimulusError(f"{path} holds samples that are not numbers. {_SAVE_AGAIN}")
    if _is_silent(samples):
        raise StimulusError(
            f"{path} is silent: nothing in it reaches {SILENT_DBFS:g} dBFS. Choose another file, "
            "or amplify it."
        )
    if samples.ndim > 1 and (ear != "both" or np.array_equal(*samples.T)):
        samples = (samples / 2).sum(axis=1)
        if _is_silent(samples):
            raise StimulusError(f"The sides of {path} cancel in one ear. Save one side as mono.")
    return hashlib.sha256(content).hexdigest(), rate, samples


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise StimulusError(f"There is no sound file {path}. Check its name and folder.")
        if (size := path.stat().st_size) > LARGEST_BYTES:
            raise StimulusError(
                f"{path} has {size / 1e6:.0f} MB, and the limit is {LARGEST_BYTES / 1e6:.0f} MB. "
                "Shorten it."
            )
        return path.read_bytes()
    except OSError as error:
        raise StimulusError(f"{path} cannot be read: {error.strerror}.") from None


def _decoded(content: bytes, path: Path) -> tuple[int, np.ndarray]:
    from scipy.io import wavfile

    if content[:4] not in _SIZE_FIELDS or content[8:12] != b"WAVE":
        raise StimulusError(f"{path} is not a WAV file, whatever its name. {_SAVE_AGAIN}")
    try:
        (declared,) = struct.unpack_from(_SIZE_FIELDS[content[:4]], content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)  # of tags and cue points
            rate, stored = wavfile.read(io.BytesIO(content))
    except Exception as error:  # a damaged header makes SciPy raise errors of many kinds
        is_compressed = "Unknown wave file format" in str(error)
        fault = "is compressed" if is_compressed else "is damaged"
        raise StimulusError(f"{path} {fault}. {_SAVE_AGAIN}") from None
    if len(content) < declared < _UNKNOWN_SIZE:
        missing = declared + _HEADER_BYTES - len(content)
        raise StimulusError(f"{path} is damaged: its last {missing} bytes are missing. Restore it.")
    return int(rate), stored


def _as_floats(stored: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        samples = stored.astype(np.float32)
    if stored.dtype.kind == "f":
        return samples
    samples /= 2.0 ** (8 * stored.itemsize - 1)
    return samples - 1 if stored.dtype.kind == "u" else samples


def _is_silent(samples: np.ndarray) -> bool:
    """Whether it hardly swings: a constant offset is no sound."""
    return not samples.size or np.ptp(samples / 2, axis=0).max() < 10 ** (SILENT_DBFS / 20)
