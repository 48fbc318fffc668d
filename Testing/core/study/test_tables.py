import csv
import math
import sys

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cranial_nerve_tract import InputError, ToolError
from cranial_nerve_tract.io.tables import read_table, write_table
from cranial_nerve_tract.study.identity import ID_COLUMNS, Identity

CLEAN = "subject,group,age\n007,Contrôle,41.5\n010,patient,\n"
EXPECTED = [("007", "Contrôle", 41.5), ("010", "patient", None)]
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",")).encode("cp1252"),
    "quoted decimal comma": CLEAN.replace("41.5", '"41,5"').encode(),
    "titles": ("Subject,,\nExported on 1 May, by us,\n\n" + CLEAN.replace("\n", "\n,,\n\n")).encode(),
    "case and spaces": ' Subject , GROUP ,Age\xa0\n="007", "Contrôle", 41.5 \n\'010,patient ,N/A\n'.encode(),
}


def read(path, **options):
    table = read_table(path, ID_COLUMNS, **options)
    rows = [(row.text("subject"), row.text("group"), table.number(row, "age")) for row in table.rows]
    return [(*texts, None if math.isnan(age) else age) for *texts, age in rows]


def saved(folder, content):
    (folder / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "table.csv"


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_table(form, tmp_path):
    assert read(saved(tmp_path, SAVED[form])) == EXPECTED


def test_a_guessed_code_page_is_announced_and_can_be_named(tmp_path):
    path, warnings = saved(tmp_path, "subject,group,age\n1,Kontrolní řada,4\n".encode("cp1250")), []
    read(path, warn=lambda code, message: warnings.append(message))
    assert "--encoding" in warnings[0]
    assert read(path, encoding="cp1250") == [("1", "Kontrolní řada", 4)]


def test_a_workbook_with_a_cover_sheet_a_title_and_formatted_ids(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    sheet = book.create_sheet()
    for row in (["Our study"], [], ["Subject", "Group", "Age"], [7, "Contrôle", 41.5], ["010", None, 1.125]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    sheet.merge_cells("B4:B5")
    book.save(tmp_path / "table.xlsx")
    assert read(tmp_path / "table.xlsx") == [("007", "Contrôle", 41.5), ("010", "Contrôle", 1.125)]
    sheet["C5"] = "=1+1"
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(InputError, match="C5 has a formula that was never calculated"):
        read(tmp_path / "table.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ToolError, match=r"pip install .cranial-nerve-tract\[statistics\]"):
        read(tmp_path / "table.xlsx")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no row names a column participant_id"),
        ("subject,group,age\n", "no rows under its header"),
        ("subject,group,age\n1,a,41,5\n", "line 2, has 4 cells"),
        ('subject,group,age\n1,"a,4\n2,b,5\n', "line 2 opens a quotation mark"),
        ("subject,Age,age\n1,2,3\n", "'age' twice"),
        ("subject,group,age\n1,a,41 y\n", "line 2, column age: '41 y' is not a number"),
        ("subject;group;age\n1;a;1.234\n", "decimal mark or a thousands separator"),
        ('subject,group,age\n1,a,"1,234"\n', "decimal mark or a thousands separator"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as .xlsx"),
        ("subject,group\n1,é\n2,".encode() + b"\xe9", "line 3, is not UTF-8"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx workbook"),
    ],
)
def test_what_cannot_be_read_surely_is_refused_with_its_cause(content, cause, tmp_path):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [("1.234|2,5", [1234, 2.5]), ("1.234|2.5", [1.234, 2.5]), ("1,234|−1 000,5|1,5E-3", [1.234, -1000.5, 0.0015])],
)
def test_a_column_settles_its_own_doubtful_numbers(cells, numbers, tmp_path):
    text = "subject;age\n" + "".join(f"1;{cell}\n" for cell in cells.split("|"))
    assert [age for *_, age in read(saved(tmp_path, text))] == numbers


@given(st.text('subject,;\t"\n\r 0.-eé', max_size=40))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    try:
        rows = read(saved(tmp_path_factory.getbasetemp(), "subject,age\n" + text))
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert rows


def test_written_text_never_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+a", "-a", "@a", " =a", "\t=a", "a;=b", "007"]
    write_table(tmp_path / "out.csv", ["=head", "n"], [{"=head": text, "n": -1.5} for text in texts])
    with (tmp_path / "out.csv").open(newline="") as file:
        cells, numbers = zip(*csv.reader(file), strict=True)
    assert cells == ("'=head", "'=1+1", "'+a", "'-a", "'@a", "' =a", "'\t'=a", "a;'=b", "007")
    assert set(numbers[1:]) == {"-1.5"}


@given(st.text("./\\:a \0", min_size=1, max_size=8))
def test_a_case_is_always_a_child_of_the_batch(tmp_path_factory, subject):
    parent = tmp_path_factory.getbasetemp().resolve()
    assert (parent / Identity.of(subject).name).resolve().parent == parent
