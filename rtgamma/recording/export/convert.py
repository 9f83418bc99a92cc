"""Laying a recording on an even grid of samples, as MNE's Raw needs it."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from devices.channels import VOLTAGES
from devices.source import SourceInfo
from devices.trigger_channel import status_rows
from devices.trigger_codes import whole_words
from rtgamma._version import __version__
from rtgamma.core.errors import InputError
from rtgamma.core.events import BAD_SPAN, KEY_NOTE, Event
from rtgamma.core.montage import positions, with_rig
from rtgamma.core.rig import Rig
from rtgamma.recording import limits
from rtgamma.recording.foreign.annotations import (
    GAP,
    JOIN,
    KEY_PREFIX,
    SIMULATED_MARK,
    TRIAL_PREFIXES,
)
from rtgamma.recording.foreign.own_facts import FACTS_FORMAT_VERSION
from rtgamma.recording.model import Recording
from rtgamma.recording.onsets import corrected_events, recorded_rig
from rtgamma.recording.run_log import RunLog

if TYPE_CHECKING:
    import mne

_LONGEST_FILLER_S = 60.0  # a longer gap is shortened, so that a long break cannot fill the memory
_RATE_TOLERANCE = 0.002  # the nominal rate is kept up to here, so that recordings can be pooled
_MNE_STATUS_BITS = 0x1FFFF  # what MNE itself keeps of BioSemi's status word, for `find_events`
_BLOCK_SAMPLES = 1 << 16
_SAME_TRIAL_S = 1e-3  # a note about a trial has its marker's time, but for rounding


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def mne_info(info: SourceInfo, sfreq: float | None = None) -> "mne.Info":
    """Names and types of the channels, and standard positions for the EEG labels that have one."""
    import mne

    kinds = [
        c.kind if c.kind in VOLTAGES else "stim" if c.kind == "trigger" else "misc"
        for c in info.channels
    ]
    labels = [label if label.isprintable() else one_line(label) for label in info.labels]
    described = mne.create_info(labels, sfreq or info.sfreq, kinds, verbose="ERROR")
    if known := positions(labels[row] for row in info.indices("eeg")):
        montage = mne.channels.make_dig_montage(known, coord_frame="head")
        described.set_montage(montage, on_missing="ignore", verbose="ERROR")
    if info.simulated:
        described["description"] = SIMULATED_MARK
    return described


@dataclass(frozen=True)
class SampleGrid:
    """The recording's samples on an even grid with room for its gaps, as MNE and BIDS need."""

    sfreq: float
    times: np.ndarray  # (n,) of the recording's samples
    sample_numbers: np.ndarray  # (n,) where each of them goes

    @classmethod
    def of(cls, recording: Recording) -> "SampleGrid":
        clock, sfreq = recording.clock, recording.info.sfreq
        if abs(clock.report.true_hz / sfreq - 1) > _RATE_TOLERANCE:
            sfreq = round(clock.report.true_hz, 3)
        steps = np.round(np.diff(clock.times).clip(0, _LONGEST_FILLER_S) * sfreq).astype(np.int64)
        sample_numbers = np.r_[0, np.cumsum(np.where(clock.breaks[1:], np.maximum(steps, 1), 1))]
        return cls(sfreq, clock.times, sample_numbers)

    def onset(self, time: float) -> float:
        """Seconds from the first sample, fractions of a sample kept; the nearest end if outside."""
        return float(np.interp(time, self.times, self._float_numbers)) / self.sfreq

    def onsets(self, times: np.ndarray) -> np.ndarray:
        """As `onset`, but a time outside the data stays as far outside."""
        outside = times - times.clip(self.times[0], self.times[-1])
        return np.interp(times, self.times, self._float_numbers) / self.sfreq + outside

    @cached_property
    def _float_numbers(self) -> np.ndarray:
        return self.sample_numbers.astype(float)

    def holds(self, time: float) -> bool:
        return bool(self.times[0] <= time <= self.times[-1])


@dataclass(frozen=True)
class ConvertedRaw:
    """A recording as MNE's Raw, with what a Raw cannot hold."""

    raw: "mne.io.Raw"
    notes: list[Event]  # about the run, at their times in `raw`
    bad_channels: dict[str, str]  # label: why
    n_outside: int  # markers that fell outside the data, and were left out
    onsets_moved: bool  # by a latency or a sensor
    trial_reasons: list[tuple[float, str]]  # when each bad trial is in `raw`, and why it is bad
    info: SourceInfo  # with the rig's reference and ground


def _bad_channels(recording: Recording) -> dict[str, str]:
    """The channels left marked bad, or bad for most of the recording, each with why."""
    start, end = recording.clock.times[[0, -1]]
    history: dict[tuple[str, bool], list[Event]] = {}
    for note in recording.events:
        if note.note_kind == "channel" and note.details.get("label") in recording.info.labels:
            key = note.details["label"], note.details.get("by") == "user"
            history.setdefault(key, []).append(note)
    bad = {}
    for (label, by_user), notes in history.items():
        is_bad = np.array([bool(note.details.get("bad")) for note in notes])
        lasting = np.diff(np.clip([*(note.time for note in notes), end], start, end))
        if (by_user and is_bad[-1]) or lasting[is_bad].sum() > (end - start) / 2:
            reasons = notes[np.flatnonzero(is_bad)[-1]].details.get("reasons") or ["marked bad"]
            bad[label] = one_line(", ".join(map(str, reasons)))
    return bad


