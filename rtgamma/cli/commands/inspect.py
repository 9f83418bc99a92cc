"""`rtgamma inspect`: a recording's contents, timing and signal quality."""

import argparse
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rtgamma.cli.file_options import add_file_options, file_options
from rtgamma.cli.output import Progress, emit, for_each_file
from rtgamma.core.result import RESULT_FORMAT_VERSION
from rtgamma.online.quality import QualityMonitor
from rtgamma.recording.event_names import listed_markers
from rtgamma.recording.model import Recording
from rtgamma.recording.read import read_recording

MAX_EVENT_NAMES_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument(
        "--electrodes", choices=("gel", "dry"), help="whose limits apply, if the file does not say"
    )
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    def inspect(path: Path) -> None:
        recording = read_recording(path, **file_options(args))
        values = _contents(recording)
        values["electrodes"] = args.electrodes or recording.info.electrodes
        values |= _quality(recording, values["eeg_channels"], values["electrodes"])
        emit(args, values, "\n".join(_lines(values)))

    return for_each_file(args, args.files, inspect)


def _contents(recording: Recording) -> dict[str, Any]:
    info, times = recording.info, recording.clock.times
    markers = listed_markers(event.name for event in recording.events if event.note_kind is None)
    return {
        "format_version": RESULT_FORMAT_VERSION,
        "recording": str(recording.path),
        "device": info.name,
        "simulated": info.simulated,
        "replayed": info.replayed,
        "subject": recording.run.get("subject"),
        "protocol": recording.run.get("protocol", {}).get("paradigm"),
        "sfreq": info.sfreq,
        "n_samples": recording.samples.shape[1],
        "duration_s": times[-1] - times[0] + 1 / info.sfreq if times.size else 0.0,
        "eeg_channels": [info.labels[row] for row in info.indices("eeg")],
        "other_channels": {c.label: c.kind for c in info.channels if c.kind != "eeg"},
        "events": dict(sorted(markers.items())),
        "timing": asdict(recording.clock.report),
        "warnings": list(dict.fromkeys([*info.warnings, *recording.warnings])),
    }


def _quality(recording: Recording, labels: list[str], electrodes: str) -> dict[str, Any]:
    info, progress = recording.info, Progress(recording.path.name)
    monitor = QualityMonitor(labels, info.sfreq, electrodes, info.full_scale_uv)
    eeg, all_times = info.indices("eeg"), recording.clock.times
    spans: dict[str, list[list[float]]] = {label: [] for label in labels}
    bad: set[str] = set()
    for done, samples, times, breaks in recording.blocks():
        for change in monitor.push(samples[eeg], times, breaks):
            since_start = round(change.time - all_times[0], 1)
            if change.status == "bad":
                bad.add(change.label)
                spans[change.label].append([since_start, round(all_times[-1] - all_times[0], 1)])
            elif change.label in bad:
                bad.remove(change.label)
                spans[change.label][-1][1] = since_start
        progress(done)
    return {
        "mains_hz": monitor.mains_hz,
        "quality": {
            label: verdict | {"bad_spans_s": spans[label]}
            for label, verdict in monitor.overall().items()
        },
    }


def _lines(values: dict[str, Any]) -> Iterator[str]:
    timing, quality = values["timing"], values["quality"]
    yield values["recording"] + (" (simulated)" if values["simulated"] else "")
    yield (
        f"  {values['device']}: {len(quality)} EEG channels at {values['sfreq']:g} Hz, "
        f"{values['n_samples']} samples, {values['duration_s']:.1f} s"
    )
    if values["protocol"]:
        yield f"  Protocol: {values['protocol']}, participant {values['subject']}"
    if values["other_channels"]:
        yield "  Other channels: " + ", ".join(values["other_channels"])
    events = [f"{name} ({n}×)" for name, n in values["events"].items()]
    more = " …" if len(events) > MAX_EVENT_NAMES_SHOWN else ""
    yield f"  Events: {', '.join(events[:MAX_EVENT_NAMES_SHOWN]) or 'none'}{more}"
    yield (
        f"  Timing: {timing['verdict']}; true rate {timing['true_hz']:.3f} Hz, "
        f"{timing['lost_samples']} samples lost in {timing['n_gaps']} gaps"
    )
    yield "  Mains: " + (f"{values['mains_hz']:g} Hz" if values["mains_hz"] else "no line shows")
    width = max(map(len, ["Channel", *quality]))
    yield f"  {'Channel':{width}}  Status  30–60 Hz  Time bad  Reasons and what to do"
    for label, verdict in quality.items():
        why = f"{', '.join(verdict['reasons'])}: {verdict['advice']}" if verdict["reasons"] else ""
        yield (
            f"  {label:{width}}  {verdict['status']:6}  {verdict['noise_uv']:5.1f} µV  "
            f"{verdict['bad_share']:8.0%}  {why}"
        ).rstrip()
    yield from (f"  Warning: {warning}" for warning in values["warnings"])
