"""Naming a recording's channels by a montage or a rig, with the notes about them."""

from collections.abc import Sequence
from dataclasses import replace

from devices.source import SourceInfo
from rtgamma.core.events import Event
from rtgamma.core.montage import with_labels, with_rig
from rtgamma.core.rig import Rig
from rtgamma.recording.model import Recording


def relabelled(
    info: SourceInfo, events: list[Event], montage: Sequence[str]
) -> tuple[SourceInfo, list[Event]]:
    """Apply a montage to the channels, and to the notes that name them."""
    named = with_labels(info, montage)
    new = dict(zip(info.labels, named.labels, strict=True))
    return named, [
        replace(event, details=event.details | {"label": new[label]})
        if event.note_kind == "channel" and (label := str(event.details.get("label"))) in new
        else event
        for event in events
    ]


def under_rig(recording: Recording, rig: Rig, *, has_montage: bool) -> Recording:
    """Apply a rig. Its montage is left out if one was given, or was applied when recording."""
    is_labelled = has_montage or "rig" in recording.run
    info, events = relabelled(recording.info, recording.events, () if is_labelled else rig.montage)
    return replace(recording, info=with_rig(info, rig, keep_labels=True), events=events)
