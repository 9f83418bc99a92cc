"""What the participant is shown and played around the trials, and what becomes of their keys."""

import itertools
from contextlib import closing
from dataclasses import fields

import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig, ScreenRig
from rtgamma.live import stages
from rtgamma.live.presentation import open_presenter
from rtgamma.live.presenter_process import remaining_steps
from rtgamma.protocols.catalog import load_protocol
from rtgamma.protocols.texts import Texts
from stimuli.errors import StimulusError
from stimuli.raster import Canvas
from stimuli.schedule import Message, Trial
from tests.support.stagecraft import Monitor, RecordingLink, SimulatedTime, answers_in

RIG = Rig(screen=ScreenRig(width_cm=53, distance_cm=80))
NAMES = [item.name for item in fields(Texts) if item.name != "key_names"]
GREEK = {
    "instructions": "οδηγίες",
    "question": "πόσα",
    "break_text": "διάλειμμα",
    "texts": {name: f"κείμενο {index}" for index, name in enumerate(NAMES)},
}


@pytest.fixture
def clock(monkeypatch):
    return SimulatedTime(monkeypatch)


@pytest.fixture
def present(clock, monkeypatch):
    def run(protocol, keys=None, link=None, real=True, **options):
        monitor, link = Monitor(clock, keys=keys), link or RecordingLink(reply=lambda: (True, 7))
        monitor.canvas = Canvas(800, 600, 15, 80, 2.2)
        monkeypatch.setattr(stages, "Window", lambda *_, **__: monitor)
        options |= {"real_participant": real, "attended": True, "flicker_acknowledged": False}
        with closing(open_presenter(protocol, RIG, **options)) as presenter:
            presenter.run(protocol.steps(0), link)
        return link, [scene for scene, _ in itertools.groupby(s for _, s in monitor.frames)]

    return run


def test_a_translated_run_shows_no_english_and_departs_from_no_paper(clock, present):
    assert not load_protocol("kanizsa", changes=GREEK).departures()
    protocol = load_protocol("kanizsa", changes=GREEK | {"trials": 4, "block_trials": 2})
    pause = []

    def paused():
        pause.extend([clock.now + 6] * (len(link.markers) == 11))
        return bool(pause) and clock.now < pause[0]

    link = RecordingLink(reply=lambda: (True, 7), paused=paused)
    _, scenes = present(protocol, link=link, sham=True)
    meaning = {text: name for name, text in GREEK["texts"].items()}
    pages = [[meaning.get(part, part) for part in s.text.split("\n\n")] for s in scenes if s.text]
    question = ["πόσα", "_", "enter_number"]
    assert pages == [
        *([name, "go_on"] for name in ("seizure_warning", "sham", "οδηγίες", "target", "practice")),
        question,
        *([name, "go_on"] for name in ("true_count", "practice_over")),
        question,
        ["διάλειμμα", "go_on"],
        ["paused"],
        question,
        ["closing"],
    ]
    assert [scene.picture.figure for scene in scenes if scene.text and scene.picture] == ["target"]
    assert len(link.markers) == 8 + 4 and link.done == 4 and len(link.notes("count")) == 2


def test_the_target_tone_is_heard_before_the_first_trial_and_gets_no_marker(clock, present):
    card = clock.plug_in()
    link, scenes = present(load_protocol("oddball", changes={"trials": 4}))
    heard = card.onsets()
    assert link.markers == pytest.approx(heard[1:], abs=1e-4) and not scenes
    _, samples = card.heard()
    assert np.abs(np.fft.rfft(samples[:2000], 48000)).argmax() == pytest.approx(2000, abs=10)


def pressing(clock, link, script):
    """A participant who presses the script's next (key, delay) after each marker."""

    def keys(_):
        index = len(link.markers) - 1
        if index in script and clock.now >= link.markers[index] + script[index][1]:
            return [script.pop(index)[0]]
        return []

    return keys


