import datetime
import math

import numpy as np
import openpyxl
import pytest

from reloptim.core.errors import InputError, Place
from reloptim.io.tables import cells
from reloptim.io.tables import table as tables
from reloptim.io.tables.dates import date_text, read_dates
from reloptim.io.tables.table import read_table

CLEAN = "asset,hours,note\n007,1234.5,Müller\n008,12,x\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CLEAN, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace("\n", ",\n") + ",,,\n", "utf-8"),
        (CLEAN.replace("Müller", "Müller\0\0"), "utf-8"),
        (CLEAN.replace("1234.5", '"1,234.5"'), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", "|"), "utf-8"),
        (CLEAN.replace(",", "  "), "utf-8"),
        (CLEAN.replace(",", ";").replace("1234.5", "1.234,5"), "cp1252"),
        ("sep=;\n" + CLEAN.replace(",", ";").replace("1234.5", "1\xa0234,5"), "utf-8"),
        ("Pump records, all sites\nAsset:,all\nExported:,2024-01-01\n\n" + CLEAN, "utf-8"),
        ("Identity,Measured,Other\n" + CLEAN, "utf-8"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*read as cp1252")
def test_files_as_people_save_them(saved, text, encoding):
    table = read_table(saved(text, encoding), expected=["Asset", "hours"])
    assert table.header == ("asset", "hours", "note")
    assert (table.columns[0], table.columns[2]) == (["007", "008"], ["Müller", "x"])
    assert table.numbers("HOURS").values.tolist() == [1234.5, 12]
    assert not table.broken


@pytest.mark.filterwarnings("ignore:.*read as cp1251")
def test_other_scripts_and_a_stray_windows_byte(saved, tmp_path):
    text = "name,x\nНасос главный,1\nЗадвижка сетевая,2\n"
    assert read_table(saved(text, "cp1251")).columns[0] == ["Насос главный", "Задвижка сетевая"]
    path = tmp_path / "mixed.csv"
    path.write_bytes("name,x\nZoë,1\n".encode() + "José,2\n".encode("cp1252"))
    assert read_table(path).columns[0] == ["Zoë", "José"]


def test_broken_rows_are_flagged_with_their_lines(saved):
    table = read_table(saved('a,b\n1,"two\nlines"\n\n2,3,4\n"5,6\n7,8\na,b\n9\nTotal,20\n'))
    assert table.lines.tolist() == [2, 5, 6, 7, 8, 9, 10]
    assert table.columns[1][0] == "two\nlines"
    assert sorted(table.broken) == [1, 2, 4, 6]
    assert table.surplus == {1: ("4",)}
    numbers = table.numbers("b")
    assert numbers.values[3] == 8
    assert "ends before" in numbers.faults[5]
    assert not numbers.blank.any()


def test_blanks_are_told_from_junk(saved):
    numbers = read_table(
        saved("k;x\na;\nb;n/a\nc;inf\nd;1e3\ne;−２\nf;1_0\ng;nan\nh;1'200\ni;1,2,3\n")
    ).numbers("x")
    assert np.flatnonzero(numbers.blank).tolist() == [0]
    assert sorted(numbers.faults) == [1, 5, 6, 8]
    assert numbers.values[[2, 3, 4, 7]].tolist() == [math.inf, 1000, -2, 1200]


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("x;y\n1,234;1\n2,5;1\n", None, 1.234),
        ("x;y\n1,234;1\n1,000,000;1\n", None, 1234),
        ("x;y\n1.234;0,5\n950;1\n", None, 1234),
        ("x,y\n1.234,1\n950,1\n", None, 1.234),
        ("x\n12,5\n13,25\n", None, 12.5),
        ("x;y\n1,234;1\n950;1\n", "point", 1234),
        ("x;y\n1,234;1\n950;1\n", "comma", 1.234),
    ],
)
def test_the_decimal_mark_follows_the_evidence(saved, text, decimal, value):
    assert read_table(saved(text), decimal=decimal).numbers("x").values[0] == value


