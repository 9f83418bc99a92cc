import wave
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

import rtgamma
from rtgamma.core.rig import Rig
from rtgamma.live.presentation import open_presenter
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import Protocol, load_battery, load_protocol
from rtgamma.report.page import render
from scripts.background_eeg import DATA
from scripts.validate_entrain import people
from stimuli.errors import StimulusError
from tests.support.cli import rtgamma_here
from tests.support.needs import need
from tests.support.stagecraft import RecordingLink, SimulatedTime

COMPARED = {"control_hz": 4, "sham_blocks": True, "blocks": 6, "block_s": 6, "rest_s": (1.5, 2)}


def entrain(**changes):
    return load_protocol("entrain", changes=changes)


def result_of(folder, device, **changes):
    simulate(entrain(**changes), f"sim:dry3,{device},seed=1", folder / "run.xdf")
    return rtgamma.analyze(folder / "run.xdf")


def test_every_round_has_each_condition_once_in_a_seeded_order():
    def blocks(seed):
        return [t.name for t in RunPlan(entrain(**COMPARED), seed=seed).trials() if t.gap_s]

    assert blocks(1) == blocks(1) != blocks(2)
    assert all(set(r) == {"36", "40", "44", "sham"} for r in np.reshape(blocks(1), (6, 4)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"level_db_spl": 81}, "from 0 to 80"),
        ({"blocks": 41, "control_hz": 4}, "61.5 min of sound, and the limit is 60"),
        ({"practice_trials": 5}, "would cut into blocks"),
        ({"sound": "file"}, "go together"),
        ({"rate_hz": 12, "control_hz": 4}, "every rate at 10 Hz"),
    ],
)
def test_limits(changes, cause):
    with pytest.raises(rtgamma.InputError, match=cause):
        entrain(**changes)


@pytest.mark.parametrize("sound", ["clicks", "tone", "file"])
def test_the_wav_of_a_block_beats_at_the_rate_and_its_sham_does_not(tmp_path, capsys, sound):
    hiss = np.random.default_rng(0).uniform(-0.1, 0.1, (30_000, 2)).astype(np.float32)
    wavfile.write(tmp_path / "my hiss.wav", 22_050, hiss)
    named = 'sound_file = "my hiss.wav"' if sound == "file" else ""
    settings = f'rate_hz = 37.3\ncontrol_hz = 4\nsham_blocks = true\nsound = "{sound}"\n{named}'
    (tmp_path / "p.toml").write_text(f'paradigm = "entrain"\nblock_s = 10\n{settings}')
    lines, power = [], []
    for chosen in ([], ["--condition", "sham"]):
        path = tmp_path / f"{len(chosen)}.wav"
        words = ["stimulus", tmp_path / "p.toml", "--samplerate", 16_000, "--out", path, *chosen]
        assert rtgamma_here(capsys, *words).code == 0
        with wave.open(str(path)) as file:
            left = np.frombuffer(file.readframes(-1), np.int16)[::2] / 32767
        assert 9 < left.size / 16_000 <= 10 and np.abs(left).max() <= 10 ** (-30 / 20) + 1e-4
        envelope = np.abs(signal.hilbert(left))
        beat = np.exp(-2j * np.pi * 37.3 * np.arange(left.size) / 16_000)
        lines.append(abs(envelope @ beat) / envelope.sum())
        power.append(np.mean(left**2))
    assert lines[0] > 0.45 and lines[1] < 0.08 and power[1] == pytest.approx(power[0], rel=0.05)


def test_a_sound_file_is_stored_with_its_checksum_and_may_not_change(tmp_path):
    path = tmp_path / "a.wav"
    changes = {"sound": "file", "sound_file": str(path)}
    with pytest.raises(rtgamma.InputError, match=r"no file .*a\.wav"):
        load_battery("entrain", changes=changes)
    wavfile.write(path, 8000, np.sin(np.arange(8000, dtype=np.float32)))
    stored = entrain(**changes).to_dict()
    wavfile.write(path, 8000, np.cos(np.arange(8000, dtype=np.float32)))
    with pytest.raises(StimulusError, match="has changed"):
        RunPlan(Protocol.from_dict(stored)).trials()[0].stimulus.render(8000)


@pytest.mark.parametrize(("order", "within_s"), [("paused", 1.6), ("stopped", 0.1)])
def test_a_long_block_is_seamless_and_falls_silent_promptly(monkeypatch, order, within_s):
    clock = SimulatedTime(monkeypatch)
    card, protocol = clock.plug_in(), entrain(rate_hz=37.3, blocks=1, block_s=600)
    options = {"real_participant": True, "attended": False, "flicker_acknowledged": False}
    with closing(open_presenter(protocol, Rig(), **options)) as presenter:
        at = clock.now + 8
        orders = {"stopped": lambda: clock.now > at + 4, order: lambda: clock.now > at}
        presenter.run(protocol.steps(0), RecordingLink(**orders))
    clicks = card.onsets(quiet_s=0.005)
    assert np.diff(clicks) == pytest.approx(1 / 37.3, abs=5e-5)
    assert at - 0.1 < clicks[-1] < at + within_s


@pytest.mark.parametrize(
    ("igf", "verdict", "headline"),
    [(40, "best", "40 Hz beats 36 and 44 Hz"), (35, "beaten", "36 Hz beats 40 Hz")],
)
def test_the_comparison_follows_the_tuning_curve(tmp_path, igf, verdict, headline):
    result = result_of(tmp_path, f"igf={igf},strength=30,sfreq=250", **COMPARED | {"blocks": 12})
    assert (result["verdict"], result["headline"]) == (verdict, headline)
    assert result["comparisons"]["sham"]["outcome"] == "larger"
    assert Counter(each["n_blocks"] for each in result["conditions"].values()) == {12: 4}
    assert result["conditions"]["sham"]["ppc"] < 0.2 < 0.8 < result["conditions"]["target"]["ppc"]


def test_a_rate_at_the_mains_is_played_but_not_judged(tmp_path):
    result = result_of(tmp_path, "igf=46,strength=5,sfreq=250", **COMPARED, rate_hz=46)
    above = result["conditions"]["above"]
    assert above["at_mains"] and above["amplitude_uv"] is None and not above["detected"]
    assert result["verdict"] == "cannot_tell" and "50 Hz is played" in str(result["warnings"])
    assert b"Phase locking over time" in render(result)


def test_a_response_is_denied_only_with_enough_data(tmp_path):
    assert result_of(tmp_path / "a", "igf=none", trials=12)["headline"] == "Inconclusive"
    assert result_of(tmp_path / "b", "igf=none", block_s=8)["headline"] == "No response"


def test_a_real_response_in_real_eeg_keeps_its_size_and_none_is_found_without(tmp_path):
    need((DATA / "background_muse").is_dir(), "../shared/data")
    name, response = people(DATA.parent / "click_responses")[0]
    background = f"background={DATA / 'background_muse' / 'subject101_1.csv.gz'}"
    found = result_of(tmp_path / "a", f"{background},click_response={name}", block_s=15)
    target = found["conditions"]["target"]
    assert found["headline"] == "Response at 40 Hz" and found["channels"] == ["TP9", "TP10"]
    assert target["amplitude_uv"] == pytest.approx(
        response.amplitude_uv(np.array([40]))[0], abs=0.15
    )
    nothing = result_of(tmp_path / "b", f"{background},igf=none", block_s=15)["conditions"]
    assert not nothing["target"]["detected"] and nothing["target"]["at_most_uv"] < 0.5
