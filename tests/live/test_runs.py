"""Whole runs through real LSL, with each kind of source."""

import subprocess
import sys
import uuid
from pathlib import Path

import numpy as np
import pytest

import rtgamma
from rtgamma.live.session import RunPlan, Session
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.xdf.reader import scan_own
from tests.support.cli import rtgamma as command
from tests.support.live import QUICK_ASSR, Background, stored_result, until
from tests.support.sound_card import virtual_sound_card, without_sound_card

pytestmark = pytest.mark.live
QUIET = ("--no-browser", "--json")


def test_brainflows_synthetic_board_gives_no_response_and_analyze_agrees(tmp_path):
    with virtual_sound_card() as env:
        result = command(
            *("run", "chirp", "--device", "brainflow:synthetic", "--subject", "../Ω 1"),
            *("--trials", 30, "--set", "gap_s=0.1,0.2", "--out", tmp_path, *QUIET),
            env=env,
        ).json
    assert (result["igf"]["detected"], result["igf"]["hz"]) == (False, None)
    # On an overloaded machine the sound drops out, and then nothing may be denied.
    was_on_time = result["timing"]["stimulus_timing"] != "poor"
    assert result["headline"] == ("No response" if was_on_time else "Inconclusive")
    assert result["n_trials"] + result["n_rejected"] == 30
    assert (result["subject"], Path(result["recording"]).parent) == ("../Ω 1", tmp_path)
    assert not result["presentation"]["stand_in"]
    assert result == stored_result(result) == rtgamma.analyze(result["recording"]).values


def test_a_real_device_without_a_sound_card_is_an_error(tmp_path):
    from tests.support.cyton import Cyton

    with Cyton(tmp_path) as cyton:
        args = ("run", "chirp", "--device", cyton.spec, "--subject", "a", "--out", tmp_path, *QUIET)
        outcome = command(*args, env=without_sound_card())
    assert outcome.code == 2 and "sound" in outcome.err
    assert not list(tmp_path.glob("*.xdf"))


def test_a_device_too_slow_is_refused(tmp_path):
    outcome = command("run", "chirp", "--device", "sim:dry3,sfreq=125", "--out", tmp_path, *QUIET)
    assert outcome.code == 2 and "125 Hz" in outcome.err


def test_a_replay_shows_real_responses_live(shared_data, tmp_path):
    path, events = shared_data / "assr" / "run1.csv", {"1": "45", "2": "40.018"}
    session, seen, live = Session(tmp_path), {}, []
    try:
        session.connect(f"replay:{path},speed=8", hold_replay=True)
        session.start(RunPlan(load_protocol("assr"), "replay", events=events))
        while (result := session.wait(0)) is None:
            live += [e for topic, e in session.feed.wait(seen, 0.2) if topic == "estimate" and e]
            assert session.status.error is None
    finally:
        session.close()
    assert "Response at 45 and 40.018 Hz" in [e["headline"] for e in live if not e["final"]]
    from_file = rtgamma.analyze(path, "assr", events=events)
    assert result["replayed"] and result["n_trials"] == from_file["n_trials"]
    for name in events.values():
        replayed, read = (r["conditions"][name]["channels"]["TP10"] for r in (result, from_file))
        assert replayed["snr_db"] == pytest.approx(read["snr_db"], abs=0.01)


def test_a_replay_takes_its_recorded_settings_and_is_refused_without_trials(tmp_path):
    protocol = load_protocol("assr", changes={"rates_hz": [33], "trials": 4})
    simulate(protocol, "sim:dry3,igf=33,strength=8,seed=1", tmp_path / "a.xdf")
    session = Session(tmp_path)
    try:
        session.connect(f"replay:{tmp_path / 'a.xdf'},speed=20", hold_replay=True)
        with pytest.raises(rtgamma.InputError, match=r"no chirp trials.* 33 \(4×\)"):
            session.start(RunPlan(load_protocol("chirp"), "replay"))
        session.start(RunPlan(load_protocol("assr"), "replay"))
        result = session.wait()
    finally:
        session.close()
    assert (result["headline"], result["simulated"]) == ("Response at 33 Hz", True)


