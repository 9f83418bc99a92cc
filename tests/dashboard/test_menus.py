import pytest

from devices.lsl_outlet import open_outlet
from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig
from rtgamma.dashboard.menus import choice_of, device_menu, protocol_menu
from rtgamma.protocols.catalog import paradigms


def test_the_protocol_menu_has_files_batteries_paradigms_and_presets(tmp_path):
    (tmp_path / "short.toml").write_text('paradigm = "chirp"\ntrials = 7\n', encoding="utf-16")
    (tmp_path / "visit.toml").write_text('battery = ["short.toml", "assr"]\n')
    (tmp_path / "typo.toml").write_text('paradigm = "chirp"\ntrails = 7\n')
    (tmp_path / "rig.toml").write_text("mains_hz = 50\n")
    menu = {entry["label"]: entry for entry in protocol_menu([tmp_path])}

    def chosen(label):
        return choice_of(menu[label]["value"], [tmp_path]).protocols[0]

    assert set(paradigms()) - {"custom"} <= set(menu) and not any("rig" in label for label in menu)
    assert chosen("short.toml").settings.trials == 7
    assert chosen("chirp: screen").settings != chosen("chirp").settings
    assert menu["visit.toml, 1 of 2: chirp"]["then"] == menu["visit.toml, 2 of 2: assr"]["value"]
    with pytest.raises(InputError, match="trails"):
        chosen("typo.toml (has an error)")


@pytest.mark.live
def test_the_device_menu_starts_with_the_rig_and_lists_streams_and_boards():
    outlet = open_outlet(SourceInfo("amp", 500.0, (Channel("Cz"),)), "Amp 1", "menu-test")
    for _ in range(20):  # a busy machine can miss a stream in one look
        specs = [
            entry["value"] for entry in device_menu(Rig(device="brainflow:cyton,serial_port=X"))
        ]
        if "lsl:Amp 1" in specs:
            break
    del outlet
    assert specs[0] == "brainflow:cyton,serial_port=X"
    assert {"lsl:Amp 1", "sim:gel64", "brainflow:cyton"} <= set(specs)
