"""The real recordings that faults and responses are planted in."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from rtgamma.recording.read import read_recording

DATA = Path(__file__).parents[2] / "shared" / "data"
UNICORN_LABELS = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
MUSE_LABELS = ("TP9", "AF7", "AF8", "TP10")  # its fifth input was not connected
_CAP_CHANNELS, _CAP_PADDING_S = 19, 2.5


@dataclass(frozen=True)
class Background:
    person: str
    device: str
    electrodes: str
    labels: tuple[str, ...]
    sfreq: float
    data: np.ndarray  # (n_channels, n_times) raw µV


def backgrounds(folder: Path) -> Iterator[Background]:
    for device, labels in (("muse", MUSE_LABELS), ("unicorn", UNICORN_LABELS)):
        for path in sorted((folder / f"background_{device}").iterdir()):
            recording = read_recording(path)
            data = np.asarray(recording.samples[: len(labels), :], dtype=float)
            person = path.name.partition("_")[0]
            yield Background(person, device, "dry", labels, recording.info.sfreq, data)
    yield gel_background(folder)


def gel_background(folder: Path) -> Background:
    stored = loadmat(folder / "background_gel" / "poz_cz_1200hz.mat")
    data = np.array([stored[label].ravel() for label in ("POz", "Cz")]) * 1e6
    return Background("gel", "gel", "gel", ("POz", "Cz"), float(stored["fs"].item()), data)


def cap_backgrounds(folder: Path) -> Iterator[Background]:
    """The 19-channel gel recordings, which lie beside `folder`."""
    for path in sorted((folder.parent / "background_cap").glob("*.edf.gz")):
        recording = read_recording(path)
        info = recording.info
        labels = tuple(label.removeprefix("EEG ") for label in info.labels[:_CAP_CHANNELS])
        data = np.asarray(recording.samples[:_CAP_CHANNELS, :], dtype=float)
        data = data[:, : -round(_CAP_PADDING_S * info.sfreq)]
        yield Background(path.name.partition(".")[0], "cap", "gel", labels, info.sfreq, data)
