"""The modulated chirp's settings, sweep and regions.

The epoch, wavelets, regions and amplitude limit are those of `eeg_htpCalcChirpItcErsp` in the
Cincinnati Visual High Throughput Pipeline (vhtp).
"""

from dataclasses import dataclass
from typing import Literal

from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Settings
from stimuli.sounds import SweptTone

MARKER = "amchirp"
SWEEP = SweptTone(hz=1000.0, duration_s=2.0, top_hz=100.0)  # the regions lie along this one
SMALLEST_GAP_RANGE_S = 0.05
REJECT_UV = 120.0
EPOCH_S = (-0.6, 2.75)  # 0.1 s earlier than vhtp's, to hold a whole test's length of silence
MAP_S = (-0.25, 2.5)
CYCLES_AT_HZ = ((2.0, 110.0), (1.0, 30.0))  # a line between these
GAMMA_POWER_HZ = (30.0, 71.0)
# vhtp averages these electrodes of a 128-channel EGI net. The 10-10 sites of that area are ours.
EGI_FRONTAL = "3 4 5 6 7 10 11 12 13 16 18 19 20 23 24 28 29 106 111 112 117 118 124"
FRONTAL_SITES = "AF3 AFz AF4 F3 F1 Fz F2 F4 FC3 FC1 FCz FC2 FC4"

Box = tuple[tuple[float, float], tuple[float, float]]  # Hz, and ms


@dataclass(frozen=True)
class Region:
    """Its value is the mean of its boxes' means."""

    title: str
    boxes: tuple[Box, ...]
    tested_s: tuple[float, float] | None = None  # ours: where a response is sought

    @property
    def top_hz(self) -> float:
        return max(hz[1] for hz, _ in self.boxes)


REGIONS = {
    "low_gamma": Region(  # vhtp's itc40_og
        "low gamma",
        (((31, 42), (676, 785)), ((43, 46), (796, 981)), ((47, 57), (988, 1066))),
        tested_s=(0.6, 1.2),
    ),
    "low_gamma_steps": Region(  # its itc40
        "low gamma, in five steps",
        tuple(((hz, hz + 5), (20 * hz + 50, 20 * hz + 250)) for hz in range(30, 55, 5)),
    ),
    "high_gamma": Region("high gamma", (((70, 100), (1390, 1930)),), tested_s=(1.4, 2.0)),
    "onset": Region("onset", (((2, 13), (92, 308)),)),
    "offset": Region("offset", (((2, 13), (2038, 2254)),)),
}


@dataclass(frozen=True)
class AmChirpSettings(Settings):
    trials: int = setting(200, "number of chirps", low=1, high=5000)
    instructions: str = setting(
        "You will hear fluttering tones. Sit still, relax your jaw, and listen.",
        "shown before the first trial",
    )
    carrier_hz: float = setting(SWEEP.hz, "pitch of the tone", low=250, high=3800)
    gap_s: tuple[float, float] = setting((1.5, 2.0), "shortest and longest gap", low=0.7, high=60)
    level_db_spl: float = setting(65.0, "on a rig with a measured level", low=0, high=85)
    ear: Literal["both", "left", "right"] = setting("both", "which ear hears the sound")
    reject_uv: float | None = setting(
        None, "± limit; left out, 120, or each dry electrode's own", low=20, high=10_000
    )

    def __post_init__(self) -> None:
        if self.gap_s[1] - self.gap_s[0] < SMALLEST_GAP_RANGE_S - 1e-9:
            raise InputError(
                f"gap_s = {list(self.gap_s)} must rise by {SMALLEST_GAP_RANGE_S} s or more, "
                "or onsets lock to mains."
            )
