"""Which of a participant's runs enter, and in which session."""

import copy
import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import rtgamma
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.group.cohort import Study, gather
from rtgamma.group.entries import to_entry
from rtgamma.group.joined import joined
from rtgamma.group.sessions import stimulations_in
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording import run_log
from rtgamma.recording.read import read_recording
from tests.support.cli import rtgamma_here

STORED = json.loads((Path(__file__).parents[1] / "formats/1/assr.json").read_bytes())


def run(name, n_trials, started="05T10:00", **values):
    """A run of the participant whom its name's first letter stands for."""
    values = copy.deepcopy(STORED) | {
        **{"subject": name[0], "simulated": False, "recording": f"{name}.xdf", "seed": 1},
        **{"n_trials": n_trials, "n_rejected": 0, "sentences": [name]},
        "started": started and f"2026-01-{started}:00+01:00",
        **values,
    }
    return to_entry(Path(f"{name}.xdf"), values)


def cohort_of(*runs, **choices):
    def join(sessions):
        return [replace(own[0], paths=[each.path for each in own]) for own in sessions]

    return gather(runs, Study(Path(), **choices), {}, join)


def used(cohort):
    return {
        (member.name, entry.session): "+".join(path.stem for path in entry.paths)
        for member in cohort.everyone
        for entry in member.sessions
    }


def reasons(cohort):
    return {path.stem: why for path, why in cohort.left_out.items()}


@pytest.mark.parametrize("started", ["05T09:55", "05T10:20", "04T10:00"])
def test_a_false_start_stays_out_whenever_it_was(started):
    cohort = cohort_of(run("A1", 8, started), run("A2", 150), run("B", 150), run("C", 8))
    assert (used(cohort), cohort.sessions) == ({("A", "1"): "A2", ("B", "1"): "B"}, [])
    assert "8 trials were kept, against 150 in A2.xdf" in reasons(cohort)["A1"]
    assert "against 150 in a typical participant" in reasons(cohort)["C"]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("join", {"1": "A1+A2", "2": "A0"}),
        ("fullest", {"1": "A2", "2": "A0"}),
        ("apart", {"1": "A1", "2": "A2", "3": "A0"}),
    ],
)
def test_runs_of_one_visit_are_a_session_and_another_day_is_the_next(rule, expected):
    runs = run("A0", 90, "09T10:00"), run("A1", 60, "05T23:50"), run("A2", 100, "06T00:10")
    assert used(cohort_of(*runs, runs=rule)) == {("A", key): x for key, x in expected.items()}


def test_what_cannot_be_joined_is_chosen_by_its_trials():
    louder = STORED["settings"] | {"level_db_spl": 75}
    cohort = cohort_of(
        *(run("A1", 60, settings=louder), run("A2", 100, "05T10:20")),
        *(run("Bx", 100, None), run("By", 90, None)),
        *(run("C_run1", 50, None), run("C_run2", 50, None)),
    )
    assert list(used(cohort).values()) == ["A2", "Bx", "C_run1+C_run2"]
    assert "(100 against 60), since they differ in level_db_spl" in reasons(cohort)["A1"]
    assert "nothing says whether they are of one session" in reasons(cohort)["By"]


def test_a_continued_run_a_sham_and_a_run_set_aside():
    goes_on = {"notes": [{"kind": "continued", "of": "B1.xdf"}]}
    cohort = cohort_of(
        *(run("A1", 70), run("A2", 150), run("A3", 150, "05T11:00", sham=True)),
        *(run("B1", 70), run("B2", 90, "05T11:00", **goes_on)),
        run("B3", 150, "05T12:00", **goes_on),
        *(run("C1", 70), replace(run("C2", 150), set_aside="asleep"), run("Ccopy", 150)),
    )
    assert list(used(cohort).values()) == ["A2", "B3"]
    assert "also in B3.xdf" in reasons(cohort)["B1"]
    assert reasons(cohort)["C2"] == "It was set aside: asleep"


def test_labels_outrank_the_order_of_recording_and_of_the_alphabet():
    cohort = cohort_of(
        *(run("A1", 99, session="Post"), run("A2", 99, "05T11:00", session="pre")),
        *(run("B1", 99, session="PRE"), run("B2", 99, "05T11:00", session="post")),
        *(run("C1", 99, session="post"), run("D1", 99, session="pre")),
    )
    assert cohort.sessions == ["pre", "Post"]
    assert [member.first.path.stem for member in cohort.members] == ["A2", "B1", "D1"]
    assert "for lack of pre: C." in " ".join(cohort.warnings)


