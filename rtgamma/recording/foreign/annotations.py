"""The annotations that rtgamma gives MNE and BIDS, and what those of any file mean to it."""

import re

from rtgamma.core.events import Event
from rtgamma.recording.event_names import event_name
from rtgamma.recording.foreign.contents import FileContents

SIMULATED_MARK = "SIMULATED by rtgamma"
GAP = "BAD_ACQ_SKIP"  # MNE's name for a stretch in which nothing was recorded
JOIN = "BAD boundary"
BAD_SPAN = "bad_span"  # the kind of note that keeps any other BAD annotation
# MNE passes over annotations that start with BAD, so nobody averages these trials by mistake.
TRIAL_PREFIXES = {"practice": "BAD_practice/", "bad_trial": "BAD_trial/"}
_JOINS = re.compile(r"(bad[ _]|edge )?boundary|new segment(/.*)?", re.IGNORECASE)


def trial_note(onset: float, kind: str) -> Event:
    reason = {"reason": "marked bad in the file"} if kind == "bad_trial" else {}
    return Event.note(onset, kind, onset=onset, **reason)


def bad_channel_note(label: str, reason: str = "") -> Event:
    """The note for a channel marked bad in a file, which counts as a user's mark."""
    reasons = [reason or "marked bad in the file"]
    return Event.note(0.0, "channel", label=label, bad=True, by="user", reasons=reasons)


def add_annotation(contents: FileContents, onset: float, duration: float, text: str) -> None:
    text = text.strip()
    for kind, prefix in TRIAL_PREFIXES.items():
        if text.startswith(prefix):
            contents.events.append(trial_note(onset, kind))
            contents.events.append(Event(onset, text.removeprefix(prefix)))
            return
    if text.upper() == GAP:
        contents.gaps.append((onset, onset + duration))
    elif _JOINS.fullmatch(text):
        contents.joins.append(onset)
    elif text.upper().startswith("BAD") and duration > 0:
        contents.bad_spans.append((onset, onset + duration))
        contents.events.append(Event.note(onset, BAD_SPAN, duration_s=duration, text=text))
    elif text:
        contents.events.append(Event.from_text(onset, event_name(text)))
