"""A recording as MNE's Raw or Epochs, with each trial at its corrected onset."""

import os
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
from rtgamma.recording.export.convert import ConvertedRaw, convert, mne_info, one_line, own_facts
from rtgamma.recording.foreign.annotations import (
    KEY_PREFIX,
    TRIAL_PREFIXES,
    is_mark,
)
from rtgamma.recording.foreign.own_facts import FACTS_KEY
from rtgamma.recording.model import Recording
from rtgamma.recording.read import PathOrRaw, read_recording

if TYPE_CHECKING:
    import mne

_USERS_LINE = 4  # a warning's stack level: past the public function and `checks_options`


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


def read_with_warnings(source: "PathOrRaw | Recording", options: Mapping[str, Any]) -> Recording:
    if isinstance(source, Recording):
        return source
    recording = read_recording(source, **options)
    for text in (*recording.warnings, *recording.info.warnings):
        warnings.warn(f"{recording.path.name}: {text}", stacklevel=_USERS_LINE)
    return recording


@checks_options(read_recording)
def to_raw(
    recording: "PathOrRaw | Recording",
    *,
    rig: str | os.PathLike[str] | Rig | None = None,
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
    recording = read_with_warnings(recording, file_options)
    rig = load_rig(Path(rig)) if isinstance(rig, str | os.PathLike) else rig
    converted = convert(recording, rig)
    _rereference(converted, reference_text(reference) or (rig.rereference if rig else ""))
    # So that `analyze` of this Raw knows the protocol, the electrodes and the run's notes.
    sites = {"reference": converted.info.reference, "ground": converted.info.ground}
    converted.raw.info["temp"] = {FACTS_KEY: own_facts(recording, converted) | sites}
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
        if prefix or not (duration or is_mark(text) or text.startswith(KEY_PREFIX)):
            found.append((prefix, text.removeprefix(prefix)))
    return found


def cut_epochs(
    raw: "mne.io.Raw", events: Mapping[Any, Any], tmin: float, tmax: float
) -> tuple["mne.Epochs", list[tuple[float, str]]]:
    """Cut a Raw of `to_raw`, which is changed. Also gives each epoch's exact onset and name."""
    import mne

    raw.info.pop("temp", None)
    for text in rename_events(raw, events):
        warnings.warn(text, stacklevel=_USERS_LINE)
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
        warnings.warn(doubled_warning(doubled.n_found), stacklevel=_USERS_LINE)
    found, _ = mne.events_from_annotations(raw, codes, regexp=None, verbose="ERROR")
    cut = [(each["onset"], each["description"]) for each in raw.annotations]
    at_sample = dict(zip(found[:, 0].tolist(), (c for c in cut if c[1] in codes), strict=True))
    # A marked trial has no length, and must not take its neighbours with it.
    is_marked = [d.startswith(tuple(TRIAL_PREFIXES.values())) for d in raw.annotations.description]
    raw.annotations.delete(np.flatnonzero(is_marked))
    epochs = mne.Epochs(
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
    return epochs, [at_sample[sample] for sample in epochs.events[:, 0].tolist()]
