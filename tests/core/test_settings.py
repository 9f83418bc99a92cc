import tomllib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgamma.core.errors import InputError
from rtgamma.core.files.toml import settings_as_toml
from rtgamma.core.settings import from_mapping, setting, to_mapping


@dataclass(frozen=True)
class Sound:
    level: float | None = setting(-30.0, "peak level", low=-90, high=0)


@dataclass(frozen=True)
class Example:
    trials: int = setting(10, "how many", low=1, high=100)
    gap_s: tuple[float, float] = setting((0.7, 1.0), "between trials", low=0)
    channels: tuple[str, ...] = setting((), "which")
    mains: Literal[50, 60] | None = setting(None, "Hz")
    text: str = setting("", "shown first")
    loud: bool = setting(False, "or not")
    sound: Sound = field(default_factory=Sound)


def test_text_from_a_command_line_takes_each_type():
    typed = {"trials": "5", "gap_s": "[1, 2]", "channels": "Fz,3", "mains": "50", "text": "12, 3"}
    built = from_mapping(Example, typed | {"loud": "True", "sound": {"level": "none"}}, "here")
    assert built == Example(5, (1.0, 2.0), ("Fz", "3"), 50, "12, 3", True, Sound(None))


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"trials": 0}, "trials = 0 is not allowed. It must be a whole number from 1 to 100."),
        ({"trials": 2.5}, "trials = 2.5 is not allowed"),
        ({"trials": True}, "trials = true is not allowed"),
        ({"gap_s": [1, float("inf")]}, "a list of 2, each a number of at least 0"),
        ({"gap_s": [1]}, "a list of 2"),
        ({"mains": 55}, 'It must be 50 or 60 or "none"'),
        ({"sound": {"level": "-3,5"}}, "Write decimals with a point"),
        ({"sound": {"level": 3}}, "sound.level = 3 is not allowed"),
        ({"sound": 3}, "It must be a table"),
        ({"trails": 3}, "no setting trails. Did you mean trials?"),
        ({"level": 3}, "Did you mean sound.level?"),
    ],
)
def test_errors_name_place_key_value_and_what_is_allowed(mapping, message):
    with pytest.raises(InputError) as caught:
        from_mapping(Example, mapping, "my.toml")
    assert str(caught.value).startswith("my.toml: ") and message in str(caught.value)


@given(st.text(), st.lists(st.text(), max_size=30), st.none() | st.floats(-90, 0))
def test_settings_survive_toml(text, channels, level):
    settings = Example(text=text, channels=tuple(channels), sound=Sound(level))
    assert from_mapping(Example, tomllib.loads(settings_as_toml(settings)), "") == settings


KEYS = st.sampled_from([*to_mapping(Example()), "level"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2),
)


@given(KEYS, VALUES)
def test_any_value_is_refused_or_kept_faithfully(key, value):
    with suppress(InputError):
        built = from_mapping(Example, {key: value}, "")
        assert 1 <= built.trials <= 100 and isinstance(built.text, str)
        assert from_mapping(Example, to_mapping(built), "") == built
