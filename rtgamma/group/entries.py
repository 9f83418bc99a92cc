"""What a group analysis keeps of each recording's result, and getting it in parallel."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.montage import canonical_label
from rtgamma.pipeline.batch import count_workers, run_in_order

MAX_SITES = 8
MIDLINE = ("Fz", "FCz", "Cz")
GAMMA_SIZE, GAMMA_RATIO = "Gamma peak to peak (µV)", "Gamma ratio to prestimulus"
# A channel's keys in a result, by the name that the tables give them.
CHANNEL_MEASURES = {
    GAMMA_SIZE: ("gamma", "peak_to_peak_uv"),
    GAMMA_RATIO: ("gamma", "ratio"),
    "Early burst energy (µV²·ms)": ("early_burst", "energy"),
    "Late burst energy (µV²·ms)": ("late_burst", "energy"),
    "Power over neighbours (dB)": ("snr_db",),
    "Phase locking": ("itc",),
}
BULKY_KEYS = ("conditions", "times_s", "quality", "notes")

Cell = tuple[str, str]  # condition and site
MapKey = tuple[str, str, str]  # kind, region and condition


@dataclass(frozen=True)
class Entry:
    """One recording. `values` is its result without the waveforms and maps."""

    path: Path
    values: dict[str, Any]
    fingerprint: str  # equal for two copies of the same data
    times: np.ndarray
    measures: dict[str, dict[Cell, float]] = field(default_factory=dict)
    erps: dict[Cell, np.ndarray] = field(default_factory=dict)
    maps: dict[MapKey, np.ndarray] = field(default_factory=dict)


def to_entry(path: Path, values: dict[str, Any]) -> Entry:
    # An export rounds the samples, but keeps who was recorded and when.
    is_dated = values["started"] and not values["simulated"]
    keys = ("subject", "started") if is_dated else ("igf", "conditions", "quality")
    identity = json.dumps([values.get(key) for key in keys])
    entry = Entry(
        path,
        {key: value for key, value in values.items() if key not in BULKY_KEYS},
        hashlib.sha256(identity.encode()).hexdigest(),
        np.array(values.get("times_s", []), float),
    )
    for name, condition in values.get("conditions", {}).items():
        for label in _sites(values.get("focus_channels") or list(condition["channels"])):
            if channel := condition["channels"].get(label):
                _take_channel(entry, (name, canonical_label(label) or label), channel)
        for region, maps in (condition.get("maps") or {}).items():
            for kind, rows in (maps or {}).items():
                if np.isfinite(grid := np.array(rows, np.float32)).all():
                    entry.maps[kind, region, name] = grid
    return entry


def _sites(labels: list[str]) -> list[str]:
    midline = [label for label in labels if canonical_label(label) in MIDLINE]
    return labels if len(labels) <= MAX_SITES else midline or labels[:MAX_SITES]


def _take_channel(entry: Entry, cell: Cell, channel: dict[str, Any]) -> None:
    # The window's extreme, whether or not it is significant: leaving out the small peaks
    # would inflate the means.
    keys = {
        f"{peak} {what} ({unit})": ("peaks", peak, key)
        for peak in channel.get("peaks") or ()
        for what, unit, key in (
            ("amplitude", "µV", "best_amplitude_uv"),
            ("latency", "ms", "best_latency_ms"),
        )
        if not peak.startswith("largest")
    }
    for name, path in {**keys, **CHANNEL_MEASURES}.items():
        value: Any = channel
        for key in path:
            value = (value or {}).get(key)
        if value is not None:
            entry.measures.setdefault(name, {})[cell] = value
    erp = np.array(channel.get("erp_uv") or [np.nan], float)
    if np.isfinite(erp).all():
        entry.erps[cell] = erp


def _analyse(path: Path, options: Mapping[str, Any]) -> Entry:
    from rtgamma.pipeline.offline import analyze

    return to_entry(path, analyze(path, **options).values)


def _why_left_out(error: Exception) -> str:
    if isinstance(error, InputError | OSError):
        return str(error)
    # An hour's batch must outlast a fault in one file.
    return f"The analysis failed ({type(error).__name__}: {error})."


def analyse_all(
    paths: Sequence[Path],
    options: Mapping[str, Any],
    jobs: int | None,
    progress: Callable[[float], None] | None,
) -> dict[Path, Entry | str]:
    """Each file's entry, or why it has none."""
    tasks, found = [partial(_analyse, path, options) for path in paths], {}
    with contextlib.closing(run_in_order(tasks, count_workers(paths, jobs))) as outcomes:
        for path, outcome in zip(paths, outcomes, strict=True):
            found[path] = _why_left_out(outcome) if isinstance(outcome, Exception) else outcome
            if progress:
                progress(0.99 * len(found) / len(paths))
    return found
