"""From the time of a marker to the time its stimulus reached the participant."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from devices.trigger_codes import TriggerDecoder
from rtgamma.analysis.onsets import analog_onsets, match_onsets
from rtgamma.core.events import FILE_NOTE, Event
from rtgamma.core.montage import find_channels
from rtgamma.core.rig import Rig
from rtgamma.core.settings import from_mapping
from rtgamma.core.timing import StimulusTiming
from rtgamma.recording.model import Recording
from rtgamma.recording.trigger_lines import row_of

TRIAL_NOTES = ("bad_trial", "practice", "clicks", FILE_NOTE)
FEWEST_MATCHED = 0.5  # share of onsets seen; below it, the median lag may be that of stray edges
# BioSemi's and Neuromag's trigger inputs. A marker column of other programs is set by software.
HARDWARE_TRIGGERS = ("status", "sti 014", "sti101")


@dataclass(frozen=True)
class Onsets:
    events: list[Event]
    timing: dict[str, Any]  # where the onsets came from
    warnings: list[str] = field(default_factory=list)


def recorded_rig(recording: Recording) -> Rig:
    return from_mapping(Rig, recording.run.get("rig", {}), f"The rig in {recording.path}")


def latency_s(rig: Rig, modality: str | None) -> float:
    part = {"sound": rig.sound, "screen": rig.screen}.get(modality or "")
    return getattr(part, "latency_ms", 0.0) / 1000


def moved(event: Event, by_s: float) -> Event:
    """A trial's marker, or a note about that trial, moved in time. Other notes stay."""
    if event.note_kind is None:
        return Event(event.time + by_s, event.name)
    if event.note_kind in TRIAL_NOTES:
        return Event(event.time + by_s, event.name, {**event.details, "onset": event.time + by_s})
    return event


def corrected_events(recording: Recording, rig: Rig | None = None) -> list[Event]:
    """The recording's events, with each trial at its stimulus's onset."""
    return find_onsets(
        recording, rig or recorded_rig(recording), recording.run.get("modality")
    ).events


def find_onsets(
    recording: Recording, rig: Rig, modality: str | None, events: list[Event] | None = None
) -> Onsets:
    """Move `events`, by default all, to the rig's onset channel or else by its latency."""
    events = recording.events if events is None else events
    # The markers of a replay, and of our BIDS files, have been corrected once already.
    is_corrected = recording.info.replayed or recording.run.get("onsets_corrected")
    latency = 0.0 if is_corrected else latency_s(rig, modality)
    by_latency = [moved(event, latency) for event in events]
    timing = {"onsets_from": "markers", "latency_applied_ms": 1000 * latency}
    channel = None if is_corrected else _onset_channel(recording, rig)
    markers = np.array([event.time for event in events if event.note_kind is None])
    if channel is None or not markers.size:
        return Onsets(by_latency, timing)

    lags = sensor_onsets(recording, channel, markers) - markers
    matched = np.isfinite(lags)
    if matched.mean() < FEWEST_MATCHED:
        warning = (
            f"Only {matched.sum()} of {markers.size} onsets were seen on {channel}, so the "
            "markers were used instead. Check the sensor or the trigger cable."
        )
        return Onsets(by_latency, timing, [warning])

    (row,) = find_channels(recording.info, [channel])
    # A trigger leaves with the marker, but a sensor sees the stimulus itself.
    latency = latency if recording.info.channels[row].kind == "trigger" else 0.0
    timing = {
        "onsets_from": recording.info.labels[row],
        "latency_applied_ms": 1000 * latency,
        "marker_to_onset_ms": 1000 * float(np.median(lags[matched])),
        "marker_to_onset_sd_ms": 1000 * float(np.std(lags[matched])),
        "n_onsets_missing": int((~matched).sum()),
    }
    lags = np.where(matched, lags, np.median(lags[matched])) + latency
    corrected = [moved(event, lags[np.abs(markers - event.time).argmin()]) for event in events]
    missing = (
        f"{(~matched).sum()} of {markers.size} onsets were not seen on {channel}; "
        "those trials use their marker plus the others' median lag."
    )
    return Onsets(corrected, timing, [] if matched.all() else [missing])


def onset_timing(known: StimulusTiming, recording: Recording, onsets: Onsets) -> StimulusTiming:
    """`known`, with what the recording's clock and the source of its onsets add."""
    info = recording.info
    known = replace(known, clock=recording.clock.report.verdict)
    triggers = [info.labels[row] for row in info.indices("trigger")]
    if (channel := onsets.timing["onsets_from"]) in triggers:
        return replace(known, trigger=channel)
    if channel != "markers":
        return replace(known, sensor=channel)
    # A dry headset has no such input: its recorder writes software markers under the same name.
    has_stamps = recording.clock.report.uncertainty_ms is not None
    if recording.run or has_stamps or info.electrodes == "dry":
        return known
    return replace(
        known, trigger=next((t for t in triggers if t.lower() in HARDWARE_TRIGGERS), None)
    )


def sensor_onsets(recording: Recording, channel: str, marker_times: np.ndarray) -> np.ndarray:
    """When `channel` saw each marker's stimulus: (n_markers,) seconds, NaN where it did not."""
    info, clock = recording.info, recording.clock
    (row,) = find_channels(info, [channel])
    markers = np.asarray(marker_times, float)
    signal = row_of(recording, row)
    if info.channels[row].kind == "trigger":
        decoder = TriggerDecoder(info.sfreq)
        pulses = np.array([at for at, _ in decoder.push(signal) + decoder.finish()], int)
        # The line rose at some moment since the sample before.
        edges = clock.times[pulses[~clock.breaks[pulses]]] - 0.5 / info.sfreq
        if np.isfinite(onsets := match_onsets(markers, edges)).any():
            return onsets
    return analog_onsets(signal, clock.times, clock.breaks, info.sfreq, markers)


def _onset_channel(recording: Recording, rig: Rig) -> str | None:
    trigger_rows = recording.info.indices("trigger")
    if rig.triggers.onset_channel is None and rig.triggers.port and trigger_rows:
        return recording.info.labels[trigger_rows[0]]
    return rig.triggers.onset_channel
