"""What a paradigm tells the evoked-response analysis."""

from dataclasses import dataclass, fields

from rtgamma.analysis.peaks import PeakWindow
from rtgamma.core.errors import InputError
from rtgamma.core.settings import setting
from rtgamma.protocols.base import Settings

SHORTEST_BASELINE_S = 0.02  # holds a sample even at the slowest rate, 60 Hz


@dataclass(frozen=True)
class EvokedSettings(Settings):
    """The settings that every evoked-response paradigm has.

    Every pair of numbers in these settings, or in a subclass, is a range from low to high.
    """

    baseline_s: tuple[float, float] = setting(
        (-0.2, 0.0), "its mean is taken as 0 µV", low=-0.2, high=0.05
    )
    peak_lowpass_hz: float = setting(45.0, "smoothing for peaks and figures", low=10, high=200)
    peak_alpha: float = setting(
        0.01, "how often noise may pass as a peak, per channel and window", low=1e-6, high=0.2
    )
    reject_gel_uv: float = setting(100.0, "± limit on gel electrodes", low=10, high=10_000)
    reject_dry_uv: float | None = setting(
        None, "± limit on other electrodes; left out, it suits each channel", low=10, high=10_000
    )

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if not isinstance(value, tuple) or len(value) != 2 or isinstance(value[0], str):
                continue
            if value[0] > value[1]:
                raise InputError(f"{item.name} = {list(value)} must go from low to high.")
        if self.baseline_s[1] - self.baseline_s[0] < SHORTEST_BASELINE_S:
            raise InputError(
                f"baseline_s = {list(self.baseline_s)} must span at least {SHORTEST_BASELINE_S} s."
            )


@dataclass(frozen=True)
class Design:
    """The conditions, channels, window and peaks of an evoked-response paradigm."""

    conditions: tuple[str, ...]  # marker names; the first one's result is the headline
    channels: tuple[str, ...]  # where the response is looked for first
    window_s: tuple[float, float]  # of the average; from −0.2 s or earlier
    peaks: tuple[PeakWindow, ...]  # the first is the headline, unless `measure_leads`
    padding_s: tuple[float, float] = (0.2, 0.2)  # around the window, for the edges of filters
    screen_s: tuple[float, float] | None = None  # where artifacts count, if not the window
    eog_limit_uv: float | None = None  # ± limit on EOG and EMG channels; None adapts it
    rest_s: float = 0.0  # quiet before each block that the measures get as `Epoch.rest`
    peak_sites: tuple[str, ...] = ()  # where the peaks are known to show, if not at all `channels`
    measure_leads: bool = False  # the headline is the first measure's, if it gives one


def milliseconds(span_s: tuple[float, float]) -> str:
    """A span in words, as in "80 to 120 ms"."""
    return f"{1000 * span_s[0]:g} to {1000 * span_s[1]:g} ms".replace("-", "−")


def evoked_methods(settings: EvokedSettings, design: Design) -> str:
    """The methods' sentences on epochs and peaks. The analysis adds those on its cleaning."""
    windows = ", ".join(f"{peak.name}: {milliseconds(peak.span_s)}" for peak in design.peaks)
    return (
        f"Epochs from {milliseconds(design.window_s)} were referred to their mean from "
        f"{milliseconds(settings.baseline_s)}. "
        f"Peaks ({windows}) were measured on the average after a zero-phase "
        f"{settings.peak_lowpass_hz:g} Hz low-pass. A channel's peak was tested across trials "
        f"by a t test corrected for the search window, at p < {settings.peak_alpha:g}."
    )
