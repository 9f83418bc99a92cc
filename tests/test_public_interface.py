"""What a script or a notebook meets in `rtgamma.__all__`."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rtgamma
from rtgamma.recording.read import read_recording
from tests.support.browser import chromium, watched_page
from tests.support.foreign_files import muse_rows, saved, table_text

VERSION_1 = Path(__file__).parent / "formats" / "1"
CHIRP = VERSION_1 / "chirp.xdf"
FUNCTIONS = [name for name in rtgamma.__all__ if inspect.isfunction(getattr(rtgamma, name))]


@pytest.fixture
def muse(tmp_path):
    return saved(tmp_path / "muse.csv", table_text(muse_rows()))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_is_documented_in_order(name):
    function = getattr(rtgamma, name)
    sections = r"Parameters\n-+\n(.*?)\n\nReturns\n-+\n\w+ : "
    described = re.search(sections, inspect.getdoc(function), re.DOTALL)[1]
    names = ", ".join(re.findall(r"^\**(\w[\w, ]*?)(?: : |$)", described, re.MULTILINE))
    assert names.split(", ") == list(inspect.signature(function).parameters)


def test_analyze_documents_each_file_option():
    _, *options = inspect.signature(read_recording).parameters
    assert [name for name in options if f"`{name}`" not in rtgamma.analyze.__doc__] == []


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("analyze", "pick", "picks"),
        ("analyze", "head_set", "headset"),
        ("to_raw", "units", "unit"),
        ("to_epochs", "t_min", "tmin"),
        ("analyze_group", "job", "jobs"),
        ("analyze_group", "pick", "picks"),
        ("analyze_group", "sfrq", "sfreq"),
        ("live_estimates", "timeout", "timeout_s"),
    ],
)
def test_a_mistyped_keyword_names_the_choices_before_any_work(name, typed, meant):
    message = rf"{name}\(\) has no option '{typed}'\. Did you mean {meant}\? Choose from: .*{meant}"
    with pytest.raises(TypeError, match=message) as caught:
        getattr(rtgamma, name)("not there", **{typed: 1})
    assert isinstance(caught.value, rtgamma.InputError)


@pytest.mark.parametrize(
    ("options", "choices"),
    [
        ({"protocol": "odball"}, r"Did you mean oddball\? Choose from: .*assr, .*chirp"),
        ({"extras": ["tfac"]}, "'tfac'. Did you mean tfca"),
        ({"extras": "tfac"}, "'tfac'. Did you mean tfca"),
        ({"protocol": "chirp", "extras": ["tfac"]}, r"It has none.*tfca \(oddball\)"),
        ({"headset": "mues"}, "unicorn, muse"),
        ({"unit": "volz"}, "V, mV, uV"),
        ({"picks": ["TP99"]}, "TP9, AF7"),
        ({"settings": {"trails": 3}}, r"Did you mean trials\? Choose from: .*channels"),
    ],
)
def test_a_mistyped_value_names_the_choices(muse, options, choices):
    options = {"protocol": "oddball", **options}
    with pytest.raises(rtgamma.InputError, match=choices):
        rtgamma.analyze(muse, **options)
    with pytest.raises(rtgamma.InputError, match=choices):
        rtgamma.analyze_group(muse.parent, jobs=1, **options)


def test_a_mistyped_headset_is_named_where_none_is_needed():
    with pytest.warns(UserWarning) as caught:
        rtgamma.to_raw(CHIRP, headset="mues")
    assert any("Did you mean muse?" in str(warning.message) for warning in caught)
    assert caught[0].filename == __file__


def test_a_montage_may_be_one_text_as_on_the_command_line(muse):
    labels = read_recording(muse, montage="T7,Fp1,Fp2,T8,Oz").info.labels
    assert labels == ["T7", "Fp1", "Fp2", "T8", "Oz"]


def test_the_import_is_light_and_a_result_from_anywhere_shows_its_report():
    script = (
        "import sys, rtgamma; assert 'numpy' not in sys.modules\n"
        "from rtgamma.core.result import Result; print(Result({'headline': 'Hi'})._repr_html_())"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert b"&lt;h1&gt;Hi&lt;/h1&gt;" in shown.stdout


@pytest.mark.live
def test_in_a_notebook_the_report_and_users_text_stay_in_their_frame():
    typed = "\"'></iframe></pre><h1>P1</h1><script>document.title = 'ran'</script> &amp; $x$"
    stored = json.loads((VERSION_1 / "chirp.json").read_text(encoding="utf-8"))
    shown = rtgamma.Result(stored | {"subject": typed, "headline": typed[:40]})._repr_html_()
    with chromium() as browser, watched_page(browser) as page:
        page.set_content(f"<title>Notebook</title><h1>Mine</h1>{shown}<p>Next cell</p>")
        report = page.frame_locator("iframe")
        assert report.locator("dd").first.inner_text() == typed
        assert report.locator(".simulated").is_visible()
        assert "SIMULATED" in page.locator("pre").inner_text()
        tags = page.evaluate("[...document.body.querySelectorAll('*')].map(e => e.localName)")
        assert tags == ["h1", "pre", "iframe", "p"] and page.title() == "Notebook"
        size = "heading => getComputedStyle(heading).fontSize"
        assert page.locator("h1").evaluate(size) == "32px" != report.locator("h1").evaluate(size)
