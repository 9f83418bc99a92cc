import os
import select
import threading

import numpy as np
import pytest

from devices.clock import regular_sample_times
from devices.liblsl import local_clock
from devices.source import Channel, SourceInfo
from rtgamma.checks.calibration import Calibration, sensor_onsets
from rtgamma.core.rig import load_rig
from rtgamma.recording.model import Recording
from stimuli.loopback import Loopback
from tests.support.cli import rtgamma, rtgamma_here
from tests.support.cyton import Cyton
from tests.support.sound_card import virtual_sound_card, without_sound_card


def test_a_real_clean_link_is_good_and_is_stored(shared_data, tmp_path, capsys):
    rig = tmp_path / "rig.toml"
    rig.write_text("# room 4\nmains_hz = 50\n", encoding="utf-8")
    result = rtgamma_here(
        capsys,
        *("calibrate", "--from", shared_data / "timing" / "clean_link.xdf", "--sensor", 1),
        *("--event", "standard", "--event", "oddball", "--stimulus", "screen"),
        *("--rig", rig, "--json"),
    ).json
    assert (result["n"], result["verdict"], result["warnings"]) == (99, "good", [])
    assert result["jitter_ms"] <= 1
    assert 0.9 < result["phase_locking_kept"]["60"] < result["phase_locking_kept"]["40"]
    assert load_rig(rig).screen.latency_ms == pytest.approx(result["latency_ms"], abs=0.01)
    assert "# room 4" in rig.read_text(encoding="utf-8")


def test_a_real_congested_link(shared_data, capsys):
    path = shared_data / "timing" / "congested_link.xdf"
    command = ("calibrate", "--from", path, "--sensor", 1, "--event", 1, "--json")
    result = rtgamma_here(capsys, *command).json
    assert (result["n"], result["verdict"]) == (100, "marginal")
    assert result["jitter_ms"] <= 2.5 < 30 < result["clock"]["raw_jitter_ms"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--sensor", 3, "--event", 1], "Only 0 of 100"),
        (["--sensor", 1, "--event", 5], "There are: 1, 0"),
        (["--sensor", 1], "Say with --event"),
        (["--sensor", 99, "--event", 1], "no channel"),
        ([], "needs --sensor"),
        (["--sensor", 1, "--trials", 20], "--trials has no use"),
    ],
)
def test_a_wrong_sensor_or_marker_is_refused(shared_data, capsys, options, message):
    path = shared_data / "timing" / "congested_link.xdf"
    outcome = rtgamma_here(capsys, "calibrate", "--from", path, *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_bluetooth_lag_is_shown_and_warned_of():
    result = Calibration(np.random.default_rng(0).normal(0.2, 0.008, 40), "sound")
    assert result.verdict == "poor"
    assert "Bluetooth" in result.warnings()[0]


def test_a_trigger_channel_gives_onsets_half_a_sample_before_the_first_high_one(tmp_path):
    markers = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 20))
    clock = regular_sample_times(10_000, 500)
    line = np.zeros((1, 10_000))
    for code, marker in enumerate(markers[1:], 1):
        line[0, (clock.times >= marker + 0.01) & (clock.times < marker + 0.02)] = code
    info = SourceInfo("amp", 500, (Channel("Status", "trigger"),))
    onsets = sensor_onsets(Recording(tmp_path, info, line, clock, []), "status", markers)
    assert np.isnan(onsets[0])
    assert np.abs(onsets - markers - 0.01)[1:].max() <= 0.001


def test_a_meter_s_reading_is_stored_as_the_level_at_full_scale(tmp_path, capsys):
    rig = tmp_path / "rig.toml"
    assert rtgamma_here(capsys, "calibrate", "--db-spl", 72.5, "--rig", rig).code == 0
    assert load_rig(rig).sound.full_scale_db_spl == 102.5
    for reading in ("nan", 400):
        assert rtgamma_here(capsys, "calibrate", "--db-spl", reading, "--rig", rig).code == 2
    assert load_rig(rig).sound.full_scale_db_spl == 102.5


def test_without_a_sound_card_there_is_no_loopback():
    outcome = rtgamma("calibrate", env=without_sound_card())
    assert outcome.code == 2
    assert "sound" in outcome.err


@pytest.mark.live
@pytest.mark.alone
def test_loopback_on_the_virtual_card(tmp_path):
    rig = tmp_path / "rig.toml"
    with virtual_sound_card() as env:
        result = rtgamma("calibrate", "--trials", 12, "--rig", rig, "--json", env=env).json
    assert result["n"] >= 5
    assert abs(result["latency_ms"]) < 100
    assert load_rig(rig).sound.jitter_ms == pytest.approx(result["jitter_ms"], abs=0.01)


@pytest.mark.live
def test_a_sensor_on_a_cyton_gives_the_latency_of_the_whole_path(tmp_path):
    """The sensor answers 150 ms after each trigger, which leaves with the sound's marker."""
    triggered, stop = [], threading.Event()

    def signal(time_s, rng):
        lit = any(0.15 <= time_s - trigger < 0.2 for trigger in triggered[-2:])
        return [rng.gauss(0, 5) + 900 * lit * (channel == 2) for channel in range(8)]

    def listen():
        while not stop.is_set():
            if select.select([box_end], [], [], 0.1)[0] and os.read(box_end, 1):
                triggered.append(local_clock())

    with Cyton(tmp_path, signal=signal, loss=0.005) as cyton, virtual_sound_card() as env:
        box_end, host_end = os.openpty()
        rig = tmp_path / "rig.toml"
        rig.write_text(f"device = '{cyton.spec}'\n[triggers]\nport = '{os.ttyname(host_end)}'\n")
        listener = threading.Thread(target=listen)
        listener.start()
        try:
            command = ("calibrate", "--sensor", "C3", "--trials", 12, "--rig", rig, "--json")
            result = rtgamma(*command, env=env).json
        finally:
            stop.set()
            listener.join()
            os.close(box_end)
            os.close(host_end)
    assert result["latency_ms"] == pytest.approx(155, abs=15)
    assert result["clock"]["used_counter"]
    assert "Bluetooth" in result["warnings"][0]
    assert load_rig(rig).sound.latency_ms == pytest.approx(result["latency_ms"], abs=0.01)


def test_a_latency_that_holds_the_inputs_unknown_delay_is_not_stored(tmp_path, monkeypatch, capsys):
    markers, rig = np.cumsum(np.linspace(0.5, 0.9, 20)), tmp_path / "rig.toml"
    rig.write_text("[sound]\nlatency_ms = 12.0\n")
    loopback = Loopback(markers, markers + 0.04 + np.resize([0, 4e-4], 20), True)
    monkeypatch.setattr("rtgamma.checks.calibration_live.measure_loopback", lambda **_: loopback)
    outcome = rtgamma_here(capsys, "calibrate", "--rig", rig)
    assert "latency at most 40.2 ms" in outcome.out and "upper bound" in outcome.err
    assert (load_rig(rig).sound.latency_ms, load_rig(rig).sound.jitter_ms) == (12, 0.21)
