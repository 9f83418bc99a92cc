import numpy as np
import pytest

from devices.source import Channel, SourceInfo
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.live.continuation import Continuation
from rtgamma.live.presenter_process import remaining_steps
from rtgamma.live.resolved_plan import ResolvedPlan
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.read import read_recording
from rtgamma.recording.xdf.writer import XdfWriter
from stimuli.schedule import Trial

INFO = SourceInfo("amp", 250.0, (Channel("Cz"), Channel("Oz")))
PLAN = RunPlan(load_protocol("kanizsa", changes={"trials": 40}), "a", seed=3)


def trials_of(steps):
    return [step for step in steps if isinstance(step, Trial)]


def interrupted(path, n_markers, first_stamp=100.0):
    writer = XdfWriter(path, INFO, PLAN.record("lsl:amp", Rig()))
    writer.add_samples(np.zeros((2, 2500)), first_stamp + np.arange(2500) / 250)
    for index, trial in enumerate(trials_of(PLAN.protocol.steps(3))[:n_markers]):
        time = first_stamp + index / 10
        if trial.practice:
            writer.add_event(Event.note(time, "practice", onset=time))
        writer.add_event(Event(time, trial.name))
    writer.close()
    return Continuation.of(path)


def test_a_continued_run_presents_each_trial_once_though_targets_are_not_analysed(tmp_path):
    resolved, steps = ResolvedPlan(PLAN, "lsl:amp", INFO, Rig()), PLAN.protocol.steps(3)
    resolved.continue_from(interrupted(tmp_path / "a.xdf", 30))
    assert "target" in [trial.name for trial in trials_of(steps)[8:30]]
    assert resolved.n_planned == 40
    assert trials_of(remaining_steps(steps, resolved.n_before)) == trials_of(steps)[30:]


def test_another_device_cannot_continue_it(tmp_path):
    other = SourceInfo("amp", 500.0, INFO.channels)
    with pytest.raises(ValueError, match="same device"):
        ResolvedPlan(PLAN, "lsl:amp", other, Rig()).continue_from(
            interrupted(tmp_path / "a.xdf", 30)
        )


def test_after_a_reboot_new_stamps_still_follow_the_old(tmp_path):
    from pylsl import local_clock

    continuation = interrupted(tmp_path / "a.xdf", 30, first_stamp=local_clock() + 1e6)
    writer = XdfWriter(tmp_path / "b.xdf", INFO, continuation.old.run)
    shift_s = continuation.copy_into(writer)
    writer.add_samples(np.ones((2, 2500)), local_clock() + shift_s + np.arange(2500) / 250)
    writer.close()
    clock = read_recording(tmp_path / "b.xdf").clock
    assert np.flatnonzero(clock.breaks).tolist() == [2500]
    assert 0 < clock.times[2500] - clock.times[2499] < 600
