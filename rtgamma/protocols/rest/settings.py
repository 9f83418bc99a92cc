"""The resting paradigm's settings, and its conditions' names."""

from dataclasses import dataclass
from typing import Literal

from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Settings

UNMARKED = "rest"  # the condition of a recording that does not say what the eyes did
CUE_S = 0.6


@dataclass(frozen=True)
class RestSettings(Settings):
    trials: int = setting(4, "number of blocks", low=1, high=1000)
    instructions: str = setting(
        "Sit still, relax your jaw, and stay awake. At one low tone, close your eyes. At two "
        "high beeps, open them and keep looking at one spot.",
        "shown before the first block",
    )
    practice_trials: int = setting(0, "rest needs no practice", low=0, high=0)
    # By default the last block is with eyes open, so that the participant sees it end.
    eyes: tuple[Literal["closed", "open"], ...] = setting(
        ("closed", "open"), "in the blocks, in turn; one alone also names a file without markers"
    )
    block_s: float = setting(60.0, "length of a block, from its cue or marker", low=4, high=3600)
    settling_s: float = setting(2.0, "start of each block that is not analysed", low=1, high=60)
    segment_s: float = setting(2.0, "length of the segments of the spectrum", low=2, high=10)
    alpha_hz: tuple[float, float] = setting((7.0, 13.0), "where the peak is sought", low=5, high=15)
    level_db_spl: float = setting(60.0, "of the cues, on a rig that is measured", low=0, high=85)

    def __post_init__(self) -> None:
        if not self.eyes:
            raise InputError('eyes = [] is empty. Give "closed", "open" or both.')
        if self.block_s < self.settling_s + self.segment_s:
            raise InputError(
                f"block_s = {self.block_s:g} leaves no segment of {self.segment_s:g} s after "
                f"settling_s = {self.settling_s:g}. Raise block_s."
            )
        if self.alpha_hz[1] - self.alpha_hz[0] < 1:
            raise InputError(f"alpha_hz = {list(self.alpha_hz)} must rise by 1 Hz or more.")


def described(condition: str) -> str:
    return {"closed": "eyes closed", "open": "eyes open"}.get(condition, condition)
