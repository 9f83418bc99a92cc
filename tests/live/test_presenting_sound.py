"""The presenter against a simulated driver, which can have each fault that real ones have."""

import builtins
from contextlib import closing

import numpy as np
import pytest

from rtgamma.core.rig import Rig, SoundRig
from rtgamma.live.presentation import open_presenter
from rtgamma.live.sound_check import play_test_sound
from rtgamma.protocols.catalog import load_protocol
from stimuli.errors import StimulusError
from stimuli.schedule import CountQuestion, Message, Trial
from stimuli.sounds import ClickTrain, steady_click_times
from tests.support.stagecraft import RecordingLink, SimulatedTime

CLICKS = ClickTrain(steady_click_times(40, 1.0), 1.0)
TRIALS = [Trial("40", CLICKS, 0.9 + 0.0137 * index) for index in range(6)]


@pytest.fixture
def clock(monkeypatch):
    return SimulatedTime(monkeypatch)


def presenter(sound=None, real=True, attended=False, sham=False):
    return open_presenter(
        load_protocol("assr"),
        Rig(sound=sound or SoundRig()),
        real_participant=real,
        attended=attended,
        flicker_acknowledged=False,
        sham=sham,
    )


def run(steps=TRIALS, link=None, **options):
    link = link or RecordingLink()
    with closing(presenter(**options)) as opened:
        opened.run(steps, link)
    return link


def warnings_of(link):
    return " ".join(link.notes("presentation")[-1]["warnings"])


def test_markers_say_when_each_sound_starts_and_leave_just_before(clock):
    card = clock.plug_in(true_rate=48000 * 1.00003)
    link = run()
    assert link.markers == pytest.approx(card.onsets(), abs=2e-4)
    periods = [1 + trial.gap_s for trial in TRIALS[:-1]]
    assert np.diff(card.onsets()) == pytest.approx(periods, abs=1e-4)
    ahead = np.subtract(link.markers, link.sent_at)
    assert (ahead > 0.02).all() and (ahead <= 0.05).all()
    rendered = CLICKS.render(48000) * 10 ** (-30 / 20)
    for ear in (0, 1):
        np.testing.assert_allclose(card.heard(ear)[1], np.tile(rendered[rendered != 0], 6), 1e-6)
    assert link.done == 6 and not link.notes("bad_trial") and card.closed
    assert link.notes("presentation")[-1]["timing"] == "good"


def test_sounds_without_gaps_join_to_the_sample(clock):
    card = clock.plug_in()
    run([Trial("40", ClickTrain((0.0, 0.025), 0.05), 0.0)] * 20)
    assert np.diff(card.onsets(quiet_s=0.01)) == pytest.approx([0.025] * 39, abs=1e-8)


def test_db_spl_is_claimed_only_when_the_rig_has_measured_it(clock):
    clock.plug_in()
    link = run(TRIALS[:1])
    assert link.notes("presentation")[0]["db_spl"] is None and "not measured" in warnings_of(link)
    card = clock.plug_in()
    link = run(TRIALS[:1], sound=SoundRig(full_scale_db_spl=100))
    assert link.notes("presentation")[0]["db_spl"] == 60 and not warnings_of(link)
    assert np.abs(card.heard()[1]).max() == pytest.approx(0.01)


@pytest.mark.parametrize("reported", [True, False])
def test_an_underrun_spoils_its_own_trial_and_later_markers_stay_true(clock, reported):
    card = clock.plug_in()
    link = RecordingLink()
    mark = link.mark

    def mark_and_plan_underrun(time, name):
        mark(time, name)
        if len(link.markers) == 3:
            card.underruns.append((time + 0.3, 0.03, reported))

    link.mark = mark_and_plan_underrun
    run(link=link)
    assert link.notes("bad_trial") == [{"onset": link.markers[2], "reason": "sound underrun"}]
    assert link.markers == pytest.approx(card.onsets(), abs=1e-5)
    assert link.notes("presentation")[-1]["underruns"] == 1


def test_a_card_whose_clock_never_settles_still_plays_but_is_called_degraded(clock):
    card = clock.plug_in(stamp=lambda now, dac: (now, dac + 0.001 * np.sin(4 * dac)))
    card.underruns = [(1003.0 + 5 * index, 0.03, True) for index in range(20)]
    link = run(TRIALS[:2])
    assert link.done == 2 and "could not settle" in warnings_of(link)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda now, dac: (0.0, 0.0),
        lambda now, dac: (0.0, dac),
        lambda now, dac: (now, now - 0.02),
        lambda now, dac: (now, dac + 0.0213 * (round(dac * 46.875) % 2)),
    ],
    ids=["zero", "no current time", "in the past", "a buffer off half the time"],
)
def test_unusable_driver_times_are_worked_around_and_called_degraded(clock, stamp):
    card = clock.plug_in(stamp=stamp)
    link = run()
    errors = link.markers - card.onsets()
    assert np.abs(errors).max() < 0.015 and errors.std() < 0.001
    assert link.notes("presentation")[0]["timing"] == "degraded"
    assert "rtgamma calibrate" in warnings_of(link)


