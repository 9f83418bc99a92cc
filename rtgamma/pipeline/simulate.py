"""A simulated recording, made faster than real time."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from devices.spec import DeviceSpec
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.pipeline.participant import open_participant
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import Protocol
from rtgamma.recording.xdf.disk import check_room
from rtgamma.recording.xdf.writer import XdfWriter

FIRST_STAMP = 1000.0
FRAME_S = 1 / 60  # what a flash lasts
LEAD_IN_S = 2  # as in a live run


def simulate(
    protocol: Protocol,
    device: str,
    path: Path,
    seed: int | None = None,
    *,
    subject: str = "simulated",
    progress: Callable[[float], None] | None = None,
) -> int:
    """Write the recording and return its number of trials.

    `seed` is the schedule's; by default it follows the participant's.
    """
    participant = open_participant(DeviceSpec.parse(device))
    info = participant.info
    plan = RunPlan(protocol, subject, participant.traits.seed if seed is None else seed)
    spec, trials = plan.analysis_for(info, Rig()).spec, plan.trials()
    lengths = [(trial.stimulus.duration_s or FRAME_S) + trial.gap_s for trial in trials]
    onsets = max(-spec.tmin, spec.rest_s) + LEAD_IN_S + np.cumsum([0, *lengths[:-1]])
    end_s = onsets[-1] + max(lengths[-1], spec.tmax) + 1
    check_room(path.parent, info, end_s)
    writer = XdfWriter(path, info, plan.record(info.name, Rig()))

    def record_until(time_s: float) -> None:
        while (n := min(int(time_s * info.sfreq) - participant.n_made, int(info.sfreq))) > 0:
            stamps = FIRST_STAMP + (participant.n_made + np.arange(n)) / info.sfreq
            writer.add_samples(participant.next_samples(n), stamps)
            writer.flush()
            if progress:
                progress(participant.n_made / info.sfreq / (end_s + 1))

    for trial, onset in zip(trials, onsets.tolist(), strict=True):
        record_until(onset - 1)  # heard early, since jitter can put a stimulus before its marker
        participant.hear(onset, protocol.paradigm.simulated_response(protocol.settings, trial.name))
        stamp = FIRST_STAMP + onset
        if trial.practice:
            writer.add_event(Event.note(stamp, "practice", onset=stamp))
        writer.add_event(Event(stamp, trial.name))
    record_until(end_s)
    writer.close()
    if progress:
        progress(1.0)
    return sum(not trial.practice for trial in trials)
