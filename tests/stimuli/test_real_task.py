"""A participant at a real PsychoPy window under Xvfb, whose keys come from the X server.

PsychoPy takes seconds to import, so one child process does all the showing.
"""

import json
import shutil
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rtgamma.core.events import Event
from rtgamma.protocols.catalog import load_protocol
from tests.support.needs import need
from tests.support.screen import virtual_screen
from tests.support.stagecraft import RecordingLink, answers_in

pytestmark = [pytest.mark.live, pytest.mark.skipif(sys.platform != "linux", reason="needs X")]

SIZE = (640, 480)
FACES = """
paradigm = "custom"
trials = 4
practice_trials = 1
image_s = 0.3
gap_s = [1.3, 1.3]
size_deg = "none"
response_s = [0.1, 1.5]
keys = { face = "left" }
instructions = "انظر إلى الصليب في وسط الشاشة"
conditions.face.files = ['Bilder für P1\\лицо 1.png']
conditions.house.files = ["Bilder für P1/h*.png"]
[texts]
seizure_warning = "Вспышки могут вызвать приступ."
go_on = "Πατήστε το κενό."
"""
ELSEWHERE = "takes the keyboard away, as a click on another window does"
TONES = {"trials": 3, "practice_trials": 0, "onset_interval_s": [1.6, 1.6]}


def take_part(protocol, presses, folder):
    """Press `presses` in turn, 0.3 s after each onset, and photograph every screen."""
    from PIL import ImageGrab
    from pylsl import local_clock

    from rtgamma.core.rig import Rig
    from rtgamma.live import presentation

    presentation.LEAD_IN_S, presentation.CLOSING_S, presentation.FEEDBACK_S = 0.2, 0.2, 0.3
    link, pressed, texts, threads = RecordingLink(), [], [], []

    def press(key, at=0):
        time.sleep(max(0, at - local_clock()))
        before = local_clock()
        action = ["windowfocus", "0"] if key == ELSEWHERE else ["key", key]
        subprocess.run(["xdotool", "mousemove", "300", "300", *action], check=True)
        if at:
            pressed.append((before, local_clock()))

    def mark(onset, name, mark=link.mark):
        mark(onset, name)
        ImageGrab.grab().save(folder / f"{protocol.name}-{name}.png")
        if key := presses.pop(0):
            threads.append(threading.Thread(target=press, args=(key, onset + 0.3)))
            threads[-1].start()

    options = {"real_participant": False, "attended": True, "flicker_acknowledged": False}
    with closing(presentation.open_presenter(protocol, Rig(), **options)) as presenter:
        window = presenter._stage._display

        def flip(scene, flip=window.flip):
            flipped = flip(scene)
            if scene.text and scene.text not in texts[-1:]:
                ImageGrab.grab().save(folder / f"{protocol.name}-{len(texts)}.png")
                texts.append(scene.text)
                if scene.text == protocol.settings.texts.paused:
                    press("p")
                elif link.prompts[-1][0]:
                    press("space")
            return flipped

        link.mark, window.flip = mark, flip
        presenter.run(protocol.steps(0), link)
    for thread in threads:
        thread.join()
    return {"texts": texts, "pressed": pressed, "events": [(e.time, e.text) for e in link.events]}


def both_tasks(folder):
    presses = ["x", "Left", "p", ELSEWHERE, "Left"]
    faces = take_part(load_protocol(folder / "faces.toml"), presses, folder)
    tones = load_protocol("oddball", preset="keys", changes=TONES)
    facts = {"custom": faces, "oddball": take_part(tones, ["", "space", "space"], folder)}
    (folder / "facts.json").write_text(json.dumps(facts))


def answers_of(protocol, facts):
    return answers_in(protocol, [Event.from_text(*each) for each in facts["events"]])


def test_real_screens_and_keys(tmp_path):
    need(shutil.which("xdotool"), "xdotool")
    face = np.random.default_rng(0).integers(0, 256, (91, 120, 3), np.uint8)
    (tmp_path / "Bilder für P1").mkdir()
    Image.fromarray(face).save(tmp_path / "Bilder für P1" / "лицо 1.png")
    Image.new("RGBA", (51, 50), (255, 0, 0, 0)).save(tmp_path / "Bilder für P1" / "house.png")
    (tmp_path / "faces.toml").write_text(FACES, encoding="utf-8")
    with virtual_screen(*SIZE) as env:
        env["ALSA_CONFIG_PATH"] = str(Path(__file__).parents[1] / "support" / "no_sound_card.conf")
        command = [sys.executable, "-m", "tests.stimuli.test_real_task", tmp_path]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=220)
    assert done.returncode == 0, done.stderr
    facts = json.loads((tmp_path / "facts.json").read_text())

    def shot(name):
        return np.asarray(Image.open(tmp_path / f"{name}.png"))

    faces = load_protocol(tmp_path / "faces.toml")
    texts, said = faces.settings.texts, facts["custom"]["texts"]
    assert said[0] == "Вспышки могут вызвать приступ.\n\nΠατήστε το κενό."
    assert said[2].startswith("For this one, press ←.") and said[3].startswith(texts.practice)
    assert said[4] in (texts.wrong, texts.false_alarm) and said[6:] == [texts.paused, texts.closing]
    assert all(shot(f"custom-{index}").min() < 50 for index in range(len(said)))
    for name in ("custom-face", "custom-2"):  # in its trial, and beforehand
        assert (shot(name)[194:285, 260:380] == face).all()
    assert (shot("custom-face") != 128).any(axis=2).sum() == 91 * 120
    assert (shot("custom-house") == 128).all()

    answers = answers_of(faces, facts["custom"])
    assert [answer.values["key"] for answer in answers] == ["left", None, None, "left"]
    assert [answer.outcome is None for answer in answers] == [False, False, True, False]

    answers = answers_of(load_protocol("oddball", preset="keys"), facts["oddball"])
    assert [answer.outcome for answer in answers] == ["correct", "false_alarm", "correct"]
    for answer, (before, after) in zip(answers[1:], facts["oddball"]["pressed"], strict=True):
        within_s = (answer.press.details["within_ms"] + 0.1) / 1000
        assert before - within_s <= answer.press.time <= after + within_s
    assert "press the space bar" in facts["oddball"]["texts"][1]


if __name__ == "__main__":
    both_tasks(Path(sys.argv[1]))
