"""A result with every kind of panel and every section, for testing what draws them."""

import numpy as np

from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, ScalpPanel, TablePanel
from rtgamma.core.result import Result

HOSTILE = '=1+1 <img src=x onerror="window.pwned=1"></script> $$\\frac{$$ "é中\''


def example_panels(name="target", peak_hz=38.0):
    hz, ms = np.arange(30.0, 61), np.linspace(-100, 1500, 200)
    curve = 0.1 + 0.4 * np.exp(-(((hz - peak_hz) / 5) ** 2))
    sweep = 60 - 30 * np.clip(ms, 0, None) / 1500
    ridge = curve[:, None] * np.exp(-(((hz[:, None] - sweep) / 4) ** 2))
    turn = np.arange(20) * 2.4
    xy = np.sqrt(np.arange(20) / 20)[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    labels = [name, *(f"E{n}" for n in range(1, 20))]
    lines = [
        Line(name, hz, curve, band=(curve - 0.05, curve + 0.05)),
        Line("chance", hz, np.full(len(hz), 0.12), style="dashed"),
    ]
    marks = [Mark(name, peak_hz, 0.5), Mark("mains", x=50), Mark("limit", y=0.3)]
    return [
        MapPanel(
            "Phase locking", "Time (ms)", "Frequency (Hz)", "PLI", ms, hz, ridge,
            lines=[Line("chirp", ms, sweep, style="dashed")], marks=[Mark("IGF", y=peak_hz)],
        ),
        LinePanel(f"PLI of {name}", "Frequency (Hz)", f"PLI {name}", lines, marks),
        ScalpPanel("Scalp", "Amplitude (µV)", labels, xy, 3 * xy[:, 1]),
        ScalpPanel("Headset", "PLI", labels[:3], xy[5:8], np.array([0.1, np.nan, 0.4]), False),
        TablePanel("Peaks", ["Condition", "Latency (ms)"], [[name, -101.23456], ["other", None]]),
    ]  # fmt: skip


def example_result(name="target", peak_hz=38.0, **changes):
    values = {
        "recording": "recordings/p01_chirp.xdf",
        "protocol": "chirp",
        "subject": name,
        "simulated": True,
        "device": {"name": "sim:gel64", "sfreq": 1024.0},
        "headline": f"IGF {peak_hz:g} Hz",
        "sentences": [f"The response of {name} is clear."],
        "n_trials": 96,
        "n_rejected": 4,
        "rejections": {"blink": 3, "muscle": 1},
        "trials": [
            {"number": 1, "onset_s": 2.5, "condition": name, "kept": True, "reason": None},
            {
                "number": 2,
                "onset_s": 64.1234,
                "condition": name,
                "kept": False,
                "reason": "blink",
            },
        ],
        "warnings": [f"{name} has no unit."],
        "departures": ["100 trials instead of 200."],
        "igf": {"hz": peak_hz, "ci_hz": np.array([peak_hz - 1, peak_hz + 1]), "p_value": np.nan},
        "conditions": {
            name: {"n_trials": 9, "channels": {"Cz": {"itc": 0.5, "erp_uv": [0.0] * 99}}}
        },
        "quality": {
            "Cz": {"status": "good", "reasons": [], "advice": ""},
            name: {"status": "bad", "reasons": ["strong mains"], "advice": "reseat the electrode"},
        },
        "timing": {"verdict": "good", "nominal_hz": 1024.0, "true_hz": 1024.031, "n_gaps": 0},
        "notes": [
            {"time_s": 65.0, "kind": "note", "text": f"{name} sneezed"},
            {
                "time_s": 70.0,
                "kind": "channel",
                "label": "Cz",
                "bad": True,
                "by": "monitor",
                "reasons": ["flat"],
            },
            {"time_s": 80.0, "kind": "count", "true": 31, "reported": 29},
        ],
        "methods": "Click chirps were presented.",
        "settings": {"trials": 100, "gap_s": [0.7, 1.0]},
    }
    return Result({**values, **changes}, example_panels(name, peak_hz))


def awkward_panels():
    """What an analysis gives before its first trial, or from dead channels."""
    none, one, three = np.empty(0), np.ones(1), np.arange(3.0)
    holes = np.full(3, np.nan)
    gappy = Line("\x00", three, holes, band=(np.array([0, np.nan, 0]), three))
    return [
        LinePanel("no lines", "x", "y", []),
        LinePanel(
            "no points", "x", "y", [Line("a", none, none, (none, none))], [Mark("m", np.nan)]
        ),
        LinePanel("one point", "x", "y", [Line("a", one, one, style="dots")], y_range=(1, 1)),
        LinePanel("holes", "x", "y", [gappy]),
        LinePanel("log from zero", "x", "y", [Line("a", three, three)], log_x=True),
        MapPanel("no cells", "x", "y", "v", none, three, np.empty((3, 0))),
        MapPanel("one cell", "x", "y", "v", one, one, np.zeros((1, 1)), diverging=True),
        MapPanel("masked", "x", "y", "v", three, one, holes[None]),
        ScalpPanel("no electrodes", "v", [], np.empty((0, 2)), none),
        TablePanel("no rows", ["a"], []),
    ]
