import gzip
import json
import os

import numpy as np
import pytest

from stimuli.sounds import chirp_click_times
from tests.support.cli import rtgamma, rtgamma_here

ASSR_EVENTS = ("--protocol", "assr", "--event", "1=45", "--event", "2=40.018")
CHIRP_EVENTS = ("--protocol", "chirp", "--event", "1=chirp")


@pytest.fixture
def run(capsys):
    return lambda *args: rtgamma_here(capsys, *args)


@pytest.fixture
def simulated(run, tmp_path):
    path = tmp_path / "in" / "run.xdf"
    device = "sim:dry3,strength=6,seed=1"
    assert run("simulate", "assr", "--device", device, "--trials", 6, "--out", path).code == 0
    return path


@pytest.mark.parametrize("name", ["run1", "run2", "run3"])
def test_real_steady_state_responses_are_found_at_tp10_and_not_at_af7(run, shared_data, name):
    result = run("analyze", shared_data / "assr" / f"{name}.csv", *ASSR_EVENTS, "--json").json
    for condition in ("45", "40.018"):
        channels = result["conditions"][condition]["channels"]
        assert channels["TP10"]["snr_db"] > 5 and channels["TP10"]["snr_p"] < 1e-4
        assert channels["AF7"]["snr_db"] < 2.5 and not channels["AF7"]["detected"]
    assert result["n_trials"] > 3 * result["n_rejected"]
    assert any("timing jitter" in warning for warning in result["warnings"])


def test_a_real_ssvep_is_phase_locked(run, shared_data):
    events = ("--protocol", "assr", "--event", "1=30", "--event", "2=20")
    files = sorted((shared_data / "ssvep").glob("*.csv"))
    for result in run("analyze", *files, *events, "--json").lines:
        poz = result["conditions"]["20"]["channels"]["Right AUX"]
        assert poz["snr_db"] > 10 and poz["itc"] > 0.55 and poz["itc_p"] < 0.01


def muse_with_chirps(source, path, igf, microvolts):
    """A real recording with chirp markers, and at TP9 and TP10 a response that follows the rate."""
    with gzip.open(source, "rt") as file:
        header, table = file.readline().strip(), np.loadtxt(file, delimiter=",")
    clicks, times = np.array(chirp_click_times(30, 60)), np.arange(400) / 256 - 0.04
    rate = np.interp(times, clicks[1:], 1 / np.diff(clicks))
    cycles = np.interp(times, clicks, np.arange(clicks.size))
    response = np.exp(-0.5 * ((rate - igf) / 5) ** 2) * np.sin(2 * np.pi * cycles)
    rows = 600 + np.cumsum(np.random.default_rng(0).integers(560, 640, 95))
    table[:, -1] = 0
    for row in rows:
        table[row, -1] = 1
        table[row : row + 400, [1, 4]] += microvolts * response[:, None]
    np.savetxt(path, table, "%.3f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(("subject", "igf"), [("106_1", 37), ("209_2", 50), ("1413_1", 44)])
def test_a_chirp_response_planted_in_real_dry_eeg(run, shared_data, tmp_path, subject, igf):
    source = shared_data / "background_muse" / f"subject{subject}.csv.gz"
    files = [muse_with_chirps(source, tmp_path / f"{uv}.csv", igf, uv) for uv in (2.0, 0.0)]
    planted, empty, untouched = run("analyze", *files, source, *CHIRP_EVENTS, "--json").lines
    assert planted["igf"]["hz"] == pytest.approx(igf, abs=2)
    assert planted["n_trials"] > 3 * planted["n_rejected"]
    assert any("TP9" in departure for departure in planted["departures"])
    for result in (empty, untouched):
        assert (result["igf"]["detected"], result["igf"]["hz"]) == (False, None)
    assert empty["headline"] == "No response"


def test_it_writes_nothing_unless_asked_and_never_overwrites(run, simulated, tmp_path):
    assert "SIMULATED" in run("analyze", simulated).out
    assert list(simulated.parent.iterdir()) == [simulated]
    first, second = run("analyze", simulated, simulated, "--out", tmp_path, "--json").lines
    assert first == second == json.loads((tmp_path / "run-2.json").read_text())
    assert (tmp_path / "run.html").exists()
    again = run("simulate", "assr", "--out", simulated)
    assert again.code == 2 and "overwrites nothing" in again.err


def test_naming_the_recorded_protocol_keeps_its_settings(run, tmp_path):
    path = tmp_path / "run.xdf"
    run(
        "simulate",
        "assr",
        "--device",
        "sim:dry3",
        "--set",
        "rates_hz=33",
        "--trials",
        3,
        "--out",
        path,
    )
    assert list(run("analyze", path, "--protocol", "assr", "--json").json["conditions"]) == ["33"]


def test_one_bad_file_does_not_stop_a_batch(run, simulated, tmp_path):
    outcome = run("analyze", tmp_path / "missing.xdf", simulated, "--json")
    assert outcome.code == 2
    assert ["error" in line for line in outcome.lines] == [True, False]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (("--protocol", "chirp"), "40 (6×)"),
        (("--protocol", "chrip"), "chirp"),
        (("--event", "40"), "CODE=NAME"),
        (("--event", "7=41"), "no assr trials"),
        (("--picks", "Oz"), "FCz"),
        (("--with", "tfca"), "no further analysis"),
        (("--set", "duration_s=-1"), "duration_s"),
        (("--rig", "missing.toml"), "missing.toml"),
    ],
)
def test_bad_options_name_the_cause(run, simulated, options, named):
    outcome = run("analyze", simulated, *options)
    assert outcome.code == 2 and named in outcome.err


def test_several_files_at_once_give_what_one_at_a_time_gives(run, simulated, tmp_path):
    (damaged := tmp_path / "damaged.xdf").write_bytes(b"XDF:nothing")
    files = [simulated, damaged, tmp_path / "absent.xdf", simulated]
    alone, together = (run("analyze", *files, "--json", "--jobs", n) for n in (1, 2))
    assert (together.code, together.out) == (alone.code, alone.out)
    assert alone.code == 2
    assert ["error" in line for line in alone.lines] == [False, True, True, False]
    said = [
        [line for line in outcome.err.splitlines() if not line.startswith("Analysing")]
        for outcome in (alone, together)
    ]
    assert said[0] == said[1] != []


def test_one_chirp_file_needs_none_of_the_slow_imports(run, tmp_path):
    assert run("simulate", "chirp", "--trials", 12, "--out", tmp_path / "run.xdf").code == 0
    listing = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    outcome = rtgamma("analyze", tmp_path / "run.xdf", env=listing)
    imported = {line.rpartition("|")[2].strip() for line in outcome.err.splitlines()}
    packages = {".".join(name.split(".")[:depth]) for name in imported for depth in (1, 2)}
    assert outcome.code == 0 and "scipy.fft" in packages
    slow = {"scipy.signal", "scipy.stats", "scipy.optimize", "joblib", "mne", "matplotlib"}
    assert not packages & slow
