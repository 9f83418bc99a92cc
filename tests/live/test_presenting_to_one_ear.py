"""What each output of a simulated card is sent."""

from contextlib import closing

import pytest

from rtgamma.core.rig import Rig, SoundRig
from rtgamma.live.sound_check import play_test_sound
from rtgamma.live.stages import open_sound
from rtgamma.protocols.catalog import load_protocol
from stimuli.errors import StimulusError
from stimuli.schedule import Trial
from stimuli.sounds import Tone
from tests.support.stagecraft import SimulatedTime

RIGHT = load_protocol("assr", preset="clinical", changes={"ear": "right"})


def test_the_test_sound_goes_to_the_runs_ear_or_is_refused(monkeypatch):
    clock = SimulatedTime(monkeypatch)
    card = clock.plug_in(channels=4)
    play_test_sound(Rig(sound=SoundRig(sync_channel=3)), RIGHT)
    assert [card.heard(output)[0].size > 0 for output in range(3)] == [False, True, True]
    card = clock.plug_in(channels=1)
    with pytest.raises(StimulusError, match="the sound output is mono"):
        play_test_sound(Rig(), RIGHT)
    assert card.closed


def test_an_example_has_no_sync_pulse_and_the_trial_after_it_has(monkeypatch):
    card, tone = SimulatedTime(monkeypatch).plug_in(channels=4), Tone(1000, 0.05)
    trials = [Trial("tone", tone, 1.0, example=True), Trial("tone", tone, 1.0)]
    with closing(open_sound(trials, None, SoundRig(sync_channel=3), True, None).stage) as stage:
        for trial in trials:
            stage.start(trial)
            while stage.busy:
                stage.tick()
    assert card.onsets(2) == pytest.approx(card.onsets(0)[1:], abs=1e-3)
