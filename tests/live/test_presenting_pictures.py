"""The presenter against a simulated screen with vsync, which no virtual X screen has."""

import itertools
import os
import select
import sys
from contextlib import closing

import numpy as np
import pytest

from rtgamma.core.rig import Rig, ScreenRig, TriggerRig
from rtgamma.live.presentation import Presenter, open_presenter
from rtgamma.live.stages import OpenStage
from rtgamma.protocols.catalog import load_protocol
from stimuli.errors import StimulusError
from stimuli.frames import Scene
from stimuli.pictures import Checkerboard, Flash, Kanizsa
from stimuli.schedule import CountQuestion, Message, Trial
from stimuli.screen_stage import ScreenStage
from tests.support.stagecraft import Monitor, RecordingLink, SimulatedTime

TRAIN = [
    Trial("reversal", Checkerboard(0.5, 1, reversed=index % 2 == 1), 1.0 * (index == 3))
    for index in range(4)
]
MEASURED = ScreenRig(width_cm=53, distance_cm=80)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs DISPLAY or a pty")


@pytest.fixture
def clock(monkeypatch):
    return SimulatedTime(monkeypatch)


def run(monitor, steps, link=None, attended=False):
    link = link or RecordingLink()
    Presenter(OpenStage(ScreenStage(monitor), {}), attended=attended).run(steps, link)
    return link


def opened(name, rig=None, real=False, accept=False, **changes):
    protocol = load_protocol(name, changes=changes)
    return open_presenter(
        protocol, rig or Rig(), real_participant=real, attended=False, flicker_acknowledged=accept
    )


def stretches(monitor, of=lambda scene: scene.picture):
    """(what was shown, first flip, number of flips) for each unbroken stretch."""
    groups = itertools.groupby(monitor.frames, lambda frame: of(frame[1]))
    return [(shown, (frames := list(group))[0][0], len(frames)) for shown, group in groups]


@pytest.mark.parametrize(
    ("hz", "figure", "gap"), [(60, 42, 120), (59.94, 42, 120), (144, 101, 288)]
)
def test_durations_are_whole_frames_and_markers_are_the_flips(clock, hz, figure, gap):
    monitor = Monitor(clock, hz)
    link = run(monitor, [Trial("a", Kanizsa(0.7, "real"), 2.0), Trial("b", Flash(1), 2.0)])
    _, first, between, second, _ = stretches(monitor)
    assert (first[2], between[2], second[2]) == (figure, gap, 1)
    assert link.markers == link.sent_at == [first[1], second[1]]


def test_reversals_follow_with_no_grey_between_and_each_lights_the_patch(clock):
    monitor = Monitor(clock)
    link = run(monitor, TRAIN)
    assert [(p, n) for p, _, n in stretches(monitor)[1:-1]] == [(t.stimulus, 30) for t in TRAIN]
    lit = [(time, n) for on, time, n in stretches(monitor, lambda scene: scene.patch_lit) if on]
    assert lit == [(time, 3) for time in link.markers] and not link.notes("bad_trial")


@pytest.mark.parametrize(("missed", "spoiled"), [(165, [1]), (183, [1, 2]), (270, [])])
def test_a_late_frame_spoils_the_trials_that_it_touches(clock, missed, spoiled):
    link = run(Monitor(clock, missed=[missed]), TRAIN)
    expected = [{"onset": link.markers[index], "reason": "late frame"} for index in spoiled]
    assert link.notes("bad_trial") == expected
    assert link.notes("presentation")[-1]["late_frames"] == bool(spoiled)
    frames = np.diff(link.markers) * 60
    assert frames == pytest.approx([30, 31 if len(spoiled) == 2 else 30, 30])


def test_escape_blanks_the_next_frame_and_ends_the_run(clock):
    monitor = Monitor(clock, keys=lambda scene: ["escape"] * (scene.picture is not None))
    link = run(monitor, TRAIN)
    assert stretches(monitor)[1][2] == 1 and monitor.frames[-1][1] == Scene()
    assert link.notes("bad_trial") == [{"onset": link.markers[0], "reason": "cut short"}]
    assert len(link.markers) == len(link.notes("escape")) == 1


