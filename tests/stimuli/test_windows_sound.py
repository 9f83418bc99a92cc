"""Sound through Windows' host APIs, against a model of PortAudio's drivers there."""

import builtins
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from stimuli.errors import NoSoundCard
from stimuli.loopback import Capture
from stimuli.schedule import Trial
from stimuli.sound_devices import SoundDevice, find_device, list_devices, native_rate
from stimuli.sound_output import SoundCard
from stimuli.sound_stage import SoundStage
from stimuli.sounds import ClickTrain
from stimuli.stage import BadTrial, Onset
from tests.support.stagecraft import SimulatedTime
from tests.support.windows_sound import SPEAKERS, USB, WindowsDriver


@pytest.fixture
def clock(monkeypatch):
    return SimulatedTime(monkeypatch)


def play(n_trials, samplerate=None):
    """The onsets announced, those of them that were taken back, and the card's description."""
    card = SoundCard(None, samplerate=samplerate, buffer_s=0.3, sync_channel=None)
    stage, events = SoundStage(card, -30), []
    for _ in range(n_trials):
        while not stage.ready:
            events += stage.tick()
        stage.start(Trial("click", ClickTrain((0.0,), 1.0), 0.2137))
    while stage.busy:
        events += stage.tick()
    onsets = np.array([event.time for event in events if isinstance(event, Onset)])
    bad = [event.onset for event in events if isinstance(event, BadTrial)]
    return onsets, np.isin(onsets, bad), stage.describe()


@pytest.mark.parametrize(
    ("wanted", "name", "host_api", "rate"),
    [
        (None, SPEAKERS, "Windows WASAPI", 48000),
        ("scarlett", USB, "Windows WASAPI", 96000),
        (USB, USB, "Windows WASAPI", 96000),
        ("Scarlett MME", USB, "MME", 96000),
        ("1", SPEAKERS[:31], "MME", 48000),
        ("mapper", "Microsoft Sound Mapper - Output", "MME", 48000),
    ],
)
def test_wasapi_is_preferred_and_every_host_api_gets_the_cards_rate(
    clock, wanted, name, host_api, rate
):
    clock.plug_in(WindowsDriver)
    device = find_device(wanted)
    assert (device.name, device.host_api, native_rate(device)) == (name, host_api, rate)


def test_words_that_fit_two_cards_are_still_refused(clock):
    clock.plug_in(WindowsDriver)
    with pytest.raises(NoSoundCard, match=r"More than one.*Scarlett.*Realtek"):
        find_device("speakers")


def test_a_rate_that_windows_must_convert_plays_with_a_warning(clock):
    clock.plug_in(WindowsDriver)
    (warning,) = play(0, samplerate=44100)[2]["warnings"]
    assert "from 44100 to 48000 Hz" in warning


@pytest.mark.parametrize(
    "polling", [{"oversleep_s": 0}, {"oversleep_s": 0.0009}, {"poll_s": 0.0109}, {"poll_s": 0.0156}]
)
def test_a_polled_drivers_scatter_is_no_fault(clock, polling):
    card = clock.plug_in(WindowsDriver, true_rate=48001.5, **polling)
    onsets, bad, described = play(10)
    assert np.std(onsets - card.onsets()) < 3e-4 and not bad.any()
    assert (described["samplerate"], described["underruns"]) == (48000, 0)
    assert (described["timing"], described["warnings"]) == ("good", [])


def test_one_lost_step_of_the_mixer_is_seen_through_that_scatter(clock):
    card = clock.plug_in(WindowsDriver)
    card.underruns = [(clock.now + 16, 0.01, False)]
    onsets, bad, described = play(8)
    assert described["underruns"] == 1 and 1 <= bad.sum() <= 2
    assert np.ptp((onsets - card.onsets())[~bad]) < 1e-3


def test_stamps_that_wander_are_degraded_however_little_they_scatter(clock):
    card = clock.plug_in(stamp=lambda now, dac: (now, dac + 0.003 * np.sin(dac / 4)))
    onsets, _, described = play(20)
    assert np.std(onsets - card.onsets()) > 1e-3
    assert described["timing"] == "degraded" and "stray" in described["warnings"][0]


def test_portaudio_that_does_not_start_is_a_missing_card(monkeypatch):
    class PortAudioError(Exception):
        pass

    def importer(name, *args, real_import=builtins.__import__, **kwargs):
        if name == "sounddevice":
            raise PortAudioError("Error initializing PortAudio: Unanticipated host error")
        return real_import(name, *args, **kwargs)

    monkeypatch.setattr(builtins, "__import__", importer)
    with pytest.raises(NoSoundCard, match=r"does not start.*Unanticipated"):
        list_devices()


@pytest.mark.parametrize(
    ("stamp", "usable", "late_s"),
    [
        (lambda now: (now, now - 0.014), True, 0.0),
        (lambda now: (0.0, 0.0), False, 0.004),
        (lambda now: (now, now + 0.01), False, 0.004),
    ],
    ids=["true", "MME", "WASAPI"],
)
def test_an_input_without_converter_times_says_so_and_is_never_early(
    clock, monkeypatch, stamp, usable, late_s
):
    def input_stream(*, callback, **_):
        return SimpleNamespace(samplerate=48000, latency=0.11, callback=callback)

    device = SoundDevice(0, "Line in", "Test", 2, 48000, True)
    monkeypatch.setitem(sys.modules, "sounddevice", SimpleNamespace(InputStream=input_stream))
    monkeypatch.setattr("stimuli.loopback.find_device", lambda *_: device)
    capture, began = Capture(), clock.now
    for block in range(300):
        clock.now = began + block / 100 + 0.014  # the block's 10 ms, and 4 in the driver
        current, adc = stamp(clock.now)
        times = SimpleNamespace(currentTime=current, inputBufferAdcTime=adc)
        capture._stream.callback(np.zeros((480, 1)), 480, times, SimpleNamespace(input_overflow=0))
    assert capture.has_converter_times == usable
    assert capture.times_of([96000]) == pytest.approx(began + 2 + late_s, abs=1e-6)
