"""The steady-state paradigm's settings, and its conditions' names."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Settings

SHORTEST_WINDOW_S = 0.25
SMALLEST_GAP_RANGE_S = 0.02  # one cycle of 50 Hz mains
EDGE_S = 0.1  # of a sound's start and end, which AMP SCZ leaves out of its means
RESPONSE_LAG_S = 0.05  # by which the response outlasts the sound at full size
SHORTEST_SPAN_S = 0.02  # holds two points of any map


@dataclass(frozen=True)
class AssrSettings(Settings):
    trials: int = setting(60, "number of trials, over all rates", low=1, high=100_000)
    instructions: str = setting(
        "You will hear buzzing sounds. Sit still, relax your jaw, and listen.",
        "shown before the first trial",
    )
    rates_hz: tuple[float, ...] = setting((40.0,), "one condition each", low=4, high=200)
    sound: Literal["clicks", "tone"] = setting("clicks", "a click train or a modulated tone")
    carrier_hz: float = setting(1000.0, "pitch of the tone", low=100, high=3800)
    duration_s: float = setting(3.0, "length of each sound", low=0.3, high=60)
    gap_s: tuple[float, float] = setting((0.7, 1.0), "shortest and longest gap", low=0.1, high=60)
    skip_s: float = setting(0.5, "start of each sound that is not tested", low=0, high=60)
    level_db_spl: float = setting(60.0, "on a rig with a measured level", low=0, high=85)
    ear: Literal["both", "left", "right"] = setting("both", "which ear hears the sound")
    order: Literal["mixed", "blocks"] = setting("mixed", "rates shuffled, or one block each")
    analysis: Literal["spectrum", "wavelets"] = setting(
        "spectrum", "for sounds of seconds, or for short trains"
    )
    window_s: tuple[float, float] | None = setting(
        None, "wavelets: span of the means; left out, all but 0.1 s at each end", low=0, high=60
    )
    baseline_s: tuple[float, float] = setting(
        (-0.2, -0.1), "wavelets: span whose power is 0 dB", low=-0.35, high=0
    )

    def __post_init__(self) -> None:
        if not self.rates_hz:
            raise InputError("rates_hz = [] is empty. Give a rate, such as [40].")
        if self.duration_s - self.skip_s < SHORTEST_WINDOW_S:
            raise InputError(
                f"skip_s = {self.skip_s} leaves under {SHORTEST_WINDOW_S} s of "
                f"duration_s = {self.duration_s} to analyse. Lower skip_s, or for 500 ms "
                "trains use --preset clinical."
            )
        for key, (start, stop) in {
            "window_s": self.measured_s,
            "baseline_s": self.baseline_s,
        }.items():
            if stop - start < SHORTEST_SPAN_S - 1e-9 or stop > self.duration_s:
                raise InputError(
                    f"{key} = {[start, stop]} must rise by {SHORTEST_SPAN_S} s or more, and end "
                    f"by duration_s = {self.duration_s}."
                )
        if self.gap_s[1] - self.gap_s[0] < SMALLEST_GAP_RANGE_S - 1e-9:
            raise InputError(
                f"gap_s = {list(self.gap_s)} must rise by {SMALLEST_GAP_RANGE_S} s or more, "
                "or onsets lock to mains."
            )

    @property
    def measured_s(self) -> tuple[float, float]:
        return self.window_s or (EDGE_S, self.duration_s - EDGE_S)

    @property
    def tested_s(self) -> tuple[float, float]:
        return self.skip_s, self.duration_s + RESPONSE_LAG_S


def condition_name(hz: float) -> str:
    return f"{hz:.10g}"


def condition_rate(name: str) -> float:
    try:
        hz = float(name.lower().removesuffix("hz"))
    except ValueError:
        hz = np.nan
    if not 1 <= hz <= 1000:
        raise InputError(f"For assr, --event takes a rate in Hz, such as 1=40, not {name!r}.")
    return hz
