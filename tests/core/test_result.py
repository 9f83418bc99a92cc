import copy
import json
import pickle
from pathlib import Path

import pytest

from rtgamma import Result

STORED = Path(__file__).parents[1] / "formats" / "1" / "chirp.json"


@pytest.fixture
def values():
    return json.loads(STORED.read_text(encoding="utf-8"))


def test_it_reads_like_a_dict_and_values_stays_the_json(values):
    result = Result(values)
    assert result.values is values
    assert dict(result) == {**result} == dict(result.items()) == values
    assert list(result) == list(result.keys()) == list(values) and len(result) == len(values)
    assert "igf" in result and "conditions" not in result and 0 not in result
    assert result.get("n_trials") == 10
    assert result.get("conditions") is None and result.get("conditions", 7) == 7


def test_a_mistyped_key_is_a_key_error_that_names_the_keys(values):
    with pytest.raises(KeyError, match=r"no key 'igff'\. Did you mean igf\? .*headline") as caught:
        Result(values)["igff"]
    assert caught.value.args == ("igff",)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    with pytest.raises(KeyError, match="no key 0"):
        Result(values)[0]


def test_it_survives_pickling_and_copying(values):
    assert pickle.loads(pickle.dumps(Result(values))) == copy.deepcopy(Result(values))


def test_its_repr_is_one_short_line_that_marks_a_simulation(values):
    expected = "<Result | SIMULATED | chirp | IGF 37.0 Hz | trials kept: 10 | warnings: 1>"
    assert repr(Result(values)) == expected
    assert "SIMULATED" not in repr(Result(values | {"simulated": False}))
    wordy = repr(Result(values | {"headline": "two\nlines " * 500}))
    assert len(wordy) < 160 and "\n" not in wordy
    assert repr(Result({})) == "<Result>"