def _data(recording: Recording, grid: SampleGrid) -> np.ndarray:
    info, sample_numbers = recording.info, grid.sample_numbers
    limits.check_size(recording.path, len(info.channels), 2 * int(sample_numbers[-1]))  # as float64
    data = np.zeros((len(info.channels), sample_numbers[-1] + 1))
    for start in range(0, sample_numbers.size, _BLOCK_SAMPLES):
        block = recording.samples[:, start : start + _BLOCK_SAMPLES]
        data[:, sample_numbers[start : start + _BLOCK_SAMPLES]] = np.nan_to_num(
            block, posinf=0, neginf=0
        )
    voltages = info.indices(*VOLTAGES)
    for row in np.flatnonzero(np.diff(sample_numbers) > 1):
        before, after = sample_numbers[row : row + 2]
        data[:, before:after] = data[:, [before]]
        # A straight line, because a step would ring through any filter.
        line = np.linspace(data[voltages, before], data[voltages, after], after - before + 1)
        data[voltages, before : after + 1] = line.T
    for channel in voltages:
        data[channel] *= 1e-6
    for channel in status_rows(info):
        has_status_bits = np.abs(data[channel]) > _MNE_STATUS_BITS
        data[channel, has_status_bits] = (
            whole_words(data[channel, has_status_bits]) & _MNE_STATUS_BITS
        )
    return data


def _annotations(recording: Recording, grid: SampleGrid, events: list[Event]) -> Any:
    import mne

    rows, sample_numbers = [], grid.sample_numbers
    for row in np.flatnonzero(recording.clock.breaks[1:]):
        first, n_filled = sample_numbers[row] + 1, sample_numbers[row + 1] - sample_numbers[row] - 1
        rows.append((first / grid.sfreq, n_filled / grid.sfreq, GAP if n_filled else JOIN))
    marked = {
        kind: np.array([e.time for e in events if e.note_kind == kind]) for kind in TRIAL_PREFIXES
    }
    for event in events:
        if event.note_kind == BAD_SPAN:
            onset = grid.onset(event.time)
            end = grid.onset(event.end)
            rows.append((onset, end - onset, one_line(event.details.get("text", "BAD"))))
        elif event.note_kind == KEY_NOTE and grid.holds(event.time):
            key = one_line(str(event.details.get("key")))
            rows.append((grid.onset(event.time), 0.0, KEY_PREFIX + key))
        elif event.note_kind is None and grid.holds(event.time):
            kinds = (k for k in marked if np.any(np.abs(marked[k] - event.time) < _SAME_TRIAL_S))
            name = event.name if event.name.isprintable() else one_line(event.name)
            prefix = TRIAL_PREFIXES.get(next(kinds, ""), "")
            rows.append((grid.onset(event.time), 0.0, prefix + name))
    return mne.Annotations(*([row[part] for row in rows] for part in range(3)))


def convert(recording: Recording, rig: Rig | None = None) -> ConvertedRaw:
    import mne

    if recording.clock.times.size < 2:
        raise InputError(f"{recording.path} holds no samples.")
    grid, events = SampleGrid.of(recording), corrected_events(recording, rig)
    info = mne_info(recording.info, grid.sfreq)
    names = dict(zip(recording.info.labels, info["ch_names"], strict=True))
    bad_channels = {names[label]: why for label, why in _bad_channels(recording).items()}
    info["bads"], info["line_freq"] = list(bad_channels), (rig or recorded_rig(recording)).mains_hz
    raw = mne.io.RawArray(_data(recording, grid), info, verbose="ERROR")
    raw.set_annotations(_annotations(recording, grid, events), emit_warning=False)
    notes = [
        Event(grid.onset(event.time), event.name, event.details)
        for event in events
        if event.note_kind not in (None, BAD_SPAN, *TRIAL_PREFIXES)
    ]
    n_outside = sum(e.note_kind is None and not grid.holds(e.time) for e in events)
    described = with_rig(recording.info, rig, keep_labels=True) if rig else recording.info
    moved = [event.time for event in events] != [event.time for event in recording.events]
    reasons = [
        (grid.onset(event.time), str(event.details["reason"]))
        for event in events
        if event.note_kind == "bad_trial" and "reason" in event.details
    ]
    return ConvertedRaw(raw, notes, bad_channels, n_outside, moved, reasons, described)


def own_facts(recording: Recording, converted: ConvertedRaw) -> dict[str, Any]:
    """What neither BIDS nor a Raw has a place for. `foreign.own_facts` takes it back in."""
    run = dict(recording.run)
    if (log := recording.log()) != RunLog():
        run["log"] = asdict(log)
    # The rig is set apart, because its latency is in the onsets and must not be applied again.
    rig = run.pop("rig", None)
    if rig is not None:
        run["rig"] = {key: rig[key] for key in ("mains_hz", "rereference") if key in rig}
    if converted.onsets_moved:
        run["onsets_corrected"] = True
    return {
        "format_version": FACTS_FORMAT_VERSION,
        "version": __version__,
        "device": recording.info.name,
        "channel_kinds": [channel.kind for channel in recording.info.channels],
        "electrodes": recording.info.electrodes,
        "full_scale_uv": recording.info.full_scale_uv,
        "simulated": recording.info.simulated,
        "replayed": recording.info.replayed,
        "clock": recording.clock.report.sentence,
        "is_clock_poor": recording.clock.report.verdict == "poor",
        "warnings": [*recording.warnings, *recording.info.warnings],
        "run": run,
        "recorded_rig": rig,
        "notes": [[note.time, note.text] for note in converted.notes],
        "trial_reasons": converted.trial_reasons,
    }
