"""Any file gives sound contents or an InputError, and slight harm costs only what it touched.

docs/files.md says how to run these longer.
"""

import gzip
import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import read_table
from rtgamma.core.files.toml import settings_as_toml
from rtgamma.core.rig import Rig, ScreenRig, SoundRig, load_rig
from rtgamma.core.settings import to_mapping
from rtgamma.protocols.catalog import load_battery, load_protocol
from rtgamma.recording.read import read_recording
from tests.support.foreign_files import (
    BOUNDARY,
    lab_recording,
    muse_rows,
    noise,
    saved,
    table_text,
    xdf_chunk,
)

EXAMPLES = settings(max_examples=int(os.environ.get("RTGAMMA_FUZZ_EXAMPLES", 30)))
N = 300  # over a second, since the jitter of fewer stamps hides their rate
ROWS = np.c_[
    np.arange(N) % 256, noise(8, N).T, np.zeros((N, 13)), 1.7e9 + np.arange(N) / 250
].tolist()
RECORDINGS = {
    "muse.csv": table_text(muse_rows(N)).encode(),
    "german.csv": table_text(muse_rows(N), ";").replace(".", ",").encode(),
    "brainflow.csv": table_text([[*row, 0] for row in ROWS], "\t").encode(),
    "openbci.txt": (
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
        + table_text([[*row[:12], f"12:00:{n / 250:06.3f}"] for n, row in enumerate(ROWS)], ", ")
    ).encode(),
    "lab.xdf": lab_recording(275),
}
# The sampling rate and the EEG (n_channels, n) that each holds.
TRUTH = {
    "muse.csv": (256, noise(5, N)),
    "german.csv": (256, noise(5, N)),
    "brainflow.csv": (250, noise(8, N)),
    "openbci.txt": (250, noise(8, N)),
    "lab.xdf": (250, noise(2, 275)),
}
RIG = Rig(
    "sim", ("Fz", "Cz"), "dry", 60, SoundRig("2", -20.0, latency_ms=12.5), ScreenRig(1, 52.0, 80.0)
)
PROTOCOL = load_protocol("chirp").changed(trials=77, low_hz=32, high_hz=55, gap_s=[0.8, 1.2])
PEOPLE = [{"id": f"P;{n}", "age": f"{20 + n},5"} for n in range(20)]
SMALL_FILES = {
    "rig.toml": settings_as_toml(RIG).encode(),
    "protocol.toml": PROTOCOL.to_toml().encode(),
    "people.csv": ("id;age\n" + "".join(f'"{p["id"]}";{p["age"]}\n' for p in PEOPLE)).encode(),
}
N_HARMED = 60
# Of the files with one harmed place, at least this share is read. A text file is refused for a
# cell that is no number, TOML for any slip, and XDF skips what is damaged.
LEAST_SHARE_READ = {".csv": 0.4, ".txt": 0.25, ".toml": 0.5, ".xdf": 0.9}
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


def harmed_once(content, first_byte):
    """Seeded copies with one edit after `first_byte`, each with the span of bytes that it hit."""
    rng = np.random.default_rng(0)
    for _ in range(N_HARMED):
        at = int(rng.integers(first_byte, len(content)))
        # Half are digits, which leave many a cell a number.
        added = b"7" if rng.random() < 0.5 else TOKENS[rng.integers(len(TOKENS))]
        end = at + int(rng.choice([0, 1, 8, len(added)]))
        yield content[:at] + added + content[end:], at, end


def lines_hit(content, at, end):
    return range(content.count(b"\n", 0, at), content.count(b"\n", 0, end) + 1)


@st.composite
def resaved(draw, name, content):
    """The same contents, as another program or system would save them."""
    if name.endswith(".xdf"):
        content += xdf_chunk(5, BOUNDARY) * draw(st.integers(0, 2))
    else:
        lines = content.decode().splitlines()
        for at in draw(st.lists(st.integers(0, len(lines)), max_size=3)):
            lines.insert(at, "")
        ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
        text = ending.join(lines) + ending * draw(st.integers(0, 2))
        content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return gzip.compress(content) if draw(st.booleans()) else content


def eeg_of(recording):
    return recording.samples[:, :][list(recording.info.indices("eeg"))]


def assert_read_right(path):
    recording, (sfreq, truth) = read_recording(path), TRUTH[path.name]
    assert recording.info.sfreq == sfreq and not recording.clock.breaks.any()
    np.testing.assert_array_equal(eeg_of(recording), truth.astype(np.float32))


@pytest.mark.parametrize("name", RECORDINGS)
def test_an_unharmed_recording_is_read_right(tmp_path, name):
    assert_read_right(saved(tmp_path / name, RECORDINGS[name]))


