import numpy as np
import pytest
from PIL import Image
from scipy.io import wavfile

from tests.support.cli import rtgamma_here
from tests.support.figures import check_side_px


@pytest.fixture
def stimulus(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: rtgamma_here(capsys, "stimulus", *words.split())


def test_a_chirp_is_written_at_the_safe_level_and_never_overwritten(stimulus):
    described = stimulus("chirp --out x.wav --samplerate 44100 --json").json
    rate, samples = wavfile.read("x.wav")
    assert (rate, samples.shape, described["db_spl"]) == (44100, (66150, 2), None)
    assert np.abs(samples).max() / 32767 == pytest.approx(10**-1.5, rel=1e-3)
    assert (np.diff(np.flatnonzero(samples[:, 0])) > 100).sum() == 61
    again = stimulus("assr --out x.wav")
    assert again.code == 2 and "exists" in again.err and wavfile.read("x.wav")[0] == 44100


def test_condition_settings_and_rig_shape_the_sound(stimulus, tmp_path):
    (tmp_path / "rig.toml").write_text("[sound]\nfull_scale_db_spl = 85\nsync_channel = 3\n")
    options = "--condition target --set target_hz=3000 --rig rig.toml --json"
    assert stimulus(f"oddball --out x.wav {options}").json["db_spl"] == 65
    rate, samples = wavfile.read("x.wav")
    assert np.abs(np.fft.rfft(samples[:, 0])).argmax() * rate / len(samples) == 3000
    assert np.abs(samples).max(axis=0) / 32767 == pytest.approx([0.1] * 3, rel=1e-3)


def test_a_picture_is_sized_by_the_rig_or_says_what_it_assumed(stimulus, tmp_path):
    (tmp_path / "rig.toml").write_text("[screen]\nwidth_cm = 32\ndistance_cm = 114.6\n")
    outcome = stimulus("checkerboard --out a.png --rig rig.toml --pixels 640x480")
    assert outcome.err == "" and check_side_px(np.asarray(Image.open("a.png"))) == 40
    assert "assume a screen" in stimulus("kanizsa --out b.png").err
    with Image.open("b.png") as picture:
        assert picture.size == (1920, 1080)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("chirp --out x.png", "written as .wav"),
        ("kanizsa --out x.png --condition square", "illusory, no_triangle, real, target"),
        ("chirp --out x.wav --samplerate 0", "8000 to 192000"),
        ("flash --out x.png --pixels 99999x5", "1920x1080"),
        ("flash --out x.png --set strobe=true", "has no picture"),
    ],
)
def test_bad_input_writes_nothing(stimulus, tmp_path, words, complaint):
    outcome = stimulus(words)
    assert outcome.code == 2 and complaint in outcome.err and not list(tmp_path.iterdir())
