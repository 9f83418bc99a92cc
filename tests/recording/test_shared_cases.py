"""The inputs of ../shared/cases, each with the answer that its README gives."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from rtgamma import analyze
from rtgamma.core.errors import InputError
from rtgamma.group.participants import read_roster
from rtgamma.recording.export.bids import export_bids
from rtgamma.recording.read import read_recording
from tests.support.cli import rtgamma_here
from tests.support.needs import need

ODDBALL = {"1": "standard", "2": "target"}
ASSR = {"duration_s": 1.5}


@pytest.fixture
def cases(shared_data) -> Path:
    need((folder := shared_data.parent / "cases").is_dir(), "the inputs in ../shared/cases")
    return folder


def markers(recording):
    return Counter(event.name for event in recording.events if event.note_kind is None)


def eeg(recording):
    rows = recording.info.indices("eeg")
    return [recording.info.labels[row] for row in rows], recording.samples[rows]


def trials(result):
    return {name: each["n_trials"] for name, each in result.values["conditions"].items()}


def at_ms(result, condition, label, start, stop):
    """The mean of an average between two times."""
    times = np.array(result.values["times_s"]) * 1000
    erp = result.values["conditions"][condition]["channels"][label]["erp_uv"]
    return np.array(erp)[(times >= start) & (times <= stop)].mean()


@pytest.mark.parametrize(
    ("file", "events", "options"),
    [
        ("trigger-transition/transition.bdf", {"1": "standard", "3": "target"}, {}),
        ("trigger-key-inside-pulse/key_inside.bdf", ODDBALL, {}),
        ("trigger-key-inside-pulse/key_inside.bdf", ODDBALL, {"trigger_mask": "0xFF"}),
        ("biosemi-lsl-negative-trigger/biosemi_lsl.xdf", ODDBALL, {}),
        ("biosemi-unreferenced/unreferenced.bdf", ODDBALL, {"reference": "M1,M2"}),
        ("multichannel-markers/emotiv_markers.xdf", ODDBALL, {}),
        ("json-markers/json.xdf", {"standard": "standard", "target": "target"}, {}),
        ("json-markers/json.xdf", {"cond=standard": "standard", "*target*": "target"}, {}),
        ("emotiv-edf/emotiv.edf", {"8": "standard", "9": "target"}, {}),
        ("brainvision-renamed/P02.vhdr", ODDBALL, {}),
        (
            "event-code-takes-buttons/bids_button",
            {f"stimulus/{c}": n for c, n in ODDBALL.items()},
            {},
        ),
    ],
)
def test_the_oddball_has_its_trials_and_a_p300_in_targets_only(cases, file, events, options):
    result = analyze(cases / file, "oddball", events=events, **options)
    assert trials(result) == {"standard": 32, "target": 16}
    assert (
        at_ms(result, "target", "Pz", 250, 450) > 5 > 2 > at_ms(result, "standard", "Pz", 250, 450)
    )
    suggests_mask = any("--trigger-mask 255" in text for text in result.values["warnings"])
    assert suggests_mask == ("key_inside" in file and not options)


@pytest.mark.parametrize(
    ("file", "settings", "n_kept"),
    [
        ("biosemi-pause/paused.bdf", {}, 36),
        ("bad-interval-in-epoch", {"baseline_s": (-0.2, 0)}, 36),
        ("bad-interval-in-epoch", {}, 36),
    ],
)
def test_marked_spans_drop_the_trials_that_they_touch(cases, file, settings, n_kept):
    result = analyze(cases / file, "oddball", events=ODDBALL, settings=settings)
    assert (result.values["n_trials"], result.values["n_rejected"]) == (n_kept, 48 - n_kept)
    assert abs(at_ms(result, "standard", "Pz", 250, 450)) < 2


def test_a_span_early_in_the_next_trials_baseline_stays_out_of_its_average(cases):
    long, short = (
        analyze(cases / "bad-interval-in-epoch", "oddball", events=ODDBALL, settings=settings)
        for settings in ({}, {"baseline_s": (-0.2, 0)})
    )
    n100 = at_ms(long, "standard", "Cz", 80, 120)
    assert n100 == pytest.approx(at_ms(short, "standard", "Cz", 80, 120), abs=1)
    assert any("mirror image" in text for text in long.values["warnings"])


def test_warnings_of_a_missing_reference_and_of_renamed_files(cases):
    file = cases / "biosemi-unreferenced/unreferenced.bdf"
    result = analyze(file, "oddball", events=ODDBALL, reference="recorded")
    assert any("reference" in text for text in result.values["warnings"])
    assert "P2_old.eeg" in read_recording(cases / "brainvision-renamed/P02.vhdr").warnings[0]


def test_doubled_markers_count_once(cases):
    result = analyze(cases / "duplicate-markers/twice.vhdr", "assr", settings=ASSR, events={1: 40})
    assert (result.values["n_trials"], result.values["headline"]) == (20, "No response")
    assert any("doubled" in text for text in result.values["warnings"])


def test_a_code_that_fits_stimuli_and_buttons_is_refused(cases):
    with pytest.raises(InputError, match=r"ambiguous.*stimulus/1 \(32×\), button/1 \(32×\)"):
        analyze(cases / "event-code-takes-buttons/bids_button", "oddball", events=ODDBALL)


@pytest.mark.parametrize(
    ("file", "options", "n_eeg", "sfreq", "n_markers"),
    [
        ("unicorn-headset-drops-triggers/unicorn.bdf", {"headset": "unicorn"}, 8, 250, 12),
        ("unicorn-csv-headerless/unicorn.csv", {"headset": "unicorn", "sfreq": 250}, 8, 250, 6),
        ("emotiv-edf/emotiv.edf", {}, 3, 128, 48),
        ("mind-monitor/plain.csv", {}, 4, 256, 0),
        ("mind-monitor/marker.csv", {}, 4, 256, 1),
        ("openvibe-csv/openvibe.csv", {}, 2, 256, 10),
        ("neuroelectrics-easy/rec.easy", {}, 8, 500, 2),
        ("openbci-v5-zero-row/v5.txt", {}, 8, 250, 0),
    ],
)
def test_exports_open_as_they_are(cases, file, options, n_eeg, sfreq, n_markers):
    recording = read_recording(cases / file, **options)
    labels, samples = eeg(recording)
    assert (len(labels), recording.info.sfreq) == (n_eeg, sfreq)
    assert markers(recording).total() == n_markers and not recording.clock.breaks.any()
    assert np.all((samples.std(axis=1) > 2) & (samples.std(axis=1) < 15))


@pytest.mark.parametrize("name", ["around0.csv", "offset800.csv"])
def test_points_in_the_stamps_and_commas_in_the_values(cases, name):
    _, samples = eeg(read_recording(cases / "decimal-comma-mixed" / name))
    np.testing.assert_allclose(samples.std(axis=1), 12, atol=1)


def test_excels_participants_table(cases):
    roster = read_roster(cases / "participants-table/cp1252.csv", None)
    assert roster.levels == {"P01": {"group": "control"}, "P02": {"group": "patient"}}


def test_both_rates_come_back_from_bids(cases, tmp_path):
    file, events = cases / "bids-assr-second-rate/two_rates.vhdr", {"1": "40", "2": "45"}
    export_bids(read_recording(file), tmp_path, events=events)
    before, after = (
        analyze(file, "assr", settings=ASSR, events=events),
        analyze(tmp_path, "assr", settings=ASSR),
    )
    assert list(after.values["conditions"]) == ["40", "45"]
    assert all(before.values[key] == after.values[key] for key in ("headline", "n_trials"))


def test_markers_names_come_back_from_bids(cases, tmp_path, capsys):
    file = cases / "bids-marker-names/n.xdf"
    export_bids(read_recording(file), tmp_path)
    before, after = (rtgamma_here(capsys, "inspect", f, "--json").json for f in (file, tmp_path))
    assert before["events"] == after["events"] and {"None", "n/a", "=1+2"} <= set(after["events"])
