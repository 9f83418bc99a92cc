"""The flash VEP and its multiple band frequency analysis (Asano et al.)."""

from dataclasses import dataclass

import numpy as np

from devices.sim.responses import Burst, Response, Wave
from rtgamma.analysis.peaks import PeakWindow
from rtgamma.analysis.spectral.mbfa import LEAD_IN_S, LEAD_OUT_S
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Context, Paradigm
from rtgamma.protocols.evoked.analysis import EvokedAnalysis
from rtgamma.protocols.evoked.design import Design, EvokedSettings, evoked_methods
from rtgamma.protocols.flash.comparison import comparison_summary
from rtgamma.protocols.flash.mbfa import SPAN_S, MbfaMeasure
from stimuli.pictures import Flash
from stimuli.schedule import Step, Trial, jittered_gaps


@dataclass(frozen=True)
class FlashSettings(EvokedSettings):
    trials: int = setting(60, "number of flashes; the paper kept 50", low=1, high=100_000)
    instructions: str = setting(
        "Keep looking straight ahead, where the flashes appear. Try not to blink at a flash.",
        "shown before the first trial",
    )
    strobe: bool = setting(False, "fire a stroboscope by the trigger line instead of the screen")
    size_deg: float = setting(1.7, "side of the screen's flash; 3 cm at 1 m", low=0.1, high=90)
    gap_s: tuple[float, float] = setting((2.0, 4.0), "range between flashes", low=0.4, high=60)
    p110_s: tuple[float, float] = setting((0.08, 0.145), "where P110 is sought", low=0, high=0.6)
    n165_s: tuple[float, float] = setting((0.135, 0.21), "where N165 is sought", low=0, high=0.6)


def schedule(settings: FlashSettings, rng: np.random.Generator) -> list[Step]:
    flash = Flash(settings.size_deg, settings.strobe)
    return [
        Trial("flash", flash, gap) for gap in jittered_gaps(rng, settings.trials, settings.gap_s)
    ]


def design(settings: FlashSettings) -> Design:
    return Design(
        conditions=("flash",),
        channels=("O2", "Oz", "O1"),
        window_s=SPAN_S,
        peaks=(PeakWindow("P110", +1, settings.p110_s), PeakWindow("N165", -1, settings.n165_s)),
        # The fit of the mains is worst at an epoch's ends, which must not look like a change.
        padding_s=(LEAD_IN_S, LEAD_OUT_S + 1.0),
        screen_s=(-1.2, SPAN_S[1]),  # the filters still ring with what came before the baseline
    )


def analysis(settings: FlashSettings, context: Context) -> EvokedAnalysis:
    return EvokedAnalysis(settings, context, design(settings), [MbfaMeasure])


def simulated_response(settings: FlashSettings, name: str) -> list[Response]:
    """The VEP, alpha and beta power around it, and later gamma near 40 Hz."""
    if name != "flash":
        return []
    return [
        Wave(0.110, 0.015, 11.0, "O2"),
        Wave(0.165, 0.020, -13.0, "O2"),
        Burst(0.16, 0.06, 8.0, "Oz", hz=17.0, phase_locked=False),
        Burst(0.30, 0.08, 5.0, "Oz", hz=40.0, phase_locked=False),
    ]


def methods(settings: FlashSettings) -> str:
    source = (
        "of a stroboscope"
        if settings.strobe
        else f"(a white square of {settings.size_deg:g}° for one frame of the screen)"
    )
    return (
        f"After Asano et al., {settings.trials} flashes {source} were given "
        "{:g}–{:g} s apart. ".format(*settings.gap_s)
        + evoked_methods(settings, design(settings))
    )


PARADIGM = Paradigm(
    name="flash",
    title="Flash VEP: P110, N165 and multiple band frequency analysis",
    modality="screen",
    settings=FlashSettings,
    schedule=schedule,
    analysis=analysis,
    simulated_response=simulated_response,
    methods=methods,
    reference=lambda _: "non-cephalic",
    presets={"strobe": {"strobe": True}},
    extras={"comparison": comparison_summary},
)
