"""Files as each format version wrote them. They must open whole in every later release."""

import csv
import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import rtgamma
from rtgamma.core.rig import load_rig
from rtgamma.protocols.catalog import load_battery
from rtgamma.recording.read import read_recording
from rtgamma.report import write_result

VERSION_1 = Path(__file__).with_name("1")
FLOAT32_SLACK = 1e-4  # processors sum in different orders; a change of method moves far more
FACTS = (
    *("format_version", "protocol", "simulated", "replayed", "final", "finished", "subject"),
    *("sham", "started", "device", "settings", "seed", "rig", "counts", "notes", "timing"),
    *("n_trials", "n_rejected", "rejections"),
)


def keys_of(values, prefix=""):
    for key, value in values.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


def stored_result(name):
    return json.loads((VERSION_1 / f"{name}.json").read_text(encoding="utf-8"))


@cache
def result_now(name):
    return rtgamma.analyze(VERSION_1 / f"{name}.xdf")


def assert_same(now, then, key):
    """All that was stored is there still, to within rounding. Later releases may add keys."""
    if isinstance(then, dict):
        for inner in then:
            assert_same(now[inner], then[inner], f"{key}.{inner}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=FLOAT32_SLACK, abs=1e-9), key
    elif isinstance(then, list) and then and isinstance(then[0], float):
        last_digit = 0.0011 if key.endswith("erp_uv") else 0  # stored with three decimals
        np.testing.assert_allclose(now, then, rtol=FLOAT32_SLACK, atol=last_digit, err_msg=key)
    else:
        assert now == then, key


@pytest.mark.parametrize("name", ["chirp", "assr"])
def test_a_recording_gives_every_stored_key_and_the_same_facts(name):
    now, then = result_now(name), stored_result(name)
    assert set(keys_of(then)) <= set(keys_of(now.values))
    for key in FACTS:
        assert_same(now[key], then[key], key)


def test_the_chirp_gives_its_stored_published_igf():
    now, then = result_now("chirp")["igf"], stored_result("chirp")["igf"]
    for key in ("published", "channels", "click_times_s"):
        assert_same(now[key], then[key], key)


def test_the_chirp_gives_the_igf_that_was_simulated():
    now, then = result_now("chirp"), stored_result("chirp")
    assert "igf=38" in then["device"]["name"]
    low, high = now["igf"]["ci_hz"]
    assert now["igf"]["outcome"] == then["igf"]["outcome"] == "igf"
    assert low < 38 < high < low + 7
    # What this estimator gives; a change that moves it belongs on the upgrade page.
    assert now["igf"]["hz"] == pytest.approx(37.27, abs=0.1)


def test_a_closed_loop_of_format_2_gives_its_stored_result():
    folder = Path(__file__).with_name("2")
    then = json.loads((folder / "screen.json").read_text(encoding="utf-8"))
    now = rtgamma.analyze(folder / "screen.xdf")
    assert set(keys_of(then)) <= set(keys_of(now.values))
    for key in FACTS:
        assert_same(now[key], then[key], key)
    assert now["igf"]["clicks_adapted"]
    assert now["igf"]["hz"] == pytest.approx(then["igf"]["hz"], abs=0.1)
    np.testing.assert_allclose(now["igf"]["curve"]["uv"], then["igf"]["curve"]["uv"], atol=0.05)


def test_the_steady_state_gives_its_stored_values():
    now, then = result_now("assr"), stored_result("assr")
    for key in ("headline", "conditions", "times_s"):
        assert_same(now[key], then[key], key)


@pytest.mark.parametrize(
    ("name", "measure", "value"), [("chirp", "igf.hz", "37"), ("assr", "snr_db", "8.535245537")]
)
def test_a_stored_result_opens_as_a_result_and_gives_its_report(name, measure, value, tmp_path):
    then = stored_result(name)
    result = rtgamma.Result(then)
    page = write_result(result, tmp_path, name).read_text(encoding="utf-8")
    assert f"<h1>{then['headline']}</h1>" in page and "SIMULATED" in page
    assert json.loads((tmp_path / f"{name}.json").read_bytes()) == stored_result(name)
    with (tmp_path / f"{name}_measures.csv").open(encoding="utf-8-sig", newline="") as file:
        assert (measure, value) in {(row["measure"], row["value"]) for row in csv.DictReader(file)}


def test_a_group_opens_a_folder_with_stored_results_beside_the_recordings(tmp_path):
    for file in VERSION_1.glob("assr.*"):
        shutil.copy(file, tmp_path)
    group = rtgamma.analyze_group(tmp_path, jobs=1)
    (only,) = group["recordings"]
    assert (only["n_trials"], only["headline"], group["left_out"]) == (4, "Response at 40 Hz", [])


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
