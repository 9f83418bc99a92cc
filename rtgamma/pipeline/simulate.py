"""A simulated recording, made faster than real time."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.spec import DeviceSpec
from rtgamma.core.events import FILE_NOTE, Event
from rtgamma.core.rig import Rig
from rtgamma.pipeline.closed_loop import clicks_note, simulated_response
from rtgamma.pipeline.earlier_runs import with_latest_igf
from rtgamma.pipeline.participant import open_participant
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.simulated_keys import SimulatedKeys
from rtgamma.protocols.catalog import Protocol
from rtgamma.recording.xdf.disk import check_room
from rtgamma.recording.xdf.writer import XdfWriter

FIRST_STAMP = 1000.0
FRAME_S = 1 / 60  # what a flash lasts
LEAD_IN_S = 2  # as in a live run
# A live run queues each sound this long before the analysis has the samples of its onset.
DECIDED_AHEAD_S = 0.7


def simulate(
    protocol: Protocol,
    device: str,
    path: Path,
    seed: int | None = None,
    *,
    subject: str = "simulated",
    progress: Callable[[float], None] | None = None,
) -> int:
    """Write the recording and return its number of trials. It stops where a live run would.

    `seed` is the schedule's; by default it follows the participant's. An IGF to stimulate at
    comes from the screenings beside `path`.
    """
    protocol.check_presents()
    participant = open_participant(DeviceSpec.parse(device))
    info = participant.info
    plan = RunPlan(protocol, subject, participant.traits.seed if seed is None else seed)
    if protocol.awaits_igf:
        protocol = with_latest_igf(plan, path.parent, info)
        plan = replace(plan, protocol=protocol)
    spec, trials = plan.analysis_for(info, Rig()).spec, plan.trials()
    lengths = [(trial.stimulus.duration_s or FRAME_S) + trial.gap_s for trial in trials]
    onsets = max(-spec.tmin, spec.rest_s) + LEAD_IN_S + np.cumsum([0, *lengths[:-1]])
    ends_s = onsets + np.maximum(lengths, spec.tmax) + 1  # of a run that ends with each trial
    check_room(path.parent, info, ends_s[-1])
    writer = XdfWriter(path, info, plan.record(info.name, Rig()))

    may_adapt = getattr(protocol.settings, "stop_early", False) or any(t.adaptive for t in trials)
    pipeline = Pipeline(protocol, plan.context(info, Rig())) if may_adapt else None

    def record_until(time_s: float) -> None:
        while (n := min(int(time_s * info.sfreq) - participant.n_made, int(info.sfreq))) > 0:
            stamps = FIRST_STAMP + (participant.n_made + np.arange(n)) / info.sfreq
            samples = participant.next_samples(n)
            writer.add_samples(samples, stamps)
            writer.flush()
            if pipeline:
                pipeline.push(samples, stamps, np.zeros(n, bool))
            if progress:
                progress(participant.n_made / info.sfreq / (ends_s[-1] + 1))

    n_presented, keys = 0, SimulatedKeys(protocol.settings.key_task, plan.seed)
    for scheduled, onset in zip(trials, onsets.tolist(), strict=True):
        record_until(onset - DECIDED_AHEAD_S)
        if pipeline:
            pipeline.result(final=False)
            if pipeline.feedback.finished:
                break
        trial = pipeline.feedback.applied_to(scheduled) if pipeline else scheduled
        stamp = FIRST_STAMP + onset
        clicks = clicks_note(trial, stamp)
        participant.hear(onset, simulated_response(protocol, trial.name, clicks))
        practice = Event.note(stamp, "practice", onset=stamp) if trial.practice else None
        file = Event.note(stamp, FILE_NOTE, onset=stamp, file=trial.file) if trial.file else None
        marker, presses = Event(stamp, trial.name), keys.notes(trial.name, stamp)
        for event in filter(None, (practice, clicks, file, marker, *presses)):
            writer.add_event(event)
            if pipeline:
                pipeline.add_event(event)
        n_presented += 1
    record_until(ends_s[n_presented - 1])
    writer.close()
    if progress:
        progress(1.0)
    return sum(not trial.practice for trial in trials[:n_presented])
