"""Checking a rig before the participant sits down."""

import importlib.util
import shutil
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from devices.brainflow_boards import load_brainflow
from devices.clock.model import judge
from devices.errors import DeviceError
from devices.liblsl import load_pylsl, local_clock
from devices.lsl_markers import MarkerInlet
from devices.source import Channel, SourceInfo
from devices.triggers import TriggerBox
from rtgamma.checks.calibration import WIRELESS_LAG_MS
from rtgamma.checks.calibration_live import as_recording, collect
from rtgamma.checks.name_clash import name_clash
from rtgamma.checks.stream_log import StreamLog
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.montage import find_channels
from rtgamma.core.rig import Rig
from rtgamma.live.presentation import open_presenter
from rtgamma.live.sources import is_real_device, open_source
from rtgamma.pipeline.pipeline import quality_monitor
from rtgamma.pipeline.plan import RunPlan, versions
from rtgamma.protocols.catalog import Protocol, load_protocol
from rtgamma.recording.model import Recording
from rtgamma.recording.xdf.disk import check_room
from stimuli.errors import StimulusError
from stimuli.markers import MarkerOutlet

CheckStatus = Literal["ok", "warning", "failed", "skipped"]
Outcome = tuple[CheckStatus, str]

LISTEN_S = 6.0
LOW_BATTERY_PERCENT = 25  # may not last through a participant's hour
MARKER_WAIT_S = 5.0  # on one computer a marker takes about a millisecond
STALE_SAMPLES_S = 2.0  # longer than any device's blocks, so the device has stopped
MAX_RATE_ERROR = 0.02  # no amplifier's clock is this far off; lost samples look like it
# With no device or protocol given, the disk must hold an hour of this.
_LARGE_DEVICE = SourceInfo("", 1024.0, (Channel(""),) * 64)
_HOUR_S = 3600.0
_PROBLEMS = (InputError, DeviceError, StimulusError, Fault, OSError)


@dataclass(frozen=True)
class CheckResult:
    check: str
    status: CheckStatus
    detail: str


