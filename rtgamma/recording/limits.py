"""The smallest and largest recordings that are read. docs/files.md lists them."""

import os
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.core.files.text import size_text

MAX_FILE_BYTES = 32_000_000_000
MAX_TEXT_BYTES = 4_000_000_000
MAX_CHANNELS = 1024
MIN_SFREQ, MAX_SFREQ = 1.0, 100_000.0
MIN_SAMPLES = 3  # the fewest whose stamps have two steps to compare
MAX_SAMPLES = 200_000_000
MAX_MARKERS = 1_000_000
_BYTES_PER_VALUE = 2 * 4  # float32, and one working copy


def check_channels(path: Path, n_channels: int) -> None:
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{path} has {n_channels} channels; the limit is {MAX_CHANNELS}. "
            "If it holds one row for each channel, save it with one row for each sample."
        )


def check_sfreq(path: Path, sfreq: float) -> None:
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise InputError(
            f"{path}: a sampling rate of {sfreq:g} Hz is outside {MIN_SFREQ:g} to {MAX_SFREQ:g} "
            "Hz. If that is not its rate, give the right one with --sfreq."
        )


def check_markers(path: Path, n_markers: int) -> None:
    if n_markers >= MAX_MARKERS:
        raise InputError(
            f"{path} has {n_markers} markers; the limit is under {MAX_MARKERS}. Remove those that "
            "are not trials, or split the recording."
        )


def check_size(path: Path, n_channels: int, n_samples: int) -> None:
    """Refuse samples that would not fit in memory, before any is read."""
    check_channels(path, n_channels)
    if n_samples > MAX_SAMPLES:
        raise InputError(
            f"{path} has {n_samples} samples; the limit is {MAX_SAMPLES}. Split the recording."
        )
    # Windows has no sysconf, but there an allocation that is too large fails at once.
    if hasattr(os, "sysconf"):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        if (needed := _BYTES_PER_VALUE * n_channels * n_samples) > memory:
            raise InputError(
                f"{path} needs {size_text(needed)} of memory, and this computer has "
                f"{size_text(memory)}. Split the recording, or use a larger computer."
            )
