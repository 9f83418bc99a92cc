"""Just recording, and a resting run, through real LSL."""

import contextlib
import threading
from pathlib import Path

import numpy as np
import pylsl
import pytest
from playwright.sync_api import expect

import rtgamma
from rtgamma.live.session import RunPlan, Session
from rtgamma.protocols.catalog import load_protocol
from tests.support.browser import chromium, watched_page
from tests.support.cli import rtgamma_here
from tests.support.interrupts import press_ctrl_c
from tests.support.live import Background, recording_in
from tests.support.served import served
from tests.support.sound_card import without_sound_card

pytestmark = pytest.mark.live
SFREQ = 250


@contextlib.contextmanager
def amplifier():
    """Another program's stream: noise at two sites, and code 5 on a trigger line each second."""
    info = pylsl.StreamInfo("record-amp", "EEG", 3, SFREQ, "float32", "record-amp")
    channels = info.desc().append_child("channels")
    for label in ("Cz", "Oz", "TRIGGER"):
        channel = channels.append_child("channel")
        channel.append_child_value("label", label).append_child_value("unit", "microvolts")
    outlet, closing, rng = pylsl.StreamOutlet(info), threading.Event(), np.random.default_rng(0)

    def send():
        start, n_sent = pylsl.local_clock(), 0
        while not closing.wait(0.04):
            numbers = np.arange(n_sent, n_sent := int((pylsl.local_clock() - start) * SFREQ))
            values = np.c_[rng.normal(0, 5, (numbers.size, 2)), 5 * (numbers % SFREQ < 3)]
            outlet.push_chunk(values.astype("float32"), (start + numbers / SFREQ).tolist())

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield "lsl:record-amp"
    finally:
        closing.set()
        thread.join()


def test_it_keeps_triggers_and_late_markers_and_the_file_opens_everywhere(tmp_path, capsys):
    def markers():
        return [event.name for event in recording_in(tmp_path).events if not event.note_kind]

    args = ("--subject", "P1", "--out", tmp_path, "--no-browser", "--json")
    with amplifier() as device, Background("record", "--device", device, *args) as command:
        command.until_said("Recording to")
        task = pylsl.StreamOutlet(pylsl.StreamInfo("task", "Markers", 1, 0, "string", "task"))
        pulse = pylsl.StreamOutlet(pylsl.StreamInfo("pulse", "HR", 1, 0, "int32", "pulse"))
        command.until_said("stream task are recorded")
        for text in ("go", "rtgamma/end", "go"):  # another program's end is not ours
            task.push_sample([text])
        command.until(lambda: markers().count("go") == 2 and markers().count("5") >= 6)
        assert command.process.poll() is None and not pulse.have_consumers()
        press_ctrl_c(command.process)
        result = command.finish().json
    path = Path(result["recording"])
    assert result["n_trials"] > 0 and "go (2×)" in " ".join(result["warnings"])

    capsys.readouterr()
    inspected = rtgamma_here(capsys, "inspect", path, "--json").json
    assert inspected["events"]["go"] == 2 and inspected["other_channels"] == {"TRIGGER": "trigger"}
    assert list(rtgamma.to_raw(path).annotations.description).count("go") == 2
    assert rtgamma_here(capsys, "export", path, "--bids", tmp_path / "bids").code == 0
    assert rtgamma_here(capsys, "report", path, "--out", tmp_path / "again").code == 0
    assert rtgamma.analyze(path, "rest")["conditions"]["rest"]["n_trials"] > 0
    assert rtgamma.analyze(path, "oddball", events={5: "standard"})["n_trials"] > 0


def test_it_ends_after_its_duration_and_a_rest_run_agrees_with_its_file(tmp_path, monkeypatch):
    for name, value in without_sound_card().items():
        monkeypatch.setenv(name, value)
    with contextlib.closing(Session(tmp_path)) as session:
        session.connect("sim:gel64,channels=O1+O2,sfreq=250,seed=1")
        session.start(RunPlan(load_protocol("record", changes={"duration_s": 2}), "P1"))
        session.add_note("sneezed")
        assert "sneezed" in str(session.wait()["notes"]) and not session.status.stopped
        assert 2 <= recording_in(tmp_path).stamps.size / 250 < 10

        changes = {"trials": 2, "block_s": 4, "settling_s": 1}
        session.start(RunPlan(load_protocol("rest", changes=changes), "P1"))
        seen, live = {}, {}
        while session.status.state != "done":
            for topic, estimate in session.feed.wait(seen, 0.1):
                live = (
                    estimate if topic == "estimate" and estimate and not estimate["final"] else live
                )
        result = session.wait()
    assert result["n_trials"] + result["n_rejected"] == 2 and "closed" in live["conditions"]
    alpha_db = [r["conditions"]["closed"]["channels"]["O1"]["alpha_db"] for r in (live, result)]
    assert alpha_db[0] == pytest.approx(alpha_db[1], abs=0.1)


def test_the_monitor_records_at_a_button(tmp_path):
    args = ("monitor", "--device", "sim:dry3", "--subject", "P7", "--out", tmp_path)
    with served(*args) as monitor, chromium() as browser:
        with watched_page(browser, reduced_motion="reduce") as page:
            page.goto(monitor.url)
            page.get_by_role("button", name="Record", exact=True).click()
            expect(page.locator("#state")).to_have_text("Recording")
        monitor.interrupt()
        ((path,),) = [result["recordings"] for result in monitor.results()]
    assert Path(path).name.startswith("P7_record") and Path(path).with_suffix(".html").is_file()
