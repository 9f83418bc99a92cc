import base64
import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgamma.core.errors import InputError
from rtgamma.core.panels import TablePanel
from rtgamma.core.result import Result
from rtgamma.report import SUFFIXES, tidy, write_report
from tests.support.browser import chromium, watched_page
from tests.support.results import HOSTILE, example_result


def rows_of(content):
    return list(csv.DictReader(content.decode("utf-8-sig").splitlines(keepends=True)))


def figure_texts(page):
    pictures = re.findall(r"svg\+xml;base64,([^\"]+)", page.read_text(encoding="utf-8"))
    return ["".join(ElementTree.fromstring(base64.b64decode(p)).itertext()) for p in pictures]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_report(example_result(HOSTILE), tmp_path_factory.mktemp("report"), "p01")


def test_page_stands_alone_in_order_and_keeps_users_text_as_text(written):
    assert [path.name for path in written] == ["p01" + suffix for suffix in SUFFIXES[:5]]
    with chromium() as browser, watched_page(browser) as page:
        page.goto(written[0].as_uri())
        assert page.locator("h1").inner_text() == "IGF 38 Hz"
        assert page.locator("h2").all_inner_texts() == [
            "Figures", "Tables", "Signal quality", "Timing", "Departures from the protocol",
            "Notes", "Methods",
        ]  # fmt: skip
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 4
        assert page.evaluate("window.pwned") is None
        page.get_by_text("Changes of contact").click()
        text = page.locator("body").inner_text()
    for expected in (
        "SIMULATED", "research, not diagnosis", f"1:05\t{HOSTILE} sneezed", "1024.031",
        "Cz went bad: flat.", "31 presented, 29 reported",
        "reseat the electrode", "100 trials instead of 200.", "Click chirps were presented.",
    ):  # fmt: skip
        assert expected in text


def test_simulated_is_said_in_every_figure_and_row(written):
    texts = figure_texts(written[0])
    assert len(texts) == 4 and all("SIMULATED" in text for text in texts)
    assert HOSTILE in texts[1]
    for table in written[1:]:
        assert {row["simulated"] for row in rows_of(table.read_bytes())} == {"true"}


def test_a_person_is_not_called_simulated(tmp_path):
    result = example_result(simulated=False)
    page, *_ = write_report(Result(result.values, result.panels[:1]), tmp_path, "p")
    assert "SIMULATED" not in page.read_text(encoding="utf-8") + figure_texts(page)[0]


def test_a_bare_result_leaves_sections_and_empty_tables_out(tmp_path):
    table = TablePanel("Friedman", ["χ²", "p"], [[np.float32(3.5), 0.04]])
    paths = write_report(Result({"headline": "12 participants"}, [table]), tmp_path, "group")
    assert [path.name for path in paths] == ["group.html", "group_measures.csv", "group_tables.csv"]
    assert re.findall("<h2>(.*?)</h2>", paths[0].read_text(encoding="utf-8")) == ["Tables"]
    cells = [(row["column"], row["value"]) for row in rows_of(paths[2].read_bytes())]
    assert cells == [("χ²", "3.5"), ("p", "0.04")]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_nothing_is_written_if_any_name_is_taken(tmp_path, suffix):
    (tmp_path / f"p{suffix}").write_text("mine")
    with pytest.raises(InputError, match="overwrites nothing"):
        write_report(example_result(), tmp_path, "p")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_measures_are_one_a_row_by_condition_and_channel():
    rows = rows_of(tidy.measures(example_result()))
    found = {(row["condition"], row["channel"], row["measure"]): row["value"] for row in rows}
    assert len(found) == len(rows)
    assert found["", "", "igf.hz"] == "38"
    assert found["", "", "igf.ci_hz.2"] == "39"
    assert found["", "", "igf.p_value"] == ""
    assert found["target", "Cz", "itc"] == "0.5"
    assert found["", "target", "quality.status"] == "bad"
    assert not any("erp_uv" in measure for _, _, measure in found)


def test_curves_give_the_figures_numbers_back():
    result = example_result()
    line = result.panels[1].lines[0]
    rows = [row for row in rows_of(tidy.curves(result)) if row["figure"] == "PLI of target"]
    read = [
        [float(row[key]) for key in ("x", "y", "lower", "upper")] for row in rows[: len(line.x)]
    ]
    np.testing.assert_allclose(read, np.column_stack([line.x, line.y, *line.band]))


@given(st.text("=+-@\t\r\n \"',;a1é", min_size=1))
def test_no_text_becomes_a_formula_but_numbers_keep_their_sign(text):
    result = Result({"subject": text}, [TablePanel(text, [text, "n"], [[text, -1.5]])])
    words, number = rows_of(tidy.tables(result))
    for key in ("subject", "table", "column", "value"):
        assert words[key] in (text, "'" + text)
        assert not words[key].lstrip().startswith(tuple("=+-@"))
    assert number["value"] == "-1.5"
