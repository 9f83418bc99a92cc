import math

import pytest

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import parse_number, read_table
from rtgamma.core.files.text import read_text
from tests.support.foreign_files import saved

TEXT = "größe = 1\n耳 = 2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_wherever_a_block_ends(tmp_path, monkeypatch, encoding, ending):
    path = saved(tmp_path / "a", (TEXT * 9).replace("\n", ending).encode(encoding))
    for block_bytes in (7, 10_000):
        monkeypatch.setattr("rtgamma.core.files.text._BLOCK_BYTES", block_bytes)
        assert read_text(path) == TEXT * 9


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"line 2: byte 0xF6.*Save it as UTF-8"):
        read_text(saved(tmp_path / "a", "a = 1\ngröße = 1\n".encode("cp1252")))


def test_missing_files_and_folders(tmp_path):
    for path, cause in ((tmp_path / "a", "does not exist"), (tmp_path, "is not a file")):
        with pytest.raises(InputError, match=cause):
            read_text(path)


@pytest.mark.parametrize(
    ("cell", "decimal_comma", "number"),
    [
        ("1,234.5", False, 1234.5),
        ("1.234,5", True, 1234.5),
        ("1 234,5", True, 1234.5),
        ("−1,5E-3", True, -0.0015),
        ("0.125", True, 0.125),
    ],
)
def test_numbers_in_any_locale(cell, decimal_comma, number):
    assert parse_number(cell, decimal_comma) == number


@pytest.mark.parametrize(
    ("cell", "decimal_comma"), [("1.234", True), ("1,5", False), ("1_0", False)]
)
def test_doubtful_numbers_are_refused(cell, decimal_comma):
    with pytest.raises(ValueError):
        parse_number(cell, decimal_comma)


@pytest.mark.parametrize(
    "content",
    [
        'id,age,remark\n007,31.5,"a, b; c"\nP2,,\n',
        'sep=;\nOur study;;;\n;;;\nid;age;remark;\n007;31,5;"a, b; c";\n;;;\nP2\n',
        'Who,,How\nid,age,remark\n007,31.5,"a, b; c"\nP2,#DIV/0!,\nTotal,31.5,\n',
        "id\tage\tremark\r\n007\t31.5\ta, b; c\r\nP2\t\t\r\n".encode("utf-16"),
    ],
)
def test_a_table_however_it_was_saved(tmp_path, content):
    table = read_table(saved(tmp_path / "a.csv", content))
    assert table.columns == ["id", "age", "remark"]
    assert [(row["id"], row["remark"]) for row in table.rows] == [("007", "a, b; c"), ("P2", "")]
    assert table.number(0, "age") == 31.5 and math.isnan(table.number(1, "age"))
    with pytest.raises(InputError, match=r"line \d: id is 'P2'"):
        table.number(1, "id")


@pytest.mark.parametrize(
    ("content", "cause"),
    [("\n", "is empty"), ("a,a\n1,2\n", "two columns"), ("a,b\n1,2\n1,2,5\n", "line 3: 3 cells")],
)
def test_bad_tables(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(tmp_path / "a.csv", content))


@pytest.mark.parametrize("below", ["", "P4,patient\n"])
def test_a_row_with_stray_cells_is_not_taken_for_the_header(tmp_path, below):
    content = "id,group\nP1,control\nP2,control\nP3,patient,left early,no IGF\n" + below
    with pytest.raises(InputError, match="line 4: 4 cells under 2 column names"):
        read_table(saved(tmp_path / "a.csv", content))


@pytest.mark.parametrize("keys", [(), ("id",)])
@pytest.mark.parametrize("stray", ["left early", "left early,no IGF,again"])
def test_nor_is_the_first_row(tmp_path, keys, stray):
    content = f"id,group\nP1,control,{stray}\nP2,control\n"
    with pytest.raises(InputError, match=r"line 2: \d cells under 2 column names"):
        read_table(saved(tmp_path / "a.csv", content), keys)


def test_excels_western_csv_is_read_with_a_warning(tmp_path):
    table = read_table(saved(tmp_path / "a.csv", "id;group\r\nP1;témoin\r\n".encode("cp1252")))
    assert table.rows == [{"id": "P1", "group": "témoin"}] and "'témoin'" in table.warnings[0]
