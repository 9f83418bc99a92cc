from collections import Counter

import numpy as np
import pytest

from rtgamma.core.panels import MapPanel
from rtgamma.protocols.catalog import load_protocol
from stimuli.schedule import CountQuestion, Trial
from tests.support.evoked import Run, bump, burst, device


def test_the_default_run_is_the_papers():
    steps = load_protocol("kanizsa").steps(1)
    trials = [step for step in steps if isinstance(step, Trial) and not step.practice]
    assert set(Counter(trial.name for trial in trials).values()) == {180}
    assert all(t.name == t.stimulus.figure and t.stimulus.duration_s == 0.7 for t in trials)
    assert all(2 <= trial.gap_s <= 3 for trial in trials)
    assert sum(isinstance(step, CountQuestion) and not step.practice for step in steps) == 8


def test_a_headset_with_only_the_central_sites_is_searched_at_the_back_too():
    analysis = Run("kanizsa", device("Fz C3 Cz C4 Pz PO7 Oz PO8")).analysis
    summary = analysis.summary(final=True)
    assert {"Cz", "Oz"} <= set(summary.values["focus_channels"]) and "Fz" not in summary.values[
        "focus_channels"
    ]
    assert any("next to the missing sites" in text for text in summary.departures)


def test_targets_are_left_out_even_when_a_files_markers_name_them():
    for conditions in ((), ("real", "target")):
        analysis = Run("kanizsa", device("Cz Oz"), conditions=conditions).analysis
        assert analysis.wants("real") and not analysis.wants("target")


def test_the_papers_effects_come_back():
    run = Run("kanizsa", device("Cz POz"), noise_uv=3)
    early = burst(run.times, 0.1, 0.06, 2.5, 43)
    vep = bump(run.times, 0.115, 0.05, 8) + bump(run.times, 0.18, 0.05, -12)
    for _ in range(40):
        for name, uv in {"illusory": 5, "real": 4, "no_triangle": 0}.items():
            late = burst(run.times, 0.28, 0.09, uv, 34, run.phase())
            run.add(name, {"Cz": early, "POz": vep + late})
    values = run.values()
    assert run.summary().headline == "Early and late gamma bursts"
    hz, times = np.array(values["map_hz"]), np.array(values["map_times_s"])

    def summit(rows):
        row, column = np.unravel_index(np.argmax(np.array(rows)[hz > 28]), (72, times.size))
        return hz[hz > 28][row], 100 * times[column]

    for name, condition in values["conditions"].items():
        assert condition["peaks"]["P1"]["latency_ms"] == pytest.approx(115, abs=6)
        assert condition["peaks"]["N1"]["latency_ms"] == pytest.approx(180, abs=6)
        assert condition["early_burst"]["present"] and condition["early_burst"]["channel"] == "Cz"
        assert condition["late_burst"]["present"] == (name != "no_triangle")
        assert condition["late_burst"]["phase_locking_p"] > 0.01
        central = condition["maps"]["central"]
        assert summit(central["evoked_energy"]) == pytest.approx((43, 10), abs=3)
        assert np.max(central["phase_locking"]) > 2 * central["phase_locking_threshold"]
    posterior = values["conditions"]["illusory"]["maps"]["posterior"]
    assert summit(posterior["energy"]) == pytest.approx((34, 28), abs=2)
    late_locking = np.array(posterior["phase_locking"])[hz == 34, np.abs(times - 0.28).argmin()]
    assert late_locking < posterior["phase_locking_threshold"]
    assert max(values["triangle_effect_p"].values()) < 0.001


def test_the_refresh_line_is_marked_and_is_no_burst():
    run = Run("kanizsa", device("Cz POz", 500), noise_uv=2, refresh_hz=56.0, mains_hz=50.0)
    flicker = 3 * np.sin(2 * np.pi * 56 * run.times)
    for _ in range(40):
        run.add("real", {"Cz": flicker, "POz": flicker})
    real = run.values()["conditions"]["real"]
    assert min(real["maps"]["central"]["phase_locking"][56 - 20]) > 0.9
    assert not real["early_burst"]["present"] and not real["late_burst"]["present"]
    maps = [panel for panel in run.summary().panels if isinstance(panel, MapPanel)]
    assert len(maps) == 3
    assert all(("screen refresh", 56) in [(m.label, m.y) for m in panel.marks] for panel in maps)


def test_more_saccades_after_a_triangle_are_not_more_gamma():
    run = Run("kanizsa", device("Cz POz"), noise_uv=3)
    for _ in range(60):
        for name, uv in {"illusory": 25, "no_triangle": 0}.items():
            at_s = run.rng.normal(0.27, 0.03)
            spike = bump(run.times, at_s, 0.008, uv) - bump(run.times, at_s + 0.01, 0.008, uv)
            run.add(name, {"POz": spike})
    summary = run.summary()
    assert summary.headline == "Inconclusive for gamma bursts"
    (comparison,) = (text for text in summary.sentences if "against no_triangle" in text)
    assert "illusory has more power, which cannot be told from sharp" in comparison
    assert summary.values["conditions"]["illusory"]["late_burst"]["sharp_waves"]
