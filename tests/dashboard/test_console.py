"""The console's routes, on output folders that earlier runs have left."""

import contextlib
import json
import re
import shutil
from pathlib import Path

import pytest

from rtgamma.core.rig import Rig, SoundRig
from rtgamma.dashboard.rig_choices import RigChoices, parse_montage
from rtgamma.dashboard.server import Dashboard
from rtgamma.live.session import Session
from rtgamma.live.status import Question
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_battery
from tests.dashboard.test_server import control, request
from tests.support.live import until
from tests.support.results import HOSTILE
from tests.support.stored_runs import stored_run

FORMATS = Path(__file__).parents[1] / "formats"


class Client:
    def __init__(self, url):
        self.url = url

    def __call__(self, route, **values):
        status, text = control(self.url, route, **values)
        assert status == 200, text
        return json.loads(text)

    def refusal(self, route, **values):
        status, text = control(self.url, route, **values)
        assert status == 400, text
        return text

    def runs(self):
        return [run for each in self("study")["participants"] for run in each["runs"]]


@pytest.fixture
def console(serve, tmp_path):
    (tmp_path / "visit.toml").write_text('battery = ["chirp", "assr", "chirp"]\n')
    return Client(serve(console=True, protocol_files=[tmp_path]).url)


def test_nothing_of_one_participant_passes_to_the_next(console, tmp_path):
    entered = {"session": "pre", "details": {"age": "31"}, "notes": "tired", "sham": True}
    entered |= {"settings": "trials=5", "accept_flicker": True}
    blank = console("visit")["form"]
    console("visit", subject="P0l", level=-36, **entered)
    mended = console("visit", subject="P01")  # a slip in an ID that has had no run
    assert entered.items() <= mended["form"].items() and mended["level"] == -36
    stored_run(tmp_path / "a.xdf", details={"age": "31"})
    console("go-on", run="a.xdf")
    assert console("visit", **entered)["level"] == -36
    other = console("visit", subject="P02")
    assert other["form"] == blank | {"subject": "P02"} and other["level"] == -30
    console("visit", **entered)
    console("next-participant")
    assert console("visit")["form"] == blank
    assert console("visit", subject="P01")["form"]["details"] == {"age": "31"}
    assert console("visit", subject="P03")["form"]["details"] == {}


def test_a_batterys_place_is_read_from_the_recordings(console, tmp_path):
    battery = load_battery(tmp_path / "visit.toml")
    plans = RunPlan(battery[0], "P01", session="pre").as_battery(battery, "visit.toml")

    def next_step(**changes):
        steps = console("visit", **changes)["steps"]
        return next((n for n, step in enumerate(steps, 1) if step["is_next"]), None)

    stored_run(tmp_path / "1.xdf", plans[0])
    assert console("visit")["last_run"]["is_open"]
    console("go-on", run="1.xdf")
    assert next_step() == 2 and console("visit")["form"]["session"] == "pre"
    stored_run(tmp_path / "sham.xdf", plans[1], sham=True)
    stored_run(tmp_path / "2.xdf", plans[1], presented=4)
    assert next_step() == 2 and console("visit")["to_continue"]["run"] == "2.xdf"
    console("set-aside", run="2.xdf", reason="false start")
    assert next_step() == 2 and console("visit")["to_continue"] is None
    stored_run(tmp_path / "2b.xdf", plans[1])
    assert next_step() == 3 and console("visit")["repeat"] is None
    stored_run(tmp_path / "3.xdf", plans[2])
    assert next_step() is None and "already has a run of chirp" in console("visit")["repeat"]
    assert next_step(session="post") == 1


def test_a_run_is_set_aside_noted_and_taken_back_and_its_file_never_changes(console, tmp_path):
    path = stored_run(tmp_path / "é #1%.xdf", subject=HOSTILE, presented=3)
    path.with_suffix(".html").write_text("<h1>µ</h1>", encoding="utf-8")
    content, (run,) = path.read_bytes(), console.runs()
    assert request(console.url, run["reports"][0]).read().decode() == "<h1>µ</h1>"
    assert "reason" in console.refusal("set-aside", run=run["run"], reason=" ")
    console("set-aside", run=run["run"], reason=HOSTILE)
    console("run-note", run=run["run"], text="Had coffee")
    (aside,) = console.runs()
    assert (aside["set_aside"], aside["notes"][0]["text"]) == (HOSTILE, "Had coffee")
    assert "set aside" in console.refusal("continue", run=run["run"])
    console("take-back", run=run["run"])
    assert console.runs()[0]["can_continue"] and path.read_bytes() == content


