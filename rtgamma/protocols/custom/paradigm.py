"""Evoked responses to a lab's own sounds or images."""

from functools import partial

from devices.sim.responses import Response, Wave
from rtgamma.analysis.peaks import PeakWindow
from rtgamma.protocols.base import Context, Paradigm
from rtgamma.protocols.custom.maps import BASELINE_S, PADDING_S, GammaMaps
from rtgamma.protocols.custom.schedule import TONE_S, schedule, trial_counts
from rtgamma.protocols.custom.settings import Condition, CustomSettings
from rtgamma.protocols.evoked.analysis import EvokedAnalysis
from rtgamma.protocols.evoked.design import Design, evoked_methods
from stimuli.sounds import ear_clause

USUAL_SITES = {"sound": ("Cz", "Fz", "Pz"), "screen": ("Oz", "PO7", "PO8", "Pz")}
SIMULATED_UV = (14.0, 8.0)  # each peak of the first condition, and of the others


def design(settings: CustomSettings) -> Design:
    return Design(
        conditions=settings.condition_names,
        channels=settings.sites or USUAL_SITES[settings.modality],
        window_s=settings.epoch_s,
        peaks=tuple(
            PeakWindow(name, +1 if peak.polarity == "positive" else -1, peak.window_s)
            for name, peak in settings.peaks.items()
        ),
        padding_s=(PADDING_S + max(0, settings.epoch_s[0] - BASELINE_S[0]), PADDING_S),
    )


def analysis(settings: CustomSettings, context: Context) -> EvokedAnalysis:
    maps = partial(GammaMaps, epoch_s=settings.epoch_s)
    return EvokedAnalysis(settings, context, design(settings), [maps])


def simulated_response(settings: CustomSettings, name: str) -> list[Response]:
    """A wave in the middle of each peak's window, largest for the first condition."""
    if name not in settings.conditions:
        return []
    planned, uv = design(settings), SIMULATED_UV[name != settings.condition_names[0]]
    spans = [(peak.sign, *peak.span_s) for peak in planned.peaks]
    return [Wave((a + b) / 2, (b - a) / 6, sign * uv, planned.channels[0]) for sign, a, b in spans]


def _source(condition: Condition) -> str:
    if condition.files or not condition.tone_hz:
        return f"from {len(set(condition.files))} file(s)"
    return f"a {condition.tone_hz:g} Hz tone of {1000 * TONE_S:g} ms"


def methods(settings: CustomSettings) -> str:
    if settings.modality == "screen":
        size = f"{settings.size_deg:g}° on their longer side" if settings.size_deg else "unscaled"
        what = f"images ({size}) were shown on grey for {1000 * settings.image_s:g} ms,"
    else:
        what = f"sounds were played{ear_clause(settings.ear)},"
    conditions = ", ".join(
        f"{n} {name} ({_source(settings.conditions[name])})"
        for name, n in trial_counts(settings).items()
    )
    task = "; the participant counted the targets" if settings.question else ""
    return (
        f"In random order, {settings.trials} {what} "
        + "with gaps of {:g}–{:g} s: ".format(*settings.gap_s)
        + f"{conditions}{task}. {evoked_methods(settings, design(settings))}"
    )


PARADIGM = Paradigm(
    name="custom",
    title="Your own sounds or images: averages, peaks and gamma maps",
    modality="sound",
    settings=CustomSettings,
    schedule=schedule,
    analysis=analysis,
    simulated_response=simulated_response,
    methods=methods,
    modality_of=lambda settings: settings.modality,
)
