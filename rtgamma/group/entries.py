"""What a group analysis keeps of each recording."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import PeakWindow
from rtgamma.group.equalised import gamma_by_count, peaks_by_count
from rtgamma.group.measures import (
    EARLY_BURST,
    channel_controls,
    channel_measures,
    key_presses,
    parts_of,
    peak_windows,
)
from rtgamma.group.papers import values as paper_values
from rtgamma.group.scalars import SCALARS, Scalar, scalars_by_count, scalars_in
from rtgamma.group.trials import WHOLE_RUN, Cell, site_name, trials_by_cell
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.auditory import FRONTAL
from rtgamma.protocols.base import KeptTrials, Paradigm

MAX_SITES = 8
MIDLINES = (("Fz", "FCz", "Cz"), ("Pz", "POz", "Oz"))  # stand for more channels than that
CURVE_KEYS = ("spectrum_db", "ppc_course", "ppc_by_rate")
BULKY_KEYS = ("conditions", "differences", "times_s", "quality", "notes", "trials")


@dataclass(frozen=True)
class Entry:
    """One run, or a session's joined runs. `values` is its result without waveforms and maps."""

    paths: list[Path]
    values: dict[str, Any]
    fingerprint: str  # equal for two copies of the same data
    times: np.ndarray
    windows: list[PeakWindow]  # the first is the paradigm's main peak
    has_trials: bool  # False for a stored result
    conditions: list[str]
    sites: list[str]  # those that are tested
    continues: list[str]  # the names of earlier files, all of whose trials it holds
    session: str = ""
    n_stimulations: int = 0  # the participant's `entrain` runs that began before this one
    set_aside: str | None = None  # the reason
    log_warnings: list[str] = field(default_factory=list)
    # (n_channels, n): a few of the first samples, which a copy in any format shares.
    probe: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    shortened: "Entry | None" = None  # cut to match another group's or session's number of trials
    n_drawn: int = 0  # trials behind each measure of `by_count`, once a group has chosen
    counts: dict[Cell, int] = field(default_factory=dict)  # of usable trials
    own_counts: dict[tuple[str, Cell], int] = field(default_factory=dict)  # where they are others
    erps: dict[Cell, np.ndarray] = field(default_factory=dict)
    curves: dict[str, dict[Cell, np.ndarray]] = field(default_factory=dict)  # by `CURVE_KEYS`
    scalars: dict[Scalar, dict[Cell, float]] = field(default_factory=dict)  # in all trials
    measures: dict[str, dict[Cell, float]] = field(default_factory=dict)
    controls: dict[str, dict[Cell, float]] = field(default_factory=dict)  # 0 without a response
    by_count: dict[str, dict[Cell, np.ndarray]] = field(default_factory=dict)  # see `equalised`
    arrays: dict[tuple[str, ...], np.ndarray] = field(default_factory=dict)  # see `papers.values`

    @property
    def path(self) -> Path:
        return self.paths[0]

    @property
    def protocol(self) -> str:
        return str(self.values["protocol"])

    @property
    def needs_draws(self) -> bool:
        return any(scalar.needs_equal_counts for scalar in self.scalars)

    def n_trials(self, measure: str, cell: Cell) -> int:
        if measure in self.by_count:
            return self.n_drawn
        return self.own_counts.get((measure, cell)) or self.counts[cell]

    def is_tested(self, cell: Cell) -> bool:
        return not cell[1] or cell[1] in self.sites


def to_entry(path: Path, values: dict[str, Any], kept: KeptTrials[Any] | None = None) -> Entry:
    # An export rounds the samples, but keeps who was recorded and when.
    is_dated = values["started"] and not values["simulated"]
    keys = ("subject", "started") if is_dated else ("igf", "conditions", "quality", "sentences")
    identity = json.dumps([values.get(key) for key in keys])
    conditions, windows = parts_of(values, "conditions"), peak_windows(values)
    channels = {name: parts_of(condition, "channels") for name, condition in conditions.items()}
    labels = values.get("focus_channels") or list(
        {k: 0 for each in channels.values() for k in each}
    )
    entry = Entry(
        [path],
        {key: value for key, value in values.items() if key not in BULKY_KEYS},
        hashlib.sha256(identity.encode()).hexdigest(),
        np.array(values.get("times_s", []), float),
        windows,
        kept is not None,
        list(conditions),
        list(map(site_name, _sites(labels))),
        [n.get("of", "") for n in values.get("notes", ()) if n["kind"] == "continued"],
        counts={WHOLE_RUN: values["n_trials"]},
        arrays=dict(paper_values.from_result(values)),
    )
    for name, condition in conditions.items():
        entry.counts[name, ""] = condition.get("n_trials", 0)
        for label in labels:
            if channel := channels[name].get(label):
                _take_channel(entry, (name, site_name(label)), channel)
    for scalar, cell, value in scalars_in(entry.protocol, values):
        if cell in entry.counts and (kept or entry.protocol in SCALARS):
            entry.scalars.setdefault(scalar, {})[cell] = value
    entry.measures.update({k.name: x for k, x in entry.scalars.items() if not k.needs_equal_counts})
    for measure, name, value, n_trials in key_presses(values):
        entry.measures.setdefault(measure, {})[name, ""] = value
        entry.own_counts[measure, (name, "")] = n_trials
    if kept and kept.epochs and windows:
        _take_trials(entry, values, kept)
    return entry


def _sites(labels: list[str]) -> list[str]:
    if FRONTAL in labels:  # a mean of the others, which is the studies' measure
        return [FRONTAL]
    midlines = ([label for label in labels if site_name(label) in each] for each in MIDLINES)
    return labels if len(labels) <= MAX_SITES else next(filter(None, midlines), labels[:MAX_SITES])


def _take_channel(entry: Entry, cell: Cell, channel: Mapping[str, Any]) -> None:
    entry.counts[cell] = channel.get("n_trials", entry.counts[cell[0], ""])
    for name, value in channel_measures(channel, entry.times, entry.windows).items():
        entry.measures.setdefault(name, {})[cell] = value
    for name, value in channel_controls(channel).items():
        entry.controls.setdefault(name, {})[cell] = value
    if not entry.is_tested(cell):
        return
    erp = np.array(channel.get("erp_uv") or [np.nan], float)
    if np.isfinite(erp).all() and erp.shape == entry.times.shape:
        entry.erps[cell] = erp
    for key in CURVE_KEYS:
        if np.isfinite(curve := np.array(channel.get(key) or [], float)).any():
            entry.curves.setdefault(key, {})[cell] = curve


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


def take_scalars(entry: Entry, kept: KeptTrials[Any], paradigm: Paradigm[Any]) -> None:
    """Add the measures that only the paradigm's own analysis can give for fewer trials."""
    if not (kept.epochs and entry.needs_draws):
        return
    epochs: dict[str, list[Epoch]] = {}
    for epoch in kept.epochs:
        epochs.setdefault(epoch.name, []).append(epoch)
    for name, each in epochs.items():
        entry.counts[name, ""] = len(each)
    analysis = paradigm.analysis(kept.settings, kept.context)
    for name, cells in scalars_by_count(entry.protocol, epochs, analysis).items():
        entry.by_count[name] = {cell: rows for cell, rows in cells.items() if cell in entry.counts}
    if entry.protocol not in SCALARS:  # of its numbers, only the analysis's own are measures
        for scalar in [each for each in entry.scalars if each.name not in entry.by_count]:
            del entry.scalars[scalar]
