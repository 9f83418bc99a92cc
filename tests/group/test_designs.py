"""Sessions, covariates and any protocol's measures, and the tables for other programs."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pingouin
import pytest

import rtgamma
from rtgamma.core.panels import LinePanel
from rtgamma.core.result import Result
from rtgamma.group.cohort import Cohort, Member
from rtgamma.group.entries import to_entry
from rtgamma.group.result import summarise
from rtgamma.report.participants import COLUMNS, long_table, variable_names, wide_table
from scripts.validate_claims import recordings
from tests.support.cohorts import effects

ALPHA_PEAK = "Alpha peak (Hz)"


def entry(protocol, session="1", **values):
    common = {"protocol": protocol, "simulated": False, "started": None, "headline": ""}
    common |= {"n_trials": 60, "n_rejected": 0, "warnings": [], "departures": []}
    values = common | {"device": {}, "settings": {}} | values
    return replace(to_entry(Path("x.xdf"), values), session=session)


def resting(n_retested=12, **design):
    """Twelve people, in whom the peak falls with age and rises after the treatment."""
    rng, members = np.random.default_rng(0), []
    for n in range(12):
        age, group = rng.uniform(20, 80), ("sham", "treated")[n % 2]
        hz = 11 - age / 40 + rng.normal(0, 0.1, 2) + [0, 0.6 * (n % 2)]
        sessions = [
            entry("rest", *x, alpha_peak_hz=y) for *x, y in zip(("pre", "post"), hz, strict=True)
        ]
        numbers = {"age": age} if design.get("covariates") else {}
        members.append(Member(f"P{n}", {"group": group}, sessions[: 1 + (n < n_retested)], numbers))
    return summarise(Cohort(members, ["group"], **design))


def read(table):
    return pd.read_csv(io.BytesIO(table), encoding="utf-8-sig")


def test_pingouin_gets_the_same_mixed_anova_from_the_long_table():
    found = resting(sessions=["pre", "post"])
    long = read(long_table(found))
    assert (tuple(long), set(long["n_trials"])) == (COLUMNS, {60})
    theirs = pingouin.mixed_anova(long, "value", "session", "participant", "group")
    assert [row["f"] for row in found["anova"][ALPHA_PEAK]] == pytest.approx(theirs["F"].tolist())
    assert effects(found, ALPHA_PEAK) == {"session", "group × session"}
    assert [row["mean"] for row in found["changes"]] == pytest.approx([0, 0.6], abs=0.15)
    drawn = [panel for panel in found.panels if isinstance(panel, LinePanel)]
    assert [panel.title for panel in drawn] == ["Alpha peak, sham", "Alpha peak, treated"]
    assert drawn[0].y_range == drawn[1].y_range is not None


def test_pingouin_gets_the_same_ancova_from_the_wide_table():
    found = resting(n_retested=0, covariates=["age"])
    wide = read(wide_table(found))
    assert list(wide) == ["participant", "group", "age", "Alpha_peak_Hz"]
    theirs = pingouin.ancova(wide, "Alpha_peak_Hz", "group", "age")
    group, age = found["anova"][ALPHA_PEAK]
    assert [group["f"], age["f"]] == pytest.approx(theirs["F"][:2].tolist())
    assert (age["p_holm"] < 0.001, age["slope"]) == (True, pytest.approx(-1 / 40, rel=0.15))


def test_one_participant_alone_in_a_group_makes_no_effect():
    peaks = [*np.random.default_rng(0).normal(10, 0.1, 6), 13]
    members = [
        Member(f"P{n}", {"group": "ab"[n == 6]}, [entry("rest", alpha_peak_hz=hz)], {})
        for n, hz in enumerate(peaks)
    ]
    found = summarise(Cohort(members, ["group"]))
    assert found["anova"][ALPHA_PEAK][0]["p_value"] < 0.001 and not effects(found, ALPHA_PEAK)
    assert any("only one participant" in text for text in found["sentences"])
    assert sum("Merge that group" in text for text in found["warnings"]) == 1


def test_a_few_who_were_retested_cost_the_others_nothing():
    found = resting(n_retested=5, sessions=["pre", "post"])
    assert {
        name: {(x["effect"], x["n"]) for x in rows} for name, rows in found["anova"].items()
    } == {
        ALPHA_PEAK: {("group", 12)},
        f"{ALPHA_PEAK} in those retested": {("session", 5), ("group × session", 5)},
    }
    assert read(wide_table(found))["Alpha_peak_Hz_post"].count() == 5


def test_the_target_rate_is_set_against_each_control():
    rng, sizes = np.random.default_rng(0), {"target": 0.6, "below": 0.4, "above": 0.6, "sham": 0.0}
    members = []
    for n in range(8):
        uv = {k: {"amplitude_uv": rng.normal(x, 0.05), "hz": 35 + n} for k, x in sizes.items()}
        members.append(Member(f"P{n}", {}, [entry("entrain", conditions=uv)]))
    found = summarise(Cohort(members, []))
    assert [row["conditions"] for row in found["contrasts"] if row["p_holm"] <= 0.05] == [
        "target - below",
        "target - sham",
    ]
    assert "target > below" in " ".join(found["sentences"])


def test_reaction_time_and_accuracy_need_no_eeg_of_their_condition():
    rng, members = np.random.default_rng(0), []
    for n in range(10):
        target = {
            "n_trials": 40,
            "n_correct": 36 + n % 3,
            "rt_mean_ms": rng.normal(400, 9) + n % 2 * 60,
        }
        other = {"n_trials": 80, "n_correct": 80 - n % 4, "rt_mean_ms": None}
        own = entry("kanizsa", responses={"conditions": {"target": target, "real": other}})
        members.append(Member(f"P{n}", {"group": "ab"[n % 2]}, [own]))
    found = summarise(Cohort(members, ["group"]))
    assert effects(found, "Reaction time (ms)") == {"group"}
    assert effects(found, "Accuracy (%)") == {"condition"}
    rows = [(x["measure"][0], x["condition"], x["n_trials"]) for x in found["participant_values"]]
    assert rows[:3] == [("R", "target", 36), ("A", "target", 40), ("A", "real", 80)]


OWN = '''
from dataclasses import dataclass
import numpy as np
from rtgamma.paradigm import EpochSpec, Paradigm, Settings, Summary

class Largest:
    """The extreme of an average, which grows as trials get fewer."""
    def __init__(self, settings, context):
        self.spec, self.trials = EpochSpec(0, 0.3, (0,)), []
    def wants(self, name):
        return name == "go"
    def add(self, epoch):
        self.trials.append(epoch.data[0])
    def summary(self, final):
        size = np.abs(np.mean(self.trials, axis=0)).max() if self.trials else None
        return Summary("", [], {"largest_uv": size, "n_used": len(self.trials)}, [])

@dataclass(frozen=True)
class Own(Settings):
    pass

none = lambda *_: []
PARADIGM = Paradigm("largest", "", "screen", Own, none, Largest, none, lambda _: "A.")
'''


def test_a_labs_own_measure_is_compared_in_equally_many_trials(tmp_path):
    (paradigm := tmp_path / "largest.py").write_text(OWN, encoding="utf-8")
    rng, rows = np.random.default_rng(0), ["id,group"]
    for n in range(8):
        n_trials = (20, 80)[n % 2]
        noise = rng.normal(0, 5, (1, 64 * n_trials + 512))
        person = recordings.Background("", "", "gel", ("Cz",), 128.0, noise)
        markers = [(2 + trial / 2, "go") for trial in range(n_trials)]
        recordings.write(tmp_path / f"P{n}_raw.fif", person, markers)
        rows.append(f"P{n},{n_trials} trials")
    (tmp_path / "participants.csv").write_text("\n".join(rows), encoding="utf-8")
    found = rtgamma.analyze_group(tmp_path, protocol=paradigm, jobs=1)
    long = read(long_table(found))
    means = long.groupby(["measure", "group"])["value"].mean()
    assert set(long["measure"]) == {"largest_uv", "largest_uv in all trials"}
    assert np.divide(*means["largest_uv in all trials"]) == pytest.approx(2, rel=0.25)
    assert np.divide(*means["largest_uv"]) == pytest.approx(1, rel=0.25)
    assert effects(found, "largest_uv") == set()


def test_column_names_that_spss_takes():
    columns = [
        ("P300 amplitude (µV)", "target", "Pz"),
        ("Accuracy (%)", "+4", "-4", "37.5"),
        ("40 Hz",),
        ("by",),
        ("größe",),
        *[("é" * 30 + "語" * 30, "a", "post")] * 2,
        ("Age",),
        ("age",),
        ("=?",),
    ]
    names = variable_names(columns)
    assert names[:4] == [
        "P300_amplitude_uV_target_Pz",
        "Accuracy_percent_plus_4_minus_4_37_5",
        "v_40_Hz",
        "v_by",
    ]
    assert len({name.lower() for name in names}) == len(columns)
    assert all(re.fullmatch(r"[^\W\d_](\w*[^\W_])?", x) and len(x.encode()) <= 64 for x in names)
    assert names[5].endswith("_a_post")


def test_text_stays_text_and_a_simulation_says_so():
    row = dict(zip(COLUMNS, ("=1+1", "", "1", "", "", "x", -1.5, 9), strict=True))
    values = {"participants": [{"participant": "=1+1"}], "participant_values": [row]}
    for table in (long_table, wide_table):
        line = table(Result(values | {"simulated": True})).decode().splitlines()[1]
        assert line.startswith("'=1+1,") and "-1.5" in line and ",true" in line
        assert table(Result({"n_trials": 3})) == b""
