from pathlib import Path

import pytest

from rtgamma.core.errors import InputError
from rtgamma.group.names import person_in, session_in
from rtgamma.group.participants import Row, read_roster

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
        (TABLE + "sub-01,M,Graz\n", None, "line 6: sub-01 is listed above as F, and here as M"),
        (TABLE + "1,F,Graz\n", None, "line 6: 1 is listed above as sub-01"),
        (TABLE + ",M,Graz\n", None, "line 6: participant_id is empty"),
        ("id,file\nA,x.xdf\nB,x.xdf\n", None, "listed for two participants"),
        ("id,sex\n", None, "lists no participant"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, between, cause):
    with pytest.raises(InputError, match=cause):
        roster(tmp_path, text, between)


NUMBERS = "id;Group;arm;dose;age\n" + "".join(
    f"P{n};{n % 5};{n % 2};{10 * (n % 3)};{30 + n},5\n" for n in range(10)
)


def test_amounts_are_covariates_and_codes_are_announced(tmp_path):
    table = roster(tmp_path, NUMBERS, ["group", "arm", "dose", "age"])
    assert (table.factors, table.covariates) == (["Group", "arm", "dose"], ["age"])
    assert table.numbers["P3"] == {"age": 33.5}
    assert [text.split(" were")[0] for text in table.warnings] == [
        "The numbers in arm (0, 1)",
        "The numbers in dose (0, 10, 20)",
    ]
    asked = read_roster(tmp_path / "participants.csv", None, ["dose"])
    assert (asked.factors, asked.covariates, asked.warnings) == (["Group"], ["dose"], [])


def test_a_mistyped_amount_does_not_make_groups(tmp_path):
    with pytest.raises(InputError, match="line 4: age is '32 y'"):
        roster(tmp_path, NUMBERS.replace("32,5", "32 y"), ["age"])


def test_a_row_for_each_session(tmp_path):
    text = "id,group,Visit,file\nA,x,drug,a1.edf\nA,,placebo,a2.edf\nB,y,drug,b1.edf\n"
    table = roster(tmp_path, text, ["visit"])
    assert table.levels == {"A": {"group": "x"}, "B": {"group": "y"}}
    assert table.find(Path("/d/a2.edf"), []) == Row("A", "placebo")
    with pytest.raises(InputError, match=r"a1\.edf is listed for two sessions"):
        roster(tmp_path, text.replace("a2", "a1"))


@pytest.mark.parametrize(
    ("path", "person", "session"),
    [
        ("P01_pre.edf", "P01", "pre"),
        ("Post/P01_run2.edf", "P01", "Post"),
        ("site1/P01-day2.vhdr", "site1/P01", "2"),
        ("sub-2/ses-2/eeg/x.edf", "sub-2/eeg/x", "2"),
        ("preston_poster.edf", "preston_poster", ""),
        ("run1.csv", "run1", ""),
    ],
)
def test_what_a_file_name_says(path, person, session):
    assert (person_in(Path(path)), session_in(Path(path), "sub-2")) == (person, session)
