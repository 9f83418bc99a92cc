"""A recording in MNE, together with what the analysis made of each trial."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.options import checks_options
from rtgamma.core.rig import Rig
from rtgamma.pipeline.key_presses import SAME_TRIAL_S
from rtgamma.pipeline.offline import Analysed, run_pipeline
from rtgamma.recording.export.convert import one_line
from rtgamma.recording.export.to_mne import cut_epochs, read_with_warnings, to_raw
from rtgamma.recording.foreign.annotations import is_mark
from rtgamma.recording.model import Recording
from rtgamma.recording.read import PathOrRaw, read_recording

if TYPE_CHECKING:
    import mne

NOT_ANALYSED = "not analysed"  # the reason for a marker that is no trial of the protocol


@checks_options(read_recording)
def to_epochs(
    recording: "PathOrRaw | Recording",
    *,
    tmin: float = -0.2,
    tmax: float = 0.8,
    events: Mapping[Any, Any] | None = None,
    rig: str | os.PathLike[str] | Rig | None = None,
    reference: str | Sequence[str | int] | None = None,
    protocol: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    picks: Sequence[str | int] | None = None,
    **file_options: Any,
) -> "mne.Epochs":
    """Cut a recording into MNE's Epochs, one around each trial's corrected onset.

    Practice and bad trials, and those across a gap, are left out, and a doubled marker counts
    once. MNE cuts at the nearest sample. Trials that `analyze` rejects stay in: `epochs["kept"]`
    has the others.

    Parameters
    ----------
    recording : path or mne.io.Raw
        A file in any format of docs/files.md, or a folder that holds one.
    tmin, tmax : float
        The start and end of an epoch, in seconds from the onset.
    events : dict or None
        The markers to use and their names, such as `{"1": "standard"}`. By default all.
    rig : path or None
        A rig file, whose latency or onset channel replaces that of the recorded rig.
    reference : str or sequence, or None
        Channels to re-reference to, or "average". By default `rig`'s `rereference`, or none.
    protocol, settings, picks
        Of the analysis that judges the trials, as for `analyze`. By default the recording's.
    **file_options
        What another program's file does not say, as for `analyze`, such as `unit="mV"`.

    Returns
    -------
    epochs : mne.Epochs
        In volts, with no filter or baseline. `metadata` has the columns of a result's `trials`;
        without a protocol, `kept` and `reason` are empty.

    Raises
    ------
    InputError
        If a file or option cannot be used.
    """
    import mne
    import pandas as pd

    recording = read_with_warnings(recording, file_options)
    analysed, is_asked = None, bool(protocol or settings or picks)
    # A plain recording's segments are not what its markers stand for.
    if is_asked or ("protocol" in recording.run and recording.run.get("modality") != "none"):
        try:
            analysed = run_pipeline(
                recording, protocol, settings=settings, events=events if protocol else None,
                picks=picks, reference=reference, rig=rig,
                has_montage=bool(file_options.get("montage")),
            )  # fmt: skip
        except InputError as error:
            if is_asked:
                raise
            warnings.warn(f"The trials were not judged. {error}", stacklevel=3)
    raw = to_raw(_as_presented(recording, analysed), rig=rig, reference=reference)
    trials = analysed.trials() if analysed else []
    if analysed and analysed.pipeline.analysis.spec.blocks:
        _mark_segments(raw, trials)
        events = None if protocol else events  # the segments bear the new names already
    epochs, markers = cut_epochs(raw, events or {}, tmin, tmax)
    rows = _metadata(markers, trials, keep_names=bool(events))
    with mne.use_log_level("ERROR"):
        epochs.metadata = pd.DataFrame(rows)
    return epochs


def _metadata(
    markers: list[tuple[float, str]], trials: list[dict[str, Any]], keep_names: bool
) -> Iterator[dict[str, Any]]:
    """A row for each marker, from the trial at its onset."""
    onsets = np.array([np.inf, *(trial["onset_s"] for trial in trials)])
    unjudged = {"kept": False, "reason": NOT_ANALYSED} if trials else {"kept": None, "reason": None}
    for onset, name in markers:
        nearest = np.abs(onsets - onset).argmin()
        if abs(onsets[nearest] - onset) < SAME_TRIAL_S:
            trial = trials[nearest - 1]
            condition = name if keep_names else trial["condition"]
            yield trial | {"condition": condition, "reason": trial["reason"] or ""}
        else:
            yield {"number": None, "onset_s": onset, "condition": name, **unjudged}


def raw_with_rejections(analysed: Analysed, **options: Any) -> "mne.io.Raw":
    """The Raw of `to_raw`, in which a span `BAD_REASON` covers each rejected trial's epoch."""
    named = list(map(analysed.plan.named, analysed.recording.events))
    raw = to_raw(_as_presented(replace(analysed.recording, events=named), analysed), **options)
    spec = analysed.pipeline.analysis.spec
    rejected = [trial for trial in analysed.trials() if not trial["kept"]]
    onsets = np.array([trial["onset_s"] for trial in rejected])
    starts, stops = (onsets + edge for edge in spec.measured_s or (spec.tmin, spec.tmax))
    # Epochs that overlap meet between their onsets, or their labels could not be read.
    meetings = np.maximum(starts[1:], np.minimum((onsets[1:] + onsets[:-1]) / 2, stops[:-1]))
    starts[1:], stops[:-1] = meetings, np.minimum(stops[:-1], meetings)
    starts, stops = np.clip([starts, stops], 0, raw.n_times / raw.info["sfreq"])
    labels = [f"BAD_{one_line(trial['reason'])}" for trial in rejected]
    raw.annotations.append(starts, stops - starts, labels)
    return raw


def _as_presented(recording: Recording, analysed: Analysed | None) -> Recording:
    """Only the protocol tells which of a rig's latencies applies to another program's file."""
    if analysed is None:
        return recording
    modality = analysed.plan.protocol.paradigm.modality
    return replace(recording, run={**recording.run, "modality": modality})


def _mark_segments(raw: "mne.io.Raw", trials: list[dict[str, Any]]) -> None:
    """Put a marker for each segment in place of the blocks' markers."""
    marks = raw.annotations
    marks.delete(np.flatnonzero([not is_mark(text) for text in marks.description]))
    onsets, names = ([trial[key] for trial in trials] for key in ("onset_s", "condition"))
    marks.append(onsets, np.zeros(len(trials)), names)
