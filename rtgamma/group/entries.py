"""What a group analysis keeps of each recording, and getting it in parallel."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import PeakWindow
from rtgamma.core.errors import InputError
from rtgamma.group import paper_values
from rtgamma.group.equalised import gamma_by_count, peaks_by_count
from rtgamma.group.measures import (
    EARLY_BURST,
    channel_controls,
    channel_measures,
    peak_windows,
)
from rtgamma.group.trials import Cell, site_name, trials_by_cell
from rtgamma.pipeline.batch import count_workers, run_in_order
from rtgamma.protocols.base import KeptTrials, Summary

MAX_SITES = 8
MIDLINE = ("Fz", "FCz", "Cz")
BULKY_KEYS = ("conditions", "differences", "times_s", "quality", "notes")


@dataclass(frozen=True)
class Entry:
    """One recording. `values` is its result without the waveforms and maps."""

    path: Path
    values: dict[str, Any]
    fingerprint: str  # equal for two copies of the same data
    times: np.ndarray
    windows: list[PeakWindow]  # the first is the paradigm's main peak
    has_trials: bool  # False for a stored result
    counts: dict[Cell, int] = field(default_factory=dict)  # of usable trials
    erps: dict[Cell, np.ndarray] = field(default_factory=dict)
    measures: dict[str, dict[Cell, float]] = field(default_factory=dict)
    controls: dict[str, dict[Cell, float]] = field(default_factory=dict)  # 0 without a response
    by_count: dict[str, dict[Cell, np.ndarray]] = field(default_factory=dict)  # see `equalised`
    arrays: dict[tuple[str, ...], np.ndarray] = field(default_factory=dict)  # see `paper_values`


def to_entry(path: Path, values: dict[str, Any], kept: KeptTrials[Any] | None = None) -> Entry:
    # An export rounds the samples, but keeps who was recorded and when.
    is_dated = values["started"] and not values["simulated"]
    keys = ("subject", "started") if is_dated else ("igf", "conditions", "quality")
    identity = json.dumps([values.get(key) for key in keys])
    windows = peak_windows(values)
    entry = Entry(
        path,
        {key: value for key, value in values.items() if key not in BULKY_KEYS},
        hashlib.sha256(identity.encode()).hexdigest(),
        np.array(values.get("times_s", []), float),
        windows,
        kept is not None,
        arrays=dict(paper_values.from_result(values)),
    )
    for name, condition in values.get("conditions", {}).items():
        for label in _sites(values.get("focus_channels") or list(condition["channels"])):
            if channel := condition["channels"].get(label):
                _take_channel(entry, (name, site_name(label)), channel)
    if kept and kept.epochs and windows:
        _take_trials(entry, values, kept)
    return entry


def _sites(labels: list[str]) -> list[str]:
    midline = [label for label in labels if site_name(label) in MIDLINE]
    return labels if len(labels) <= MAX_SITES else midline or labels[:MAX_SITES]


def _take_channel(entry: Entry, cell: Cell, channel: dict[str, Any]) -> None:
    entry.counts[cell] = channel.get("n_trials", 0)
    for name, value in channel_measures(channel, entry.times, entry.windows).items():
        entry.measures.setdefault(name, {})[cell] = value
    for name, value in channel_controls(channel).items():
        entry.controls.setdefault(name, {})[cell] = value
    erp = np.array(channel.get("erp_uv") or [np.nan], float)
    if np.isfinite(erp).all():
        entry.erps[cell] = erp


def _take_trials(entry: Entry, values: dict[str, Any], kept: KeptTrials[Any]) -> None:
    sfreq, sites = kept.context.info.sfreq, _sites(values["focus_channels"])
    times, cells = kept.spec.times(sfreq), trials_by_cell(kept, sites)
    channels = [each for c in values["conditions"].values() for each in c["channels"].values()]
    for cell, trials in cells.items():
        found = peaks_by_count(trials, times, sfreq, entry.windows, kept.settings, entry.times[-1])
        if any(channel.get("gamma") for channel in channels):
            found |= gamma_by_count(trials, times, sfreq, kept.settings.gamma_hz)
        for name, by_count in found.items():
            entry.by_count.setdefault(name, {})[cell] = by_count
    if any(channel.get("early_burst") for channel in channels):
        entry.measures[EARLY_BURST] = paper_values.early_burst_energy(cells, kept)
        entry.arrays.update(paper_values.early_burst_maxima(cells, kept, values))
    if any("mbfa" in channel for channel in channels):
        entry.arrays.update(paper_values.band_amplitudes(kept, values))
    if any("ersp" in condition for condition in values["conditions"].values()):
        entry.arrays.update(paper_values.band_changes(kept, sites))


def _analyse(path: Path, options: Mapping[str, Any]) -> Entry:
    from rtgamma.pipeline.offline import analyze

    if path.suffix == ".json":
        return to_entry(path, _stored(path))
    kept: list[KeptTrials[Any]] = []

    def keep(trials: KeptTrials[Any]) -> Summary:
        kept.append(trials)
        return Summary("", [], {}, [])

    extras = options.get("extras") or ()
    extras = [*(extras.split(",") if isinstance(extras, str) else extras), keep]
    return to_entry(path, analyze(path, **{**options, "extras": extras}).values, kept[0])


def _stored(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
    except ValueError:
        values = None
    if not isinstance(values, dict) or not {"format_version", "n_trials"} <= values.keys():
        raise InputError("It is not the result of one recording.")
    return values


def _why_left_out(error: Exception) -> str:
    if isinstance(error, InputError | OSError):
        return str(error)
    # An hour's batch must outlast a fault in one file.
    return f"The analysis failed ({type(error).__name__}: {error})."


def analyse_all(
    options: Mapping[Path, Mapping[str, Any]],
    jobs: int | None,
    progress: Callable[[float], None] | None = None,
) -> dict[Path, Entry | str]:
    """Each file's entry, or why it has none. `options` has each file's, for `analyze`."""
    paths, found = list(options), {}
    tasks = [partial(_analyse, path, options[path]) for path in paths]
    with contextlib.closing(run_in_order(tasks, count_workers(paths, jobs))) as outcomes:
        for path, outcome in zip(paths, outcomes, strict=True):
            found[path] = _why_left_out(outcome) if isinstance(outcome, Exception) else outcome
            if progress:
                progress(0.99 * len(found) / len(paths))
    return found
