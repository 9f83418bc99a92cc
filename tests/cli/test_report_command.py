import csv
from pathlib import Path

import pytest

from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from tests.support.cli import rtgamma_here


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "p01.xdf"
    protocol = load_protocol("chirp", changes={"trials": 30})
    simulate(protocol, "sim:dry3,igf=44,strength=5,seed=1", path, 1)
    return path


def test_a_batch_goes_past_a_bad_file_and_overwrites_nothing(capsys, recording, tmp_path):
    (tmp_path / "p01_curves.csv").write_text("mine")
    files = [tmp_path / "missing.xdf", recording]
    done = rtgamma_here(capsys, "report", *files, "--out", tmp_path, "--json")
    failed, written = done.lines
    assert done.code == 2 and "missing.xdf" in failed["error"]
    assert (tmp_path / "p01_curves.csv").read_text() == "mine"
    assert written["report"] == str(tmp_path / "p01-2.html")
    page = Path(written["report"]).read_text(encoding="utf-8")
    assert f"<h1>{written['headline']}</h1>" in page and "Of 30 trials" in page
    with Path(written["tables"][0]).open(encoding="utf-8-sig", newline="") as table:
        (igf,) = (row for row in csv.DictReader(table) if row["measure"] == "igf.hz")
    assert float(igf["value"]) == pytest.approx(44, abs=2) and igf["simulated"] == "true"


def test_a_named_page_is_written_once(capsys, recording, tmp_path):
    command = ["report", recording, "--max-trials", 2, "--out", tmp_path / "mine.html"]
    assert "SIMULATED" in rtgamma_here(capsys, *command).out
    assert "Only the first 2 trials" in (tmp_path / "mine.html").read_text(encoding="utf-8")
    again = rtgamma_here(capsys, *command)
    assert again.code == 2 and "overwrites nothing" in again.err
