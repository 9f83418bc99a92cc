import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig, load_rig
from rtgamma.core.settings import to_mapping
from rtgamma.protocols.catalog import (
    Protocol,
    load_battery,
    load_protocol,
    paradigms,
    parse_changes,
)
from stimuli.schedule import Message, Trial
from tests.support.foreign_files import saved

EVERY_PRESET = [(name, preset) for name, p in paradigms().items() for preset in (None, *p.presets)]


@pytest.mark.parametrize(("name", "preset"), EVERY_PRESET)
def test_every_protocol_survives_its_file_and_a_recording(tmp_path, name, preset):
    protocol = load_protocol(name, preset=preset)
    assert load_protocol(saved(tmp_path / "p.toml", protocol.to_toml())) == protocol
    assert Protocol.from_dict(json.loads(json.dumps(protocol.to_dict()))) == protocol
    assert preset or not protocol.departures()


def test_loading_one_paradigm_imports_no_other():
    code = (
        "import sys; from rtgamma.protocols.catalog import load_protocol; load_protocol('assr');"
        "sys.exit('rtgamma.protocols.kanizsa' in sys.modules or 'mne' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_stored_protocol_may_lack_later_settings_but_not_be_newer():
    stored = {"format_version": 1, "paradigm": "assr", "settings": {"trials": 7}}
    assert Protocol.from_dict(stored) == load_protocol("assr").changed(trials=7)
    with pytest.raises(InputError, match="Update rtgamma"):
        Protocol.from_dict(stored | {"format_version": 2})


def test_set_outranks_the_file_and_wording_is_no_departure(tmp_path):
    path = saved(tmp_path / "p.toml", 'paradigm = "chirp"\ntrials = 9\ninstructions = "静かに"\n')
    protocol = load_protocol(path, changes=parse_changes(["trials=4", "practice_trials=2"]))
    assert protocol.departures() == [
        "trials is 4 instead of 200.",
        "practice_trials is 2 instead of 0.",
    ]
    steps = protocol.steps(seed=1)
    assert steps[0] == Message("静かに") and steps == protocol.steps(1) != protocol.steps(2)
    assert [s.practice for s in steps if isinstance(s, Trial)] == [True] * 2 + [False] * 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("trials = 5", "paradigm .* is missing"),
        ('paradigm = "chrip"', "Did you mean chirp"),
        ('paradigm = "chirp"\ntrials = -1', r"p\.toml: trials = -1 .* from 1 to"),
        ('paradigm = "checkerboard"\npreset = "iscev"', "no preset .*Did you mean iscev-1"),
        ("battery = []", "must list 1 to 100"),
        ('battery = ["p.toml"]', "a battery itself"),
        ('battery = ["chirp", "gone.toml"]', r"gone\.toml does not exist"),
        ('battery = ["chirp"]\ntrials = 3', "a battery has no trials"),
    ],
)
def test_bad_files(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load_battery(saved(tmp_path / "p.toml", content))


def test_a_battery_finds_its_files_beside_itself(tmp_path):
    saved(tmp_path / "lab" / "short.toml", 'paradigm = "assr"\ntrials = 5\n')
    battery = saved(tmp_path / "visit.toml", "battery = ['chirp', 'lab\\short.toml']\n")
    assert load_battery(battery) == [
        load_protocol("chirp"),
        load_protocol("assr").changed(trials=5),
    ]
    assert load_battery("chirp") == [load_protocol("chirp")]
    with pytest.raises(InputError, match="is a battery"):
        load_protocol(battery)


def test_the_examples_of_the_manual_load(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "protocol-files.md").read_text(encoding="utf-8")
    protocol, battery, rig = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    saved(tmp_path / "my-oddball.toml", protocol)
    chirp, oddball = load_battery(saved(tmp_path / "battery.toml", battery))
    assert chirp.name == "chirp" and oddball.settings.instructions.startswith("Zählen")
    assert load_rig(saved(tmp_path / "rig.toml", rig)).screen.distance_cm == 80
    for key, value in to_mapping(Rig()).items():
        names = [f"{key}.{inner}" for inner in value] if isinstance(value, dict) else [key]
        assert all(f"`{name}`" in page for name in names)
