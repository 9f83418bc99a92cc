"""WAV files as libsndfile writes them, and sounds for one ear."""

import hashlib
import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from rtgamma.protocols.catalog import load_protocol, paradigms
from stimuli.errors import StimulusError
from stimuli.schedule import Trial
from stimuli.sound_files import read_sound_file, read_sound_files
from stimuli.sound_stage import SyncPulse, render_channels
from stimuli.sounds import Tone


def sine(rate, hz=440, size=0.25):
    return size * np.sin(2 * np.pi * hz * np.arange(rate // 5) / rate)


def saved(path, samples, rate=8000):
    wavfile.write(path, rate, np.asarray(samples, np.float32))
    return path


@pytest.mark.parametrize(
    ("container", "coding", "rate"),
    [
        ("WAV", "PCM_U8", 11025),
        ("WAV", "PCM_16", 44100),
        ("WAV", "PCM_24", 96000),
        ("WAV", "PCM_32", 48000),
        ("WAV", "FLOAT", 22255),
        ("WAVEX", "PCM_24", 44100),
        ("WAVEX", "DOUBLE", 192000),
        ("RF64", "PCM_16", 8000),
    ],
)
def test_any_coding_and_rate_plays_the_same_tone_on_time(tmp_path, container, coding, rate):
    soundfile.write(path := tmp_path / "tön.wav", sine(rate), rate, coding, format=container)
    sound = read_sound_file(path)
    assert sound.duration_s == pytest.approx(0.2) and sound.gain == pytest.approx(4, rel=0.04)
    assert sound.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    error = sound.render(48000)[:9600] - sine(48000, size=1)
    assert np.abs(error[200:-200]).max() < (0.06 if coding == "PCM_U8" else 0.003)


def test_files_keep_their_sides_their_silence_and_their_relative_levels(tmp_path):
    left_only = saved(tmp_path / "a.wav", np.c_[sine(8000), np.zeros(1600)])
    late = saved(tmp_path / "b.wav", np.r_[np.zeros(400), sine(8000, size=0.025)])
    loud, soft = read_sound_files([left_only, late])
    assert np.abs(render_channels(loud, 8000, -20, 2)).max(axis=0) == pytest.approx([0.1, 0])
    assert np.abs(render_channels(soft, 8000, -20, 2)).max(axis=0) == pytest.approx([0.01, 0.01])
    assert soft.lead_s == pytest.approx(0.05, abs=2e-4)
    moved = read_sound_file(left_only, ear="right")
    assert np.abs(render_channels(moved, 8000, -20, 2)).max(axis=0) == pytest.approx([0, 0.1])
    assert len({loud, read_sound_file(left_only), moved, soft}) == 3
    with pytest.raises(StimulusError, match="in stereo, but the sound output is mono"):
        render_channels(loud, 8000, -20, 1)


def test_tags_and_an_unknown_size_do_no_harm(tmp_path):
    content = saved(path := tmp_path / "a.wav", sine(8000)).read_bytes()
    clean = read_sound_file(path).samples
    tagged = content[8:] + b"id3 \x04\0\0\0ID3\0"
    at = content.index(b"data") + 4
    piped = content[:4] + b"\xff" * 4 + content[8:at] + b"\xff" * 4 + content[at + 4 :]
    for variant in (b"RIFF" + struct.pack("<I", len(tagged)) + tagged, piped):
        path.write_bytes(variant)
        assert np.array_equal(read_sound_file(path).samples, clean)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.zeros(800), {}, "is silent"),
        (np.zeros(0), {}, "is silent"),
        (np.full(800, 0.5), {}, "is silent"),
        (np.r_[sine(8000), np.nan], {}, "not numbers"),
        (np.tile(sine(8000), (6, 1)).T, {}, "has 6 channels"),
        (sine(8000), {"longest_s": 0.1}, "lasts 0.2 s, and the limit is 0.1 s"),
        (np.c_[sine(8000), -sine(8000)], {"ear": "left"}, "cancel in one ear"),
    ],
)
def test_a_sound_that_cannot_serve_is_refused(tmp_path, samples, options, message):
    with pytest.raises(StimulusError, match=message):
        read_sound_file(saved(tmp_path / "a.wav", samples), **options)


def test_a_file_that_is_no_whole_wav_is_refused(tmp_path):
    content = saved(path := tmp_path / "a.wav", sine(8000)).read_bytes()
    for variant, message in [
        (b"", "not a WAV file"),
        (b"ID3\x04" + content, "not a WAV file"),
        (content[:-400], "last 400 bytes are missing"),
        (content[:30], "is damaged"),
        (content[:20] + b"\x55\0" + content[22:], "is compressed"),
    ]:
        path.write_bytes(variant)
        with pytest.raises(StimulusError, match=message):
            read_sound_file(path)
    with pytest.raises(StimulusError, match="no sound file"):
        read_sound_file(tmp_path)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(0, 90), st.integers(0, 255), max_size=3))
def test_a_damaged_file_is_refused_or_keeps_to_the_level(tmp_path_factory, changes):
    path = saved(tmp_path_factory.getbasetemp() / "damaged.wav", sine(8000)[:100])
    content = bytearray(path.read_bytes())
    for at, value in changes.items():
        content[at] = value
    path.write_bytes(content)
    try:
        sound = read_sound_file(path)
    except StimulusError as error:
        assert "damaged.wav" in str(error)
    else:
        assert np.abs(render_channels(sound, 8000, -20, 2)).max() <= 0.1 + 1e-6


@pytest.mark.parametrize(("ear", "peaks"), [("left", [0.1, 0]), ("right", [0, 0.1])])
def test_one_ear_leaves_the_other_silent_and_the_sync_pulse_whole(ear, peaks):
    tone = Tone(1000, 0.1, ear=ear)
    samples = render_channels(tone, 8000, -20, 4, SyncPulse(4, -40, 0.01))
    assert np.abs(samples).max(axis=0) == pytest.approx([*peaks, 0, 0.01])
    with pytest.raises(StimulusError, match=f"for the {ear} ear, but the sound output is mono"):
        render_channels(tone, 8000, -20, 1)


@pytest.mark.parametrize(
    "name", [name for name, each in paradigms().items() if hasattr(each.settings, "ear")]
)
def test_a_paradigms_ear_reaches_its_sounds_and_its_methods(name):
    protocol = load_protocol(name, changes={"ear": "right"})
    assert {step.stimulus.ear for step in protocol.steps(0) if isinstance(step, Trial)} == {"right"}
    assert "right ear" in protocol.paradigm.methods(protocol.settings)
