import contextlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from unittest import mock

import mne_bids
import numpy as np
import pytest

import rtgamma
from devices.clock import ClockReport, SampleTimes
from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.files.tables import read_table
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.export.bids import bids_label, export_bids
from rtgamma.recording.model import Recording
from rtgamma.recording.read import read_recording
from tests.support.cli import rtgamma_here
from tests.support.foreign_files import marker_rows, muse_rows, noise, saved, table_text
from tests.support.needs import need

TRUE_HZ = 250.2
SLOTS = np.r_[0:1500, 1600:3000]  # 100 samples were lost
LATENCY_S = 0.0301


def at(slot):
    return 500 + slot / TRUE_HZ


@pytest.fixture
def recording():
    """Sounds reach the ear at samples 250.5 (practice), 750.5, 1000.5 (bad), 1450 and 2000.5."""
    sent = [at(slot) - LATENCY_S for slot in (250.5, 750.5, 1000.5, 1450, 2000.5)]
    events = [
        Event.note(sent[0], "practice", onset=sent[0]),
        Event.note(sent[2], "bad_trial", onset=sent[2], reason="underrun"),
        *(Event(time, "tone") for time in sent),
        Event(at(2500) - LATENCY_S, '=HYPERLINK("a\tb")'),
        Event.note(at(2600), "note", text="coughed\n<twice>"),
        Event.note(at(2700), "channel", label="Cz", bad=True, by="user", reasons=["loose"]),
        Event(at(4000), "tone"),
    ]
    channels = (Channel("FCZ"), Channel("Cz"), Channel("VEOG", "eog"), Channel("n", "counter"))
    breaks = np.r_[False, np.diff(SLOTS) > 1]
    return Recording(
        Path("visit.xdf"),
        SourceInfo("amp", 250, channels, "gel"),
        np.r_[noise(3, SLOTS.size), [SLOTS % 256]].astype(np.float32),
        SampleTimes(at(SLOTS), breaks, ClockReport(250, TRUE_HZ)),
        events,
        {"subject": "P/01 ü", "modality": "sound", "rig": {"sound": {"latency_ms": 30.1}}},
    )


def test_raw_has_volts_positions_corrected_onsets_and_the_gap(recording):
    raw = rtgamma.to_raw(recording)
    assert raw.get_channel_types() == ["eeg", "eeg", "eog", "misc"] and raw.info["bads"] == ["Cz"]
    assert raw.info["chs"][0]["loc"][2] > 0.1
    np.testing.assert_allclose(raw.get_data()[:3, SLOTS] * 1e6, recording.samples[:3], atol=1e-4)
    notes = raw.annotations
    assert list(notes.description[:6]) == [
        *("BAD_practice/tone", "tone", "BAD_trial/tone", "tone", "BAD_ACQ_SKIP", "tone"),
    ]
    expected = [250.5, 750.5, 1000.5, 1450, 1500, 2000.5, 2500]
    np.testing.assert_allclose(notes.onset * 250, expected, atol=0.001)
    assert notes.duration[4] == pytest.approx(100 / 250)


def test_epochs_leave_out_practice_bad_and_broken_trials(recording):
    epochs = rtgamma.to_epochs(recording, tmin=0, tmax=1.2, events={"tone": "standard"})
    assert list(epochs.event_id) == ["standard"]
    np.testing.assert_allclose(epochs.events[:, 0], [750.5, 2000.5], atol=0.5)
    with pytest.raises(InputError, match=r"No marker is 'beep'.*tone"):
        rtgamma.to_epochs(recording, events={"beep": "standard"})


def test_epochs_of_a_foreign_file_in_one_call(tmp_path):
    epochs = rtgamma.to_epochs(saved(tmp_path / "a.csv", table_text(muse_rows())), tmin=0, tmax=1)
    np.testing.assert_allclose(
        epochs["2"].get_data()[0] * 1e6, noise(5, 1500)[:, 700:957], atol=1e-3
    )


def test_an_export_reads_back_with_onsets_between_samples(recording, tmp_path):
    done = export_bids(recording, tmp_path)
    assert done.warnings == ["1 marker(s) lie outside the data and were left out."]
    back = read_recording(done.path)
    np.testing.assert_allclose(back.samples, recording.samples, atol=1e-3)
    assert np.array_equal(back.clock.breaks, recording.clock.breaks)
    assert [row for _, row in marker_rows(back)] == [250.5, 750.5, 1000.5, 1450, 1900.5, 2400]
    assert marker_rows(back)[-1][0] == '=HYPERLINK("a b")'
    notes = {event.note_kind: event.details for event in back.events}
    assert notes["note"] == {"text": "coughed\n<twice>"} and notes["channel"]["reasons"] == [
        "loose"
    ]
    assert [notes[kind]["onset"] * 250 for kind in ("practice", "bad_trial")] == [250.5, 1000.5]
    assert back.run["subject"] == "P/01 ü" and back.info.electrodes == "gel"
    # The latency is in the onsets, and is not applied a second time.
    assert rtgamma.to_raw(back).annotations.onset[1] * 250 == pytest.approx(750.5)

    theirs = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(done.path))
    assert theirs.info["bads"] == ["Cz"] and theirs.annotations.onset[1] == pytest.approx(3.002)