def test_a_stimulation_between_two_runs_makes_them_a_before_and_an_after(tmp_path):
    path = record(tmp_path / "entrain.xdf", "entrain", 2, 0, "A")
    stimulations = stimulations_in([path, tmp_path / "absent.xdf"])
    (at,) = stimulations["a"]
    runs = [run(f"{name}{n}", 99, f"05T1{n}:00") for name in "AB" for n in (0, 1)]
    for each, minutes in zip(runs, (-9, 9, -9, 9), strict=True):
        each.values["started"] = datetime.fromtimestamp(at + 60 * minutes, UTC).isoformat()
    cohort = cohort_of(*runs, stimulations=stimulations)
    assert used(cohort) == {("A", "1"): "A0", ("A", "2"): "A1", ("B", "1"): "B0+B1"}


def test_one_label_on_two_days_is_pointed_out():
    cohort = cohort_of(run("A1", 99, session="pre"), run("A2", 99, "09T10:00", session="pre"))
    assert "joined in: A (across visits)." in " ".join(cohort.warnings)


def test_labels_that_nobody_shares_are_numbered():
    runs = [run(f"{x}{n}", 99, f"0{n}T10:00", session=f"{x} {9 - n}") for x in "AB" for n in (1, 2)]
    cohort = cohort_of(*runs)
    assert (cohort.sessions, used(cohort)["B", "2"]) == (["1", "2"], "B2")


def test_the_recordings_details_serve_as_the_table():
    runs = (
        run("A1", 99, details={"Group": "x", "age": "30"}),
        run("A2", 99, "09T10:00", details={"group": "X", "age": "31"}),
        run("B1", 99, details={"group": "y", "age": "41,5"}),
        run("C1", 99, details={"group": "y"}),
        run("C2", 99, "09T10:00", details={"group": "x"}),
    )
    cohort = cohort_of(*runs, covariates=["age"])
    assert [(m.levels, m.numbers) for m in cohort.members] == [
        ({"group": "x"}, {"age": 30}),
        ({"group": "y"}, {"age": 41.5}),
        ({}, {}),
    ]
    assert "recordings of C disagree on group" in " ".join(cohort.warnings)
    with pytest.raises(InputError, match=r"--participants.*group, age"):
        cohort_of(*runs, between=["sex"])


def record(path, protocol, trials, seed, subject, **changes):
    protocol = load_protocol(protocol, changes={"trials": trials, **changes})
    simulate(protocol, f"sim:dry3,channels=Cz,sfreq=250,seed={seed}", path, subject=subject)
    return path


def test_joined_runs_give_the_mean_of_all_their_trials(tmp_path):
    paths = [record(tmp_path / f"{n}.xdf", "custom", 10 + 5 * n, n, "A") for n in range(2)]
    first, second = map(read_recording, paths)
    own = [rtgamma.analyze(each)["conditions"]["standard"] for each in (first, second)]
    both = rtgamma.analyze(joined([first, second]))["conditions"]["standard"]
    counts, waves = zip(*((c["n_trials"], c["channels"]["Cz"]["erp_uv"]) for c in own), strict=True)
    assert both["n_trials"] == sum(counts)
    expected = np.average(waves, axis=0, weights=counts)
    np.testing.assert_allclose(both["channels"]["Cz"]["erp_uv"], expected, atol=0.5)

    first.events.insert(0, Event.note(first.clock.times[0], "channel", label="Cz", bad=True))
    mended = rtgamma.analyze(joined([first, second]))["conditions"]["standard"]
    assert mended["n_trials"] == counts[1]


def test_an_output_folder_gives_each_protocol_its_report_again_and_again(capsys, tmp_path):
    short = {"duration_s": 1.0, "skip_s": 0.2}
    for n, subject in enumerate("AAAB"):
        record(tmp_path / f"{n}.xdf", "assr", 8, n, subject, **short)
    run_log.set_aside(tmp_path / "2.xdf", "a loose cable")
    shutil.copy(tmp_path / "2.xdf", tmp_path / "2 - Copy.xdf")
    record(tmp_path / "begun.xdf", "assr", 5, 3, "B", **short)  # the same data, cut short
    record(tmp_path / "tones.xdf", "custom", 6, 9, "A")
    out = tmp_path / "group"
    command = "group", tmp_path, "--out", out, "--jobs", 1, "--json"

    found = rtgamma_here(capsys, *command).json
    assert [(r["protocol"], r["n_participants"]) for r in found["reports"]] == [
        ("assr", 2),
        ("custom", 1),
    ]
    assert [[Path(x).stem for x in row["runs"]] for row in found["recordings"]] == [
        ["0", "1"],
        ["3"],
    ]
    assert found["recordings"][0]["n_trials"] + found["recordings"][0]["n_rejected"] == 16
    assert {Path(x["recording"]).stem for x in found["left_out"]} == {"2", "2 - Copy", "begun"}

    again = rtgamma_here(capsys, *command, "--protocol", "custom", "--figures", out).json
    (report,) = again["reports"]
    assert (Path(report["report"]).name, again["left_out"]) == ("group_custom-2.html", [])
    assert Path(report["figures"][0]).suffix == ".svg"
    assert rtgamma.analyze_group(tmp_path, protocol="custom", jobs=1)["left_out"] == []
