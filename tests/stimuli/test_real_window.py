"""Real PsychoPy windows under Xvfb, judged by what the X server shows.

PsychoPy takes seconds to import, so one child process does all the showing.
"""

import json
import shutil
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from tests.support.needs import need
from tests.support.screen import virtual_screen

pytestmark = [pytest.mark.live, pytest.mark.skipif(sys.platform != "linux", reason="needs X")]

SIZE = (480, 360)
FIGURES = ("illusory", "real", "no_triangle", "target")


def show_everything(path):
    from PIL import ImageGrab

    from rtgamma.core.rig import Rig, ScreenRig
    from rtgamma.live import presentation
    from rtgamma.protocols.catalog import load_protocol
    from stimuli import window
    from stimuli.errors import StimulusError
    from stimuli.frames import Refresh
    from stimuli.schedule import CountQuestion, Trial
    from tests.support.stagecraft import RecordingLink

    presentation.LEAD_IN_S = 0.2
    shots, facts = {}, {}

    def shoot(name):
        shots[name] = np.asarray(ImageGrab.grab())

    def press(*keys):
        subprocess.run(["xdotool", "mousemove", "300", "300", "key", *keys], check=True)

    def presenter(protocol, distance_cm, real=False, attended=False, patch=False):
        screen = ScreenRig(width_cm=24, distance_cm=distance_cm, sensor_patch=patch)
        options = {"real_participant": real, "attended": attended, "flicker_acknowledged": True}
        return closing(presentation.open_presenter(protocol, Rig(screen=screen), **options))

    board = load_protocol("checkerboard")
    try:
        with presenter(board, 114.6, real=True):
            facts["refusal"] = None
    except StimulusError as error:
        facts["refusal"] = str(error)

    def at_board(time, name):
        link.markers.append(time)
        shoot(f"board{len(link.markers)}")
        if len(link.markers) == 2:
            press("Escape")

    link = RecordingLink()
    link.mark = at_board
    with presenter(board, 114.6, patch=True) as opened:
        opened.run([step for step in board.steps(0) if isinstance(step, Trial)], link)
        shoot("escaped")
    facts["board"] = link.log

    def reply():
        text, wants_number = link.prompts[-1]
        if text not in answered:
            answered.append(text)
            shoot("question" if wants_number else "warning")
            press(*(["1", "7", "Return"] if wants_number else ["space"]))
        return False, None

    kanizsa = load_protocol("kanizsa", changes={"edge_deg": 5, "figure_s": 0.1})
    pictures = {s.name: s.stimulus for s in kanizsa.steps(0) if isinstance(s, Trial)}
    link, answered = RecordingLink(reply=reply), []
    link.mark = lambda time, name: shoot(name)
    # Xvfb has no vsync; claiming it reaches a real run's full-screen, every-frame drawing.
    window.measure_refresh = lambda flip, now: Refresh(60.0, True)
    with presenter(kanizsa, 114.6, real=True, attended=True) as opened:
        trials = [Trial(name, picture, 0.1) for name, picture in pictures.items()]
        opened.run([*trials, CountQuestion("Сколько?", 18)], link)
    facts["count"], facts["prompts"] = link.notes("count"), answered
    np.savez(path, facts=json.dumps(facts), **shots)


def test_what_real_windows_show(tmp_path):
    from tests.support.figures import assert_kanizsa_geometry, check_side_px

    need(shutil.which("xdotool"), "xdotool")
    path = tmp_path / "shots.npz"
    with virtual_screen(*SIZE) as env:
        command = [sys.executable, "-m", "tests.stimuli.test_real_window", path]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=220)
    assert done.returncode == 0, done.stderr
    assert done.stdout == ""
    shots = dict(np.load(path))
    facts = json.loads(str(shots.pop("facts")))

    assert "no vsync" in facts["refusal"]
    described = facts["board"][0][1]
    assert described["timing"] == "degraded" and "clock keeps" in described["warnings"][0]

    # 20 pixels a centimetre and 2 cm a degree. The patch is the top left 40 pixels.
    first, second, blank = shots["board1"], shots["board2"], shots["escaped"]
    assert check_side_px(first) == check_side_px(second) == 40
    assert set(np.unique(first[40:170])) == {0, 255} and (first + second)[40:170].min() == 255
    assert tuple(first[180, 240]) == (255, 0, 0)
    assert first[:40, :40].min() == second[:40, :40].min() == 255 and blank[:40, :40].max() == 0
    assert "escape" in [kind for kind, _ in facts["board"]] and np.ptp(blank[40:]) == 0
    assert (blank[-1, -1, 0] / 255) ** 2.2 == pytest.approx(0.5, abs=0.005)

    assert_kanizsa_geometry({name: shots[name] for name in FIGURES}, edge_px=200.1)
    assert "epilepsy" in facts["prompts"][0] and facts["count"] == [{"true": 18, "reported": 17}]
    warning, question = ((shots[name] < 100).sum() for name in ("warning", "question"))
    assert warning > 3 * question > 0


if __name__ == "__main__":
    show_everything(sys.argv[1])
