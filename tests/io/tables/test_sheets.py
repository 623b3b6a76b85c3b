"""However a table was saved, it gives the same candidates or a message that says why not."""

import datetime
import random
import zipfile

import openpyxl
import pandas as pd
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer import grids, workbook
from tep_pymoo.io.importer.numbers import readings
from tep_pymoo.io.load import load_case
from tests.io.tables.reading import read_candidates

CASE = load_case("garver-a1")
HEADER = ["from_bus", "to_bus", "cost", "r", "x", "b", "rate_mva", "name"]
ROWS = [[2, 6, 30500, 0.03, 0.3, 0, 1200, "Süd"], [4, 6, 1250.5, 0.04, 1.125, 0.01, 120, "West"]]
CLEAN = "\n".join(",".join(map(str, row)) for row in [HEADER, *ROWS]) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def from_text(folder, content):
    (path := folder / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_candidates(path, CASE)


def book(folder, merge=None, **sheets):
    made = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    made.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def rows_of(case):
    found = case.candidates
    columns = [found.from_bus + 1, found.to_bus + 1, found.cost, found.r_pu, found.x_pu, found.b_pu, found.rate_mva]
    assert found.row.tolist() == [1, 2]
    return [list(row) for row in zip(*columns, found.name, strict=True)]


SAVED = {
    "clean": CLEAN,
    "decimal commas": GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "title and gaps": "sep=;\nPlan 2035, draft 2;;\n\n" + GERMAN.replace("\n", "\n;;;\n\n"),
    "headers": CLEAN.replace("from_bus,to_bus,cost,r,", " From Bus ,TO-BUS,Cost (k€),R [p.u.],"),
    "buses as floats": CLEAN.replace("2,6,", "2.0,6.0,"),
    "thousands with commas": CLEAN.replace("30500", '"30,500"').replace("1250.5", '"$1,250.50"'),
    "thousands with points": GERMAN.replace("30500", "30.500").replace("1200", "1.200"),
    "thousands with spaces": GERMAN.replace("30500", "30\u202f500").replace("1200", "1'200"),
    "comment and repeated header": CLEAN.replace("\n4,", f"\n# checked, twice\n{','.join(HEADER)}\n4,"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows": GERMAN.encode("cp1252"),
}


@pytest.mark.parametrize("name", SAVED)
def test_csv_files(tmp_path, name):
    assert rows_of(from_text(tmp_path, SAVED[name])) == ROWS


def test_a_workbook_with_a_title_an_offset_and_other_sheets(tmp_path):
    rows = [["Plan 2035"], [], *([None, *row] for row in [HEADER, *ROWS])]
    case = read_candidates(book(tmp_path, Notes=[["Read me"]], Lines=rows), CASE)
    assert rows_of(case) == ROWS
    assert [file.role for file in case.inputs] == ["case", "candidates"]


def test_several_sheets_need_one_to_be_named(tmp_path):
    with pytest.raises(InputError, match="Old, New; pick one with `sheet`"):
        read_candidates(book(tmp_path, Old=[HEADER, ROWS[0]], New=[HEADER, *ROWS]), CASE)
    assert rows_of(read_candidates(book(tmp_path, Old=[HEADER, ROWS[0]], Candidates=[HEADER, *ROWS]), CASE)) == ROWS


def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path):
    path = book(tmp_path, "D2:D3", A=[["from", "to", "cost", "max_new"], [1, 2, 5, 3], [1, 4, 6], [1, 5, 7]])
    assert read_candidates(path, CASE).candidates.max_new.tolist() == [3, 3, 1]


def test_a_number_merged_sideways_counts_in_each_column_and_a_header_does_not(tmp_path):
    path = book(tmp_path, "D2:E2", A=[["from", "to", "cost", "max_new", "min_new"], [1, 2, 5, 3]])
    assert read_candidates(path, CASE).candidates.min_new.tolist() == [3]
    path = book(tmp_path, "C1:D1", A=[["from", "to", "cost"], [1, 2, 5]])
    assert read_candidates(path, CASE).candidates.cost.tolist() == [5]


@pytest.mark.parametrize(
    ("cell", "cause"), [("=1+1", "formula with no saved result"), (datetime.date(2030, 6, 10), "date"), (True, "TRUE")]
)
def test_cells_that_hold_no_number_are_not_taken_as_empty(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f'sheet "A": row 2: max_new is .*{cause}'):
        read_candidates(book(tmp_path, A=[["from", "to", "cost", "max_new"], [1, 2, 5, cell]]), CASE)


def test_data_frames():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    gaps = frame.reindex([0, 7, 1]).convert_dtypes()
    for each in (frame, frame.astype(str), frame.set_index(["from_bus", "to_bus"]), gaps):
        assert rows_of(read_candidates(each, CASE)) == ROWS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,250", {".": 1250, ",": 1.25}),
        ("0,250", {",": 0.25}),
        ("1.234.567,5", {",": 1234567.5}),
        ("−1.5E-3", {".": -0.0015}),
        *((text, {}) for text in ("1,2,3", "12 34", "1_000", "nan", "1.2,3", "2²", "")),
    ],
)
def test_readings(text, expected):
    assert readings(text) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from_bus;to_bus;cost\n1;2;1.250", r"row 2: cost is '1\.250', which may mean 1\.25 or 1250"),
        ('from_bus,to_bus,cost\n1,2,"1,250"', r"may mean 1\.25 or 1250"),
        ("from_bus,to_bus,cost\n1,2,1,5", "row 2: there are more cells than headers"),
        ('from_bus,to_bus,cost,name\n1,2,1,"a\n1,4,1,b\n', "quotation mark"),
        ("from_bus,to_bus,amount\n1,2,1", "lacks cost"),
        ("from_bus,to_bus,cost,Cost\n1,2,1,2", "several columns for cost"),
        ("from_bus,to_bus,cost,max_nwe\n1,2,1,2", "'max_nwe' is not known"),
        ("from_bus,to_bus,cost,X (mF)\n1,2,1,2", r"'X \(mF\)' is not known"),
        ("from_bus,to_bus,cost\n", "no rows"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
        (b"PK\3\4", "damaged"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        from_text(tmp_path, content)


def test_other_columns_are_named_in_the_assumptions(tmp_path):
    case = from_text(tmp_path, "from_bus,to_bus,cost,owner,notes\n1,2,1.250,us,old")
    assert (case.candidates.cost[0], case.warnings) == (1.25, ())
    assert "These columns of the candidates are not used: owner, notes." in case.assumptions


def test_sizes_are_limited(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(2**21))
    monkeypatch.setattr(workbook, "MOST_TABLE_BYTES", 2**20)
    monkeypatch.setattr(grids, "MOST_CELLS", 20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_candidates(tmp_path / "big.xlsx", CASE)
    with pytest.raises(InputError, match="limit of 20 cells"):
        from_text(tmp_path, CLEAN)


def test_a_damaged_workbook_is_refused_or_reads_the_same(tmp_path):
    path = book(tmp_path, A=[HEADER, *ROWS])
    data, generator, refused = path.read_bytes(), random.Random(3), 0
    for _ in range(60):
        at = generator.randrange(len(data))
        path.write_bytes(data[:at] + generator.randbytes(1) + data[at + 1 :])
        try:
            assert rows_of(read_candidates(path, CASE)) == ROWS
        except InputError:
            refused += 1
    assert refused > 20


def test_a_damaged_csv_file_gives_a_case_or_our_error(tmp_path):
    generator, refused = random.Random(4), 0
    for _ in range(200):
        at = generator.randrange(len(CLEAN))
        try:
            from_text(tmp_path, CLEAN[:at] + generator.choice([*',;"\n\0-e#€', "", "inf", "e999"]) + CLEAN[at + 1 :])
        except InputError:
            refused += 1
    assert 100 < refused < 200
