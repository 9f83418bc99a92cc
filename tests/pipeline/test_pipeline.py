from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtgamma
from rtgamma.core.events import Event
from rtgamma.core.result import jsonable
from rtgamma.core.rig import Rig, SoundRig, TriggerRig
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.read import read_recording

DEVICE = "sim:dry3,igf=40,strength=8,seed=2"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    @cache
    def record(name, device=DEVICE):
        protocol = load_protocol(name, changes={"trials": 10, "practice_trials": 0})
        path = tmp_path_factory.mktemp(name) / "run.xdf"
        simulate(protocol, device, path)
        recording = read_recording(path)
        return protocol, replace(recording, samples=recording.samples[:, :])

    return record


def pushed(protocol, recording, sizes, marker_lag_s):
    pipeline, clock = Pipeline(protocol, Context(recording.info)), recording.clock
    events, start = list(recording.events), 0
    for size in np.resize(sizes, clock.times.size):
        span = slice(start, start := start + size)
        if not clock.times[span].size:
            break
        while events and events[0].time + marker_lag_s <= clock.times[span][-1]:
            pipeline.add_event(events.pop(0))
        pipeline.push(recording.samples[:, span], clock.times[span], clock.breaks[span])
    for event in events:
        pipeline.add_event(event)
    pipeline.finish()
    return jsonable(pipeline.result(final=True).values)


@pytest.mark.parametrize("name", ["chirp", "assr", "oddball", "kanizsa"])
@settings(max_examples=4)
@given(
    sizes=st.lists(st.integers(1, 1500), min_size=1, max_size=6).filter(lambda s: max(s) > 40),
    marker_lag_s=st.floats(-5, 5),
)
def test_chunking_and_marker_delay_change_nothing(recorded, name, sizes, marker_lag_s):
    protocol, recording = recorded(name)
    in_pieces = pushed(protocol, recording, sizes, marker_lag_s)
    assert in_pieces["n_trials"] >= 4
    assert in_pieces == pushed(protocol, recording, [10**6], -np.inf)


def test_spoiled_trials_are_counted_and_practice_is_not(recorded):
    _, recording = recorded("assr")
    first, second = (event.time for event in recording.events[:2])
    notes = [
        Event.note(first, "practice", onset=first),
        Event.note(second, "bad_trial", onset=second, reason="underrun"),
        Event(recording.clock.times[-1] + 5, "40"),
    ]
    result = rtgamma.analyze(replace(recording, events=recording.events + notes))
    assert result["n_trials"] + result["n_rejected"] == 10
    assert result["rejections"].items() >= {"underrun": 1, "outside the data": 1}.items()


def test_a_marked_channel_leaves_the_estimate_from_then_on(recorded):
    _, recording = recorded("assr")
    mark = Event.note(recording.events[6].time, "channel", label="FCz", bad=True, by="user")
    result = rtgamma.analyze(replace(recording, events=[*recording.events, mark]))
    channels = result["conditions"]["40"]["channels"]
    assert channels["FCz"]["n_trials"] <= 6 < channels["FC3"]["n_trials"]
    assert result["notes"][0]["label"] == "FCz"


def test_a_channel_that_goes_flat_leaves_the_estimate(recorded):
    _, recording = recorded("assr")
    samples = recording.samples.copy()
    samples[0, samples.shape[1] // 2 :] = 3.0
    result = rtgamma.analyze(replace(recording, samples=samples))
    channels = result["conditions"]["40"]["channels"]
    assert result["quality"]["FC3"]["status"] == "bad"
    assert channels["FC3"]["n_trials"] <= 5 < channels["FCz"]["n_trials"]


def test_max_trials_takes_the_first_ones(recorded):
    _, recording = recorded("assr")
    first_four = rtgamma.analyze(replace(recording, events=recording.events[:4]))
    assert rtgamma.analyze(recording, max_trials=4)["conditions"] == first_four["conditions"]


def test_the_rigs_latency_is_applied_and_recorded(recorded):
    _, late = recorded("chirp", DEVICE + ",latency_ms=80")
    uncorrected = rtgamma.analyze(late)
    corrected = rtgamma.analyze(late, rig=Rig(sound=SoundRig(latency_ms=80)))
    shift = uncorrected["igf"]["latency_ms"] - corrected["igf"]["latency_ms"]
    assert shift == pytest.approx(80, abs=5)
    assert corrected["timing"]["latency_applied_ms"] == 80
    assert "80.0 ms" in corrected["methods"]


def test_onsets_from_a_sensor_undo_the_jitter_of_the_markers(recorded):
    _, recording = recorded("assr")
    times, true = recording.clock.times, np.array([event.time for event in recording.events])
    sensor = sum(np.clip((times - t) / 0.004 + 0.5, 0, 1) * (times < t + 0.1) for t in true[1:])
    lags = np.random.default_rng(0).uniform(0.02, 0.07, true.size)
    channels = (
        *recording.info.channels,
        replace(recording.info.channels[0], label="mic", kind="misc"),
    )
    jittered = replace(
        recording,
        info=replace(recording.info, channels=channels),
        samples=np.vstack([recording.samples, 500 * sensor]),
        events=[Event(time, "40") for time in true - lags],
    )
    by_marker = rtgamma.analyze(jittered)
    by_sensor = rtgamma.analyze(jittered, rig=Rig(triggers=TriggerRig(onset_channel="mic")))
    assert by_marker["conditions"]["40"]["channels"]["FCz"]["itc"] < 0.6
    assert by_sensor["conditions"]["40"]["channels"]["FCz"]["itc"] > 0.8
    assert by_sensor["timing"]["n_onsets_missing"] == 1
