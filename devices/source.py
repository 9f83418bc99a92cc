"""The interface that every EEG source implements."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Protocol

import numpy as np

ChannelKind = Literal[
    "eeg", "eog", "ecg", "emg", "counter", "trigger", "battery", "impedance", "misc"
]
Electrodes = Literal["gel", "dry", "unknown"]
UNREFERENCED = "none"  # as a `reference`: the amplifier leaves it to the analysis, as BioSemi's do


@dataclass(frozen=True)
class Channel:
    """One row of a stream: its label, and the kind of signal, which sets its unit.

    eeg, eog, ecg and emg are in µV, battery in %, impedance in kΩ, the rest as they came.

    An impedance channel is labelled "<EEG label> impedance".
    """

    label: str
    kind: ChannelKind = "eeg"


@dataclass(frozen=True)
class SourceInfo:
    """What a stream of samples holds, live or in a file."""

    name: str
    sfreq: float  # nominal; the sample clock measures the true rate
    channels: tuple[Channel, ...]
    electrodes: Electrodes = "unknown"
    full_scale_uv: float | None = None  # where the amplifier rails
    counter_modulus: int = 256  # of the "counter" channel; 0 if it never wraps
    samples_per_count: int = 1
    simulated: bool = False
    replayed: bool = False
    warnings: tuple[str, ...] = ()  # what was assumed on opening, such as a unit
    reference: str = ""  # a site such as "FCz", words, or UNREFERENCED; empty if not known
    ground: str = ""
    counter_step: int = 1  # by how much the counter goes up

    @property
    def samples_per_wrap(self) -> int:
        """After how many samples the counter repeats; 0 if it never does."""
        return self.counter_modulus // self.counter_step * self.samples_per_count

    @property
    def labels(self) -> list[str]:
        return [channel.label for channel in self.channels]

    def indices(self, *kinds: ChannelKind) -> list[int]:
        return [row for row, channel in enumerate(self.channels) if channel.kind in kinds]

    def continues(self, earlier: "SourceInfo") -> bool:
        """Whether its samples can follow `earlier`'s in one recording."""
        same_layout = self.labels == earlier.labels and self.sfreq == earlier.sfreq
        return same_layout and self.simulated == earlier.simulated

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "SourceInfo":
        channels = tuple(Channel(**channel) for channel in stored["channels"])
        return cls(**{**stored, "channels": channels, "warnings": tuple(stored["warnings"])})


@dataclass(frozen=True)
class Block:
    """The samples that arrived since the last read."""

    samples: np.ndarray  # (n_channels, n) float32; n may be 0
    stamps: np.ndarray  # (n,) seconds on this computer's LSL clock, not smoothed
    markers: list[tuple[float, str]] = field(default_factory=list)  # (LSL time, text)
    sent_stamps: np.ndarray | None = None  # (n,) as the driver or sender gave them


class Source(Protocol):
    """Delivers samples from the moment it is built. After `DeviceLost`, close it and build anew."""

    info: SourceInfo

    def read(self) -> Block:
        """Return at once with what has arrived. Raise EOFError when a finite source is done."""

    def close(self) -> None: ...
