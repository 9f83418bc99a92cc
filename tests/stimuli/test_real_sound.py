"""Real PortAudio, on a virtual card whose input hears its output."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from tests.support.sound_card import virtual_sound_card, without_sound_card

pytestmark = [pytest.mark.live, pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA")]


def child(name, env):
    command = [sys.executable, "-m", "tests.stimuli.test_real_sound", name]
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)


def result_of(process):
    out, _ = process.communicate(timeout=200)
    assert process.returncode == 0
    return json.loads(out.splitlines()[-1])


def presenter():
    from rtgamma.core.rig import Rig
    from rtgamma.live.presentation import open_presenter
    from rtgamma.protocols.catalog import load_protocol

    options = {"real_participant": True, "attended": False, "flicker_acknowledged": False}
    return open_presenter(load_protocol("assr"), Rig(), **options)


def loopback():
    from stimuli.loopback import measure_loopback

    return [times.tolist() for times in measure_loopback(n_clicks=8)[:2]]


def long_tone():
    from stimuli.schedule import Trial
    from stimuli.sounds import Tone
    from tests.support.stagecraft import RecordingLink

    link = RecordingLink(stopped=lambda: link.notes("bad_trial"))
    link.progress = lambda done: print("playing", flush=True)
    with closing(presenter()) as opened:
        opened.run([Trial("tone", Tone(1000, 40.0), 0)], link)
    return link.markers, link.notes("bad_trial")


def refusal():
    from stimuli.errors import StimulusError

    try:
        presenter().close()
    except StimulusError as error:
        return str(error)


@pytest.mark.alone
def test_each_click_is_heard_at_its_marker():
    with virtual_sound_card() as env:
        markers, heard = result_of(child("loopback", env))
    errors = [np.abs(np.subtract(heard, marker)).min() for marker in markers]
    # Far less than a block, let alone the buffer. The benchmark measures the jitter.
    assert len(markers) >= 4 and np.median(errors) < 0.005


def test_freezing_the_process_is_an_underrun():
    with virtual_sound_card() as env, child("long_tone", env) as process:
        assert process.stdout.readline() == "playing\n"
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1.0)
        process.send_signal(signal.SIGCONT)
        (marker,), bad = result_of(process)
    assert bad == [{"onset": marker, "reason": "sound underrun"}]


def test_no_card_and_alsas_null_device_are_refused(tmp_path):
    assert "has no sound output" in result_of(child("refusal", without_sound_card()))
    config = tmp_path / "asound.conf"
    config.write_text("pcm.default { type null }\n")
    env = {**os.environ, "ALSA_CONFIG_PATH": str(config)}
    assert "is no sound card" in result_of(child("refusal", env))


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
