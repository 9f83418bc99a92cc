"""A run's session, details and log, in its result, its report and a BIDS export."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import rtgamma
from rtgamma.core.events import KEY_NOTE, Event
from rtgamma.core.files.tables import read_table
from rtgamma.recording import run_log
from rtgamma.recording.export.bids import export_bids
from rtgamma.recording.read import read_recording
from rtgamma.report.page import render
from tests.support.cli import rtgamma_here
from tests.support.needs import need

CHIRP = Path(__file__).parents[2] / "formats" / "1" / "chirp.xdf"
DETAILS = {"Age": "34,5", "sex": "Female", "handedness": "mostly left", "study group": "=a\tb"}


@pytest.fixture
def recording(tmp_path):
    found = read_recording(shutil.copy(CHIRP, tmp_path))
    said = {"subject": "P01", "session": "pre", "details": DETAILS, "notes": "<slept badly>"}
    return replace(found, run=found.run | said)


def test_the_result_and_report_show_what_was_said_before_and_after(recording):
    run_log.add_note(recording.path, "cap was loose")
    run_log.set_aside(recording.path, "false start")
    result = rtgamma.analyze(recording)
    assert (result["session"], result["details"]) == ("pre", DETAILS)
    assert result["set_aside"] == "false start" and "false start" in result["caveats"][0]
    assert [(note["when"], note["text"]) for note in result["notes"] if "when" in note] == [
        ("before", "<slept badly>"),
        ("after", "cap was loose"),
    ]
    page = render(result).decode()
    for text in ("<dd>pre</dd>", "<dd>Female</dd>", "&lt;slept badly&gt;", "after the run"):
        assert text in page
    run_log.take_back(recording.path)
    assert "set aside" not in json.dumps(rtgamma.analyze(recording).values)


def test_a_run_that_is_set_aside_is_not_exported(capsys, recording, tmp_path):
    run_log.set_aside(recording.path, "false start")
    done = rtgamma_here(capsys, "export", recording.path, "--bids", tmp_path / "bids", "--json")
    assert "false start" in done.json["left_out"] and not (tmp_path / "bids").exists()


def test_an_export_has_the_session_details_notes_and_key_presses(recording, tmp_path):
    run_log.add_note(recording.path, "cap was loose")
    press = Event.note(recording.clock.times[900], KEY_NOTE, key="space")
    recording = replace(recording, events=sorted([*recording.events, press], key=lambda e: e.time))
    root = tmp_path / "bids"
    done = export_bids(recording, root)
    assert done.path.name.startswith("sub-P01_ses-pre_") and "mostly left" in done.warnings[-1]
    (row,) = read_table(root / "participants.tsv").rows
    assert [row[key] for key in ("age", "sex", "hand", "study_group")] == [
        "34.5", "F", "n/a", "'=a b",
    ]  # fmt: skip
    assert "rtgamma/key/space" in next(root.rglob("*_events.tsv")).read_text()
    back = read_recording(done.path)
    assert [e.details for e in back.events if "key" in e.name] == [press.details]
    assert back.log().notes[0]["text"] == "cap was loose"
    assert set(rtgamma.to_epochs(back).event_id) == {"chirp"}

    older = replace(recording, run=recording.run | {"session": "post", "details": {"age": "35"}})
    assert "age = 35" in export_bids(older, root).warnings[-1]
    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    need(validator, "bids-validator-deno")
    offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    checked = subprocess.run([validator, root], env=offline, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
