"""Files as each format version wrote them. They must open whole in every later release."""

import json
from pathlib import Path

import numpy as np
import pytest

import rtgamma
from rtgamma.core.rig import load_rig
from rtgamma.protocols.catalog import load_battery
from rtgamma.recording.read import read_recording

VERSION_1 = Path(__file__).with_name("1")


def keys_of(values, prefix=""):
    for key, value in values.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


@pytest.mark.parametrize("name", ["chirp", "assr"])
def test_a_recording_gives_its_stored_result_with_every_key(name):
    stored = json.loads((VERSION_1 / f"{name}.json").read_text(encoding="utf-8"))
    result = rtgamma.analyze(VERSION_1 / f"{name}.xdf")
    assert set(keys_of(stored)) <= set(keys_of(result.values))
    assert stored["settings"].items() <= result["settings"].items()
    assert (result["simulated"], result["subject"]) == (True, "simulated")
    if name == "chirp":
        assert result["igf"]["hz"] == pytest.approx(stored["igf"]["hz"], abs=1)
    else:
        now, then = (r["conditions"]["40"]["channels"]["FCz"] for r in (result, stored))
        np.testing.assert_allclose(now["erp_uv"], then["erp_uv"], atol=0.1)


def test_a_recording_keeps_its_markers():
    recording = read_recording(VERSION_1 / "chirp.xdf")
    assert [event.name for event in recording.events] == ["chirp"] * 10
    assert recording.warnings == []


def test_the_protocols_the_battery_and_the_rig():
    protocols = load_battery(VERSION_1 / "battery.toml")
    names = ["assr", "checkerboard", "chirp", "flash", "kanizsa", "oddball"]
    assert [protocol.name for protocol in protocols] == names
    rig = load_rig(VERSION_1 / "rig.toml")
    assert (rig.montage[1], rig.sound.latency_ms, rig.screen.distance_cm) == ("FCz", 12.4, 80)
