"""Analysing a recording, through the pipeline that runs live."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.options import checks_options
from rtgamma.core.reference import reference_text
from rtgamma.core.result import RESULT_FORMAT_VERSION, Result, jsonable
from rtgamma.core.rig import Rig, load_rig
from rtgamma.core.settings import suggestion
from rtgamma.online.segments import in_segments
from rtgamma.pipeline.describe import describe_run
from rtgamma.pipeline.markers import marker_list, trials_and_notes
from rtgamma.pipeline.pipeline import Pipeline, is_user_mark, quality_monitor
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.read_ahead import push_recording
from rtgamma.pipeline.trial_list import listed_trials
from rtgamma.protocols.base import KeptTrials, Summary
from rtgamma.protocols.catalog import Protocol, changed_code_warnings, paradigms, protocol_for
from rtgamma.recording.model import Recording
from rtgamma.recording.onsets import Onsets, find_onsets, onset_timing, recorded_rig
from rtgamma.recording.read import PathOrRaw, read_recording
from rtgamma.recording.relabel import under_rig

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Analysed:
    """A recording that has gone through its pipeline."""

    recording: Recording  # as analysed: under the rig's labels, and cleaned if that was asked
    plan: RunPlan
    rig: Rig
    onsets: Onsets
    pipeline: Pipeline
    cleaning: list[Summary]
    warnings: list[str]  # about the markers and the paradigm

    def trials(self) -> list[dict[str, Any]]:
        return listed_trials(self.recording, self.pipeline.trials, self.pipeline.key_presses)


@checks_options(read_recording)
def analyze(
    recording: "PathOrRaw | Recording",
    protocol: str | os.PathLike[str] | Protocol | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    events: Mapping[Any, Any] | None = None,
    picks: Sequence[str | int] | None = None,
    reference: str | Sequence[str | int] | None = None,
    max_trials: int | None = None,
    extras: Sequence[str] = (),
    clean: bool = False,
    rig: str | os.PathLike[str] | Rig | None = None,
    progress: Progress | None = None,
    **file_options: Any,
) -> Result:
    """Analyse one recording. What is left out is taken from it, if rtgamma recorded it.

    Parameters
    ----------
    recording : path or mne.io.Raw
        A file in any format of docs/files.md, a folder that holds one, or a Raw, which is not
        changed. Its annotations and stim channels are the markers, and its bads are left out.
    protocol : str or path or None
        A paradigm's name, such as "chirp", a protocol file or a paradigm's .py file. Other
        programs' files need it.
    settings : dict or None
        Changes to the protocol's settings, such as `{"high_hz": 55}`.
    events : dict or None
        The condition that each marker stands for, such as `{1: "standard", 2: "target"}`.
    picks : sequence of str or int, or None
        The channels to analyse, by label or by number from 1. By default the paradigm's.
    reference : str or sequence, or None
        Re-reference to these channels' mean, such as `["M1", "M2"]`, or to "average"; "recorded"
        keeps the recording's. By default the rig's `rereference`, or else the paper's if it can.
    max_trials : int or None
        Use only the first so many trials, kept or not.
    extras : sequence of str
        Further analyses: "tfca" (oddball), "sources" (checkerboard), "comparison" (flash).
    clean : bool
        First remove eye and heart components by ICA, and repair bad channels.
    rig : path or None
        A rig file, in place of the rig that the recording holds.
    progress : callable or None
        Called with the fraction done, from 0 to 1.
    **file_options
        What another program's file does not say: `unit` ("V", "mV", "uV", "nV", or the µV of
        one count), `sfreq` (Hz), `montage` (the EEG channels' labels in order), `headset` (a
        known layout, such as "unicorn"), `board` (BrainFlow's), an XDF file's `stream` and
        `markers` (by name or number), and `trigger_mask` (the bits that carry the codes).

    Returns
    -------
    result : Result
        The estimates, with the warnings and figures. "No response" is a result too.

    Raises
    ------
    InputError
        If a file or option cannot be used.
    """
    if not isinstance(recording, Recording):
        recording = read_recording(recording, **file_options)
    extras = extras.split(",") if extras and isinstance(extras, str) else extras
    done = run_pipeline(
        recording, protocol, settings=settings, events=events, picks=picks, reference=reference,
        max_trials=max_trials, extras=extras, clean=clean, rig=rig, progress=progress,
        has_montage=bool(file_options.get("montage")),
    )  # fmt: skip
    plan, pipeline = done.plan, done.pipeline
    kept = KeptTrials(
        plan.protocol.settings, pipeline.context, pipeline.analysis.spec, pipeline.epochs
    )
    offered = plan.protocol.paradigm.extras
    further = [(x if callable(x) else offered[x])(kept) for x in dict.fromkeys(extras)]
    result = pipeline.result(final=True, further=[*done.cleaning, *further])

    values = {"format_version": RESULT_FORMAT_VERSION, "recording": str(recording.path), **result}
    values = describe_run(values, done.recording, plan, done.rig, done.onsets, pipeline)
    values["warnings"] = list(dict.fromkeys(values["warnings"] + done.warnings))
    if progress:
        progress(1.0)
    return Result(jsonable(values), result.panels)


def run_pipeline(
    recording: Recording,
    protocol: str | os.PathLike[str] | Protocol | None,
    *,
    settings: Mapping[str, Any] | None,
    events: Mapping[Any, Any] | None,
    picks: Sequence[str | int] | None,
    reference: str | Sequence[str | int] | None,
    rig: str | os.PathLike[str] | Rig | None,
    has_montage: bool,
    max_trials: int | None = None,
    extras: Sequence[str] = (),
    clean: bool = False,
    progress: Progress | None = None,
) -> Analysed:
    """Do all of `analyze` but the final statistics, which change no trial's verdict."""
    plan = _plan(recording, protocol, settings, events, picks, max_trials)
    plan = replace(plan, reference=reference_text(reference) or plan.reference)
    _check_extras(plan.protocol, extras)
    if rig is None:
        rig = recorded_rig(recording)
    else:
        rig = rig if isinstance(rig, Rig) else load_rig(Path(rig))
        recording = under_rig(recording, rig, has_montage=has_montage)

    context = plan.context(recording.info, rig)
    pipeline = Pipeline(
        plan.protocol, context, max_trials=plan.max_trials, keep_epochs=bool(extras)
    )
    named, warnings = trials_and_notes(recording, plan, pipeline)
    warnings += changed_code_warnings(recording.run.get("protocol"), plan.protocol)
    onsets = find_onsets(recording, rig, plan.protocol.paradigm.modality, named)
    pipeline.revise(timing=onset_timing(context.timing, recording, onsets))
    further: list[Summary] = []
    events_in = onsets.events
    if clean:
        recording, events_in, cleaning = _cleaned(recording, events_in)
        further.append(replace(cleaning, methods=cleaning.sentences))

    spec = pipeline.analysis.spec
    for event in in_segments(events_in, recording.clock.times, spec, recording.info.sfreq):
        pipeline.add_event(event)
    push_recording(recording, pipeline, progress)
    pipeline.finish()
    return Analysed(recording, plan, rig, onsets, pipeline, further, warnings)


def _plan(
    recording: Recording,
    protocol: str | os.PathLike[str] | Protocol | None,
    settings: Mapping[str, Any] | None,
    events: Mapping[Any, Any] | None,
    picks: Sequence[str | int] | None,
    max_trials: int | None,
) -> RunPlan:
    stored = recording.run.get("protocol")
    if stored is None and protocol is None:
        raise InputError(
            f"{recording.path} does not say which protocol it holds. Give --protocol, and name its "
            f"markers with --event CODE=NAME. {marker_list(recording.events)}"
        )
    if protocol is None:
        plan = RunPlan.from_dict(recording.run)
    elif stored is None:  # it may have the names that `export --event` gave
        plan = RunPlan(protocol_for(None, protocol), events=recording.run.get("events", {}))
    else:
        chosen = protocol_for(stored, protocol)
        plan = RunPlan.from_dict({**recording.run, "protocol": chosen.to_dict()})
        plan = replace(plan, protocol=chosen)
    picks = picks.split(",") if isinstance(picks, str) else picks
    return replace(
        plan,
        protocol=plan.protocol.changed(**settings) if settings else plan.protocol,
        events={str(code): str(name) for code, name in events.items()} if events else plan.events,
        picks=tuple(map(str, picks)) if picks else plan.picks,
        max_trials=plan.max_trials if max_trials is None else max_trials,
    )


def _check_extras(protocol: Protocol, extras: Sequence[str]) -> None:
    offered = protocol.paradigm.extras
    for name in extras:
        if name in offered or callable(name):  # a group passes its own function of the trials
            continue
        if offered:
            fix = suggestion(str(name), offered)
        else:
            others = [f"{x} ({other.name})" for other in paradigms().values() for x in other.extras]
            fix = f"It has none; leave out --with. Other paradigms have: {', '.join(others)}."
        raise InputError(f"{protocol.name} has no further analysis {name!r}. {fix}")


def _cleaned(recording: Recording, events: list[Event]) -> tuple[Recording, list[Event], Summary]:
    from rtgamma.pipeline.cleaning import clean

    monitor, eeg = quality_monitor(recording.info, None), recording.info.indices("eeg")
    for _, samples, times, breaks in recording.blocks():
        monitor.push(samples[eeg], times, breaks)
    bad = {label for label, verdict in monitor.overall().items() if verdict["status"] == "bad"}
    marks = [event for event in events if is_user_mark(event)]
    bad |= {mark.details["label"] for mark in marks if mark.details["bad"]}
    cleaned, summary = clean(replace(recording, events=events), sorted(bad))
    repaired = summary.values["cleaning"]["repaired"]
    obsolete = [mark for mark in marks if mark.details["label"] in repaired]
    cleaned = replace(cleaned, events=recording.events)
    return cleaned, [event for event in events if event not in obsolete], summary
