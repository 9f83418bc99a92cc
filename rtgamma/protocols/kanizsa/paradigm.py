"""Gamma bursts to illusory and real triangles (Tallon-Baudry et al. 1996)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from devices.sim.responses import Burst, Response, Wave
from rtgamma.analysis.peaks import PeakWindow
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Context, Paradigm
from rtgamma.protocols.evoked.analysis import EvokedAnalysis
from rtgamma.protocols.evoked.design import Design, evoked_methods
from rtgamma.protocols.evoked.task import TaskSettings
from rtgamma.protocols.kanizsa.bursts import Bursts
from rtgamma.protocols.kanizsa.maps import CENTRAL, POSTERIOR, WaveletMapsMeasure
from stimuli.pictures import Kanizsa, KanizsaFigure
from stimuli.schedule import Step, Trial, jittered_gaps, with_counts

FIGURES: tuple[KanizsaFigure, ...] = ("illusory", "real", "no_triangle", "target")


@dataclass(frozen=True)
class KanizsaSettings(TaskSettings):
    key_instructions = (
        "Keep looking at the cross. Figures will appear briefly. Answer by key, as fast and as "
        "accurately as you can."
    )

    trials: int = setting(720, "number of figures, targets included", low=1, high=100_000)
    instructions: str = setting(
        "Keep looking at the cross. Figures will appear briefly. Count silently the triangles "
        "with curved sides; you will be asked for the number after each block.",
        "shown before the first trial",
    )
    practice_trials: int = setting(8, "trials before the real ones, not analysed", low=0, high=1000)
    block_trials: int = setting(90, "trials between breaks; 0 for no breaks", low=0, high=100_000)
    question: str = setting("How many curved triangles did you count?", "asked after each block")
    edge_deg: float = setting(2.5, "side of the triangle", low=0.5, high=20)
    figure_s: float = setting(0.7, "how long a figure is shown", low=0.05, high=5)
    gap_s: tuple[float, float] = setting((2.0, 3.0), "range between figures", low=0.3, high=30)
    peak_lowpass_hz: float = setting(25.0, "smoothing for peaks and figures", low=10, high=200)
    p1_s: tuple[float, float] = setting((0.08, 0.145), "where P1 is sought", low=0, high=0.8)
    n1_s: tuple[float, float] = setting((0.13, 0.22), "where N1 is sought", low=0, high=0.8)
    reject_eog_uv: float = setting(100.0, "± limit on EOG and EMG channels", low=10, high=10_000)
    wavelet_cycles: float = setting(7.0, "the wavelets' ratio f/σf", low=5, high=10)

    @property
    def condition_names(self) -> tuple[str, ...]:
        return FIGURES


def schedule(settings: KanizsaSettings, rng: np.random.Generator) -> list[Step]:
    """Equally many of each figure over the run, so that a block's count cannot be guessed."""
    kinds = rng.permutation(settings.trials) % len(FIGURES)
    gaps = jittered_gaps(rng, settings.trials, settings.gap_s)
    pictures = [Kanizsa(settings.figure_s, figure, settings.edge_deg) for figure in FIGURES]
    trials = [
        Trial(FIGURES[kind], pictures[kind], gap_s, code=kind + 1)
        for kind, gap_s in zip(kinds.tolist(), gaps, strict=True)
    ]
    if settings.key_task:
        return [*trials]
    return with_counts(trials, settings.block_trials, settings.question)


def design(settings: KanizsaSettings) -> Design:
    return Design(
        conditions=FIGURES[:3],
        channels=POSTERIOR + CENTRAL,
        window_s=(-0.35, 0.8),
        peaks=(PeakWindow("N1", -1, settings.n1_s), PeakWindow("P1", +1, settings.p1_s)),
        peak_sites=POSTERIOR,
        measure_leads=True,
        padding_s=(0.15, 0.3),
        eog_limit_uv=settings.reject_eog_uv,
    )


def analysis(settings: KanizsaSettings, context: Context) -> EvokedAnalysis:
    """Targets are left out, since counting cannot be told from seeing; unless no other is named."""
    others = tuple(name for name in context.conditions if name != "target")
    return EvokedAnalysis(
        settings,
        replace(context, conditions=others or context.conditions),
        design(settings),
        [
            partial(measure, n_cycles=settings.wavelet_cycles)
            for measure in (Bursts, WaveletMapsMeasure)
        ],
    )


def simulated_response(settings: KanizsaSettings, name: str) -> list[Response]:
    """The same P1, N1 and early burst for every figure; a late burst that favours triangles."""
    late_uv = {"illusory": 9.0, "real": 7.5, "no_triangle": 2.0, "target": 9.0}
    if name not in late_uv:
        return []
    return [
        Wave(0.113, 0.017, 12.0, "Oz"),
        Wave(0.166, 0.021, -19.0, "Oz"),
        Burst(0.093, 0.022, 4.8, "C2", hz=39.0),
        Burst(0.28, 0.04, late_uv[name], "POz", hz=36.0, phase_locked=False),
    ]


def methods(settings: KanizsaSettings) -> str:
    task = "" if settings.key_task else "that the participant counted and "
    return (
        f"After Tallon-Baudry et al. (1996), {settings.trials} figures of {settings.edge_deg:g}° "
        f"were shown for {1000 * settings.figure_s:g} ms, "
        "{:g}–{:g} s apart, ".format(*settings.gap_s)
        + "in random order and equally often: an illusory triangle, a real triangle, a control "
        f"with its inducers turned, and a curved illusory triangle {task}that was not analysed. "
        + evoked_methods(settings, design(settings))
    )


PARADIGM = Paradigm(
    name="kanizsa",
    title="Kanizsa triangles: the early phase-locked and late induced gamma bursts",
    modality="screen",
    settings=KanizsaSettings,
    schedule=schedule,
    analysis=analysis,
    simulated_response=simulated_response,
    methods=methods,
    reference=lambda _: "nose",
    presets={"keys": {"keys": {"target": "space"}}},
)
