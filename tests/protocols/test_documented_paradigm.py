"""The paradigm of docs/paradigms.md, as a file anywhere, with the mistakes that authors make."""

import json
import pickle
import re
import sys
from pathlib import Path

import pytest

import rtgamma
import rtgamma.protocols
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_battery, load_protocol, own
from tests.support import cli
from tests.support.cli import rtgamma_here
from tests.support.live import Background, trials_in

PAGE = Path(__file__).parents[2] / "docs" / "paradigms.md"
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
EXAMPLE = BLOCKS["python"]
SIMULATE = ("simulate", "clicks.py", "--device", "sim:dry3,channels=Cz,sfreq=256,seed=1")


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    """A folder with the example, in a program that has loaded no paradigm file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(own, "_loaded", {})
    save(EXAMPLE)
    return tmp_path


def save(code):
    Path("clicks.py").write_text(code, encoding="utf-8")


def with_mistake(right, wrong):
    """Save the example so changed, and return how an error should name the place."""
    assert EXAMPLE.count(right) == 1
    save(EXAMPLE.replace(right, wrong))
    return f"clicks.py, line {EXAMPLE[: EXAMPLE.index(right)].count(chr(10)) + 1}: "


@pytest.fixture
def recorded(capsys):
    words = [*SIMULATE, "--trials", 6, "--set", "pair_s=0.7", "--out", "a.xdf"]
    assert rtgamma_here(capsys, *words).code == 0
    own._loaded.clear()
    return "a.xdf"


def test_the_example_runs_as_the_docs_say(capsys):
    for command in BLOCKS["sh"].splitlines():
        outcome = rtgamma_here(capsys, *command.split()[1:])
        assert outcome.code == 0, outcome.err
    result = outcome.json
    assert result["protocol"] == "clicks" and result["headline"].startswith("P50 +")
    assert result["conditions"]["first"]["peaks"]["P50"]["latency_ms"] == pytest.approx(55, abs=6)
    assert 0.1 < result["gating_ratio"] < 0.7


def test_in_the_package_it_is_found_by_name(lab, monkeypatch, capsys, request):
    monkeypatch.setattr(rtgamma.protocols, "__path__", [*rtgamma.protocols.__path__, str(lab)])
    request.addfinalizer(lambda: sys.modules.pop("rtgamma.protocols.clicks", None))
    rtgamma_here(capsys, "simulate", "clicks", *SIMULATE[2:], "--trials", 4, "--out", "a.xdf")
    assert rtgamma.analyze("a.xdf")["n_trials"] == 4


def test_a_recording_or_a_header_runs_no_code_and_opens_without_it(recorded, capsys):
    header = json.dumps(RunPlan(load_protocol("clicks.py")).to_dict())
    own._loaded.clear()
    save("open('ran', 'w').close()\n" + EXAMPLE)
    refused = rtgamma_here(capsys, "analyze", recorded)
    assert refused.code == 2 and "--protocol" in refused.err and "clicks.py" in refused.err
    with pytest.raises(rtgamma.InputError, match="never runs code"):
        RunPlan.declared(header)
    assert rtgamma_here(capsys, "inspect", recorded, "--json").json["protocol"] == "clicks"
    assert rtgamma_here(capsys, "export", recorded, "--bids", "bids").code == 0
    assert list(rtgamma.to_raw(recorded).annotations.description).count("first") == 3
    assert not Path("ran").exists()


def test_the_file_keeps_the_recorded_settings_and_warns_once_it_has_changed(recorded):
    same = rtgamma.analyze(recorded, "clicks.py")
    assert same["settings"]["pair_s"] == 0.7 and "has changed" not in str(same["warnings"])
    save(EXAMPLE.replace("pair_s", "lag_s"))
    assert "clicks.py has changed" in str(rtgamma.analyze(recorded, Path("clicks.py"))["warnings"])


def test_files_name_it_relative_to_themselves(lab, monkeypatch, capsys):
    rtgamma_here(capsys, "protocol", "clicks.py", "--out", "p.toml")
    Path("b.toml").write_text('battery = ["p.toml", { paradigm = "clicks.py", trials = 8 }]')
    assert 'paradigm = "clicks.py"' in Path("p.toml").read_text(encoding="utf-8")
    monkeypatch.chdir(lab.parent)
    assert [p.settings.trials for p in load_battery(lab / "b.toml")] == [200, 8]


def test_another_process_gets_the_code_as_it_was_loaded():
    sent = pickle.dumps(load_protocol("clicks.py"))
    own._loaded.clear()
    save("broken(")
    assert pickle.loads(sent).paradigm.title == "Paired clicks: P50 gating"


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("import numpy as np", "import nompy as np", "ModuleNotFoundError"),
        ("class Gating:", "class Gating", "SyntaxError"),
        ("import numpy as np", "import sys; sys.exit(3)", "SystemExit"),
        ("settings.pair_s - CLICK", "settings.pair - CLICK", "AttributeError"),
        ("layout.focus[0]", "layout.focus[9]", "IndexError"),
        ('"""A measure that needs', '1 / 0; """', "ZeroDivisionError"),
        ("{name: each.peaks[", "{name: each.peeks[", "AttributeError"),
        ("def methods(settings: ClickSettings) -> str:", "def methods():", "TypeError"),
        ("[Wave(0.055,", "[Wave(", "TypeError"),
    ],
)
def test_a_mistake_gives_its_line(recorded, capsys, right, wrong, cause):
    place = with_mistake(right, wrong)
    outcome = rtgamma_here(capsys, "protocol", "clicks.py")
    if not outcome.code:
        outcome = rtgamma_here(capsys, "analyze", recorded, "--protocol", "clicks.py")
    assert outcome.code == 2 and place + cause in outcome.err and "Traceback" not in outcome.err


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("PARADIGM =", "paradigm =", "defines no PARADIGM"),
        ('name="clicks"', 'name="chirp"', "another name"),
        ('name="clicks"', 'name="../x"', "letters, digits"),
        ("@dataclass(frozen=True)\n", "", "put @dataclass"),
        ("    level_db_spl:", "    level:", "needs a setting level_db_spl"),
        ("    return steps[: settings.trials]\n", "", r"line \d+: .*steps must be list"),
        ('Trial("second", CLICK,', 'Trial("second", "a.wav",', "stimulus must be Sound"),
    ],
)
def test_what_is_no_paradigm_is_refused(right, wrong, cause):
    with_mistake(right, wrong)
    with pytest.raises(rtgamma.InputError, match=rf"clicks\.py.*{cause}"):
        load_battery("clicks.py")


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ('"A sentence.", {}, []', "sentences must be list"),
        ('[], {"x": object()}, []', "not JSON serializable"),
        ('[], {}, [LinePanel("P", "x", "y", [Line("", [1, 2], [1])])]', "one y for each x"),
    ],
)
def test_a_summary_that_could_not_be_shown_is_refused(recorded, parts, cause):
    code = EXAMPLE.replace(
        "        p50 = {", f'        return Summary("", {parts})\n        p50 = {{'
    )
    save(code.replace("ClickTrain, Context,", "ClickTrain, Context, Line, LinePanel,"))
    with pytest.raises(rtgamma.InputError, match=rf"clicks\.py, line \d+: .*{cause}"):
        rtgamma.analyze(recorded, "clicks.py")


@pytest.mark.live
def test_a_live_run_outlasts_a_mistake_in_the_analysis(lab):
    place = with_mistake('"""A measure that needs', '1 / 0; """')
    words = [*SIMULATE[1:], "--trials", 6, "--set", "gap_s=1,1.1", "--no-browser", "--out", lab]
    with Background("run", *words) as running:
        outcome = running.finish()
    assert outcome.code == 1 and outcome.err.count(place + "ZeroDivisionError") >= 2
    assert len(trials_in(lab)) == 6
    save(EXAMPLE)
    mended = cli.rtgamma("analyze", *lab.glob("*.xdf"), "--protocol", "clicks.py", "--json")
    assert mended.json["n_trials"] + mended.json["n_rejected"] == 6
