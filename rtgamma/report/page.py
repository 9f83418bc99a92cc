"""The report's page. A section for which the result has nothing is left out."""

import base64
import html
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path, PurePath
from typing import Any

import jinja2

from rtgamma._version import __version__
from rtgamma.core.panels import Panel, TablePanel
from rtgamma.core.reference import AS_RECORDED
from rtgamma.core.result import Result, counted, jsonable
from rtgamma.report import figures
from rtgamma.report.captions import caption
from rtgamma.report.numbers import cell_text, table_text

UNITS = {
    "hz": "Hz", "ms": "ms", "s": "s", "uv": "µV", "ppm": "ppm", "db": "dB", "dbfs": "dBFS",
    "cm": "cm", "deg": "°",
}  # fmt: skip
NAMES = {
    "nominal_hz": "Nominal rate (Hz)",
    "true_hz": "Measured rate (Hz)",
    "uncertainty_ms": "Uncertainty of sample times, SD (ms)",
    "raw_jitter_ms": "Jitter of the raw stamps, SD (ms)",
    "used_counter": "Packet counter used",
    "rt_ms": "Reaction time (ms)",
    "n_gaps": "Gaps",
    "n_resets": "Clock resets",
}
NOTE_TEXTS = {
    "pause": "Paused.",
    "resume": "Resumed.",
    "data_lost": "The device stopped sending data.",
    "data_back": "The data came back.",
}
SAMPLING_RATES = ("nominal_hz", "true_hz")  # which differ in their last digits
STATUS_ORDER = ("bad", "fair", "good")


def render(result: Result) -> bytes:
    """The report as one HTML page in UTF-8, which needs no other file."""
    values = jsonable(result.values)
    notes = values.get("notes") or ()
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["rows"] = table_text
    page = environment.get_template("page.html").render(
        result=values,
        facts=[(name, value) for name, value in _facts(values) if value not in (None, "")],
        pictures=[
            (panel.title, _picture(panel, bool(values.get("simulated"))), caption(panel, result))
            for panel in result.panels
            if not isinstance(panel, TablePanel)
        ],
        tables=[panel for panel in result.panels if isinstance(panel, TablePanel)],
        quality=_channels_by_verdict(values.get("quality") or {}),
        timing=list(_named(values.get("timing") or {}, rounded=True)),
        counted=counted(values),
        trials=_trial_table(values.get("trials") or []),
        notes=[_note_row(note) for note in notes if not _is_automatic(note)],
        automatic_notes=[_note_row(note) for note in notes if _is_automatic(note)],
        record={
            key.capitalize(): list(_named(values[key], rounded=key == "presentation"))
            for key in ("settings", "presentation", "rig", "versions")
            if values.get(key)
        },
        stimulus_files=values.get("stimulus_files"),
        version=__version__,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
    )
    return page.encode(errors="replace")


def render_framed(result: Result) -> str:
    """The report as a piece of another page, such as a notebook.

    The frame keeps the two pages' styles apart, and may run nothing. The line above it is for
    viewers that drop frames, as GitHub does; its classes keep MathJax off a $ in users' text.
    """
    return (
        f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(repr(result))}</pre>'
        '<iframe sandbox title="rtgamma report" '
        'style="width: 100%; height: 940px; border: 0; resize: vertical" '
        f'srcdoc="{html.escape(render(result).decode())}"></iframe>'
    )


