"""A recording as MNE's Raw or Epochs, with each trial at its corrected onset."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.events import DoubledMarkers, doubled_warning
from rtgamma.core.options import checks_options
from rtgamma.core.reference import choose_reference, reference_text
from rtgamma.core.rig import Rig, load_rig
from rtgamma.recording.event_names import chosen_markers, listed_markers
from rtgamma.recording.export.convert import ConvertedRaw, convert, mne_info, one_line
from rtgamma.recording.foreign.annotations import (
    TRIAL_PREFIXES,
    is_mark,
)
from rtgamma.recording.model import Recording
from rtgamma.recording.read import read_recording

if TYPE_CHECKING:
    import mne


def _rereference(converted: ConvertedRaw, wanted: str) -> None:
    import mne

    raw = converted.raw
    info, reference = choose_reference(converted.info, wanted)
    if not reference.rows:
        return
    if reference.restored:
        own = mne_info(replace(info, channels=info.channels[-1:]), raw.info["sfreq"])
        flat = mne.io.RawArray(np.zeros((1, raw.n_times)), own, verbose="ERROR")
        raw.add_channels([flat], force_update_info=True)
    if reference.own_row is not None:  # it was only bad for being flat
        raw.info["bads"] = [b for b in raw.info["bads"] if b != raw.ch_names[reference.own_row]]
    names = [raw.ch_names[row] for row in reference.rows]
    bad = [name for name in names if name in raw.info["bads"]]
    if bad and (not reference.is_average or bad == names):
        raise InputError(f"{bad[0]} is marked bad, and would spoil all. Choose another reference.")
    # MNE would leave the bad channels against the old reference.
    marked, raw.info["bads"] = raw.info["bads"], []
    raw.set_eeg_reference(
        [name for name in names if name not in bad], ch_type="eeg", verbose="ERROR"
    )
    raw.info["bads"] = marked


@checks_options(read_recording)
def to_raw(
    recording: str | Path | Recording,
    *,
    rig: str | Path | Rig | None = None,
    reference: str | Sequence[str | int] | None = None,
    **file_options: Any,
) -> "mne.io.Raw":
    """Read a recording as MNE's Raw, with its trials as annotations at corrected onsets.

    What was assumed on reading is given as warnings.

    Parameters
    ----------
    recording : path
        A file in any format of docs/files.md, or a folder that holds one.
    rig : path or None
        A rig file, whose latency or onset channel replaces that of the recorded rig.
    reference : str or sequence, or None
        Channels to re-reference to, or "average". By default `rig`'s `rereference`, or none.
    **file_options
        What another program's file does not say, as for `analyze`, such as `unit="mV"`.

    Returns
    -------
    raw : mne.io.Raw
        Unfiltered, in volts. Gaps, practice and bad trials are annotations that start with BAD.

    Raises
    ------
    InputError
        If a file or option cannot be used.
    """
    if not isinstance(recording, Recording):
        recording = read_recording(recording, **file_options)
        for text in (*recording.warnings, *recording.info.warnings):
            warnings.warn(f"{recording.path.name}: {text}", stacklevel=3)  # past checks_options
    rig = load_rig(rig) if isinstance(rig, str | Path) else rig
    converted = convert(recording, rig)
    _rereference(converted, reference_text(reference) or (rig.rereference if rig else ""))
    return converted.raw


def rename_events(raw: "mne.io.Raw", events: Mapping[str, str]) -> list[str]:
    """Give markers the names of `events` (code: name); return warnings. Each code must occur."""
    names = {str(code): one_line(str(name)) for code, name in events.items()}
    markers = [name for _, name in trial_annotations(raw)]
    code_of, messages = chosen_markers(names, markers)
    if missing := [code for code in names if code not in code_of.values()]:
        listed = ", ".join(sorted(listed_markers(markers))[:20]) or "none"
        raise InputError(f"No marker is {missing[0]!r}. The recording's markers: {listed}.")
    renamed = {
        prefix + old: prefix + names[code_of[old]]
        for prefix, old in set(trial_annotations(raw))
        if old in code_of
    }
    raw.annotations.rename(renamed)
    return messages


def trial_annotations(raw: "mne.io.Raw") -> list[tuple[str, str]]:
    """The prefix, if it is practice or bad, and the name of each trial's annotation."""
    found = []
    marks = raw.annotations
    for text, duration in zip(map(str, marks.description), marks.duration, strict=True):
        prefix = next((p for p in TRIAL_PREFIXES.values() if text.startswith(p)), "")
        if prefix or not (duration or is_mark(text)):
            found.append((prefix, text.removeprefix(prefix)))
    return found


@checks_options(read_recording)
def to_epochs(
    recording: str | Path | Recording,
    *,
    tmin: float = -0.2,
    tmax: float = 0.8,
    events: Mapping[Any, Any] | None = None,
    rig: str | Path | Rig | None = None,
    reference: str | Sequence[str | int] | None = None,
    **file_options: Any,
) -> "mne.Epochs":
    """Cut a recording into MNE's Epochs, one around each trial's corrected onset.

    Practice and bad trials, and those across a gap, are left out, and a doubled marker counts
    once. MNE cuts at the nearest sample.

    Parameters
    ----------
    recording : path
        A file in any format of docs/files.md, or a folder that holds one.
    tmin, tmax : float
        The start and end of an epoch, in seconds from the onset.
    events : dict or None
        The markers to use and their names, such as `{"1": "standard"}`. By default all.
    rig : path or None
        A rig file, whose latency or onset channel replaces that of the recorded rig.
    reference : str or sequence, or None
        Channels to re-reference to, or "average". By default `rig`'s `rereference`, or none.
    **file_options
        What another program's file does not say, as for `analyze`, such as `unit="mV"`.

    Returns
    -------
    epochs : mne.Epochs
        In volts, with no filter, baseline or artifact rejection.

    Raises
    ------
    InputError
        If a file or option cannot be used.
    """
    import mne

    raw = to_raw(recording, rig=rig, reference=reference, **file_options)
    for text in rename_events(raw, events or {}):
        warnings.warn(text, stacklevel=3)
    present = [name for prefix, name in trial_annotations(raw) if not prefix]
    names = [one_line(str(name)) for name in events.values()] if events else sorted(present)
    codes = {str(name): code for code, name in enumerate(dict.fromkeys(names), 1)}
    if not codes:
        raise InputError("The recording has no markers to cut epochs around.")
    doubled = DoubledMarkers(tmax - tmin)
    markers = zip(raw.annotations.description, raw.annotations.onset, strict=True)
    raw.annotations.delete(
        np.flatnonzero([name in codes and doubled.is_double(name, at) for name, at in markers])
    )
    if doubled.n_found:
        warnings.warn(doubled_warning(doubled.n_found), stacklevel=3)
    found, _ = mne.events_from_annotations(raw, codes, regexp=None, verbose="ERROR")
    # A marked trial has no length, and must not take its neighbours with it.
    is_marked = [d.startswith(tuple(TRIAL_PREFIXES.values())) for d in raw.annotations.description]
    raw.annotations.delete(np.flatnonzero(is_marked))
    return mne.Epochs(
        raw,
        found,
        codes,
        tmin,
        tmax,
        baseline=None,
        preload=True,
        event_repeated="merge",
        on_missing="ignore",
        verbose="ERROR",
    )