def test_a_pattern_that_returns_after_a_pause_is_not_passed_off_as_a_reversal(clock):
    presses = [1002.7, 1010.0]
    monitor = Monitor(
        clock, keys=lambda _: ["p"] * bool(presses and clock.now > presses[0] and presses.pop(0))
    )
    link = run(monitor, TRAIN)
    assert np.diff(link.markers) == pytest.approx([0.5, 9.5, 0.5], abs=0.1)
    assert link.notes("pause") == link.notes("resume") == [{"by": "key"}]
    assert link.notes("bad_trial") == [{"onset": link.markers[2], "reason": "pattern interrupted"}]


def test_the_participant_answers_by_keyboard(clock):
    keys = iter(["p", "space", "return", "1", "x", "9", "backspace", "2", "return"])
    monitor = Monitor(clock, keys=lambda scene: [next(keys)] if scene.text else [])
    link = run(monitor, [Message("Žiūrėkite"), TRAIN[3], CountQuestion("Kiek?", 13)], attended=True)
    assert link.notes("count") == [{"true": 13, "reported": 12}] and not link.notes("pause")
    texts = [text for text, *_ in stretches(monitor, lambda scene: scene.text) if text]
    assert texts[0] == "Žiūrėkite\n\nPress the space bar to go on."
    assert texts[-1] == "Kiek?\n\n12_\n\nType the number, then press Enter."


def test_fast_flicker_is_refused_before_a_window_opens():
    with pytest.raises(StimulusError, match=r"4\.0 Hz.*--accept-flicker"):
        opened("checkerboard", reversal_s=0.25)


def test_flicker_is_judged_again_by_the_screens_own_frames(clock):
    with pytest.raises(StimulusError, match=r"3\.0 Hz"):
        run(Monitor(clock), [Trial("reversal", Checkerboard(0.341, 1), 0)] * 3)


def test_a_real_run_needs_the_screens_size_and_distance():
    with pytest.raises(StimulusError, match=r"width_cm.*distance_cm"):
        opened("kanizsa", Rig(screen=ScreenRig(width_cm=53)), real=True)


@linux_only
def test_only_a_simulated_participant_may_go_without_a_display(clock, monkeypatch, capsys):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(StimulusError, match=r"no display|need PsychoPy"):
        opened("checkerboard", Rig(screen=MEASURED), real=True)
    link = RecordingLink()
    opened("checkerboard", accept=True, reversal_s=0.25).run(TRAIN, link)
    assert np.diff(link.markers) == pytest.approx([0.5] * 3)
    assert "clock stands in" in link.notes("presentation")[0]["warnings"][0]
    assert "photosensitive epilepsy" in capsys.readouterr().err


def test_a_real_strobe_needs_a_trigger_box():
    with pytest.raises(StimulusError, match=r"triggers\.port"):
        opened("flash", real=True, strobe=True)


@pytest.fixture
def serial_line(monkeypatch):
    monkeypatch.setattr("rtgamma.live.presentation.LEAD_IN_S", 0.1)
    monkeypatch.delenv("DISPLAY", raising=False)
    far_end, port = os.openpty()
    with os.fdopen(far_end, "rb", buffering=0) as line:
        yield line, Rig(triggers=TriggerRig(port=os.ttyname(port)))
    os.close(port)


@linux_only
@pytest.mark.live
def test_a_strobe_fires_by_trigger_with_no_window(serial_line):
    line, rig = serial_line
    link, received = RecordingLink(), b""
    with closing(opened("flash", rig, real=True, strobe=True)) as presenter:
        presenter.run([Trial("flash", Flash(1, True), 0.4, code) for code in (7, 200)], link)
        while len(received) < 2 and select.select([line], [], [], 30)[0]:
            received += line.read(10)
    assert list(received) == [7, 200] and len(link.markers) == 2


@linux_only
@pytest.mark.live
@pytest.mark.parametrize("strobe", [False, True])
def test_losing_the_trigger_box_stops_only_a_strobe(serial_line, strobe):
    line, rig = serial_line
    link, steps = RecordingLink(), [Trial("flash", Flash(1, strobe), 0.4)] * 5
    with closing(opened("flash", rig, strobe=strobe)) as presenter:
        line.close()
        if strobe:
            with pytest.raises(StimulusError, match="strobe cannot fire"):
                presenter.run(steps, link)
            assert link.notes("bad_trial")[0]["onset"] == link.markers[-1]
        else:
            presenter.run(steps, link)
            assert link.done == 5
            assert "no triggers" in link.notes("presentation")[-1]["warnings"][-1]
