import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.recording.event_names import chosen_markers, event_name, listed_markers, matches


@pytest.mark.parametrize("value", [1, 1.0, np.float32(1), "1.000", " 1 ", "[1]", "1,0"])
def test_a_whole_number_has_one_name(value):
    assert event_name(value) == "1"


@pytest.mark.parametrize("text", ["40.018", "007", "target 1.0", "-3"])
def test_other_names_stay(text):
    assert event_name(text) == text


@pytest.mark.parametrize(
    ("code", "name", "expected"),
    [
        ("1", "Stimulus/S  1", True),
        ("s1", "Stimulus/S  1", True),
        ("253", "S253", True),
        ("1.0", "1", True),
        ("11", "stimulus/11", True),
        ("stimulus", "stimulus/11", True),
        ("Target", "target", True),
        ("R1", "Response/R  1", True),
        ("1", "Response/R  1", False),
        ("1", "response/1", False),
        ("1", "Stimulus/S 11", False),
        ("1", "s1", False),
        ("a", "A", False),
        ("", "/", False),
    ],
)
def test_which_markers_a_code_means(code, name, expected):
    assert matches(code, name) is expected


JSON = [
    f'{{"trial": {n}, "stim": {{"code": {1 + n % 2}}}, "side": {1 + n // 2}}}' for n in range(4)
]


@pytest.mark.parametrize(
    ("code", "markers", "expected"),
    [
        ("code=1", JSON, JSON[::2]),
        ("Stim.Code=2.0", JSON, JSON[1::2]),
        ("trial=3", JSON, JSON[3:]),
        ("3", JSON, []),  # a trial's number is no code
        ("go", ["{'kind': 'Go'}", '["stop", 1]', "{broken"], ["{'kind': 'Go'}"]),
        ("*_target", ["t1_Target", "t2_standard"], ["t1_Target"]),
        ("1", ["/Marker/1", "/Marker/2"], ["/Marker/1"]),
        ("1", ["1", "Stimulus/S  1"], ["1", "Stimulus/S  1"]),
        ("cue", ["cue/1", "Cue/2"], ["cue/1", "Cue/2"]),
    ],
)
def test_fields_patterns_and_groups(code, markers, expected):
    assert chosen_markers([code], markers) == (dict.fromkeys(expected, code), [])


@pytest.mark.parametrize(
    ("codes", "markers", "named"),
    [
        (["1"], ["tone/1", "tone/1", "key/1"], r"tone/1 \(2×\), key/1 \(1×\)"),
        (["1"], ["Stimulus/S  1", "Comment/1"], "Stimulus/S  1.*Comment/1"),
        (["2"], JSON, r"stim.code=2 \(2×\), side=2 \(2×\)"),
        (["code=1", "side=1"], JSON, "code=1 and --event side=1 both fit"),
        (["cue", "cue/2"], ["cue/1", "cue/2"], "narrower one first"),
    ],
)
def test_an_ambiguous_code_is_refused_with_the_candidates(codes, markers, named):
    with pytest.raises(InputError, match=named):
        chosen_markers(codes, markers)


def test_a_whole_name_wins_with_a_warning_and_a_narrower_code_may_come_first():
    chosen, (warning,) = chosen_markers(["1"], ["1", "key/1"])
    assert chosen == {"1": "1"} and "not key/1" in warning
    assert chosen_markers(["a/2", "a"], ["a/1", "a/2"]) == ({"a/2": "a/2", "a/1": "a"}, [])


def test_json_is_listed_by_what_a_code_could_name():
    assert listed_markers(JSON[:2]) == {"stim.code=1": 1, "stim.code=2": 1, "side=1": 2}
