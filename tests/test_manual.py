"""The manual's commands and scripts run as they are written, only with fewer trials."""

import contextlib
import io
import re
import shlex
from pathlib import Path

import pytest

from rtgamma.cli.main import build_parser
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from scripts import write_references
from tests.support.live import Background
from tests.support.sound_card import virtual_sound_card

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORTER = {
    "run": ["--no-browser", "--trials", "3"],
    "screen": ["--no-browser", "--trials", "2"],
    "monitor": ["--no-browser", "--duration", "2"],
    "console": ["--no-browser"],
    "calibrate": ["--trials", "12"],
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, r"\w*")).replace("\\\n", "").splitlines()
    typed = [line.removeprefix("$ ") for line in lines if re.match(r"(\$ )?rtgamma ", line)]
    return [shlex.split(line, comments=True)[1:] for line in typed if "[" not in line]


@pytest.mark.live
@pytest.mark.timeout(600)
@pytest.mark.parametrize("guide", ["experiment", "screening", "monitoring"])
def test_a_guide_can_be_followed(guide, tmp_path):
    page = ROOT / "docs" / f"guide-{guide}.md"
    for rig in blocks(page, "toml"):
        (tmp_path / "rig.toml").write_text(rig, encoding="utf-8")
    assert len(commands(page)) >= 3
    with virtual_sound_card() as env, contextlib.chdir(tmp_path):
        for name, *words in commands(page):
            expanded = [
                one for word in words for one in (Path().glob(word) if "*" in word else [word])
            ]
            with Background(name, *expanded, *SHORTER.get(name, []), env=env) as running:
                if name == "console":
                    running.until_said("Dashboard: ")
                    running.process.terminate()
                outcome = running.finish()
            assert outcome.code == 0, f"rtgamma {name}: {outcome.out}{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_parses_and_every_link_leads_somewhere(page):
    for words in commands(page):
        if words[0] != "--help":
            assert build_parser(words[0]).parse_args(words).command == words[0]
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", write_references.PAGES)
def test_a_reference_is_current(name):
    written = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert written == write_references.PAGES[name](), "Run python -m scripts.write_references."


def test_every_page_and_picture_is_linked():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for path in [*PAGES[1:], *(ROOT / "docs" / "images").iterdir()]:
        assert re.search(rf"[(/]{re.escape(path.name)}[)#]", text), path.name


def test_the_python_example_runs(tmp_path):
    protocol = load_protocol("chirp", changes={"trials": 20})
    simulate(protocol, "sim:dry3,igf=38,strength=8,seed=1", tmp_path / "chirp.xdf")
    with contextlib.chdir(tmp_path), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(blocks(ROOT / "docs" / "python.md", "python")[0], {})
    assert float(printed.getvalue().split()[0]) == pytest.approx(38, abs=2)
