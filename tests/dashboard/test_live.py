"""Whole runs, through real LSL and the virtual sound card, watched in a real browser."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.results import HOSTILE
from tests.support.served import served
from tests.support.sound_card import virtual_sound_card

pytestmark = [pytest.mark.live, pytest.mark.timeout(480)]


@pytest.fixture
def patient_rig(tmp_path):
    """A sound buffer that rides out the other tests."""
    (tmp_path / "rig.toml").write_text("[sound]\nbuffer_ms = 600\n")
    return tmp_path / "rig.toml"


def open_report(page):
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open report").click()
    return opened.value


def test_the_igf_appears_survives_a_reload_and_stays_after_the_run(page, tmp_path, patient_rig):
    command = ["run", "chirp", "--device", "sim:gel64,igf=38,strength=4,seed=1", "--seed", 1]
    command += ["--set", "gap_s=0.1,0.2", "--rig", patient_rig, "--out", tmp_path]
    with virtual_sound_card() as env, served(*command, env=env) as run:
        page.goto(run.url)
        expect(page.locator("#presented")).to_have_text(re.compile(r"^([3-9]|\d\d+)$"))
        page.reload()
        expect(page.locator("#state")).to_have_text("Recording")
        igf = re.compile(r"IGF (3[6-9]|40)")
        expect(page.locator("#headline")).to_have_text(igf, timeout=240_000)
        expect(page.locator("#standing")).to_have_text("Provisional")
        expect(page.locator("#panels .map canvas").first).to_be_visible()
        page.get_by_role("button", name="Stop").click()
        page.get_by_role("button", name="Stop the run").click()
        (result,) = run.results()

    assert result["igf"]["hz"] == pytest.approx(38, abs=2)
    assert result["presentation"]["samplerate"] == 48000
    assert not {"pause", "data_lost"} & {note["kind"] for note in result["notes"]}
    expect(page.locator("#link")).to_contain_text("The run was stopped")
    expect(page.locator("#standing")).to_have_text("Result of a stopped run")
    expect(page.locator("#headline")).to_have_text(result["headline"])
    expect(page.locator("#origin")).to_have_text("SIMULATED")
    expect(open_report(page).locator("h1")).to_have_text(result["headline"])


def test_an_assistant_runs_two_participants_from_the_page_alone(page, tmp_path, patient_rig):
    (tmp_path / "ours.toml").write_text(
        'paradigm = "assr"\ninstructions = "Écoutez <b>bien</b>."\n', encoding="utf-8"
    )

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def start(subject):
        page.get_by_label("Participant ID").fill(subject)
        press("Start")
        expect(page.locator("#prompt-text")).to_have_text("Écoutez <b>bien</b>.")
        press("Continue")
        expect(page.locator("#presented")).to_have_text(re.compile(r"^([2-9]|\d\d+)$"))

    command = ["console", "--rig", patient_rig]
    with virtual_sound_card() as env, served(*command, env=env, cwd=tmp_path) as run:
        page.goto(run.url)
        expect(page.locator("#start")).to_be_disabled()
        page.get_by_label("Device and its options").fill("sim:nothing")
        press("Connect")
        expect(page.locator("#refusal")).to_contain_text("sim:gel64")
        page.get_by_label("Choose a device").select_option("sim:dry3")
        press("Connect")
        expect(page.locator("#contact-check")).to_contain_text("of 3 contacts good")

        page.get_by_label("Protocol", exact=True).select_option("flash")
        page.get_by_label("Participant ID").fill("never started")
        press("Start")
        expect(page.get_by_label("Flashing pictures")).to_be_focused()
        page.get_by_label("Protocol", exact=True).select_option(label="ours.toml")
        with page.expect_response("**/test-sound") as played:
            press("Play test sound")
        assert played.value.ok

        start(f"../{HOSTILE}")
        press("Pause")
        expect(page.locator("#state")).to_have_text("Paused")
        page.locator("#head").get_by_role("button", name="FC3").click()
        press("Mark bad")
        expect(page.locator("#advice")).to_contain_text("FC3: marked as bad")
        page.get_by_label("Note", exact=True).fill(HOSTILE)
        press("Add note")
        expect(page.locator("#notes")).to_contain_text(HOSTILE)
        press("Resume")
        expect(page.locator("#state")).to_have_text("Recording")
        press("Stop")
        press("Stop the run")
        report = open_report(page)
        expect(report.locator("#notes")).to_contain_text(HOSTILE)
        expect(report.locator("#notes")).to_contain_text("FC3 was marked as bad")
        assert report.evaluate("window.pwned") is page.evaluate("window.pwned") is None
        report.close()

        press("Next participant")
        expect(page.locator("#setup")).to_be_visible()
        expect(page.get_by_label("Participant ID")).to_have_value("")
        expect(page.locator("#advice")).not_to_contain_text("marked as bad")
        start("P02")
        run.interrupt()
        first, second = run.results()

    expect(page.locator("#standing")).to_have_text("Result of a stopped run")
    assert (first["subject"], second["subject"]) == (f"../{HOSTILE}", "P02")
    assert {"pause", "resume", "note", "channel"} <= {note["kind"] for note in first["notes"]}
    assert not any(note.get("by") == "user" for note in second["notes"])
    recordings = {tmp_path / Path(result["recording"]) for result in (first, second)}
    assert recordings == set((tmp_path / "recordings").glob("*.xdf")) and len(recordings) == 2
