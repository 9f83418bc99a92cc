import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtgamma.core.events import Event
from rtgamma.online.epochs import Blocks, EpochSpec
from rtgamma.online.segments import Segmenter, in_segments

SFREQ = 100.0
SPEC = EpochSpec(0.0, 2.0, (0,), blocks=Blocks(settling_s=2.0, duration_s=10.0, unmarked="rest"))
TIMES = np.arange(0, 40, 1 / SFREQ)


def starts(*events, times=TIMES):
    found = {}
    for event in in_segments(events, times, SPEC, SFREQ):
        if event.note_kind is None:
            found.setdefault(event.name, []).append(round(event.time, 1))
    return found


def test_a_block_ends_at_its_length_the_next_marker_a_pause_or_the_last_sample():
    events = [Event(1, "a"), Event(15, "b"), Event(22, "c"), Event.note(27, "pause")]
    expected = {"a": [3, 5, 7, 9], "b": [17, 19], "c": [24], "d": [37]}
    assert starts(*events, Event(35, "d")) == expected


def test_a_marker_that_is_repeated_all_through_a_block_prolongs_it():
    assert starts(*(Event(t, "a") for t in range(0, 8, 2))) == {"a": [2, 4, 6, 8, 10, 12, 14]}


def test_without_markers_all_is_one_block_which_skips_a_long_gap():
    times = np.r_[TIMES[:900], 1e6 + TIMES[:700]]
    assert starts(Event.note(3, "pause"), times=times) == {"rest": [2, 4, 6, 1e6 + 2, 1e6 + 4]}


def test_a_run_stopped_before_its_first_cue_has_no_segment():
    assert starts(Event.note(0, "presentation")) == {}


@given(st.lists(st.integers(0, TIMES.size), max_size=30), st.floats(0, 0.1))
def test_live_chunks_and_late_markers_give_the_files_segments(cuts, late_s):
    events = [Event(1, "a"), Event(8.5, "b"), Event(30, "a")]
    segmenter, live, coming = Segmenter(SPEC, SFREQ, unmarked=False), [], list(events)
    for times in np.split(TIMES, sorted(cuts)):
        while coming and times.size and coming[0].time + late_s <= times[-1]:
            segmenter.add(coming.pop(0))
        live += segmenter.push(times)
    assert live == in_segments(events, TIMES, SPEC, SFREQ)
