"""From markers and presses to accuracy, reaction times and the trials that are analysed."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtgamma
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig, SoundRig
from rtgamma.pipeline.key_summary import key_summary
from rtgamma.pipeline.pipeline import Pipeline
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.read import read_recording
from tests.support.stagecraft import answers_in

GO_NO_GO = load_protocol("oddball", preset="keys", changes={"trials": 12, "target_share": 0.5})


def press(time, key="space"):
    return Event.note(time, "key", key=key, within_ms=4.0)


def keyboard(time, listening):
    return Event.note(time, "keyboard", listening=listening)


SESSION = [
    keyboard(0, True),
    *(Event(2, "target"), Event.note(2, "practice", onset=2), press(2.2)),
    *(Event(4, "target"), press(4.05, "x"), press(4.3), press(4.5, "x")),  # early, first, second
    *(Event(6, "target"), press(7.6)),  # too late
    *(Event(8, "target"), press(8.4, "x")),
    *(Event(10, "standard"), Event(10.5, "standard"), press(10.9)),  # the second one's
    *(Event(12, "target"), Event(12.45, "standard"), press(12.5)),  # too early to be the second's
    *(Event(14, "standard"), keyboard(14.5, False), keyboard(14.8, True)),
    *(Event(16, "target"), Event.note(16.3, "key"), press(16.7)),
    keyboard(20, False),
]


@given(st.permutations(SESSION))
@settings(max_examples=20)
def test_each_press_goes_to_its_trial_in_whatever_order_the_events_come(events):
    summary = key_summary(GO_NO_GO.settings.key_task, answers_in(GO_NO_GO, events), final=True)
    responses = summary.values["responses"]
    assert [tuple(trial.values()) for trial in responses["trials"]] == [
        ("target", "space", 300, True),
        ("target", None, None, False),
        ("target", "x", 400, False),
        ("standard", None, None, True),
        ("standard", "space", 400, False),
        ("target", "space", 500, True),
        ("standard", None, None, True),
        ("standard", None, None, None),
        ("target", "space", 700, True),
    ]
    target, standard = responses["conditions"].values()
    assert (target["accuracy"], target["rt_mean_ms"], target["rt_sd_ms"]) == (0.6, 500, 200)
    assert (standard["n_trials"], standard["n_false_alarms"], standard["rt_mean_ms"]) == (
        3,
        1,
        None,
    )
    assert "only 3 of 5 target" in summary.caveats[0] and "1 trial(s)" in summary.warnings[0]
    assert "±4 ms" in summary.methods[1] and "not measured" in summary.methods[1]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("keys") / "run.xdf"
    simulate(GO_NO_GO, "sim:gel64,channels=Cz+Pz,sfreq=125,seed=1", path)
    return read_recording(path)


def answered(recording, delays):
    """The recording, with a press at these delays after the trials of these numbers."""
    markers = [event for event in recording.events if event.note_kind is None]
    others = [event for event in recording.events if event.note_kind != "key"]
    presses = [press(markers[index].time + delay_s) for index, delay_s in delays.items()]
    return replace(recording, events=sorted(others + presses, key=lambda event: event.time))


def test_only_correct_trials_are_analysed_live_and_from_the_file(recording):
    names = [event.name for event in recording.events if event.note_kind is None]
    missed, *hits = [index for index, name in enumerate(names) if name == "target"]
    # These come after their epoch is whole.
    recording = answered(recording, dict.fromkeys([0, *hits], 1.45))
    result = rtgamma.analyze(recording, settings={"correct_only": True})
    rejected = {i: t["reason"] for i, t in enumerate(result["trials"]) if t["correct"] is False}
    assert rejected == {0: "key not withheld", missed: "no key pressed"}
    assert result["responses"]["conditions"]["target"]["rt_median_ms"] == 1450
    assert "key not withheld" not in rtgamma.analyze(recording)["rejections"]

    live = Pipeline(GO_NO_GO.changed(correct_only=True), Context(recording.info))
    events, clock = list(recording.events), recording.clock
    for start in range(0, clock.times.size, 10):
        span = slice(start, start + 10)
        while events and events[0].time + 0.1 <= clock.times[span][-1]:
            live.add_event(events.pop(0))
        live.push(recording.samples[:, span], clock.times[span], clock.breaks[span])
    assert (live.n_kept, live.rejections) == (result["n_trials"], result["rejections"])


def test_reaction_times_count_from_the_sound_and_stop_with_the_trials(recording):
    late = Rig(sound=SoundRig(latency_ms=40))
    result = rtgamma.analyze(answered(recording, {0: 0.5}), rig=late, max_trials=3)
    assert [trial["rt_ms"] for trial in result["responses"]["trials"]] == [460, None, None]


def test_a_recording_without_keys_has_no_correct_withholding(recording):
    silent = replace(recording, events=[e for e in recording.events if e.note_kind is None])
    result = rtgamma.analyze(silent, settings={"correct_only": True})
    assert result["rejections"] == {"keys not recorded": 12}
    assert result["responses"]["accuracy"] is None and "No key presses" in result["caveats"][0]


def test_a_target_whose_eeg_is_left_out_is_still_scored(tmp_path):
    protocol = load_protocol("kanizsa", preset="keys", changes={"trials": 12, "practice_trials": 1})
    simulate(protocol, "sim:gel64,channels=Cz+Oz,sfreq=125,seed=1", tmp_path / "run.xdf")
    result = rtgamma.analyze(tmp_path / "run.xdf")
    target = result["responses"]["conditions"]["target"]
    assert target["n_trials"] == 3 and 250 < target["rt_mean_ms"] < 700
    assert "target" not in result["conditions"] and "participant counted" not in result["methods"]
    assert any(text.startswith("Simulated key presses") for text in result["sentences"])