@pytest.mark.parametrize(
    "text",
    ['x,y\n"1,234",1\n950,1\n', "x;y\n1.234;1\n950;1\n", "x\ty\n1.234\t1\n950\t1\n", "x,y\n2.500,1\n950,1\n"],
)
def test_an_ambiguous_number_names_its_line_and_the_option(saved, text):
    with pytest.raises(InputError, match=r"line 2: .*option 'decimal'"):
        read_table(saved(text)).numbers("x")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("1,2\n3,4\n", "no column names"),
        ("PK\x03\x04junk", "damaged"),
        ("a\0\x01\x02b\xff" * 3, "text"),
    ],
)
def test_what_is_not_a_table(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text))


def test_size_limits(saved, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000,000"):
        read_table(saved("x\n" + "1\n" * (cells.MAX_ROWS + 5)))
    with pytest.raises(InputError, match="100,000 characters"):
        read_table(saved("x," * 60_000))
    monkeypatch.setattr(tables, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(saved(CLEAN))


def test_a_workbook_keeps_types_zeros_errors_and_lines(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    sheet["B2"] = "Pump records"
    rows = [
        ["asset", "hours", "date"],
        [7, 1.234, datetime.date(2024, 1, 31)],
        [None, "#N/A", "x"],
        ["09", 5, True],
    ]
    for line, row in enumerate(rows, start=4):
        for column, value in enumerate(row, start=2):
            sheet.cell(line, column, value)
    sheet["B5"].number_format = "0000"
    sheet.merge_cells("B5:B6")
    book.save(path := tmp_path / "book.xlsx")
    table = read_table(path, expected=["hours"])
    assert (table.sheet, table.lines.tolist()) == ("Data", [5, 6, 7])
    assert table.columns == (
        ["0007", "0007", "09"],
        [1.234, "#N/A", 5],
        [datetime.date(2024, 1, 31), "x", True],
    )
    assert list(table.numbers("hours").faults) == [1]
    with pytest.raises(InputError, match="option 'sheet'"):
        read_table(path)
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_table(path, sheet="Dta")
    sheet["XFD1000000"] = "stray"
    book.save(path)
    with pytest.raises(InputError, match="stray cell"):
        read_table(path, sheet="2")


def dates(*texts, day_first=None):
    return [date_text(hours) for hours in read_dates(texts, day_first, Place("file"))[0].values]


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2024-01-31T14:30:00",
            "2024/1/31 14:30",
            "31/01/2024 14:30",
            "1/31/24 2:30 PM",
            "31.01.2024, 14:30",
        ),
        *("31-Jan-24 14:30", "January 31st, 2024 at 2:30pm", "Wed, 31 Jan 2024 15:30:00 +0100"),
        *("2024-01-31T09:30-05:00", "45322.6041667", 45322.6041667, "2024年1月31日 14:30"),
    ],
)
def test_date_spellings(text):
    assert dates(text) == ["2024-01-31 14:30"]


def test_day_or_month_first():
    assert dates("01/02/2024", "13/02/2024")[0] == "2024-02-01"
    assert dates("01/02/2024", "02/13/2024")[0] == "2024-01-02"
    assert dates("01/02/2024", day_first=True) == dates("01.02.2024") == ["2024-02-01"]
    swapped = [datetime.date(2024, month, 3) for month in (1, 5, 9)]
    for texts in (["01/02/2024"], ["13/02/2024", "02/13/2024"], [*swapped, "25/03/2024"]):
        with pytest.raises(InputError, match="option 'day_first'"):
            dates(*texts)
    with pytest.raises(InputError, match="four digits"):
        dates("24-01-02", "24-03-29")


@pytest.mark.parametrize(
    ("second", "header", "size"),
    [
        (",-,years,k EUR", ("asset", "shape", "scale (years)", "cost (k EUR)"), 1),
        ("id,[-],[h],[EUR/day]", ("asset", "shape", "scale (h)", "cost (EUR/day)"), 1),
        ("h,n/a,TBD,", ("asset", "shape", "scale", "cost"), 2),
    ],
)
def test_a_row_of_units_joins_the_headings(tmp_path, second, header, size):
    (tmp_path / "assets.csv").write_text(f"asset,shape,scale,cost\n{second}\nfan,2.5,3,40\n")
    table = read_table(tmp_path / "assets.csv", expected=["asset", "shape", "scale"])
    assert (table.header, len(table), table.lines[-1]) == (header, size, 3)
