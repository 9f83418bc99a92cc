"""What rtgamma knew of a recording that it handed to BIDS or MNE, taken back in."""

from collections.abc import Mapping, Sequence
from typing import Any

from rtgamma.core.events import Event
from rtgamma.core.files.toml import without_version
from rtgamma.recording.foreign.contents import FileContents

FACTS_KEY = "rtgamma"  # in a BIDS sidecar, and in a Raw's `info["temp"]`
FACTS_FORMAT_VERSION = 1
_TRIAL_REASON = "trial_reason"  # holds only for a trial that is still marked as bad
_SAME_TIME_S = 1e-3


def take_facts(contents: FileContents, facts: Mapping[str, Any], where: str) -> list[Event]:
    """Describe `contents` by `facts`. Returns the run's notes, for `add_notes`."""
    stored = without_version(facts, FACTS_FORMAT_VERSION, where)
    contents.name, contents.electrodes = str(stored["device"]), stored["electrodes"]
    contents.simulated |= bool(stored["simulated"])
    contents.full_scale_uv = float(stored["full_scale_uv"] or 0) or None
    contents.replayed = bool(stored["replayed"])
    contents.is_clock_poor = bool(stored.get("is_clock_poor"))
    if len(kinds := stored.get("channel_kinds", ())) == len(contents.types):
        contents.types = list(map(str, kinds))
    contents.run |= stored["run"]
    contents.warnings += map(str, stored["warnings"])
    notes = (Event.from_text(float(time), text) for time, text in stored["notes"])
    reasons = [
        Event.note(float(time), _TRIAL_REASON, reason=str(reason))
        for time, reason in stored.get("trial_reasons", ())
    ]
    # channels.tsv or the Raw's bads, which a lab may edit, have the last word on channels.
    return reasons + [note for note in notes if note.note_kind not in (None, "channel")]


def add_notes(contents: FileContents, notes: Sequence[Event]) -> None:
    """Call this once `contents` has its markers."""
    for note in notes:
        if note.note_kind != _TRIAL_REASON:
            contents.events.append(note)
            continue
        for event in contents.events:
            if event.note_kind == "bad_trial" and abs(event.time - note.time) < _SAME_TIME_S:
                event.details.update(note.details)
