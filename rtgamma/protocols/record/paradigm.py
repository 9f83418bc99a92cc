"""A run that presents nothing. Its result is the spectrum of what was recorded."""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.contact import power_spectrum
from rtgamma.core.panels import Line, LinePanel, Panel
from rtgamma.core.settings import setting
from rtgamma.online.epochs import Blocks, Epoch, EpochSpec
from rtgamma.protocols.base import Context, Paradigm, Settings, Summary

SEGMENT_S = 2.0
TOP_HZ = 100.0
MOST_LINES = 8  # of more channels, the median and the range are drawn
WHOLE = Blocks(settling_s=0.5, duration_s=np.inf, unmarked="recording")


@dataclass(frozen=True)
class RecordSettings(Settings):
    trials: int = setting(1, "not used, as nothing is presented", low=1, high=100_000)
    duration_s: float | None = setting(None, "left out, until stopped", low=1, high=1_000_000)


class RecordedSpectrum:
    """Each channel's spectrum, with mains and artifacts in it, over the time it was not bad."""

    def __init__(self, _settings: RecordSettings, context: Context) -> None:
        info = context.info
        picks = context.picks or tuple(info.indices("eeg"))
        self.spec = EpochSpec(0.0, SEGMENT_S, picks, highpass_hz=0.0, blocks=WHOLE)
        self._labels, self._sfreq = [info.labels[row] for row in picks], info.sfreq
        self._hz, _ = power_spectrum(self.spec.times(info.sfreq)[None], info.sfreq, TOP_HZ)
        self._power = RunningMean(len(picks), self._hz.size)

    def wants(self, name: str) -> bool:
        return name == WHOLE.unmarked

    def add(self, epoch: Epoch) -> str | None:
        self._power.add(power_spectrum(epoch.data, self._sfreq, TOP_HZ)[1], epoch.good)
        return None

    def summary(self, final: bool) -> Summary:
        values = {"segment_s": SEGMENT_S}
        if not final:  # without a figure the EEG keeps the whole page
            return Summary("Recording", [], values, [])
        sentence = "To analyse it, give `rtgamma analyze` a --protocol, such as rest."
        panels = self._panels()
        methods = "Spectra were estimated by Welch's method, in Hann windows of 1 s."
        return Summary("Recorded", [sentence], values, panels, methods=[methods] * len(panels))

    def _panels(self) -> list[Panel]:
        if not (rows := np.flatnonzero(self._power.n)).size:
            return []
        db = 10 * np.log10(self._power.mean[rows].clip(1e-6))
        if rows.size <= MOST_LINES:
            lines = [Line(self._labels[row], self._hz, y) for row, y in zip(rows, db, strict=True)]
        else:
            label, band = f"median and range of {rows.size} channels", (db.min(0), db.max(0))
            lines = [Line(label, self._hz, np.median(db, axis=0), band)]
        caption = "With mains and artifacts, but without the times at which a channel was bad."
        labels = "Frequency (Hz)", "Power (dB re 1 µV²/Hz)"
        return [LinePanel("Spectrum of the recording", *labels, lines, caption=caption)]


PARADIGM = Paradigm(
    name="record",
    title="Just record, with other programs' markers",
    modality="none",
    settings=RecordSettings,
    schedule=lambda _settings, _rng: [],
    analysis=RecordedSpectrum,
    simulated_response=lambda _settings, _name: [],
    methods=lambda _: "[rtgamma presented nothing: describe here what the participant did.]",
)