def test_only_the_console_serves_the_folders_reports_and_nothing_else(console, serve, tmp_path):
    (tmp_path / "a.html").write_text("<h1>")
    assert request(console.url, "file/a.html").status == 200
    assert request(serve().url, "file/a.html").status == 404
    for name in ("visit.toml", f"../{tmp_path.name}/a.html", "b.html"):
        assert request(console.url, f"file/{name}").status == 404
    assert "no longer" in console.refusal("set-aside", run="../elsewhere.xdf", reason="x")


def test_a_paradigms_code_runs_only_if_it_is_offered_and_chosen(serve, tmp_path):
    code = (FORMATS / "released_paradigm.py.txt").read_text(encoding="utf-8")
    code = re.sub(r'name="\w+"', 'name="console_test"', code)
    for folder in ("offered", "other"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "own.py").write_text(f"{code}\nopen(__file__ + '.ran', 'w').close()")
    (tmp_path / "offered" / "script.py").write_text("raise SystemExit")
    console = Client(serve(console=True, protocol_files=[tmp_path / "offered"]).url)
    (entry,) = (e for e in console("protocols")["entries"] if e["group"] == "Protocol files")
    console("visit")
    unoffered = str(tmp_path / "other" / "own.py")
    for value in (unoffered, f"{unoffered}#1"):
        assert "menu" in console("visit", protocol=value)["problem"]
        assert "menu" in console.refusal("start", protocol=value, subject="a")
    (tmp_path / "other" / "own.py").rename(theirs := tmp_path / "other" / "theirs.py")
    stored = {"paradigm": "theirs", "paradigm_file": {"path": str(theirs), "sha256": "0"}}
    stored_run(tmp_path / "a.xdf", presented=3, header={"protocol": stored})
    assert console.runs()[0]["protocol"] == "theirs"
    assert "never runs code" in console.refusal("continue", run="a.xdf")
    assert not list(tmp_path.rglob("*.ran"))
    assert "trials" in console("visit", protocol=entry["value"])["summary"]
    assert [path.parent.name for path in tmp_path.rglob("*.ran")] == ["offered"]


def test_the_level_rises_only_in_steps_and_within_the_rigs_reach(tmp_path):
    rig = Rig(sound=SoundRig("Lab card", full_scale_db_spl=75, latency_ms=40, jitter_ms=0.2))
    with (
        contextlib.closing(Session(tmp_path, rig)) as session,
        contextlib.closing(Dashboard(session, console=True)) as dashboard,
    ):
        console = Client(dashboard.url)
        assert [console("visit")[key] for key in ("level", "level_unit")] == [60, "dB SPL"]
        assert "10 dB at a time" in console.refusal("visit", level=74)
        assert console("visit", level=70)["level"] == 70
        assert "reaches only 75" in console.refusal("visit", level=78)
        assert "number" in console.refusal("visit", level="loud")
        other = console("visit", output="Speakers")
    assert (other["level"], other["level_unit"]) == (-30, "dBFS")
    assert "measured on another" in other["warnings"][0]
    assert RigChoices(rig, (), "Speakers").rig.sound == SoundRig("Speakers")
    assert RigChoices(rig, (), "Lab card").rig == rig


@pytest.mark.parametrize("text", ["Fz, Cz,-", " Fz Cz  - ", "Fz+Cz+-", "Fz;Cz;-;"])
def test_a_montage_may_be_typed_in_several_ways(text):
    assert parse_montage(text) == ("Fz", "Cz", "-")


def test_a_second_click_answers_no_later_question(serve, session):
    page = Client(serve().url)
    session.ask(Question("First?", {"n": "No", "y": "Yes"}))
    page("answer", question="First?", choice="y")
    assert session.answer == "y"
    session.ask(Question("Second?", {"n": "No", "y": "Yes"}))
    assert "no longer" in page.refusal("answer", question="First?", choice="y")
    assert session.answer is None


def test_an_analysis_waits_for_the_run_and_says_why_it_failed(console, tmp_path, monkeypatch):
    assert "no run" in console.refusal("group")
    shutil.copy(FORMATS / "1" / "chirp.xdf", tmp_path)
    monkeypatch.setattr(Session, "is_busy", True)
    console("group", between="height")
    assert "under way" in console.refusal("analyze", run="chirp.xdf")
    assert console("job")["state"] == "waiting"
    monkeypatch.undo()
    until(lambda: console("job")["state"] == "failed")
    assert "height" in console("job")["error"]
