import json
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from devices.liblsl import local_clock
from rtgamma.checks.name_clash import name_clash
from tests.devices.test_lsl import noise, sending
from tests.support.cli import rtgamma, rtgamma_here
from tests.support.cyton import Cyton
from tests.support.sound_card import virtual_sound_card, without_sound_card

pytestmark = pytest.mark.live


def checks(outcome):
    (report,) = outcome.lines
    assert outcome.code == (0 if report["ok"] else 1)
    return {check["check"]: (check["status"], check["detail"]) for check in report["checks"]}


def test_a_whole_rig_passes_and_nothing_is_left_behind(tmp_path):
    with Cyton(tmp_path, burst=5) as cyton, virtual_sound_card() as env:
        box_end, host_end = os.openpty()
        (tmp_path / "rig.toml").write_text(
            f"device = '{cyton.spec},channels=Fz+FCz+Cz'\n"
            "[sound]\nfull_scale_db_spl = 100\nlatency_ms = 210\njitter_ms = 0.4\n"
            f"[triggers]\nport = '{os.ttyname(host_end)}'\n"
        )
        command = ("doctor", "--rig", "rig.toml", "--protocol", "chirp", "--json")
        found = checks(rtgamma(*command, env=env, cwd=tmp_path))
        os.close(box_end)
        os.close(host_end)
    for name in ("install", "lsl", "brainflow", "device", "triggers", "disk"):
        assert found[name][0] == "ok", found[name]
    assert "3 EEG channels at 250 Hz" in found["device"][1]
    assert "nominal 250" in found["clock"][1]
    assert found["sound"][0] != "failed"
    assert "Bluetooth" in found["calibration"][1]
    assert [path.name for path in tmp_path.iterdir()] == ["rig.toml"]


def test_each_broken_part_is_named(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text("device = 'brainflow:cyton,serial_port=/no/port'\n[triggers]\nport = '/no/box'")
    command = ("doctor", "--rig", rig, "--protocol", "assr", "--out", rig / "inside", "--json")
    found = checks(rtgamma(*command, env=without_sound_card()))
    failed = [name for name, (status, _) in found.items() if status == "failed"]
    assert failed == ["device", "sound", "triggers", "disk"]
    assert "not measured" in found["calibration"][1]


def test_a_slow_device_and_a_full_disk_fail(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("rtgamma.checks.doctor.LISTEN_S", 2.0)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    command = ("doctor", "--device", "sim:dry3,sfreq=125", "--protocol", "chirp", "--json")
    found = checks(rtgamma_here(capsys, *command, "--out", tmp_path))
    assert found["protocol"][0] == found["disk"][0] == "failed"
    assert "too slow" in found["protocol"][1]
    assert "too full" in found["disk"][1]


@pytest.mark.parametrize("ahead_s", [3, -5])
def test_impossible_stamps_fail_and_are_saved_with_no_eeg_and_no_names(
    ahead_s, tmp_path, capsys, monkeypatch
):
    def make(numbers):
        return np.c_[noise(numbers) + 77_777, numbers % 256]

    monkeypatch.setattr("rtgamma.checks.doctor.LISTEN_S", 1.0)
    name, path = f"participant-17{ahead_s}", tmp_path / "report.json"
    command = ("doctor", "--device", f"lsl:{name}", "--save", path, "--out", tmp_path, "--json")
    with sending(name, make, ["Cz", "Pz", "Counter"], clock=lambda: local_clock() + ahead_s):
        found = checks(rtgamma_here(capsys, *command))
    assert (found["device"][0], found["clock"][0]) == ("ok", "failed")
    assert ("after" if ahead_s > 0 else "before") + " their arrival" in found["clock"][1]

    text = path.read_text()
    saved, stream = json.loads(text), json.loads(text)["stream"]
    assert "participant" not in text
    assert tmp_path.name not in text
    assert (saved["checks"]["clock"], "brainflow" in saved["versions"]) == ("failed", True)
    (counter,) = stream["counters"]
    assert len(counter) == len(stream["raw_stamps"]) == sum(stream["samples_per_read"]) > 100
    assert set(np.diff(counter) % 256) == {1}
    lists = [values for values in stream.values() if isinstance(values, list)]
    assert max(np.size(values) for values in lists) == len(counter)  # and so no other samples
    assert rtgamma_here(capsys, *command).code == 2
    assert path.read_text() == text


def test_pypi_s_stimuli_is_spotted(tmp_path, monkeypatch):
    assert name_clash() is None
    (tmp_path / "stimuli-1.2.dist-info").mkdir()
    (tmp_path / "stimuli-1.2.dist-info" / "METADATA").write_text("Name: stimuli\nVersion: 1.2\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "stimuli 1.2 from PyPI" in name_clash()


def test_devices_lists_boards_streams_outputs_and_ports():
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Listed amp", "EEG", 8, 500, "float32", "id-1"))
    with virtual_sound_card() as env:
        listed = rtgamma("devices", "--json", env=env).json
    del outlet
    assert {"device": "brainflow:cyton", "sfreq": 250, "n_eeg": 8} in listed["boards"]
    assert ("Listed amp", 500) in [(s["name"], s["sfreq"]) for s in listed["streams"]]
    assert "pulse" in [output["name"] for output in listed["sound_outputs"]]
    assert isinstance(listed["serial_ports"], list)
