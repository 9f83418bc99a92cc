"""Analysing a recording, through the pipeline that runs live."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.montage import with_labels
from rtgamma.core.result import RESULT_FORMAT_VERSION, Result, jsonable
from rtgamma.core.rig import Rig, load_rig
from rtgamma.core.settings import suggestion
from rtgamma.pipeline.describe import describe_run
from rtgamma.pipeline.pipeline import Pipeline, is_user_mark, quality_monitor
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.base import KeptTrials, Summary
from rtgamma.protocols.catalog import Protocol, load_protocol
from rtgamma.recording.event_names import matches
from rtgamma.recording.model import Recording
from rtgamma.recording.onsets import find_onsets, recorded_rig
from rtgamma.recording.read import read_recording

Progress = Callable[[float], None]


def analyze(
    recording: str | os.PathLike[str] | Recording,
    protocol: str | os.PathLike[str] | Protocol | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    events: Mapping[Any, Any] | None = None,
    picks: Sequence[str | int] | None = None,
    max_trials: int | None = None,
    extras: Sequence[str] = (),
    clean: bool = False,
    rig: str | os.PathLike[str] | Rig | None = None,
    progress: Progress | None = None,
    **file_options: Any,
) -> Result:
    """Analyse one recording. What is left out is taken from it, if rtgamma recorded it.

    protocol      a paradigm's name or a TOML file; `settings` are laid over it
    events        a foreign file's markers and their conditions, such as {1: "chirp"}
    picks         channels, by label or 1-based number
    max_trials    use only the first so many trials, kept or not
    extras        further analyses of the paradigm, such as "tfca" or "sources"
    clean         first remove eye and heart components, and repair bad channels
    rig           a rig file, in place of the one that the recording holds
    progress      called with the fraction done
    file_options  for files that do not say: see docs/files.md

    Raises InputError, with the cause and the fix, for a file or option that cannot be used.
    """
    if not isinstance(recording, Recording):
        recording = read_recording(Path(recording), **file_options)
    plan = _plan(recording, protocol, settings, events, picks, max_trials)
    _check_extras(plan.protocol, extras)
    if rig is None:
        rig = recorded_rig(recording)
    else:
        rig = rig if isinstance(rig, Rig) else load_rig(Path(rig))
        info = (
            with_labels(recording.info, rig.montage)
            if "rig" not in recording.run and not file_options.get("montage")
            else recording.info
        )
        recording = replace(
            recording, info=replace(info, electrodes=rig.electrodes or info.electrodes)
        )

    context = plan.context(recording.info, rig)
    pipeline = Pipeline(
        plan.protocol, context, max_trials=plan.max_trials, keep_epochs=bool(extras)
    )
    named, marker_warnings = _trials_and_notes(recording, plan, pipeline)
    onsets = find_onsets(recording, rig, plan.protocol.paradigm.modality, named)
    further: list[Summary] = []
    events_in = onsets.events
    if clean:
        recording, events_in, cleaning = _cleaned(recording, events_in)
        further.append(cleaning)

    for event in events_in:
        pipeline.add_event(event)
    _push_recording(recording, pipeline, progress)
    pipeline.finish()
    result = pipeline.result(final=True)
    kept = KeptTrials(
        plan.protocol.settings, pipeline.context, pipeline.analysis.spec, pipeline.epochs
    )
    further += [plan.protocol.paradigm.extras[name](kept) for name in dict.fromkeys(extras)]

    values: dict[str, Any] = {
        "format_version": RESULT_FORMAT_VERSION,
        "recording": str(recording.path),
    }
    values = describe_run({**values, **result.values}, recording, plan, rig, onsets, pipeline)
    values["warnings"] += marker_warnings
    panels = list(result.panels)
    for summary in further:
        values |= summary.values
        values["sentences"] += summary.sentences
        values["warnings"] += summary.warnings
        values["departures"] += summary.departures
        panels += summary.panels
    if clean:
        values["methods"] += " " + " ".join(further[0].sentences)
    values["warnings"] = list(dict.fromkeys(values["warnings"]))
    if progress:
        progress(1.0)
    return Result(jsonable(values), panels)


def _push_recording(recording: Recording, pipeline: Pipeline, progress: Progress | None) -> None:
    for done, samples, times, breaks in recording.blocks():
        pipeline.push(samples, times, breaks)
        if progress:
            progress(0.99 * done)


def _plan(
    recording: Recording,
    protocol: str | os.PathLike[str] | Protocol | None,
    settings: Mapping[str, Any] | None,
    events: Mapping[Any, Any] | None,
    picks: Sequence[str | int] | None,
    max_trials: int | None,
) -> RunPlan:
    stored = RunPlan.from_dict(recording.run) if "protocol" in recording.run else None
    if stored and (protocol is None or protocol == stored.protocol.name):
        plan = stored  # its name alone must not put the defaults in place of what was presented
    elif protocol is None:
        raise InputError(
            f"{recording.path} does not say which protocol it holds. Give --protocol, and name its "
            f"markers with --event CODE=NAME. {_marker_list(recording)}"
        )
    else:
        chosen = protocol if isinstance(protocol, Protocol) else load_protocol(os.fspath(protocol))
        plan = replace(stored, protocol=chosen) if stored else RunPlan(chosen)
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
        if name not in offered:
            fix = suggestion(name, offered) if offered else "It has none; leave out --with."
            raise InputError(f"{protocol.name} has no further analysis {name!r}. {fix}")


def _marker_list(recording: Recording) -> str:
    counts = Counter(event.name for event in recording.events if event.note_kind is None)
    listed = ", ".join(f"{name[:40]} ({n}×)" for name, n in counts.most_common(12))
    return f"Its markers: {listed}{' …' * (len(counts) > 12)}." if counts else "It has no markers."


def no_trials(recording: Recording, plan: RunPlan) -> str:
    return (
        f"{recording.path} has no {plan.protocol.name} trials. Name its markers with "
        f"--event CODE=NAME. {_marker_list(recording)}"
    )


def _trials_and_notes(
    recording: Recording, plan: RunPlan, pipeline: Pipeline
) -> tuple[list[Event], list[str]]:
    """The trials under their conditions' names, with the notes; and warnings about --event."""
    named = [plan.named(event) for event in recording.events]
    named = [event for event in named if event.note_kind or pipeline.analysis.wants(event.name)]
    markers = {event.name for event in recording.events if event.note_kind is None}
    stored = recording.run.get("protocol", {}).get("paradigm"), recording.run.get("events")
    as_recorded = stored == (plan.protocol.name, plan.events)
    if all(event.note_kind for event in named):
        if not as_recorded:
            raise InputError(no_trials(recording, plan))
        return named, [no_trials(recording, plan)] if markers else []
    return named, [
        f"--event {code}={name} found no trials."
        for code, name in plan.events.items()
        if not pipeline.analysis.wants(name) or not any(matches(code, m) for m in markers)
    ]


def _cleaned(recording: Recording, events: list[Event]) -> tuple[Recording, list[Event], Summary]:
    from rtgamma.pipeline.cleaning import clean

    monitor, eeg = quality_monitor(recording.info, None), recording.info.indices("eeg")
    for _, samples, times, breaks in recording.blocks():
        monitor.push(samples[eeg], times, breaks)
    bad = {label for label, verdict in monitor.overall().items() if verdict["status"] == "bad"}
    marks = [event for event in events if is_user_mark(event)]
    bad |= {mark.details["label"] for mark in marks if mark.details["bad"]}
    cleaned, summary = clean(recording, sorted(bad))
    repaired = summary.values["cleaning"]["repaired"]
    lifted = [mark for mark in marks if mark.details["label"] in repaired]
    return cleaned, [event for event in events if event not in lifted], summary
