"""`rtgamma view`: a recording in MNE's browser, with the rejected trials marked."""

import argparse
import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from devices.channels import VOLTAGES
from rtgamma.analysis.mains import find_mains
from rtgamma.cli.analysis_options import add_judging_options, judging_options
from rtgamma.cli.file_options import file_options
from rtgamma.cli.output import Progress, emit, marked_simulated, say
from rtgamma.core.errors import InputError
from rtgamma.pipeline.offline import run_pipeline
from rtgamma.pipeline.review import raw_with_rejections
from rtgamma.recording.export.to_mne import to_raw
from rtgamma.recording.read import read_recording

if TYPE_CHECKING:
    import mne

# Tk before Qt, which aborts the process where a system library is missing.
_WINDOW_BACKENDS = ("macosx", "tkagg", "qtagg")
_HIGHPASS_HZ = 0.5  # takes out a dry electrode's drift, and leaves blinks their shape
_NOTCH_Q = 15  # wide enough for mains that wanders, and rings for only a tenth of a second
_EXCERPT_S = 60  # to find the mains and the size of the EEG in
_TRACE_SDS = 4  # from a trace to halfway to the next


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--unfiltered", action="store_true", help="leave drift and mains in")
    add_judging_options(parser)


def run(args: argparse.Namespace) -> int:
    recording = read_recording(args.file, **file_options(args))
    if not (recording.info.indices("eeg") and recording.clock.times.size):
        raise InputError(f"{recording.path} holds no EEG to view.")
    _choose_backend()
    import mne

    options, reasons = judging_options(args), None
    warnings = [*recording.warnings, *recording.info.warnings]
    judged = any(options[name] for name in ("protocol", "settings", "events", "picks"))
    progress = Progress(f"Analysing {args.file.name}")
    try:
        done = run_pipeline(recording, **options, has_montage=bool(args.montage), progress=progress)
    except InputError as error:
        if judged:
            raise
        warnings.append(f"No rejections are marked. {error}")
        raw = to_raw(recording, rig=args.rig, reference=args.reference)
    else:
        warnings += done.warnings
        raw = raw_with_rejections(done, rig=args.rig, reference=args.reference)
        reasons = done.pipeline.rejections
    finally:
        progress.close()
    for warning in dict.fromkeys(warnings):
        say(f"Warning: {warning}")

    raw.pick([kind for kind in (*VOLTAGES, "stim") if kind in raw])  # motion would cover the EEG
    shown = "unfiltered" if args.unfiltered else _filter(raw)
    title = marked_simulated(f"{args.file.name}: {shown}", recording.info.simulated)
    values = {"recording": str(recording.path), "simulated": recording.info.simulated}
    emit(args, values | {"rejections": reasons}, f"{title}\n  {_marks_text(reasons)}")
    with mne.use_log_level("ERROR"):
        raw.plot(title=title, scalings=_scalings(raw), block=True)
    return 0


def _choose_backend() -> None:
    import matplotlib.pyplot as plt

    chosen = os.environ.get("MPLBACKEND")
    for backend in [chosen] if chosen else _WINDOW_BACKENDS:
        try:
            plt.switch_backend(backend)
            canvas = plt.figure().canvas
        except Exception:  # each toolkit has its own error for a display that is not there
            continue
        plt.close(canvas.figure)
        if canvas.required_interactive_framework:
            return
    raise InputError(
        "view needs a display, and no window could be opened. Run it on a desktop, with Python's "
        "tkinter installed and MPLBACKEND unset. `rtgamma report` lists the rejected trials too."
    )


def _filter(raw: "mne.io.Raw") -> str:
    """Take out drift and mains, behind which dry EEG cannot be seen; say what was done."""
    from scipy import signal

    sfreq = raw.info["sfreq"]
    excerpt = 1e6 * raw.get_data("eeg", stop=min(raw.n_times, round(_EXCERPT_S * sfreq)))
    mains_hz = raw.info["line_freq"] or find_mains(excerpt, sfreq)
    lines = np.arange(mains_hz, sfreq / 2, mains_hz) if mains_hz else np.empty(0)
    sections = [signal.butter(2, min(_HIGHPASS_HZ, sfreq / 4), "highpass", fs=sfreq, output="sos")]
    sections += [signal.tf2sos(*signal.iirnotch(f, _NOTCH_Q * f / lines[0], sfreq)) for f in lines]
    sos, padding = np.vstack(sections), min(raw.n_times - 1, round(sfreq / _HIGHPASS_HZ))
    voltages = [kind for kind in VOLTAGES if kind in raw]
    raw.apply_function(
        lambda row: signal.sosfiltfilt(sos, row, padlen=padding), voltages, verbose="ERROR"
    )
    return f"above {_HIGHPASS_HZ:g} Hz" + (f", without {mains_hz:g} Hz mains" if len(lines) else "")


def _scalings(raw: "mne.io.Raw") -> dict[str, Any]:
    """A round scale that suits the usual second of the usual channel, whatever the artifacts."""
    n = max(2, min(raw.n_times, round(raw.info["sfreq"])))
    data = raw.get_data("eeg", stop=min(raw.n_times // n, _EXCERPT_S) * n)
    size = _TRACE_SDS * np.median(data.reshape(len(data), -1, n).std(axis=-1))
    return {"eeg": float(f"{size:.1g}") or "auto", "stim": "auto"}


def _marks_text(reasons: Counter[str] | None) -> str:
    listed = ", ".join(f"{reason}: {n}" for reason, n in (reasons or {}).items())
    marks = "" if reasons is None else f"Rejected, and marked BAD: {listed or 'none'}. "
    return f"{marks}Nothing that you change in the window is saved."
