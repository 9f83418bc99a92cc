import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.errors import DeviceError
from devices.marker_stream import MarkerStream
from devices.source import Channel, SourceInfo
from devices.trigger_channel import TriggerMarkers
from devices.trigger_codes import TriggerDecoder, parse_mask

CUTS = st.lists(st.integers(0, 60), max_size=8).map(sorted)
MK2 = 0x900000 - (1 << 24)  # BioSemi's Mk2 with its CMS in range, as a signed word


def line(*runs):
    """Samples from (level, length) pairs; a bare level lasts four samples."""
    runs = [run if isinstance(run, tuple) else (run, 4) for run in runs]
    return np.concatenate([np.full(n, level, np.float32) for level, n in runs])


def decoded(values, cuts=(), sfreq=250, mask=None):
    decoder = TriggerDecoder(sfreq, mask)
    pulses = [pulse for chunk in np.split(values, cuts) for pulse in decoder.push(chunk)]
    return pulses + decoder.finish(), decoder.warning


@given(CUTS, st.sampled_from([0, -1, 255, 0x1C0000, MK2]))
def test_pulses_are_found_once_at_any_rest_level(cuts, rest):
    values = np.array([0, 0, 5, 5, 5, 0, 5, 0, 7, 8, 8, 0], np.float32)
    values = np.where(values == 0, rest, values) if rest in (-1, 255) else values + rest
    assert decoded(values, cuts) == ([(2, 5), (6, 5), (8, 7), (9, 8)], None)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ((0, (1, 1), (3, 1), 7, (6, 1), (4, 1), 0), [(4, 7)]),  # bits a sample apart
        ((0, 1, (3, 1), 2, 0), [(4, 1), (8, 2)]),  # from code to code
        ((0, (1, 1), (0, 1), (2, 1)), [(4, 1), (6, 2)]),  # the shortest, up to the last sample
        ((0, 2, 258, 2, 0), [(4, 2), (8, 256)]),  # a key inside a pulse
        ((0, 256, 258, 256, 0), [(4, 256), (8, 2)]),  # a pulse inside a key
        ((0, 256, 258, 2, 0), [(4, 256), (8, 2)]),
        ((0, 2, 130, 2, 0, 2), [(4, 2), (8, 130), (20, 2)]),  # a key on the same port
        ((0, 258, 0, 513), [(4, 258), (12, 513)]),  # codes of 16 bits
        ((0, (1, 2000), 3, 1, 2), [(4, 1), (2004, 3), (2008, 1), (2012, 2)]),  # held codes
        ((0xFF00, 0xFF02, 0xFE02, 0xFF02, 0xFF00), [(4, 0xFF02), (8, 0xFE00)]),  # keys pull low
        ((2, 0, 2, 0), [(8, 2)]),  # begun in a pulse
        ((-1, (0, 1), -1, (2, 1), -1, (258, 1), -1, (2, 1), -1, (0, 1)), [(9, 2), (14, 256)]),
        ((-1, (0, 1), -1, (5, 1), -1, (5, 1), -1), [(9, 5), (14, 5)]),  # only changes are sent
        ((0, np.nan, 0, np.inf, 0), []),
    ],
)
@given(cuts=CUTS)
def test_lines_as_labs_wire_them_in_any_chunking(runs, expected, cuts):
    assert decoded(line(*runs), cuts)[0] == expected


@given(st.lists(st.tuples(st.sampled_from([-1, 0, 1, 2, 3, 7, 256, 258]), st.integers(1, 3))), CUTS)
def test_chunking_never_matters(runs, cuts):
    values = line(0, *runs)
    assert decoded(values, cuts) == decoded(values)


def test_a_fast_amplifier_allows_half_a_millisecond_between_bits():
    assert decoded(line(0, (1, 6), (3, 80), 0), sfreq=16384)[0] == [(4, 3)]


@pytest.mark.parametrize(("key", "mask"), [(256, 255), (128, 127)])
def test_the_suggested_mask_takes_the_keys_out(key, mask):
    values = line(0, 2, 2 + key, 2, 0, key, key + 1, key, 0)
    assert f"--trigger-mask {mask}." in decoded(values)[1]
    assert decoded(values, mask=mask) == ([(4, 2), (24, 1)], None)


def test_masks_in_any_notation():
    assert {parse_mask(text) for text in (255, "255", "0255", "0xff", "0b11111111")} == {255}
    for text in ("0", "-1", "ff", "1.5", "", 1 << 24):
        with pytest.raises(DeviceError, match="such as 255"):
            parse_mask(text)


@given(CUTS)
def test_a_live_status_word_gives_markers_pauses_and_one_warning(cuts):
    status = MK2 + line(0, (1, 1), 3, 259, 3, 0, 1 << 16, 0, (-(1 << 20), 10), 0, 2, 258, 2, 0)
    info = SourceInfo("amp", 250.0, (Channel("Trig1", "trigger"),))
    live, stamps = TriggerMarkers(info), 100 + np.arange(status.size) / 250
    chunks = zip(np.split(status, cuts), np.split(stamps, cuts), strict=True)
    found = [(round((t - 100) * 250), text) for v, s in chunks for t, text in live.push(v[None], s)]
    codes = [(at, text) for at, text in found if text.isdecimal()]
    assert codes == [(4, "3"), (9, "256"), (43, "2"), (47, "256")]
    spans = [(at, json.loads(text.split(" ", 1)[1])) for at, text in found if "bad_span" in text]
    assert [(at, span["duration_s"]) for at, span in spans] == [(21, 0), (29, 0.04)]
    assert sum("--trigger-mask" in text for _, text in found) == 1


def streamed(labels, rows, sfreq=0, step=1.0, cuts=()):
    stream = MarkerStream(labels, "Markers", sfreq, isinstance(rows[0][0], str))
    times = np.arange(len(rows)) * step
    chunks = zip(np.split(np.array(rows), cuts), np.split(times, cuts), strict=True)
    found = [marker for values, stamps in chunks for marker in stream.push(values, stamps)]
    return [(round(time / step), text) for time, text in found + stream.finish()]


@pytest.mark.parametrize("labels", [["MarkerTime", "MarkerValue", "CurrentTime"], ["", "", ""]])
def test_the_code_is_found_among_times(labels):
    assert streamed(labels, [[1.7e9, 2, 50.25], [1.7e9, 1, 51.0]]) == [(0, "2"), (1, "1")]


def test_several_marker_channels_become_fields():
    ((_, text),) = streamed(["block", "", "note"], [["3", "target", ""]])
    assert json.loads(text) == {"block": "3", "ch2": "target"}


@given(CUTS)
def test_a_sampled_marker_stream_is_a_trigger_line(cuts):
    values = line((0, 12), (1, 1), 3, 0, 40.5, 0, (2, 12), 0)[:, None]
    assert streamed([""], values, 250, 0.004, cuts) == [(12, "3"), (21, "40.5"), (29, "2")]


def test_a_stream_that_only_declares_a_rate_keeps_its_repeats():
    assert streamed([""], [[1]] * 12, sfreq=100) == [(row, "1") for row in range(12)]