def _picture(panel: Panel, simulated: bool) -> str:
    svg = figures.as_svg(figures.draw(panel, simulated=simulated))
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _facts(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    yield "Participant", values.get("subject")
    yield "Session", values.get("session")
    yield from ((key[:1].upper() + key[1:], x) for key, x in values.get("details", {}).items())
    yield "Protocol", values.get("protocol")
    if device := values.get("device"):
        yield "Device", f"{device['name']}, {device['sfreq']:g} Hz"
        as_recorded = values.get("reference", AS_RECORDED) == AS_RECORDED
        yield "Reference", device.get("reference") if as_recorded else values["reference"]
    yield "Started", (values.get("started") or "")[:16].replace("T", " ")
    yield f"{counted(values).capitalize()} kept", values.get("n_trials")
    yield f"{counted(values).capitalize()} rejected", values.get("n_rejected")
    yield "Recording", PurePath(values.get("recording") or "").name
    yield "Seed", values.get("seed")


def _heading(key: str) -> str:
    *words, last = key.split("_")
    spelled = f"{' '.join(words)} ({UNITS[last]})" if words and last in UNITS else None
    return NAMES.get(key) or spelled or key.replace("_", " ")


def _named(
    values: Mapping[str, Any], prefix: str = "", rounded: bool = False
) -> Iterator[tuple[str, str]]:
    """Rows of name and text, such as ("Latency (ms)", "12.5") for latency_ms.

    What was measured is `rounded`. What was set is a record, and stays exact.
    """
    for key, value in values.items():
        name = prefix + _heading(key)
        name = name[:1].upper() + name[1:]
        if isinstance(value, Mapping):
            yield from _named(value, f"{name}: ", rounded)
        elif rounded and isinstance(value, float) and key not in SAMPLING_RATES:
            yield name, cell_text(value, name)
        elif value not in (None, "", []):
            yield name, _exact_text(value)


def _trial_table(trials: list[dict[str, Any]]) -> TablePanel | None:
    keys = list(dict.fromkeys(key for trial in trials for key in trial))
    # To the millisecond, so that a trial can be found in other programs.
    onsets = ({"onset_s": f"{x:.3f}"} if (x := t["onset_s"]) is not None else {} for t in trials)
    rows = [list(map((t | onset).get, keys)) for t, onset in zip(trials, onsets, strict=True)]
    return TablePanel("", [_heading(key).capitalize() for key in keys], rows) if rows else None


def _exact_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_exact_text, value))
    return f"{value:.7g}" if isinstance(value, float) else cell_text(value)


def _channels_by_verdict(quality: Mapping[str, Any]) -> list[tuple[str, str, str, list[str]]]:
    """Rows of status, reasons, advice and the channels that share them, the worst first."""
    groups = defaultdict(list)
    for label, verdict in quality.items():
        groups[verdict["status"], ", ".join(verdict["reasons"]), verdict["advice"]].append(label)
    rows = [(*verdict, labels) for verdict, labels in groups.items()]
    return sorted(rows, key=lambda row: STATUS_ORDER.index(row[0]))


def _is_automatic(note: Mapping[str, Any]) -> bool:
    """Whether rtgamma made the note itself. Hundreds of those would bury what people wrote."""
    is_monitors = note["kind"] == "channel" and note.get("by") != "user"
    return is_monitors or note["kind"] in ("bad_trial", "bad_span")


def _note_row(note: Mapping[str, Any]) -> tuple[str, str]:
    if note.get("when") in ("before", "after"):
        when = f"{note['when']} the run {str(note.get('at', ''))[:16].replace('T', ', ')}"
        return when.strip(), _note_text(note)
    minutes, seconds = divmod(round(max(note["time_s"], 0)), 60)
    return f"{minutes}:{seconds:02d}", _note_text(note)


def _note_text(note: Mapping[str, Any]) -> str:
    match note:
        case {"kind": "note", "text": text}:
            return str(text)
        case {"kind": "channel", "label": label, "bad": bad, "by": "user"}:
            return f"{label} was marked as {'bad' if bad else 'usable again'}."
        case {"kind": "channel", "label": label, "bad": True, "reasons": reasons}:
            return f"{label} went bad: {_exact_text(reasons)}."
        case {"kind": "channel", "label": label, "bad": False}:
            return f"{label} recovered."
        case {"kind": "count", "true": true, "reported": reported}:
            return (
                f"Targets: {true} presented, {'none' if reported is None else reported} reported."
            )
        case {"kind": "bad_trial", "reason": reason}:
            return f"A trial was spoiled: {reason}."
        case {"kind": kind} if kind in NOTE_TEXTS:
            return NOTE_TEXTS[kind]
    details = {key: value for key, value in note.items() if key not in ("time_s", "kind")}
    listed = "; ".join(f"{name}: {text}" for name, text in _named(details))
    return f"{str(note.get('kind')).replace('_', ' ').capitalize()}. {listed}"
