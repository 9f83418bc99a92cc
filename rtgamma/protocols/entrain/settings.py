"""Entrainment's settings, its limits, and the conditions that follow from them."""

from dataclasses import dataclass
from typing import Literal

from rtgamma.core.errors import InputError
from rtgamma.core.files.named import NamedFile
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Settings

# Our own limits, and no medical advice. Workplaces allow 80 dB(A) for eight hours.
MOST_DB_SPL = 80
MOST_SOUND_S = 3600  # for one participant in 24 hours
RATES_HZ = (10, 120)
USUAL_HZ = 40.0
SEGMENT_S = 1.0  # about; a pause, the live estimate and a rejection each come in such steps
TARGET, SHAM = "target", "sham"
_NEAREST_CONTROL_HZ = 1.0
_LEAST_REST_RANGE_S = 0.2  # two cycles of the slowest rate


@dataclass(frozen=True)
class Condition:
    """A kind of block. It is played as segments of whole cycles, which join without a seam."""

    role: str  # TARGET, "below", "above" or SHAM
    hz: float  # a sham's mean rate

    @property
    def marker(self) -> str:
        return SHAM if self.role == SHAM else f"{self.hz:.10g}"

    @property
    def label(self) -> str:
        return SHAM if self.role == SHAM else f"{self.hz:g} Hz"

    @property
    def n_cycles(self) -> int:
        return 2 * round(SEGMENT_S * self.hz / 2)  # even, since clicks alternate in polarity

    @property
    def segment_s(self) -> float:
        return self.n_cycles / self.hz

    def n_segments(self, block_s: float) -> int:
        return int(block_s / self.segment_s + 1e-9)


@dataclass(frozen=True)
class EntrainSettings(Settings):
    trials: int = setting(
        0, "end after this many segments of about 1 s; 0 plays every block", low=0, high=100_000
    )
    instructions: str = setting(
        "You will hear a buzzing sound, with rests. Sit still, relax your jaw, and stay awake. "
        "Tell us at once if it is unpleasant.",
        "shown before the first block",
    )
    rate_hz: float | Literal["igf"] = setting(
        USUAL_HZ, "the rate, or the participant's latest IGF", low=RATES_HZ[0], high=RATES_HZ[1]
    )
    rate_source: str = setting("", 'where the rate came from; a run fills this in for "igf"')
    control_hz: float = setting(
        0.0, "add blocks this far below and above the rate; 0 for none", low=0, high=10
    )
    sham_blocks: bool = setting(False, "add blocks of the same sound at irregular intervals")
    blocks: int = setting(10, "number of blocks of each condition", low=1, high=500)
    block_s: float = setting(30.0, "length of each block", low=5, high=MOST_SOUND_S)
    rest_s: tuple[float, float] = setting(
        (3.0, 5.0), "shortest and longest silence between blocks", low=1.5, high=600
    )
    sound: Literal["clicks", "tone", "file"] = setting(
        "clicks", "clicks, a modulated tone, or the modulated sound_file"
    )
    carrier_hz: float = setting(1000.0, "pitch of the tone", low=250, high=3800)
    sound_file: NamedFile = setting(NamedFile(), "a WAV file, which is looped")  # noqa: RUF009
    ear: Literal["both", "left", "right"] = setting("both", "which ear hears the sound")
    level_db_spl: float = setting(60.0, "on a rig with a measured level", low=0, high=MOST_DB_SPL)

    def __post_init__(self) -> None:
        if (self.sound == "file") != bool(self.sound_file):
            raise InputError('sound = "file" and sound_file go together. Give both, or neither.')
        if self.practice_trials or self.block_trials:
            raise InputError(
                "practice_trials and block_trials would cut into blocks. Leave them at 0, and set "
                "blocks, block_s and rest_s."
            )
        if 0 < self.control_hz < _NEAREST_CONTROL_HZ or self.hz - self.control_hz < RATES_HZ[0]:
            raise InputError(
                f"control_hz = {self.control_hz:g} must be 0, or at least {_NEAREST_CONTROL_HZ:g} "
                f"and leave every rate at {RATES_HZ[0]} Hz or more."
            )
        if self.rest_s[1] - self.rest_s[0] < _LEAST_REST_RANGE_S - 1e-9:
            raise InputError(
                f"rest_s = {list(self.rest_s)} must rise by {_LEAST_REST_RANGE_S} s or more, or "
                "the blocks lock to steady rhythms."
            )
        if (sound_s := self.blocks * self.block_s * len(self.conditions)) > MOST_SOUND_S:
            raise InputError(
                f"{self.blocks * len(self.conditions)} blocks of {self.block_s:g} s make "
                f"{sound_s / 60:.4g} min of sound, and the limit is {MOST_SOUND_S / 60:g} min a "
                "day. Lower blocks or block_s."
            )

    def departures(self, standard: Settings | None = None) -> list[str]:
        return []  # there is no paper to depart from, and the methods state the design

    @property
    def hz(self) -> float:
        return USUAL_HZ if self.rate_hz == "igf" else self.rate_hz

    @property
    def conditions(self) -> list[Condition]:
        """The target first."""
        conditions = [Condition(TARGET, self.hz)]
        if self.control_hz:
            conditions += [
                Condition(role, round(self.hz + side * self.control_hz, 6))
                for role, side in (("below", -1), ("above", 1))
            ]
        return [*conditions, Condition(SHAM, self.hz)] if self.sham_blocks else conditions
