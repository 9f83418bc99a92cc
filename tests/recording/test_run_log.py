import json
import shutil
from pathlib import Path

import pytest

from rtgamma.core.errors import InputError
from rtgamma.recording import run_log
from rtgamma.recording.run_log import RunLog, log_path, read_log

FORMATS = Path(__file__).parents[1] / "formats"


def test_the_stored_log_opens():
    log = read_log(FORMATS / "2" / "false_start.xdf")
    assert (log.set_aside, log.continued_in, log.warnings) == ("False start", "screen.xdf", [])
    assert [note["text"] for note in log.notes] == ["Müde after lunch"]


def test_a_run_is_set_aside_and_taken_back_by_lines_that_are_added(tmp_path):
    recording = tmp_path / "a.xdf"
    assert read_log(recording) == RunLog()
    run_log.set_aside(recording, " asleep\nfrom trial 5 ")
    first = log_path(recording).read_bytes()
    assert read_log(recording).set_aside == "asleep\nfrom trial 5"
    run_log.take_back(recording)
    assert read_log(recording) == RunLog()
    assert log_path(recording).read_bytes().startswith(first)
    with pytest.raises(InputError, match="reason"):
        run_log.set_aside(recording, " ")


@pytest.mark.parametrize("stored", ["chirp.xdf", "gone/chirp.xdf", "C:\\study\\chirp.xdf"])
def test_a_result_finds_the_log_after_the_folder_has_moved(tmp_path, stored):
    recording = Path(shutil.copy(FORMATS / "1" / "chirp.xdf", tmp_path))
    (result := tmp_path / "chirp-2.json").write_text(json.dumps({"recording": stored}))
    run_log.set_aside(recording, "asleep")
    assert read_log(result).set_aside == "asleep"


def test_half_a_line_spoils_no_other(tmp_path):
    recording = tmp_path / "a.xdf"
    run_log.add_note(recording, "one")
    with log_path(recording).open("ab") as file:
        file.write(b'{"format_version": 1, "at": "20')
    run_log.set_aside(recording, "asleep")
    log = read_log(recording)
    assert (log.set_aside, len(log.notes)) == ("asleep", 1)
    assert "Line 2" in log.warnings[0]
