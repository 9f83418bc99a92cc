"""What a reader found in another program's file, before units and clocks are worked out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from devices.source import Electrodes
from rtgamma.core.events import Event


@dataclass
class FileContents:
    """Times are seconds from the first sample, `marker_streams` on the clock of `stamps`."""

    name: str
    labels: list[str]  # "" wherever the file does not say, as in `types` and `units`
    types: list[str]
    units: list[str]
    samples: np.ndarray  # (n_channels, n) float32 as stored; NaN where a value is missing
    sfreq: float | None = None
    stamps: np.ndarray | None = None  # (n,) seconds, not smoothed
    sample_numbers: np.ndarray | None = None  # (n,) each sample's number, where the file skips some
    events: list[Event] = field(default_factory=list)
    marker_streams: list[list[Event]] = field(default_factory=list)  # stamped, in their order
    row_markers: list[tuple[int, str]] = field(default_factory=list)  # tied to a sample
    trigger_columns: dict[str, np.ndarray] = field(default_factory=dict)  # (n,), not channels
    gaps: list[tuple[float, float]] = field(default_factory=list)  # filler, not data
    joins: list[float] = field(default_factory=list)  # where separate stretches meet
    has_all_events: bool = False  # so its trigger channels add none
    has_all_spans: bool = False  # so its status channels add no bad ones
    is_clock_poor: bool = False  # as was found before the samples were put on an even grid
    electrodes: Electrodes = "unknown"
    full_scale_uv: float | None = None
    reference: str = ""
    ground: str = ""
    simulated: bool = False
    replayed: bool = False
    run: dict[str, Any] = field(default_factory=dict)
    used_options: set[str] = field(default_factory=set)  # of those that only some files need
    warnings: list[str] = field(default_factory=list)
