import hashlib
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.io import wavfile

import rtgamma
from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig, SoundRig
from rtgamma.live.presentation import open_presenter
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import Protocol, load_battery, load_protocol
from stimuli.errors import StimulusError
from tests.support.evoked import Run, bump, burst, device
from tests.support.foreign_files import saved
from tests.support.stagecraft import RecordingLink, SimulatedTime

PAGE = Path(__file__).parents[3] / "docs" / "own-stimuli.md"
SOUNDS = 'paradigm = "custom"\ntrials = 4\nconditions.loud.files = "a.wav"\n'


@pytest.fixture
def faces(tmp_path):
    """The manual's example, with its files."""
    for index, name in enumerate(["faces/1.png", "faces/ž.png", "houses/old house.jpg"]):
        (path := tmp_path / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("L", (40, 30), 80 * index).save(path)
    (text,) = re.findall(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    return saved(tmp_path / "lab" / "faces.toml", text)


def opened(protocol, rig=None, real=False):
    options = {"real_participant": real, "attended": False, "flicker_acknowledged": False}
    return open_presenter(protocol, rig or Rig(), **options)


def test_the_manuals_example_is_recorded_and_then_analysed_without_its_files(faces, tmp_path):
    (protocol,) = load_battery(faces, changes={"trials": 60})
    checksum = hashlib.sha256((house := faces.parent / "houses/old house.jpg").read_bytes())
    simulate(protocol, "sim:gel64,channels=Cz+PO7+PO8,sfreq=250,seed=1", tmp_path / "run.xdf")
    shutil.rmtree(faces.parent)
    result = rtgamma.analyze(tmp_path / "run.xdf")
    assert result["headline"].startswith("N170 −") and not protocol.departures()
    peak = result["conditions"]["face"]["peaks"]["N170"]
    assert peak["latency_ms"] == pytest.approx(170, abs=8)
    assert result["stimulus_files"][str(house)] == checksum.hexdigest()
    shown = Counter(trial["file"] for trial in result["trials"])
    assert shown == {"faces/1.png": 24, "faces/ž.png": 24, "houses/old house.jpg": 12}
    assert result["responses"]["conditions"]["house"]["accuracy"] > 0.7
    assert "60 images" in result["methods"] and "48 face (from 2 file(s))" in result["methods"]
    assert len(RunPlan(Protocol.from_dict(protocol.to_dict())).trials()) == 60  # as a replay does


@given(st.integers(1, 60), st.lists(st.floats(0.001, 100), min_size=1, max_size=6))
@settings(max_examples=40)
def test_every_condition_gets_its_share_of_the_trials(n_trials, shares):
    conditions = {f"c{i}": {"tone_hz": 500, "share": share} for i, share in enumerate(shares)}
    protocol = load_protocol("custom", changes={"trials": n_trials, "conditions": conditions})
    counts = Counter(trial.name for trial in RunPlan(protocol).trials())
    wanted = n_trials * np.array(shares) / sum(shares)
    assert counts.total() == n_trials and (len(counts) == len(shares) or n_trials < len(shares))
    if wanted.min() >= 1:
        assert [counts[name] for name in conditions] == pytest.approx(wanted, abs=1)


def test_sounds_keep_their_relative_levels_under_the_limit(tmp_path, monkeypatch):
    card = SimulatedTime(monkeypatch).plug_in()
    wave = np.sin(np.arange(4410) / 7) * np.hanning(4410)
    wavfile.write(tmp_path / "a.wav", 44100, (3 * wave).astype(np.float32))
    wavfile.write(
        tmp_path / "b.WAV", 44100, (np.r_[np.zeros(4410), wave] * 0.3 * 2**15).astype("i2")
    )
    path = saved(tmp_path / "p.toml", SOUNDS + 'conditions.soft.files = "b.WAV"\n')
    protocol, link = load_protocol(path, changes={"level_db_spl": 80}), RecordingLink()
    opened(protocol, Rig(sound=SoundRig(full_scale_db_spl=100)), True).run(protocol.steps(0), link)
    times, samples = card.heard()
    for onset, trial in zip(link.markers, protocol.steps(0), strict=True):
        peak = np.abs(samples[np.abs(times - onset) < 0.3]).max()
        assert peak == pytest.approx({"loud": 0.1, "soft": 0.01}[trial.name], rel=0.01)
    assert re.search(
        r"silence, up to 10\d ms in .*b\.WAV", link.notes("presentation")[0]["warnings"][0]
    )
    with pytest.raises(InputError, match="from 20 to 85"):
        protocol.changed(level_db_spl=90)


def test_fast_images_are_refused(faces):
    with pytest.raises(StimulusError, match=r"flickers at up to 5\.0 Hz"):
        opened(load_protocol(faces, changes={"image_s": 0.1, "gap_s": [0.1, 0.1]}))


def test_a_missing_or_damaged_file_is_refused_when_the_protocol_is_read(faces):
    (faces.parent / "faces/1.png").write_bytes(b"\x89PNG")
    with pytest.raises(InputError, match=r"1\.png is not an image"):
        load_battery(faces)
    shutil.rmtree(faces.parent / "faces")
    with pytest.raises(InputError, match=r"no file .*\*\.png"):
        load_battery(faces)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('conditions.b.files = "b.png"', "mix sounds and images"),
        ('conditions.b.files = "b.mp3"', r"must end in \.wav"),
        ("conditions.b.shares = 1", r"Did you mean conditions\.b\.share"),
        ("conditions.bad_word.tone_hz = 500", "rename"),
        ('conditions."rtgamma/end".tone_hz = 500', "with no /"),
        ('peaks.P3 = { polarity = "positive", window_s = [250, 500] }', "in seconds"),
        ("peaks.P3.window_s = [0.2, 0.5]", r"peaks\.P3\.polarity is missing"),
        ("epoch_s = [0.1, 0.8]", "span the onset"),
        ('sites = ["Czz"]', "no 10-05 site"),
        ("[texts]\ngap_s = [1, 2]", r"above the first \[heading\]"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, lines, cause):
    with pytest.raises(InputError, match=cause):
        load_protocol(saved(tmp_path / "p.toml", SOUNDS + lines))


def test_peaks_and_gamma_come_back_in_a_short_epoch_of_the_labs_own():
    peaks = {"MMN": {"polarity": "negative", "window_s": [0.1, 0.25]}}
    run = Run("custom", device("Fz Cz Pz"), settings={"epoch_s": [-0.1, 0.4], "peaks": peaks})
    for _ in range(30):
        gamma = burst(run.times, 0.3, 0.08, 6, 60, run.phase())
        run.add("target", {"Fz": bump(run.times, 0.19, 0.05, -9) + gamma})
        run.add("standard")
    values = run.values()
    target, standard = values["conditions"].values()
    assert target["peaks"]["MMN"]["latency_ms"] == pytest.approx(190, abs=10)
    assert not standard["peaks"]["MMN"]["present"] and values["times_s"][0] == -0.1
    energy = np.array(target["maps"]["energy"])
    row, column = np.unravel_index(energy.argmax(), energy.shape)
    assert values["map_hz"][row] == pytest.approx(60, abs=4) and values["map_channel"] == "Fz"
    assert values["map_times_s"][column] == pytest.approx(0.3, abs=0.02)
    assert target["maps"]["phase_locking"][row][column] < 0.5
