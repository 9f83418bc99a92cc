from pathlib import Path

import pytest

from rtgamma.core.errors import InputError
from rtgamma.group.participants import read_roster

TABLE = "participant_id,Sex,site\nsub-01,F,Köln\nsub-02,f,Graz\nsub-03,M,n/a\nsub-04,F,Graz\n"


def roster(tmp_path, text, between=None, encoding="utf-8"):
    path = tmp_path / "participants.csv"
    path.write_bytes(text.encode(encoding))
    return read_roster(path, between)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8"),
        (TABLE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Our study;;\n;;\n" + TABLE.replace(",", ";") + ";;\n", "utf-8-sig"),
        (TABLE.replace("participant_id", "Participant ID").replace(",", ", "), "utf-8"),
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text, encoding):
    assert roster(tmp_path, text, ["sex", "site"], encoding).levels == {
        "sub-01": {"Sex": "F", "site": "Köln"},
        "sub-02": {"Sex": "F", "site": "Graz"},
        "sub-03": {"Sex": "M"},
        "sub-04": {"Sex": "F", "site": "Graz"},
    }


def test_ids_match_without_prefix_case_or_leading_zeros(tmp_path):
    table = roster(tmp_path, "id,group\n7,a\nsub-Ab,b\n")
    assert table.factors == ["group"]
    assert table.find(Path("x.xdf"), ["sub-007"]).participant == "7"
    assert table.find(Path("x.xdf"), ["nobody", "aB"]).participant == "sub-Ab"
    assert table.find(Path("x.xdf"), ["70"]) is None


def test_a_column_without_two_levels_is_no_default_factor(tmp_path):
    assert roster(tmp_path, "id,group,sex\n1,n/a,F\n2,n/a,f\n").factors == []


def test_a_column_of_files_decides(tmp_path):
    table = roster(tmp_path, "id,file\nA,day1\\run.csv\nB,day2/run.csv\nB,other\n")
    assert table.find(Path("/data/day2/run.csv"), ["A"]).participant == "B"
    assert table.find(Path("/data/day1/run.csv"), []).participant == "A"
    assert table.find(Path("/data/other.csv.gz"), []).participant == "B"
    assert table.find(Path("/data/day3/run.csv"), ["A"]) is None


@pytest.mark.parametrize(
    ("text", "between", "cause"),
    [
        ("name,sex\nA,F\n", None, "needs a column named participant_id"),
        (TABLE, ["sexx"], "no column 'sexx'"),
        (TABLE + "sub-01,M,Graz\n", None, "line 6: sub-01 is listed above"),
        (TABLE + "1,F,Graz\n", None, "line 6: 1 is listed above as sub-01"),
        (TABLE + ",M,Graz\n", None, "line 6: participant_id is empty"),
        ("id,file\nA,x.xdf\nB,x.xdf\n", None, "listed for two participants"),
        ("id,sex\n", None, "lists no participant"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, between, cause):
    with pytest.raises(InputError, match=cause):
        roster(tmp_path, text, between)
