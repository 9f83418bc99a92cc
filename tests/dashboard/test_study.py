"""A whole study from the page: two participants, a restart, and the group's report."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.support.served import served
from tests.support.sound_card import without_sound_card

pytestmark = [pytest.mark.live, pytest.mark.timeout(600)]

BATTERY = """
[[battery]]
paradigm = "chirp"
trials = 10
gap_s = [0.1, 0.2]

[[battery]]
paradigm = "assr"
instructions = "Listen to the buzz."
trials = 4
duration_s = 0.8
skip_s = 0.1
gap_s = [0.2, 0.3]
"""
COMMAND = ("console", "--device", "sim:dry3,igf=40,strength=10,seed=1")


def test_two_participants_go_through_a_battery_and_into_the_groups_report(page, tmp_path):
    (tmp_path / "visit.toml").write_text(BATTERY)
    state, highlighted = page.locator("#state"), page.locator("header .primary:visible")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def enter(subject, group):
        page.get_by_label("Participant ID").fill(subject)
        page.get_by_label("Session").fill("pre")
        page.get_by_label("Group", exact=True).fill(group)

    def start():
        press("Start")
        press("Continue")

    def second_step():
        expect(highlighted).to_have_text("Next: assr (2 of 2)")
        highlighted.click()
        start()
        expect(page.locator("#visit-title")).to_have_text("The battery is over")
        expect(highlighted).to_have_text("Next participant")

    with served(*COMMAND, env=without_sound_card(), cwd=tmp_path) as console:
        page.goto(console.url)
        expect(page.locator("#contact-check")).to_contain_text("of 3 contacts good")
        enter("P01", "patient")
        page.get_by_label("Note before the run").fill("Slept badly")
        page.get_by_text("More options").click()
        page.get_by_label("Changed settings").fill("trials=12")
        start()
        expect(page.locator("#time")).to_have_text(re.compile(r"0:\d\d elapsed, 0:\d\d left"))
        press("Stop")
        press("Keep going")
        expect(page.locator("#presented")).to_have_text(re.compile("^[1-9]"))
        press("Pause")
        page.reload()
        expect(state).to_have_text("Paused")
        press("Stop")
        press("Stop the run")
        expect(state).to_have_text("Stopped")
        expect(highlighted).to_have_text("Continue run")
        highlighted.click()
        press("Continue")
        expect(state).to_have_text("Finished")
        expect(page.locator("#presented")).to_have_text("12")
        expect(page.locator("#offers")).to_contain_text(re.compile("Confirm.*sham run.*Stimulate"))
        page.get_by_label("Note", exact=True).fill("Earphone slipped")
        press("Add note")
        expect(page.locator("#notes li")).to_have_text(["Earphone slipped", "Slept badly"])
        page.reload()
        second_step()

        highlighted.click()
        expect(page.get_by_label("Participant ID")).to_have_value("")
        page.reload()
        expect(page.locator("#setup")).to_be_visible()
        for label in ("Session", "Changed settings", "Note before the run"):
            expect(page.get_by_label(label)).to_have_value("")
        expect(page.get_by_role("button", name="Last result")).to_be_hidden()
        enter("P01", "control")
        press("Start")
        expect(page.get_by_role("dialog")).to_contain_text("P01 already has a run of chirp")
        press("Cancel")
        page.get_by_label("Participant ID").fill("P02")
        start()
        expect(highlighted).to_have_text("Next: assr (2 of 2)")
        console.interrupt()
        assert [result["settings"]["trials"] for result in console.results()] == [12, 12, 4, 10]

    with served(*COMMAND, env=without_sound_card(), cwd=tmp_path) as console:
        page.goto(console.url)
        press("Go on with P02")
        expect(page.locator("#step-choice [aria-pressed=true]")).to_contain_text("2 assr")
        expect(page.get_by_label("Group", exact=True)).to_have_value("control")
        start()
        expect(page.locator("#visit-title")).to_have_text("The battery is over")

        page.get_by_role("link", name="Study").click()
        expect(page.locator("#study-title")).to_have_text("2 participants, 4 runs")
        for subject in ("P01", "P02"):
            rows = page.locator(f"[data-subject={subject}] tr:not(.left-out)", has_text="finished")
            expect(rows).to_have_count(2)
            with page.expect_popup() as opened:
                rows.first.get_by_role("link", name="Report").click()
            expect(opened.value.locator("h1")).to_have_text(re.compile("IGF"))
            expect(opened.value.locator("body")).to_contain_text(subject)
            opened.value.close()
        expect(page.locator(".left-out")).to_contain_text(re.compile("stopped at.*Continued in"))

        press("Start group analysis")
        expect(page.locator("#job")).to_contain_text("is done", timeout=300_000)
        chirps = page.locator("#groups article", has_text="chirp")
        with page.expect_popup() as opened:
            chirps.get_by_role("link", name="Group report").click()
        expect(opened.value.locator("body")).to_contain_text("2 participants")
        with page.expect_download() as saved:
            chirps.get_by_role("link", name="participants.csv").click()
        rows = csv.DictReader(io.StringIO(saved.value.path().read_text(encoding="utf-8-sig")))
        people = {(row["participant"], row["group"], row["session"]) for row in rows}
        assert people == {("P01", "patient", "pre"), ("P02", "control", "pre")}
