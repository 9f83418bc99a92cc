import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtgamma.live.continuation import Continuation
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.study_folder import StudyFolder, repeat_warning
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording import run_log
from rtgamma.recording.xdf.writer import XdfWriter
from tests.support.results import HOSTILE
from tests.support.stored_runs import INFO, cut, stored_run

VERSION_1 = Path(__file__).parents[1] / "formats" / "1"


def by_name(folder):
    return {run.path.name: run for run in StudyFolder(folder).runs()}


def test_a_folder_that_is_empty_or_not_there_has_no_runs(tmp_path):
    assert StudyFolder(tmp_path).runs() == StudyFolder(tmp_path / "later").runs() == []


def test_a_folder_of_the_release_is_listed_with_its_results_and_reports(tmp_path):
    moved = shutil.copytree(VERSION_1, tmp_path / "last year")
    for name in ("chirp.html", "chirp-2.html"):
        (moved / name).write_text("<h1>")
    (moved / "assr.xdf").unlink()
    runs = by_name(tmp_path)
    chirp, assr = runs.pop("chirp.xdf"), runs.pop("assr.xdf")
    assert not runs
    assert (chirp.subject, chirp.protocol, chirp.outcome) == ("simulated", "chirp", "finished")
    assert (chirp.result.headline, chirp.result.igf_hz, chirp.simulated) == (
        "IGF 37.0 Hz",
        37,
        True,
    )
    assert [path.name for path in chirp.reports] == ["chirp.html", "chirp-2.html"]
    assert assr.protocol == "assr" and "recording is missing" in assr.problem


def test_each_way_of_ending_is_told_apart(tmp_path):
    stored_run(tmp_path / "whole.xdf", seconds=120, subject=f"../{HOSTILE}", session="pré")
    stored_run(tmp_path / "stopped.xdf", presented=3, seconds=120)
    stored_run(tmp_path / "failed.xdf", presented=3, notes=[("fault", {"text": "No card."})])
    cut(stored_run(tmp_path / "crashed.xdf", seconds=120), 200_000)
    growing = stored_run(tmp_path / "growing.xdf", seconds=5)
    stored_run(tmp_path / "answered.xdf", presented=3)
    result = json.loads((VERSION_1 / "chirp.json").read_bytes())
    (tmp_path / "answered.json").write_text(json.dumps(result | {"finished": True}))
    (tmp_path / "whole.json").write_text(json.dumps(result)[:500])
    (tmp_path / "list.json").write_text("[1]")
    (tmp_path / "empty.xdf").touch()
    (tmp_path / "folder.xdf").mkdir()
    growing.write_bytes(growing.read_bytes()[:9000])
    runs = by_name(tmp_path)
    assert {name.removesuffix(".xdf"): run.outcome for name, run in runs.items()} == {
        "whole": "finished",
        "stopped": "stopped",
        "failed": "failed",
        "crashed": "cut short",
        "growing": "recording",
        "answered": "finished",
        "empty": "unreadable",
    }
    whole = runs["whole.xdf"]
    assert (whole.subject, whole.session, whole.result) == (f"../{HOSTILE}", "pré", None)
    assert (runs["stopped.xdf"].presented, runs["failed.xdf"].problem) == (3, "No card.")


@given(st.floats(0, 0.9), st.booleans())
def test_a_file_cut_or_spoilt_anywhere_is_still_listed(share, is_spoilt):
    with tempfile.TemporaryDirectory() as name:
        path = stored_run(Path(name, "a.xdf"))
        content = bytearray(path.read_bytes())
        at = int(share * len(content))
        if is_spoilt:
            content[at] ^= 0x15
            path.write_bytes(content)
        else:
            cut(path, at)
        (run,) = StudyFolder(path.parent).runs()
    assert is_spoilt or run.outcome in ("cut short", "unreadable")


def test_a_continued_run_counts_once_even_without_a_log(tmp_path):
    old = Continuation.of(stored_run(tmp_path / "z_old.xdf", presented=3))
    writer = XdfWriter(tmp_path / "new.xdf", INFO, old.old.run)
    old.copy_into(writer)
    writer.add_samples(np.zeros((1, 250)), 9 + np.arange(250) / 250)
    writer.close()
    first, second = StudyFolder(tmp_path).runs()
    assert (first.log.continued_in, first.counts, second.counts) == ("new.xdf", False, True)


def test_only_changed_files_are_read_again(tmp_path, monkeypatch):
    for number in range(200):
        stored_run(tmp_path / f"{number}.xdf", subject=f"P{number % 50}")
    folder, opened, open_file = StudyFolder(tmp_path), set(), Path.open
    assert len(folder.runs()) == 200
    cut(tmp_path / "7.xdf", 4000)
    monkeypatch.setattr(Path, "open", lambda p, *a: opened.add(p.name) or open_file(p, *a))
    assert sum(run.outcome == "finished" for run in folder.runs()) == 199
    assert opened == {"7.xdf"}


def test_a_repeat_is_the_same_id_protocol_and_session_that_still_counts(tmp_path):
    plan = RunPlan(load_protocol("chirp"), "P01", session="pre")
    path = stored_run(tmp_path / "a.xdf", plan)
    runs = StudyFolder(tmp_path).runs()
    assert "P01 already has a run of chirp in session pre" in repeat_warning(runs, plan)
    assert repeat_warning(runs, replace(plan, subject="p01"))
    for other in ({"subject": "P02"}, {"session": "post"}, {"sham": True}):
        assert repeat_warning(runs, replace(plan, **other)) is None
    run_log.set_aside(path, "asleep")
    assert repeat_warning(StudyFolder(tmp_path).runs(), plan) is None


def test_a_paradigm_that_a_battery_repeats_gets_numbered_sessions():
    protocols = [load_protocol(name) for name in ("chirp", "assr", "chirp")]
    plans = RunPlan(protocols[0], "a", session="day").as_battery(protocols, "visit.toml")
    assert [plan.session for plan in plans] == ["day 1", "day", "day 2"]
    assert RunPlan.from_dict(json.loads(json.dumps(plans[2].to_dict()))) == plans[2]