def test_practice_gives_feedback_and_only_later_presses_count(clock, present):
    changes = {"trials": 4, "practice_trials": 4, "keys": {"target": "j", "real": "f"}}
    protocol = load_protocol("kanizsa", changes=changes)
    names = [step.name for step in protocol.steps(0) if isinstance(step, Trial)]
    practice = {"target": ("j", 0.4), "real": ("j", 0.4), "illusory": ("f", 1.2)}
    task = {"target": ("j", 0.45), "real": ("f", 1.7), "no_triangle": ("j", 0.05)}
    script = {i: p for i, name in enumerate(names) if (p := (task, practice)[i < 4].get(name))}
    link = RecordingLink(reply=lambda: (True, None))
    _, scenes = present(protocol, pressing(clock, link, script), link)
    texts = protocol.settings.texts
    feedback = {"real": texts.wrong, "illusory": texts.false_alarm}
    shown = [scene.text for scene in scenes if scene.text and texts.go_on not in scene.text]
    assert shown == [*(feedback.get(name, texts.correct) for name in names[:4]), texts.closing]
    answers = {answer.condition: answer for answer in answers_in(protocol, link.events)}
    assert {name: answer.outcome for name, answer in answers.items()} == {
        "target": "correct",
        "real": "missed",
        "illusory": "correct",
        "no_triangle": "correct",
    }
    assert answers["target"].values["rt_ms"] == pytest.approx(450, abs=8.4)
    assert not link.notes("count") and "ount" not in protocol.settings.instructions


def test_the_last_trial_may_be_answered_after_its_gap_but_not_after_a_stop(clock, present):
    changes = {"trials": 1, "practice_trials": 0, "gap_s": [0.3, 0.3], "keys": {"illusory": "f"}}
    protocol, link = load_protocol("kanizsa", changes=changes), RecordingLink(reply=lambda: (1, 0))
    present(protocol, pressing(clock, link, {0: ("f", 1.4)}), link)
    assert [answer.outcome for answer in answers_in(protocol, link.events)] == ["correct"]
    link = RecordingLink(reply=lambda: (True, None))
    _, scenes = present(protocol, pressing(clock, link, {0: ("escape", 0.3)}), link)
    assert [answer.outcome for answer in answers_in(protocol, link.events)] == [None]
    assert protocol.settings.texts.closing not in [scene.text for scene in scenes]


def test_a_simulated_participant_presses_until_a_person_does(clock, present):
    clock.plug_in()
    keys = {"target": "space", "standard": "f"}
    protocol = load_protocol("oddball", changes={"trials": 8, "keys": keys})
    link = RecordingLink(reply=lambda: (True, None))
    present(protocol, pressing(clock, link, {5: ("f", 0.15)}), link, real=False, simulated=True)
    answers = answers_in(protocol, link.events)
    assert sum(bool(a.press and a.press.details.get("simulated")) for a in answers[:5]) >= 4
    assert answers[5].values["rt_ms"] == pytest.approx(150, abs=5)
    assert [answer.outcome for answer in answers[6:]] == ["missed"] * 2


def test_a_continued_run_shows_the_target_again_but_has_no_practice():
    steps = remaining_steps(load_protocol("kanizsa").steps(0), 3)
    assert [type(step) for step in steps[:3]] == [Message, Message, Trial] and steps[1].example


def test_the_seizure_warning_can_be_neither_left_out_nor_unreadable(present):
    with pytest.raises(InputError, match="seizure_warning is empty"):
        load_protocol("flash", changes={"texts": {"seizure_warning": " "}})
    unwritten = {"texts": {"seizure_warning": "\U0002a6d6\U00013001"}}
    with pytest.raises(StimulusError, match="No installed font shows the seizure warning"):
        present(load_protocol("flash", changes=unwritten))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"keys": {"taget": "f"}}, "Did you mean target"),
        ({"keys": {"target": "p"}}, "other than p"),
        ({"keys": "space"}, "must be a table"),
        ({"keys": {"target": "none"}, "correct_only": True}, "correct_only needs keys"),
        ({"response_s": [0.5, 0.5]}, "must span"),
    ],
)
def test_a_task_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_protocol("oddball", changes=changes)
