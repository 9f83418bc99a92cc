"""Channel layouts of headsets whose own software streams without labels."""

from dataclasses import dataclass

from devices.source import Channel, Electrodes

CYTON_FULL_SCALE_UV = 4.5e6 / 24  # the ADS1299's reference over its default gain


@dataclass(frozen=True)
class Preset:
    channels: tuple[Channel, ...]  # a stream may stop short of the last ones
    electrodes: Electrodes = "unknown"
    full_scale_uv: float | None = None
    reference: str = ""  # only where the headset fixes it
    ground: str = ""


def _eeg(labels: str) -> tuple[Channel, ...]:
    return tuple(Channel(label) for label in labels.split(","))


_MOTION = tuple(
    Channel(f"{part} {axis}", "misc") for part in ("Accelerometer", "Gyroscope") for axis in "XYZ"
)

PRESETS = {
    "unicorn": Preset(
        (
            *_eeg("Fz,C3,Cz,C4,Pz,PO7,Oz,PO8"),
            *_MOTION,
            Channel("Battery", "battery"),
            Channel("Counter", "counter"),
            Channel("Validation", "misc"),
        ),
        "dry",
        750_000.0,
        reference="a mastoid",
        ground="the other mastoid",
    ),
    "muse": Preset(_eeg("TP9,AF7,AF8,TP10,Right AUX"), "dry", 1000.0, "Fpz", "beside Fpz"),
    "cyton": Preset(
        _eeg("Fp1,Fp2,C3,C4,P7,P8,O1,O2,F7,F8,F3,F4,T7,T8,P3,P4"), full_scale_uv=CYTON_FULL_SCALE_UV
    ),
}
