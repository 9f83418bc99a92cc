"""The pattern-reversal VEP and its gamma activity (Porcaro et al. 2011)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from devices.sim.responses import Burst, Response, Wave
from rtgamma.analysis.peaks import PeakWindow
from rtgamma.core.settings import setting
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context, Paradigm, Summary
from rtgamma.protocols.checkerboard.ersp import ErspMeasure
from rtgamma.protocols.checkerboard.live_source import LiveSource
from rtgamma.protocols.checkerboard.sources import sources_summary
from rtgamma.protocols.evoked.analysis import EvokedAnalysis
from rtgamma.protocols.evoked.design import Design, EvokedSettings, evoked_methods
from stimuli.pictures import Checkerboard
from stimuli.schedule import Step, Trial

REST_BASELINE_S = 5.0
_AFTER_LAST_S = 1.0


@dataclass(frozen=True)
class CheckerboardSettings(EvokedSettings):
    trials: int = setting(600, "number of patterns shown", low=1, high=100_000)
    instructions: str = setting(
        "Keep looking at the red dot. Try not to blink while the pattern is there; blink when "
        "it has gone.",
        "shown before the first trial",
    )
    block_trials: int = setting(200, "trials between breaks; 0 for no breaks", low=0, high=100_000)
    check_deg: float = setting(1.0, "side of a check; 1° is 0.5 cycles a degree", low=0.05, high=10)
    contrast: float = setting(1.0, "Michelson contrast", low=0.01, high=1)
    reversal_s: float = setting(0.5, "time from one reversal to the next", low=0.1, high=5)
    train_trials: int = setting(10, "patterns in a row before a rest", low=1, high=100_000)
    rest_s: float = setting(10.0, "grey between trains; the ERSP needs 6 s", low=0.5, high=120)
    baseline_s: tuple[float, float] = setting(
        (-0.1, 0.0), "its mean is taken as 0 µV", low=-0.2, high=0.05
    )
    n75_s: tuple[float, float] = setting((0.055, 0.09), "where N75 is sought", low=0, high=0.5)
    p100_s: tuple[float, float] = setting((0.08, 0.12), "where P100 is sought", low=0, high=0.5)
    n135_s: tuple[float, float] = setting((0.115, 0.18), "where N135 is sought", low=0, high=0.5)
    average_reference: bool = setting(True, "used with 16 EEG channels or more")
    ersp_alpha: float = setting(0.01, "level of the ERSP's mask", low=0.005, high=0.2)


def schedule(settings: CheckerboardSettings, rng: np.random.Generator) -> list[Step]:
    """Schedule trains of reversals with a rest before each.

    A train's first pattern appears out of grey, which evokes another VEP than a reversal.
    """
    steps: list[Step] = []
    for index in range(settings.trials):
        place = index % settings.train_trials
        picture = Checkerboard(
            settings.reversal_s, settings.check_deg, settings.contrast, reversed=place % 2 == 1
        )
        gap_s = settings.rest_s if place == settings.train_trials - 1 else 0.0
        if index == settings.trials - 1:
            gap_s = _AFTER_LAST_S
        name, code = ("reversal", 1) if place else ("onset", 2)
        steps.append(Trial(name, picture, gap_s, code))
    return steps


def design(settings: CheckerboardSettings) -> Design:
    return Design(
        conditions=("reversal", "onset"),
        channels=("Oz", "O1", "O2", "POz"),
        window_s=(-0.2, 0.5),
        peaks=(
            PeakWindow("P100", +1, settings.p100_s),
            PeakWindow("N75", -1, settings.n75_s),
            PeakWindow("N135", -1, settings.n135_s),
        ),
        padding_s=(0.8, 0.25),
        screen_s=(-0.5, 0.75),
        rest_s=REST_BASELINE_S,
    )


class CheckerboardAnalysis(EvokedAnalysis):
    """The evoked analysis with an ERSP, and a live gamma source beside it."""

    def __init__(self, settings: CheckerboardSettings, context: Context) -> None:
        ersp = partial(ErspMeasure, alpha=settings.ersp_alpha)
        super().__init__(settings, context, design(settings), [ersp])
        self._source = LiveSource(context, self.spec, settings.reversal_s)

    def add(self, epoch: Epoch) -> str | None:
        reason = super().add(epoch)
        if reason is None:
            self._source.add(epoch)
        return reason

    def summary(self, final: bool) -> Summary:
        return super().summary(final).joined(self._source.summary())


def simulated_response(settings: CheckerboardSettings, name: str) -> list[Response]:
    """One occipital source gives the VEP, brief evoked gamma, and sustained induced gamma."""
    if name not in ("reversal", "onset"):
        return []
    return [
        Wave(0.070, 0.009, -4.0, "Oz"),
        Wave(0.098, 0.013, 12.0, "Oz"),
        Wave(0.142, 0.017, -7.0, "Oz"),
        Burst(0.085, 0.02, 2.5, "Oz", hz=42.0),
        Burst(0.22, 0.05, 5.5, "Oz", hz=42.0, phase_locked=False),
        Burst(0.38, 0.05, 4.5, "Oz", hz=37.0, phase_locked=False),
        Burst(0.30, 0.05, 3.5, "Oz", hz=70.0, phase_locked=False),
    ]


def methods(settings: CheckerboardSettings) -> str:
    return (
        f"After Porcaro et al. (2011), a full-field checkerboard ({settings.check_deg:g}° checks, "
        f"{settings.contrast:.0%} contrast, red fixation dot) reversed every "
        f"{1000 * settings.reversal_s:g} ms, in trains of {settings.train_trials} patterns with "
        f"{settings.rest_s:g} s of grey between them, {settings.trials} patterns in all. The onset "
        "of a train was averaged apart from its reversals. "
        + evoked_methods(settings, design(settings))
    )


PARADIGM = Paradigm(
    name="checkerboard",
    title="Reversing checkerboard: P100, and evoked and induced gamma",
    modality="screen",
    settings=CheckerboardSettings,
    schedule=schedule,
    analysis=CheckerboardAnalysis,
    simulated_response=simulated_response,
    methods=methods,
    reference=lambda settings: "average" if settings.average_reference else "",
    presets={"iscev-1": {"check_deg": 1.0}, "iscev-0.25": {"check_deg": 0.25}},
    extras={"sources": sources_summary},
)
