import subprocess
import sys

import mne
import numpy as np
import pytest

from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.montage import (
    canonical_label,
    find_channels,
    flat_positions,
    nearest_channels,
    positions,
    with_labels,
)
from scripts.write_electrode_table import mne_positions

MUSE = "TP9,AF7,AF8,TP10,Right AUX"
BIOSEMI = ",".join(f"{bank}{number}" for bank in "ABC" for number in range(1, 33))


def device(labels, *others):
    return SourceInfo("cap", 500, (*map(Channel, labels.split(",")), *others))


@pytest.mark.parametrize(
    ("text", "site"),
    [
        ("FCZ", "FCz"),
        ("EEG Fz-Ref", "Fz"),
        ("EEG FP1-LE", "Fp1"),
        ("Fc3.", "FC3"),
        ("C3:M2", "C3"),
        ("T5", "P7"),
        (" cz (µV)", "Cz"),
        ("Fp1-F3", None),
        ("Right AUX", None),
        ("EXG Channel 1", None),
        ("", None),
    ],
)
def test_spellings(text, site):
    assert canonical_label(text) == site


def test_positions_are_those_of_mne():
    name = next(
        n for n in ("colin27_1005", "standard_1005") if n in mne.channels.get_builtin_montages()
    )
    info = mne.create_info(["Fz", "TP9", "PO8"], 500, "eeg").set_montage(name)
    ours = positions(["FZ", "TP9", "unknown", "PO8"])
    ours, theirs = list(ours.values()), [channel["loc"][:3] for channel in info["chs"]]
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_the_shipped_table_is_mnes_montage():
    theirs = mne_positions()
    assert len(theirs) > 300
    for site, xyz in theirs.items():
        np.testing.assert_allclose(positions([site])[site], xyz, atol=1e-6, err_msg=site)


def test_positions_need_no_import_of_mne():
    program = (
        "import sys; from rtgamma.core.montage import positions; "
        "assert positions(['Cz']); assert 'mne' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_flat_head_has_its_nose_up_and_left_on_the_left():
    flat = flat_positions(["Cz", "Fpz", "T7", "TP10", "Iz", "M1"])
    np.testing.assert_allclose(
        [flat["Cz"], flat["Fpz"], flat["T7"]], [(0, 0), (0, 0.8), (-0.8, 0)], atol=0.05
    )
    assert all(0.8 < np.hypot(*flat[site]) <= 1 for site in ("TP10", "Iz", "M1"))


def test_biosemi_bank_labels_are_not_sites():
    assert not positions(BIOSEMI.split(","))
    rows, note = nearest_channels(device(BIOSEMI), ["C3"])
    assert len(rows) == 96 and "all 96" in note


def test_channels_are_found_by_any_spelling_or_number():
    info = device("EEG T5-Ref,FCZ,Right AUX")
    assert find_channels(info, ["fcz", "P7", "right_aux", "2"]) == (1, 0, 2)
    for wrong in ("Oz", "0", "4"):
        with pytest.raises(InputError, match="1 to 3 or one of: EEG T5-Ref, FCZ"):
            find_channels(info, [wrong])


@pytest.mark.parametrize(
    ("labels", "wanted", "rows", "said"),
    [
        ("Fz,CZ,Pz", "Cz,Pz", (1, 2), None),
        ("Fz,Cz,Pz", "FC3,Fz", (0,), "lacks FC3"),
        ("Fz,C3,Cz,C4,Pz,Oz", "FCz", (0, 2), "stand in: Fz, Cz"),
        (MUSE, "FC3,FCz,FC4", (0, 1, 2, 3), "TP9, AF7, AF8, TP10"),
        (MUSE, "Oz", (0, 3), "TP9, TP10"),
        ("Ch1,Ch2", "Cz", (0, 1), "all 2 EEG channels"),
    ],
)
def test_nearest_channels(labels, wanted, rows, said):
    found, note = nearest_channels(device(labels), wanted.split(","))
    assert found == rows and (note is None if said is None else said in note)


def test_a_montage_names_the_eeg_and_its_impedances():
    info = device("Ch1,Ch2,Ch3", Channel("Ch1 impedance", "impedance"))
    named = with_labels(info, ["Cz", "-", "HEOG"])
    assert [channel.kind for channel in named.channels] == ["eeg", "misc", "eog", "impedance"]
    assert named.labels[::3] == ["Cz", "Cz impedance"]
    with pytest.raises(InputError, match=r"2 labels.*3 EEG channels"):
        with_labels(info, ["Cz", "Pz"])
    with pytest.raises(InputError, match="P7 twice"):
        with_labels(info, ["T5", "P7", "Cz"])


@pytest.mark.parametrize(("labels", "n_eeg"), [(["Cz", "Pz"], 2), (["Cz", "Pz", "M1"], 3)])
def test_a_montage_may_name_biosemi_s_loose_electrodes_too(labels, n_eeg):
    info = device("A1,A2", Channel("EXG1", "misc"), Channel("Status", "trigger"))
    assert len(with_labels(info, labels).indices("eeg")) == n_eeg