def test_live_analysis_of_another_programs_eeg_and_markers(tmp_path):
    import mne
    import pylsl
    from mne_lsl.player import PlayerLSL

    name, rng = f"amp-{uuid.uuid4().hex}", np.random.default_rng(0)
    volts = 1e-6 * (
        rng.normal(0, 5, (2, 50000)) + [[4], [0]] * np.sin(np.arange(50000) * np.pi / 6.25)
    )
    raw = mne.io.RawArray(volts, mne.create_info(["Cz", "Oz"], 500, "eeg"), verbose="error")
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("events", "Markers", 1, 0, "int32", name))
    with (
        PlayerLSL(raw, chunk_size=20, name=name),
        Background(
            *("run", *QUICK_ASSR, "--device", f"lsl:{name},timeout=60", "--markers", "events"),
            *("--event", "7=40", "--trials", 8, "--subject", "a", "--out", tmp_path, *QUIET),
        ) as run,
    ):
        run.until_said("Recording to")
        start = pylsl.local_clock() + 1
        for trial in range(8):
            until(lambda trial=trial: pylsl.local_clock() > start + trial)
            markers.push_sample([7], start + trial)
            markers.push_sample([3], start + trial + 0.5)
        result = run.finish().json
    channels = result["conditions"]["40"]["channels"]
    assert result["n_trials"] + result["n_rejected"] == 8
    assert channels["Cz"]["detected"] and not channels["Oz"]["detected"]
    # The sender's lag is in the recording, for the clock, and is no note for the reader.
    assert "lag" in [event.note_kind for event in scan_own(next(tmp_path.rglob("*.xdf"))).events]
    assert "lag" not in [note["kind"] for note in result["notes"]]


def test_a_battery_runs_on_one_connection_and_a_script_gets_the_estimates(tmp_path):
    (tmp_path / "short.toml").write_text('paradigm = "assr"\ntrials = 4\nduration_s = 1.0\n')
    (tmp_path / "tones.toml").write_text('paradigm = "oddball"\ntrials = 3\n')
    (tmp_path / "all.toml").write_text('battery = ["short.toml", "tones.toml"]\n')
    script = (
        "import rtgamma\nfor e in rtgamma.live_estimates(120): print(e['n_trials'], e['final'])"
    )
    listener = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
    try:
        device = ("--device", "sim:dry3,seed=1,strength=8")
        with Background("run", tmp_path / "all.toml", *device, "--out", tmp_path, *QUIET) as run:
            outcome = run.finish()
        heard = listener.communicate(timeout=60)[0].splitlines()
    finally:
        listener.kill()
    first, second = outcome.lines
    assert (first["protocol"], second["protocol"], outcome.code) == ("assr", "oddball", 0)
    assert outcome.err.count("Connecting") == 1
    assert heard[-1] == f"{first['n_trials']} True" and heard[-2].endswith("False")


def test_the_live_estimate_is_the_final_one_and_notes_are_recorded(tmp_path):
    protocol = load_protocol("assr", changes={"trials": 5, "duration_s": 1.0})
    session, seen, live = Session(tmp_path, attended=True), {}, []
    try:
        session.connect("sim:dry3,seed=1,strength=8")
        session.mark_channel("fc3", True)
        session.start(RunPlan(protocol, "a", seed=5))
        prompt = until(lambda: session.status.prompt)
        session.add_note("fell asleep")
        session.reply()
        while (result := session.wait(0)) is None:
            live += [e for topic, e in session.feed.wait(seen, 0.2) if topic == "estimate" and e]
    finally:
        session.close()
    assert prompt.text == protocol.settings.instructions
    last_live = [estimate for estimate in live if not estimate["final"]][-1]
    shown, final = (r["conditions"]["40"]["channels"] for r in (last_live, result))
    assert final["FC3"]["n_trials"] == shown["FC3"]["n_trials"] == 0
    assert final["FCz"]["itc"] > 0.9
    if last_live["n_trials"] == result["n_trials"]:
        assert shown["FCz"]["snr_db"] == pytest.approx(final["FCz"]["snr_db"], abs=0.05)
    assert [note["text"] for note in result["notes"] if note["kind"] == "note"] == ["fell asleep"]


def test_monitor_names_a_dead_channel_and_records_nothing(tmp_path):
    from dataclasses import replace

    from rtgamma.recording.xdf.reader import scan_own
    from rtgamma.recording.xdf.writer import XdfWriter

    simulate(load_protocol("assr", changes={"trials": 8}), "sim:dry3,seed=1", tmp_path / "a.xdf")
    own = scan_own(tmp_path / "a.xdf")
    samples = own.samples[:, :]
    samples[1] = 0
    writer = XdfWriter(tmp_path / "b.xdf", replace(own.info, name="flat"), {})
    writer.add_samples(samples, own.stamps)
    writer.close()
    outcome = command("monitor", "--device", "replay:b.xdf,speed=3", *QUIET, cwd=tmp_path)
    statuses = {label: verdict["status"] for label, verdict in outcome.json["quality"].items()}
    assert statuses["FCz"] == "bad" != statuses["FC3"]
    assert "FCz is bad" in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.xdf", "b.xdf"]
