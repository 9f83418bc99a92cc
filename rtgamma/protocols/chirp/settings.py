"""The chirp's settings, and the clicks that follow from them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtgamma.analysis.igf.clicks import frequency_onsets
from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Settings
from stimuli.sounds import ClickTrain, chirp_click_times

MARKER = "chirp"

_CLICK_S = 0.0015
_BAND_WIDTHS_HZ = (10, 70)


@dataclass(frozen=True)
class ChirpSettings(Settings):
    trials: int = setting(200, "number of chirps; with stop_early, the most", low=1, high=5000)
    instructions: str = setting(
        "You will hear short bursts of clicks. Sit still, keep your jaw loose, and just listen.",
        "shown before the first trial",
    )
    low_hz: int = setting(30, "lowest click rate and frequency analysed", low=20, high=110)
    high_hz: int = setting(60, "highest click rate and frequency analysed", low=30, high=120)
    click_times_s: tuple[float, ...] = setting(
        (), "a lab's own click times; empty for one interval at each rate", low=0, high=6
    )
    duration_s: float = setting(1.5, "the sound is padded with silence to this", low=0, high=10)
    gap_s: tuple[float, float] = setting(
        (0.7, 1.0), "shortest and longest silence between sounds", low=0, high=60
    )
    level_db_spl: float = setting(60.0, "used when the rig's level is measured", low=0, high=85)
    ear: Literal["both", "left", "right"] = setting("both", "which ear hears the sound")
    draws: int = setting(
        100, "random halves of the trials, for the published IGF", low=1, high=1000
    )
    stop_early: bool = setting(False, "end the run once the answer is in")
    stop_share: float = setting(
        0.95,
        "stop early once the IGF is expected to give this share of the best response",
        low=0.8,
        high=1,
    )
    stop_width_hz: float = setting(4.0, "or once its 95% interval is this narrow", low=2.5, high=15)
    adapt_clicks: bool = setting(
        False, "linger at the rates still in question; not with a lab's own click times"
    )

    def __post_init__(self) -> None:
        if not _BAND_WIDTHS_HZ[0] <= self.high_hz - self.low_hz <= _BAND_WIDTHS_HZ[1]:
            raise InputError(
                f"high_hz = {self.high_hz} must lie {_BAND_WIDTHS_HZ[0]} to {_BAND_WIDTHS_HZ[1]} "
                f"Hz above low_hz = {self.low_hz}."
            )
        if self.gap_s[1] - self.gap_s[0] < 0.0499:
            raise InputError(
                f"gap_s = {list(self.gap_s)} must rise by at least 0.05 s, or the onsets lock to "
                "mains and other steady rhythms."
            )
        if self.click_times_s:
            self._check_own_clicks()

    def _check_own_clicks(self) -> None:
        clicks = self.clicks_s
        if clicks.size < 10 or np.diff(clicks).min() < 2 * _CLICK_S:
            raise InputError(
                "click_times_s must list at least 10 times in seconds, each at least 0.003 s "
                "after the one before."
            )
        if not frequency_onsets(clicks, self.freqs):
            rates = 1 / np.diff(clicks)
            raise InputError(
                f"click_times_s has rates of {rates.min():.1f}–{rates.max():.1f} Hz, and does not "
                f"sweep through all of {self.low_hz}–{self.high_hz} Hz. Check the times, or set "
                "low_hz and high_hz."
            )

    @property
    def clicks_s(self) -> np.ndarray:
        return np.array(self.click_times_s or chirp_click_times(self.low_hz, self.high_hz))

    @property
    def is_closed_loop(self) -> bool:
        return self.adapt_clicks and not self.click_times_s

    @property
    def freqs(self) -> np.ndarray:
        return np.arange(self.low_hz, self.high_hz + 1.0)

    @property
    def sound(self) -> ClickTrain:
        clicks = tuple(self.clicks_s.tolist())
        duration_s = max(self.duration_s, clicks[-1] + 2 * _CLICK_S)
        return ClickTrain(clicks, duration_s, _CLICK_S, ear=self.ear)
