"""The annotations that rtgamma gives MNE and BIDS, and what those of any file mean to it."""

import re
from collections.abc import Iterable

from rtgamma.core.events import BAD_SPAN, KEY_NOTE, MARKED_BAD, NOTE_PREFIX, Event
from rtgamma.recording.event_names import event_name
from rtgamma.recording.foreign.contents import FileContents

SIMULATED_MARK = "SIMULATED by rtgamma"
GAP = "BAD_ACQ_SKIP"  # MNE's name for a stretch in which nothing was recorded
JOIN = "BAD boundary"
# MNE passes over annotations that start with BAD, so nobody averages these trials by mistake.
TRIAL_PREFIXES = {"practice": "BAD_practice/", "bad_trial": "BAD_trial/"}
KEY_PREFIX = f"{NOTE_PREFIX}{KEY_NOTE}/"  # before the name of a key that was pressed
_JOINS = re.compile(
    r"(bad[ _]|edge )?boundary|(new segment|dc correction)(/.*)?|lost ?samples\b.*", re.IGNORECASE
)
# MNE's own, and BrainVision's "Bad Interval". A stimulus may well be a "badger", or just "bad".
_BAD = re.compile(r"(?i:bad)[ _].*")
_BAD_IF_LASTING = re.compile(r"BAD.*|(?i:bad(?![a-z]).*)")
_COMMENT = re.compile(r"^comment/", re.IGNORECASE)  # MNE's annotations, saved as BrainVision
# GDF's event codes, which OpenViBE shares.
_GDF_ARTIFACTS = range(0x0101, 0x0110)
_GDF_REJECTED_TRIAL, _GDF_NEW_SEGMENT, _GDF_END = 0x03FF, 0x7FFE, 0x8000


def trial_note(onset: float, kind: str) -> Event:
    reason = {"reason": MARKED_BAD} if kind == "bad_trial" else {}
    return Event.note(onset, kind, onset=onset, **reason)


def bad_channel_note(label: str, reason: str = "") -> Event:
    """The note for a channel marked bad in a file, which counts as a user's mark."""
    reasons = [reason or MARKED_BAD]
    return Event.note(0.0, "channel", label=label, bad=True, by="user", reasons=reasons)


def bad_span_note(onset: float, duration: float, text: str) -> Event:
    return Event.note(onset, BAD_SPAN, duration_s=duration, text=text)


def is_mark(text: str, duration: float = 0.0) -> bool:
    """Whether an annotation tells of a cut or of bad data, and is no trial's marker."""
    text = _COMMENT.sub("", text)
    bad = _BAD_IF_LASTING if duration > 0 else _BAD
    return bool(_JOINS.fullmatch(text) or bad.fullmatch(text))


def add_annotation(contents: FileContents, onset: float, duration: float, text: str) -> None:
    text = text.strip()
    if KEY_PREFIX in text:  # its note comes back with the others
        return
    if not is_mark(text, duration):
        contents.events += [Event.from_text(onset, event_name(text))] if text else []
        return
    text = _COMMENT.sub("", text)
    for kind, prefix in TRIAL_PREFIXES.items():
        if text.startswith(prefix):
            contents.events += [trial_note(onset, kind), Event(onset, text.removeprefix(prefix))]
            return
    if text.upper() == GAP and duration > 0:
        contents.gaps.append((onset, onset + duration))
    elif text.upper() == GAP or _JOINS.fullmatch(text):
        contents.joins.append(onset)
    else:
        contents.events.append(bad_span_note(onset, duration, text))


def add_gdf_marks(contents: FileContents, events: Iterable[tuple[float, float, str]]) -> None:
    """Add events (onset, duration, text) whose numbers are GDF's codes, in the order of time."""
    began: dict[int, float] = {}
    for onset, duration, text in events:
        code = int(text) if text.isdecimal() else 0
        if code == _GDF_NEW_SEGMENT:
            contents.joins.append(onset)
            continue
        add_annotation(contents, onset, duration, text)
        if code in _GDF_ARTIFACTS or code == _GDF_REJECTED_TRIAL:
            began[code] = onset
            contents.events.append(bad_span_note(onset, duration, f"BAD_{code}"))
        elif (start := began.pop(code - _GDF_END, None)) is not None:
            contents.events.append(bad_span_note(start, onset - start, f"BAD_{code - _GDF_END}"))
