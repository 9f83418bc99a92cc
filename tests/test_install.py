"""rtgamma installed outside the checkout, in an environment that holds only its declared needs."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.needs import need
from tests.support.sound_card import without_sound_card

pytestmark = [pytest.mark.live, pytest.mark.timeout(600)]

ROOT = Path(__file__).parents[1]
UV = (sys.executable, "-m", "uv", "--quiet")
USERS_SCRIPT = """\
import rtgamma
from rtgamma.paradigm import Tone, Wave

reveal_type(rtgamma.analyze("a.xdf"))
reveal_type(rtgamma.analyze_group("study").values)
reveal_type(rtgamma.Result({}).keys())
reveal_type(next(rtgamma.live_estimates()))
reveal_type(Tone)
reveal_type(Wave)
rtgamma.to_epochs("a.xdf", tmin="early")
rtgamma.analyze("a.xdf", max_trials="few")
rtgamma.analyse("a.xdf")
"""
MYPY_SAYS = [
    '"rtgamma.core.result.Result"',
    "dict[str, Any]",
    "KeysView[str]",
    "dict[str, Any]",
    "-> stimuli.sounds.Tone",
    "-> devices.sim.responses.Wave",
    'Argument "tmin" to "to_epochs" has incompatible type',
    'Argument "max_trials" to "analyze" has incompatible type',
    'Module has no attribute "analyse"',
]


def installed(package, folder):
    """The folder of commands of a new environment that holds `package`."""
    venv = folder / "venv"
    subprocess.run([*UV, "venv", "--python", sys.executable, venv], check=True)
    install = [*UV, "pip", "install", "--python", venv, "--constraint", "constraints.txt"]
    subprocess.run([*install, package], check=True, cwd=ROOT)
    return venv / ("Scripts" if sys.platform == "win32" else "bin")


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*UV, "build", "--wheel", "--out-dir", folder, ROOT], check=True)
    return installed(next(folder.glob("*.whl")), folder)


@pytest.fixture
def from_git(tmp_path):
    need((ROOT / ".git").exists(), "a git clone")
    return installed(f"git+{ROOT.as_uri()}", tmp_path)


def run_in(folder, *command):
    # With PYTHONPATH, the checkout could stand in for what the wheel lacks.
    env = {name: value for name, value in without_sound_card().items() if name != "PYTHONPATH"}
    return subprocess.run(
        list(map(os.fspath, command)),
        cwd=folder,
        env=env,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("origin", ["from_wheel", "from_git"])
def test_it_runs_the_demo(origin, request, tmp_path):
    command = request.getfixturevalue(origin) / "rtgamma"
    # A lab's own folder may well hold a module of the same name as one of ours.
    (tmp_path / "stimuli.py").write_text("raise SystemExit('the wrong stimuli')")
    options = ("--trials", "4", "--no-browser", "--json", "--out", "demo")
    demo = run_in(tmp_path, command, "demo", *options)
    assert demo.returncode == 0, demo.stderr
    result = json.loads(demo.stdout)
    assert result["simulated"] and result["n_trials"] + result["n_rejected"] == 4
    assert "SIMULATED" in next(tmp_path.glob("demo/*.html")).read_text(encoding="utf-8").upper()


def test_it_finds_the_known_response_of_a_real_recording(shared_data, from_wheel, tmp_path):
    options = ("--protocol", "assr", "--event", "1=45", "--event", "2=40.018", "--json")
    recording = shared_data / "assr" / "run1.csv"
    analysis = run_in(tmp_path, from_wheel / "rtgamma", "analyze", recording, *options)
    assert analysis.returncode == 0, analysis.stderr
    result = json.loads(analysis.stdout)
    assert not result["simulated"] and result["headline"] == "Response at 45 and 40.018 Hz"
    # As the data's README has it: 6–10 dB at TP10, under 2 dB at AF7, and no phase locking.
    for condition in ("45", "40.018"):
        tp10, af7 = (result["conditions"][condition]["channels"][at] for at in ("TP10", "AF7"))
        assert tp10["detected"] and 6 < tp10["snr_db"] < 10 and tp10["itc_p"] > 0.05
        assert not af7["detected"] and af7["snr_db"] < 2


def test_mypy_sees_its_types_in_a_users_script(from_wheel, tmp_path):
    (tmp_path / "script.py").write_text(USERS_SCRIPT)
    mypy = (sys.executable, "-m", "mypy", "--no-error-summary")
    checked = run_in(tmp_path, *mypy, "--python-executable", from_wheel / "python", "script.py")
    said = checked.stdout.splitlines()
    assert len(said) == len(MYPY_SAYS), checked.stdout + checked.stderr
    for line, expected in zip(said, MYPY_SAYS, strict=True):
        assert expected in line