class Doctor:
    """Opens each part of the rig as a run would. It plays no sound and sends no trigger."""

    def __init__(self, rig: Rig, device: str | None, protocol: Protocol | None, out: Path) -> None:
        self._rig, self._device, self._protocol, self._out = rig, device, protocol, out
        self._modality = protocol.paradigm.modality if protocol else None
        self._real = device is None or is_real_device(device)
        self._sample: Recording | None = None
        self._log: StreamLog | None = None

    def results(self) -> Iterator[CheckResult]:
        checks: dict[str, Callable[[], Outcome]] = {
            "install": self._install,
            "lsl": self._lsl,
            "brainflow": self._brainflow,
            "device": self._device_sends,
            "clock": self._clock,
            "signal": self._signal,
            "protocol": self._fits_protocol,
            "sound": self._sound,
            "screen": self._screen,
            "triggers": self._triggers,
            "calibration": self._calibration,
            "disk": self._disk,
        }
        for name, check in checks.items():
            try:
                yield CheckResult(name, *check())
            except _PROBLEMS as error:
                yield CheckResult(name, "failed", str(error))

    def bug_report(self, results: list[CheckResult]) -> dict[str, Any]:
        """What is needed to mend a device's failure from afar, with no EEG and no names."""
        # The other details quote paths, hosts and the names of streams.
        driver = [result.detail for result in results if result.detail.startswith("brainflow:")]
        return {
            "versions": versions(),
            "checks": {result.check: result.status for result in results},
            "driver": next(iter(driver), None),
            "clock": asdict(self._sample.clock.report) if self._sample else None,
            "stream": self._log.to_dict() if self._log else None,
        }

    @property
    def _sfreq(self) -> float | None:
        return self._sample.info.sfreq if self._sample else None

    def _install(self) -> Outcome:
        if clash := name_clash():
            return "failed", clash
        return "ok", ", ".join(f"{name} {version}" for name, version in versions().items())

    def _lsl(self) -> Outcome:
        version = load_pylsl().library_version()
        name = f"rtgamma-doctor-{uuid.uuid4().hex}"
        outlet = MarkerOutlet(name, name, "{}")
        advice = "Let Python through the firewall, and check any lsl_api.cfg."
        try:
            inlet = MarkerInlet(name, source_id=name)
        except DeviceError:
            return "failed", f"LSL cannot find a stream on this very computer. {advice}"
        with closing(inlet):
            sent = local_clock()
            outlet.push(sent, "ping")
            while not inlet.read():
                if local_clock() > sent + MARKER_WAIT_S:
                    return "failed", f"A marker sent over LSL did not arrive. {advice}"
                time.sleep(0.0005)
            took_ms = 1e3 * (local_clock() - sent)
        return (
            "ok",
            f"liblsl {version // 100}.{version % 100} carried a marker in {took_ms:.1f} ms.",
        )

    def _brainflow(self) -> Outcome:
        try:
            load_brainflow()
        except DeviceError as error:
            return "warning", str(error)  # if the device needs it, that check fails
        return "ok", "Its drivers load."

    def _device_sends(self) -> Outcome:
        if self._device is None:
            return "skipped", "Give --device, or a rig file that names one."
        with closing(StreamLog(open_source(self._device, self._rig))) as source:
            self._log = source
            info, stop = source.info, threading.Event()
            timer = threading.Timer(LISTEN_S, stop.set)
            timer.daemon = True
            timer.start()
            block = collect(source, list(range(len(info.channels))), stop)
            has_stopped = stop.is_set() and source.silent_s > STALE_SAMPLES_S
        self._sample = as_recording(info, block, [])
        if has_stopped:
            return "failed", f"{info.name} stopped sending. Check its power and link."
        if self._rig.triggers.onset_channel is not None:
            find_channels(info, [self._rig.triggers.onset_channel])
        concerns = list(info.warnings)
        for row in info.indices("battery"):
            if (percent := np.median(block.samples[row])) < LOW_BATTERY_PERCENT:
                concerns.append(f"The battery is at {percent:.0f}%. Charge it.")
        name = f"{info.name} (simulated)" if info.simulated else info.name
        summary = f"{name} sends {len(info.indices('eeg'))} EEG channels at {info.sfreq:g} Hz."
        return "warning" if concerns else "ok", " ".join([summary, *concerns])

    def _clock(self) -> Outcome:
        if self._sample is None:
            return "skipped", "Needs a device that sends data."
        report = self._sample.clock.report
        if self._log and (why := self._log.impossible_stamps()):
            return "failed", f"{report.reason or why} No trial would be found at its marker."
        if abs(report.true_hz / report.nominal_hz - 1) > MAX_RATE_ERROR and not report.reason:
            return "warning", f"{report.sentence} That rate is far off: samples may be going lost."
        if report.verdict == "poor":
            return "failed", report.sentence
        whole = not report.n_gaps and not report.n_resets
        return "ok" if report.verdict == "good" and whole else "warning", report.sentence

    def _signal(self) -> Outcome:
        if self._sample is None:
            return "skipped", "Needs a device that sends data."
        info = self._sample.info
        if not (eeg := info.indices("eeg")):
            return "failed", f"{info.name} has no EEG channel, only {', '.join(info.labels)}."
        monitor = quality_monitor(info, self._rig.mains_hz)
        for _, samples, times, breaks in self._sample.blocks():
            monitor.push(samples[eeg], times, breaks)
        bad = [label for label, found in monitor.overall().items() if found["status"] == "bad"]
        if not bad:
            return "ok", "No channel is bad."
        return "warning", (
            f"Bad channels: {', '.join(bad)}. That is normal while nobody wears the electrodes; "
            "`rtgamma monitor` helps to fit them."
        )

    def _fits_protocol(self) -> Outcome:
        if self._protocol is None or self._sample is None:
            return "skipped", "Needs --protocol and a device."
        protocol, info = self._protocol, self._sample.info
        departures = RunPlan(protocol).analysis_for(info, self._rig).summary(False).departures
        if departures:
            return "warning", " ".join(departures)
        return "ok", f"{info.name} has the rate and the channels for {protocol.name}."

    def _presenter(self, protocol: Protocol, real: bool) -> Outcome:
        no_triggers = Rig(sound=self._rig.sound, screen=self._rig.screen)
        strobe = getattr(protocol.settings, "strobe", False)
        presenter = open_presenter(
            protocol,
            self._rig if strobe else no_triggers,
            real_participant=real,
            attended=True,
            flicker_acknowledged=True,  # nothing is presented
            eeg_sfreq=self._sfreq,
        )
        with closing(presenter):
            facts = presenter.describe()
        if facts["warnings"]:
            return "warning", " ".join(facts["warnings"])
        if facts["refresh_hz"]:
            return "ok", f"The screen refreshes at {facts['refresh_hz']:.2f} Hz, with vsync."
        if strobe:
            return "ok", "The strobe is fired through the trigger box."
        level = f"{facts['db_spl']:g} dB SPL" if facts["db_spl"] else "an unmeasured level"
        return "ok", f"The output opens at {facts['samplerate']:g} Hz, to play at {level}."

    def _sound(self) -> Outcome:
        if self._modality == "screen":
            return "skipped", "The protocol plays no sound."
        try:
            return self._presenter(self._protocol or load_protocol("chirp"), self._real)
        except StimulusError as error:
            # Nobody has said that this computer is to play sound.
            asked_for = self._protocol or self._device or self._rig.sound.output
            return "failed" if asked_for else "warning", str(error)

    def _screen(self) -> Outcome:
        if self._protocol is not None and self._modality == "screen":
            return self._presenter(self._protocol, self._real)
        installed = "installed" if importlib.util.find_spec("psychopy") else "not installed"
        return "skipped", f"Give a visual --protocol to try it. PsychoPy is {installed}."

    def _triggers(self) -> Outcome:
        triggers = self._rig.triggers
        if triggers.port is None:
            return "skipped", "The rig has no trigger box."
        TriggerBox(triggers.port, triggers.box, self._sfreq).close()
        return "ok", f"The {triggers.box} box's port, {triggers.port}, opens."

    def _calibration(self) -> Outcome:
        if not self._real:
            return "skipped", "A simulated or replayed participant needs none."
        modality = self._modality or "sound"
        part = self._rig.screen if modality == "screen" else self._rig.sound
        if part.jitter_ms is None:
            return "warning", (
                f"The {modality}'s latency and jitter are not measured. "
                "Run `rtgamma calibrate --rig FILE`."
            )
        verdict = judge(part.jitter_ms)
        text = (
            f"The {modality}'s timing is {verdict}: latency {part.latency_ms:g} ms, "
            f"jitter {part.jitter_ms:g} ms."
        )
        if modality == "sound" and part.latency_ms > WIRELESS_LAG_MS:
            return "warning", f"{text} Such a lag suggests Bluetooth earphones; use a cable."
        return "ok" if verdict == "good" else "warning", text

    def _disk(self) -> Outcome:
        duration_s = RunPlan(self._protocol).duration_s() if self._protocol else _HOUR_S
        # The nearest folder that exists, since a check should leave nothing behind.
        folder = next(path for path in (self._out, *self._out.absolute().parents) if path.exists())
        check_room(folder, self._sample.info if self._sample else _LARGE_DEVICE, duration_s)
        free_gb = shutil.disk_usage(folder).free / 1e9
        return "ok", f"{self._out} can be written, with {free_gb:.1f} GB free."
