"""What a result says about its recording: device, timing, notes and the methods paragraph."""

import re
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from rtgamma._version import __version__
from rtgamma.core.events import FILE_NOTE, KEY_NOTE, KEYBOARD_NOTE, Event
from rtgamma.core.result import counted
from rtgamma.core.rig import Rig
from rtgamma.core.settings import to_mapping
from rtgamma.core.timing import JITTER_THAT_MATTERS_MS
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.pipeline.plan import RunPlan, versions
from rtgamma.pipeline.trial_list import listed_trials
from rtgamma.protocols.catalog import Protocol, can_open
from rtgamma.recording.model import Recording
from rtgamma.recording.onsets import Onsets
from rtgamma.recording.run_log import RunLog

SIMULATED = "These data are simulated; no person was recorded."
SHAM = (
    "This was a sham run, with the sound kept from the ears. A response in it comes from the "
    "equipment, not from the brain."
)
ROUTINE_NOTES = (
    "clock_offset", "practice", "clicks", "presentation", "end", "trigger_warning",
    KEY_NOTE, KEYBOARD_NOTE, FILE_NOTE,
)  # fmt: skip
_SENTENCE_END = re.compile(r"(?<=\.)(?<!et al\.) (?=[A-Z])")


def describe_run(
    values: dict[str, Any],
    recording: Recording,
    plan: RunPlan,
    rig: Rig,
    onsets: Onsets,
    pipeline: Pipeline,
) -> dict[str, Any]:
    """`values` of the analysis, with the facts of the recording added."""
    info, log = recording.info, recording.log()
    notes = [event for event in recording.events if event.note_kind]
    presentation = _last_details(notes, "presentation")
    part = rig.sound if plan.protocol.paradigm.modality == "sound" else rig.screen
    timing = {**asdict(recording.clock.report), **onsets.timing, "rig_jitter_ms": part.jitter_ms}
    known = pipeline.context.timing
    timing |= {"stimulus_timing": known.verdict, "stimulus_timing_reason": known.reason}
    warnings = [
        *([SIMULATED] if info.simulated else []),
        *([SHAM] if plan.sham else []),
        *recording.warnings,
        *log.warnings,
        *values["warnings"],
        *presentation.get("warnings", []),
        *onsets.warnings,
        *_timing_warnings(timing),
        *_interruptions(notes),
    ]
    values = {
        **values,
        "headline": f"Sham: {values['headline']}" if plan.sham else values["headline"],
        "caveats": [*_standing(log), *values["caveats"]],
        "warnings": warnings,
        "departures": [*values["departures"], *_shortfall(recording, plan, pipeline)],
        "subject": plan.subject or recording.run.get("subject"),
        "session": recording.run.get("session") or None,
        "details": dict(recording.run.get("details") or {}),
        "set_aside": log.set_aside,
        "continued_in": log.continued_in,
        "sham": plan.sham,
        "started": recording.run.get("started"),
        "device": {
            "name": info.name,
            "sfreq": info.sfreq,
            "electrodes": info.electrodes,
            "reference": info.reference or None,
            "ground": info.ground or None,
            "channels": [info.labels[row] for row in info.indices("eeg")],
        },
        "timing": timing,
        "presentation": presentation,
        "quality": pipeline.quality.overall(),
        "counts": [note.details for note in notes if note.note_kind == "count"],
        "trials": listed_trials(recording, pipeline.trials, pipeline.key_presses),
        "notes": list(_notes(recording, notes, log)),
        "settings": to_mapping(plan.protocol.settings),
        "stimulus_files": recording.run.get("protocol", {}).get("files", {}),
        "seed": plan.seed,
        "rig": to_mapping(rig),
        "versions": {"recorded": recording.run.get("versions"), "analysed": versions()},
    }
    return {**values, "methods": " ".join(_methods(values, recording, plan))}


def _standing(log: RunLog) -> Iterator[str]:
    if log.set_aside:
        yield f"This run was set aside: {log.set_aside.rstrip('.')}."
    if log.continued_in:
        yield f"This is only the start of the run, which is whole in {log.continued_in}."


def _notes(recording: Recording, notes: list[Event], log: RunLog) -> Iterator[dict[str, Any]]:
    """In order: what was written before the run, the notes in it, and those added since."""
    start, end = recording.clock.times[[0, -1]] if recording.clock.times.size else (0.0, 0.0)
    if text := recording.run.get("notes"):
        yield {"text": text, "when": "before", "time_s": 0.0, "kind": "note"}
    for note in notes:
        if note.note_kind not in ROUTINE_NOTES:
            yield {**note.details, "time_s": round(note.time - start, 3), "kind": note.note_kind}
    for later in log.notes:
        yield {**later, "when": "after", "time_s": round(end - start, 3), "kind": "note"}