@pytest.mark.parametrize("name", RECORDINGS)
@EXAMPLES
@given(data=st.data())
def test_a_recording_saved_another_way_is_read_right(tmp_path_factory, name, data):
    content = data.draw(resaved(name, RECORDINGS[name]))
    assert_read_right(saved(tmp_path_factory.getbasetemp() / name, content))


def samples_spared(name, at, end):
    """The numbers of the samples that harm to bytes `at` to `end` must leave as they were."""
    content, truth = RECORDINGS[name], TRUTH[name][1]
    if name.endswith(".xdf"):  # the whole chunks before it; it may spoil the way to later ones
        ends = [content.index(row.astype("<f4").tobytes()) + 8 for row in truth.T[24::25]]
        return list(range(25 * sum(chunk_end <= at for chunk_end in ends)))
    n_above = content.count(b"\n") - truth.shape[1]
    return [n for n in range(truth.shape[1]) if n + n_above not in lines_hit(content, at, end)]


@pytest.mark.parametrize("name", RECORDINGS)
def test_one_harmed_place_costs_a_recording_only_the_samples_there(tmp_path, name):
    content, path, n_read = RECORDINGS[name], tmp_path / name, 0
    number_of = {tuple(row): n for n, row in enumerate(TRUTH[name][1].T.astype(np.float32))}
    for harmed, at, end in harmed_once(content, first_byte=len(content) // 4):
        try:
            recording = read_recording(saved(path, harmed))
        except InputError:
            continue
        n_read += 1
        found = [number_of.get(tuple(row)) for row in eeg_of(recording).T]
        spared = samples_spared(name, at, end)
        assert [n for n in found if n in spared] == spared, harmed[at - 40 : at + 40]
        assert found.count(None) <= 2  # the two halves of a sample that was cut in two
        assert recording.info.sfreq == TRUTH[name][0]
    assert n_read / N_HARMED >= LEAST_SHARE_READ[path.suffix]


@pytest.mark.parametrize("name", RECORDINGS)
@EXAMPLES
@given(edits=EDITS)
def test_any_harm_gives_a_sound_recording_or_a_refusal(tmp_path_factory, name, edits):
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


def flat(settings):
    tables = {"": settings} | {k: v for k, v in settings.items() if isinstance(v, dict)}
    return [
        (table, key, value)
        for table, values in tables.items()
        for key, value in values.items()
        if not isinstance(value, dict)
    ]


def entries_of(path):
    """What a small file says: an entry for each setting or row, each of which took one line."""
    if path.name == "rig.toml":
        return flat(to_mapping(load_rig(path)))
    if path.name == "protocol.toml":
        return flat(to_mapping(load_battery(path)[0].settings))
    return read_table(path).rows


ENTRIES = {
    "rig.toml": flat(to_mapping(RIG)),
    "protocol.toml": flat(to_mapping(PROTOCOL.settings)),
    "people.csv": PEOPLE,
}


@pytest.mark.parametrize("name", SMALL_FILES)
@EXAMPLES
@given(data=st.data())
def test_a_small_file_is_read_right_however_it_is_saved(tmp_path_factory, name, data):
    for content in (SMALL_FILES[name], data.draw(resaved(name, SMALL_FILES[name]))):
        assert entries_of(saved(tmp_path_factory.getbasetemp() / name, content)) == ENTRIES[name]


@pytest.mark.parametrize("name", SMALL_FILES)
def test_one_harmed_place_costs_a_small_file_only_the_lines_there(tmp_path, name):
    content, path, n_read = SMALL_FILES[name], tmp_path / name, 0
    for harmed, at, end in harmed_once(content, first_byte=len(content) // 4):
        try:
            found = entries_of(saved(path, harmed))
        except InputError:
            continue
        n_read += 1
        lost = [entry for entry in ENTRIES[name] if entry not in found]
        assert len(lost) <= len(lines_hit(content, at, end)), harmed[at - 40 : at + 40]
    assert n_read / N_HARMED >= LEAST_SHARE_READ[path.suffix]


@EXAMPLES
@given(edits=EDITS)
def test_any_harm_gives_sound_settings_and_tables_or_a_refusal(tmp_path_factory, edits):
    rig, protocol, table = (
        saved(tmp_path_factory.getbasetemp() / name, edited(content, edits))
        for name, content in SMALL_FILES.items()
    )
    with suppress(InputError):
        assert load_rig(rig).sound.level_dbfs <= 0
    with suppress(InputError):
        assert load_battery(protocol)[0].settings.trials >= 1
    with suppress(InputError):
        people = read_table(table)
        assert all(list(row) == people.columns for row in people.rows)
