"""Which of a recording's markers are trials, and what to say of the others."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.online.segments import is_unmarked
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.pipeline.plan import RunPlan
from rtgamma.recording.event_names import chosen_markers, listed_markers
from rtgamma.recording.model import Recording

_LISTED_MARKERS = 12  # in a message


def marker_list(events: Sequence[Event]) -> str:
    counts = listed_markers(event.name for event in events if event.note_kind is None)
    if not counts:
        return "It has no markers."
    listed = ", ".join(f"{name[:40]} ({n}×)" for name, n in counts.most_common(_LISTED_MARKERS))
    if len(counts) > _LISTED_MARKERS:
        listed += " …"
    return f"Its markers: {listed}."


def no_trials(path: Path, events: Sequence[Event], plan: RunPlan) -> str:
    return (
        f"{path} has no {plan.protocol.name} trials. Name its markers with "
        f"--event CODE=NAME. {marker_list(events)}"
    )


def trials_and_notes(
    recording: Recording, plan: RunPlan, pipeline: Pipeline
) -> tuple[list[Event], list[str]]:
    """The trials under their conditions' names, with the notes; and warnings about --event."""
    markers = [event.name for event in recording.events if event.note_kind is None]
    code_of, warnings = chosen_markers(plan.events, markers)
    names = {marker: plan.events[code] for marker, code in code_of.items()}
    named = [replace(event, name=names.get(event.name, event.name)) for event in recording.events]
    unused = [e for e in named if not (e.note_kind or pipeline.wants(e.name))]
    named = [event for event in named if event.note_kind or pipeline.wants(event.name)]
    stored = recording.run.get("protocol", {}).get("paradigm"), recording.run.get("events")
    as_recorded = stored == (plan.protocol.name, plan.events)
    is_one_block = not plan.events and is_unmarked(named, pipeline.analysis.spec)
    if all(event.note_kind for event in named) and not is_one_block:
        if not as_recorded:
            advice = [text for text in recording.warnings if "--trigger-mask" in text]
            raise InputError(" ".join([no_trials(recording.path, recording.events, plan), *advice]))
        return named, [no_trials(recording.path, recording.events, plan)] if markers else []
    if unused and not plan.events and (is_one_block or "protocol" not in recording.run):
        listed = marker_list(unused).removeprefix("Its markers: ")
        warnings.append(f"These markers were not analysed; --event can name them: {listed}")
    return named, warnings + [
        f"--event {code}={name} found no trials."
        for code, name in plan.events.items()
        if not pipeline.wants(name) or code not in code_of.values()
    ]