def _last_details(notes: list[Event], kind: str) -> dict[str, Any]:
    return next((note.details for note in reversed(notes) if note.note_kind == kind), {})


def _timing_warnings(timing: dict[str, Any]) -> Iterator[str]:
    if timing["reason"]:
        yield f"Sample timing is {timing['verdict']}. {timing['reason']}"
    elif timing["verdict"] == "poor":
        yield (
            "Sample timing is poor, which lowers phase locking, and more so at high frequencies. "
            "Move the receiver nearer, and switch off other wireless devices."
        )
    jitter = timing["rig_jitter_ms"]
    if jitter and jitter > JITTER_THAT_MATTERS_MS and timing["onsets_from"] == "markers":
        yield f"This rig's onsets jitter by {jitter:.1f} ms (SD), which lowers phase locking."


def _interruptions(notes: list[Event]) -> Iterator[str]:
    kinds = [note.note_kind for note in notes]
    if "data_lost" in kinds:
        yield f"The device stopped sending data {kinds.count('data_lost')} time(s)."
    if "continued" in kinds:
        yield "The run was interrupted and continued later."
    if fault := _last_details(notes, "fault"):
        yield f"A fault stopped the run: {fault.get('text')}"


def _shortfall(recording: Recording, plan: RunPlan, pipeline: Pipeline) -> Iterator[str]:
    end = _last_details(recording.events, "end")
    if plan.max_trials is not None and pipeline.is_full:
        yield f"Only the first {plan.max_trials} trials were analysed."
    elif end.get("presented", 0) < end.get("planned", 0) and not pipeline.feedback.finished:
        yield f"The run ended after {end['presented']} of {end['planned']} trials."


def _stimulus_and_analysis(protocol: Protocol) -> tuple[str, str]:
    stimulus, *analysis = _SENTENCE_END.split(protocol.paradigm.methods(protocol.settings), 1)
    return stimulus, "".join(analysis)


def _stimulus(recording: Recording, plan: RunPlan, is_presented: bool) -> str:
    """The stimulus as it was presented, whatever settings the analysis was given."""
    run = recording.run
    is_foreign = plan.events or recording.info.replayed or (plan.markers and not is_presented)
    if is_foreign or not can_open(run.get("protocol")):
        return (
            "[Another program presented the stimuli: describe them here, and check that the "
            "analysis's settings suit them.]"
        )
    stimulus, _ = _stimulus_and_analysis(Protocol.from_dict(run["protocol"]))
    end = _last_details(recording.events, "end")
    if end.get("presented", 0) < end.get("planned", 0):
        return f"{stimulus} The run ended after {end['presented']} of these trials."
    return stimulus


def _methods(values: dict[str, Any], recording: Recording, plan: RunPlan) -> Iterator[str]:
    device, timing, presentation = values["device"], values["timing"], values["presentation"]
    if values["simulated"]:
        yield SIMULATED
    electrodes = (
        "" if device["electrodes"] == "unknown" else f" with {device['electrodes']} electrodes"
    )
    yield (
        f"{len(device['channels'])}-channel EEG was recorded{electrodes} at "
        f"{device['sfreq']:g} Hz ({device['name']})."
    )
    yield _stimulus(recording, plan, is_presented=bool(presentation))
    if presentation.get("db_spl") is not None:
        yield f"Sounds were presented at {presentation['db_spl']:g} dB SPL (peak-equivalent)."
    elif presentation.get("level_dbfs") is not None:
        yield f"Sounds peaked at {presentation['level_dbfs']:g} dBFS; their SPL was not measured."
    if presentation.get("vsync"):
        yield f"The screen refreshed at {presentation['refresh_hz']:.1f} Hz."
    if timing["onsets_from"] != "markers":
        yield f"Onsets were taken from channel {timing['onsets_from']}."
    if timing["latency_applied_ms"]:
        yield f"Onsets were corrected for a latency of {timing['latency_applied_ms']:.1f} ms."
    yield from filter(None, (values["methods"], _stimulus_and_analysis(plan.protocol)[1]))
    rejections = ", ".join(f"{reason}: {n}" for reason, n in values["rejections"].items())
    yield (
        f"Of {values['n_trials'] + values['n_rejected']} {counted(values)}, "
        f"{values['n_trials']} were kept"
        + (f" (rejected for {rejections})." if rejections else ".")
    )
    yield f"The data were analysed with rtgamma {__version__}."
