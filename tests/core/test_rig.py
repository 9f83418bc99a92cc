import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig, load_rig, update_rig
from tests.support.foreign_files import saved

BY_HAND = '# Room 2\nmains_hz = 50\n\n[sound]\noutput = "USB"  # the blue one\nlatency_ms = 1\n'


def test_no_file_and_a_windows_file_without_a_version(tmp_path):
    assert load_rig(None) == Rig()
    rig = load_rig(saved(tmp_path / "rig.toml", BY_HAND.replace("\n", "\r\n").encode("utf-16")))
    assert (rig.mains_hz, rig.sound.output, rig.sound.latency_ms) == (50, "USB", 1.0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("format_version = 2", "Update rtgamma"),
        ("mains_hz = 50,0", "decimals with a point"),
        ("device = “sim:dry3”", "straight quotes"),
        ("device = sim:dry3", "in quotes"),
        ('device = "replay:C:\\Users\\a.xdf"', "single quotes"),
        ("", "is empty"),
        ("My rig", "start a title or remark with #"),
        ("mains_hz = 50\nmains_hz = 60", "stands twice"),
        ("a = " + "[" * 5000, "too deeply"),
    ],
    ids=range(9),
)
def test_slips_are_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=cause):
        load_rig(saved(tmp_path / "rig.toml", line + "\n"))


def test_an_update_keeps_comments_and_every_old_version(tmp_path):
    path = saved(tmp_path / "rig.toml", BY_HAND)
    first = update_rig(path, "sound", latency_ms=np.float64(12.5))
    assert path.read_text(encoding="utf-8") == BY_HAND.replace("= 1\n", "= 12.5\n")
    second = update_rig(path, None, electrodes="dry", mains_hz=None)
    assert load_rig(first).sound.latency_ms == 1 and load_rig(second).sound.latency_ms == 12.5
    assert (load_rig(path).electrodes, load_rig(path).mains_hz) == ("dry", None)


def test_an_update_creates_a_file_but_never_an_invalid_one(tmp_path):
    path = tmp_path / "new" / "rig.toml"
    assert update_rig(path, "screen", width_cm=52) is None
    with pytest.raises(InputError, match=r"screen\.width_cm = 1 "):
        update_rig(path, "screen", width_cm=1)
    assert load_rig(path).screen.width_cm == 52 and list(path.parent.iterdir()) == [path]