def test_nothing_in_a_data_set_is_overwritten(recording, tmp_path):
    first = export_bids(recording, tmp_path, subject="a").path
    saved(tmp_path / "participants.tsv", "participant_id\tgroup\r\nsub-a\tcontrol")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    second = export_bids(recording, tmp_path, subject="a").path
    export_bids(recording, tmp_path, subject="b", session="1")
    assert second.name == first.name.replace("run-01", "run-02")
    assert all(file.read_bytes().startswith(content) for file, content in before.items())
    rows = read_table(tmp_path / "participants.tsv").rows
    assert [tuple(row.values()) for row in rows] == [("sub-a", "control"), ("sub-b", "n/a")]
    with pytest.raises(InputError, match="give --session"):
        export_bids(recording, tmp_path, subject="b")
    with pytest.raises(InputError, match="not a BIDS data set"):
        export_bids(recording, tmp_path / "sub-a")


@contextlib.contextmanager
def open_in_excel(path):
    """Others may read the file, but not write it. Only Windows has such a lock."""
    if sys.platform == "win32":
        import _winapi

        share_reading = 1
        handle = _winapi.CreateFile(
            str(path), _winapi.GENERIC_READ, share_reading, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        yield
        _winapi.CloseHandle(handle)
        return

    def open_unless_locked(file, mode="r", *args, real_open=Path.open, **kwargs):
        if file == path and "r" not in mode:
            raise PermissionError(13, "Permission denied", str(file))
        return real_open(file, mode, *args, **kwargs)

    with mock.patch.object(Path, "open", open_unless_locked):
        yield


def test_a_locked_table_leaves_no_half_export(recording, tmp_path):
    export_bids(recording, tmp_path, subject="a")
    before = sorted(tmp_path.rglob("*"))
    with open_in_excel(tmp_path / "participants.tsv"):
        with pytest.raises(InputError, match=r"participants\.tsv is locked"):
            export_bids(recording, tmp_path, subject="b")
        assert sorted(tmp_path.rglob("*")) == before
        assert "run-02" in export_bids(recording, tmp_path, subject="a").path.name  # needs no row
    assert "run-01" in export_bids(recording, tmp_path, subject="b").path.name


def test_no_two_ids_share_a_label():
    labels = []
    for text in ["P01", "p01", "P-01", "P_01", "P 01", "../P01", "甲", "乙", "x" * 200, "x" * 201]:
        labels.append(bids_label(text, labels))
    assert (
        labels[0] == bids_label("P01", labels) == "P01" and bids_label("p01", labels) == labels[1]
    )
    assert len({label.lower() for label in labels}) == 10
    assert all(label.isascii() and label.isalnum() and len(label) < 60 for label in labels)


def test_a_simulation_stays_marked_and_gives_the_same_result(tmp_path):
    simulate(load_protocol("assr").changed(trials=8), "sim:dry3,seed=1", tmp_path / "a.xdf")
    header = export_bids(read_recording(tmp_path / "a.xdf"), tmp_path / "bids").path
    assert header.name == "sub-simulated_task-assr_acq-simulated_run-01_eeg.vhdr"
    original, again = rtgamma.analyze(tmp_path / "a.xdf"), rtgamma.analyze(header)
    assert again["simulated"] and again["n_trials"] == original["n_trials"] > 0
    snr_db = [
        [
            values["snr_db"]
            for c in result["conditions"].values()
            for values in c["channels"].values()
        ]
        for result in (original, again)
    ]
    np.testing.assert_allclose(*snr_db, atol=0.05)

    rtgamma.to_raw(header).save(tmp_path / "a_raw.fif", verbose="ERROR")
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        shutil.copy(header.with_suffix(suffix), tmp_path)
    assert read_recording(tmp_path / "a_raw.fif").info.simulated
    assert read_recording(tmp_path / header.name).info.simulated


def test_the_command_goes_on_past_a_bad_file_and_the_validator_finds_no_error(
    recording, tmp_path, capsys
):
    root, muse = tmp_path / "bids", saved(tmp_path / "muse.csv", table_text(muse_rows()))
    options = ["--bids", root, "--task", "odd ball", "--event", "2=target", "--json"]
    outcome = rtgamma_here(capsys, "export", saved(tmp_path / "bad.edf", "x"), muse, *options)
    failed, done = outcome.lines
    assert outcome.code == 2 and "bad.edf" in failed["error"]
    assert Path(done["path"]).name == "sub-muse_task-oddball_run-01_eeg.vhdr"
    assert marker_rows(read_recording(done["path"])) == [("1", 300), ("target", 700)]

    export_bids(recording, root)
    export_bids(replace(recording, events=[]), root, subject="MUSE", session="2")
    export_bids(replace(recording, info=replace(recording.info, simulated=True)), root)
    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    need(validator, "bids-validator-deno")
    checked = subprocess.run(
        [validator, root, "--format", "json"],
        capture_output=True,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    report = json.loads(checked.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert len(report["summary"]["subjects"]) == 3