def test_a_card_that_ignores_the_rate_gets_sounds_at_its_real_one(clock):
    card = clock.plug_in(true_rate=44100)
    link = run()
    assert np.diff(card.onsets(quiet_s=0.01)[:40]) == pytest.approx(0.025, abs=3e-5)
    assert link.markers == pytest.approx(card.onsets(), abs=1e-5)
    described = link.notes("presentation")[0]
    assert (described["samplerate"], described["timing"]) == (44100, "degraded")


@pytest.mark.parametrize("faults", [{"name": "Headset (Hands-Free AG Audio)"}, {"delay_s": 0.5}])
def test_bluetooth_is_noticed_by_name_or_by_lag(clock, faults):
    clock.plug_in(**faults)
    assert "Bluetooth" in warnings_of(run(TRIALS[:1]))


def test_the_sync_pulse_starts_with_the_sound_on_its_own_channel(clock):
    card = clock.plug_in(channels=4)
    run(sound=SoundRig(sync_channel=4, sync_level_dbfs=0))
    assert list(card.onsets(3)) == list(card.onsets(0)) and card.heard(2)[0].size == 0
    assert list(card.heard(3)[1]) == [1.0] * 480 * 6
    clock.plug_in(channels=2)
    with pytest.raises(StimulusError, match="sync_channel is 3"):
        presenter(SoundRig(sync_channel=3))


@pytest.mark.parametrize(("after_s", "cut"), [(0.5, 1), (1.1, 0), (1.8, 0)])
def test_stop_silences_at_once_and_marks_only_what_was_heard(clock, after_s, cut):
    card = clock.plug_in()
    link = RecordingLink(stopped=lambda: link.markers and clock.now > link.markers[0] + after_s)
    run(link=link)
    assert card.silent_from == pytest.approx(link.markers[0] + after_s, abs=0.02)
    assert len(link.markers) == len(card.onsets()) == 1
    assert [note["reason"] for note in link.notes("bad_trial")] == ["cut short"] * cut


def test_a_pause_lets_the_sound_finish_and_loses_no_trial(clock):
    card = clock.plug_in()
    link = RecordingLink(paused=lambda: link.markers and 0.2 < clock.now - link.markers[0] < 30)
    run(link=link)
    assert card.onsets()[1] - card.onsets()[0] == pytest.approx(32.2, abs=0.1)
    assert card.onsets(quiet_s=0.01).size == 6 * 40 and not link.notes("bad_trial")


def test_a_card_that_is_unplugged_ends_the_run_and_spoils_its_trial(clock):
    card = clock.plug_in()

    def unplug():
        card.running &= not link.markers
        return False

    link = RecordingLink(stopped=unplug)
    with pytest.raises(StimulusError, match="has stopped"):
        run(link=link)
    assert [note["onset"] for note in link.notes("bad_trial")] == link.markers != []


def test_practice_messages_and_the_count_reach_the_experimenter(clock):
    clock.plug_in()
    link = RecordingLink(reply=lambda: (True, 4))
    practice = Trial("40", CLICKS, 0.5, practice=True)
    steps = [Message("Klausykite"), practice, TRIALS[0], CountQuestion("Kiek?", 5)]
    run(steps, link, attended=True, sham=True)
    shown = [prompt for prompt in link.prompts if prompt[0]]
    assert "earphones out" in shown[0][0] and shown[1:] == [("Klausykite", False), ("Kiek?", True)]
    assert [name for name, _ in link.log[1:-1]] == ["practice", "40", "40", "count"]
    assert link.notes("practice") == [{"onset": link.markers[0]}] and link.done == 1
    assert link.notes("count") == [{"true": 5, "reported": 4}]


def test_an_unattended_run_never_waits_and_makes_up_no_count(clock):
    clock.plug_in()
    link = run([Message("Listen"), TRIALS[0], CountQuestion("How many?", 5)])
    assert not link.prompts and link.notes("count") == [{"true": 5, "reported": None}]


@pytest.mark.parametrize(
    ("faults", "sound", "complaint"),
    [
        ({"name": "null"}, None, "no sound output"),
        ({"true_rate": 2e6}, None, "is no sound card"),
        ({}, SoundRig(output="Scarlett"), "No sound output matches 'Scarlett'.*0: Card"),
    ],
)
def test_only_a_simulated_participant_may_go_without_a_card(clock, faults, sound, complaint):
    clock.plug_in(**faults)
    with pytest.raises(StimulusError, match=complaint):
        presenter(sound)
    clock.plug_in(**faults)
    link = run(sound=sound, real=False)
    assert np.diff(link.markers) == pytest.approx([1 + t.gap_s for t in TRIALS[:-1]], abs=1e-4)
    assert link.notes("presentation")[0]["stand_in"] and "clock stands in" in warnings_of(link)


def test_missing_portaudio_names_the_install_line(monkeypatch):
    def importer(name, *args, real_import=builtins.__import__, **kwargs):
        if name == "sounddevice":
            raise OSError("PortAudio library not found")
        return real_import(name, *args, **kwargs)

    monkeypatch.setattr(builtins, "__import__", importer)
    with pytest.raises(StimulusError, match=r"apt install libportaudio2|pip install"):
        presenter()


def test_the_test_sound_is_one_whole_trial_at_the_runs_level(clock):
    card = clock.plug_in()
    play_test_sound(Rig(sound=SoundRig(full_scale_db_spl=80)), load_protocol("chirp"))
    assert card.onsets(quiet_s=0.01).size == 62
    assert np.abs(card.heard()[1]).max() == pytest.approx(0.1)
