"""Any file gives a sound recording or an InputError. docs/files.md says how to run these longer."""

import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import read_table
from rtgamma.core.files.toml import settings_as_toml
from rtgamma.core.rig import Rig, load_rig
from rtgamma.protocols.catalog import load_battery, load_protocol
from rtgamma.recording.read import read_recording
from tests.support.foreign_files import lab_recording, muse_rows, noise, saved, table_text

EXAMPLES = settings(max_examples=int(os.environ.get("RTGAMMA_FUZZ_EXAMPLES", 30)))
ROWS = np.c_[
    np.arange(60), noise(8, 60).T, np.zeros((60, 13)), 1.7e9 + np.arange(60) / 250
].tolist()
RECORDINGS = {
    "muse.csv": table_text(muse_rows(60)).encode(),
    "german.csv": table_text(muse_rows(60), ";").replace(".", ",").encode(),
    "brainflow.csv": table_text([[*row, 0] for row in ROWS], "\t").encode(),
    "openbci.txt": (
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
        + table_text([[*row[:12], f"12:00:00.{4 * n:03}"] for n, row in enumerate(ROWS)], ", ")
    ).encode(),
    "lab.xdf": lab_recording(275),
}
TOKENS = [
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b"%",
    b"=",
    b"[",
    b"nan",
    b"-",
    b"1e308",
    b"0",
    b"\xff" * 8,
]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1) | st.floats(0, 0.05),
        st.sampled_from([0, 1, 8, 100, 10**6, "as many"]),
        st.sampled_from(TOKENS) | st.binary(max_size=8),
    ),
    min_size=1,
    max_size=5,
)


def edited(content, edits):
    for place, n_removed, added in edits:
        at = int(place * len(content))
        n_removed = len(added) if n_removed == "as many" else n_removed
        content = content[:at] + added + content[at + n_removed :]
    return content


@pytest.mark.parametrize("name", RECORDINGS)
@EXAMPLES
@given(edits=EDITS)
def test_recordings(tmp_path_factory, name, edits):
    path = saved(tmp_path_factory.getbasetemp() / name, edited(RECORDINGS[name], edits))
    try:
        recording = read_recording(path)
    except InputError as error:
        # read_recording turns any crash into an InputError, which must not hide one of ours.
        assert name in str(error) and error.__cause__ is None
        return
    times = recording.clock.times
    assert recording.samples.shape == (len(recording.info.channels), times.size)
    assert np.isfinite(recording.samples).all() and (np.diff(times) > 0).all()
    assert np.isfinite([event.time for event in recording.events]).all()


@EXAMPLES
@given(edits=EDITS)
def test_protocols_rigs_and_tables(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "edited.toml"
    with suppress(InputError):
        saved(path, edited(load_protocol("chirp").to_toml().encode(), edits))
        assert load_battery(path)[0].settings.trials >= 1
    with suppress(InputError):
        assert (
            load_rig(saved(path, edited(settings_as_toml(Rig()).encode(), edits))).sound.level_dbfs
            <= 0
        )
    with suppress(InputError):
        table = read_table(saved(path, edited(b'id;age\nP1;31,5\n"P;2";7\n', edits)))
        assert all(list(row) == table.columns for row in table.rows)
