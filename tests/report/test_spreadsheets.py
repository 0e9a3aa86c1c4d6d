import csv
import errno
import gc
import io

import numpy as np
import openpyxl
import pytest

from reloptim import ReloptimWarning
from reloptim.report.blocks import Sheet
from reloptim.report.delimited import csv_bytes
from reloptim.report.workbook import workbook_bytes

IDS = ["a;=1+1;", "b\t@SUM(A1)", 'c;"=2"', "d\n=3", "e;f"]


def opened(*sheets):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes(sheets))).active


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_separator_uncovers_a_formula(delimiter):
    text = csv_bytes([("asset", IDS), ("site", IDS), ("x", [1.5] * len(IDS))]).decode()
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    assert not any(cell.lstrip('"').startswith(("=", "@")) for row in rows for cell in row)
    if delimiter == ",":
        assert [row[0] for row in rows[1:]] == IDS
        assert rows[-1][1] == "e;f"


def test_every_double_comes_back_from_a_workbook():
    values = np.random.default_rng(0).random(300).tolist()
    assert [cell.value for cell in opened(Sheet("s", [("x", values)]))["A"][1:]] == values


def test_a_cell_that_is_too_long_says_so():
    with pytest.warns(ReloptimWarning, match="32,767 characters"):
        sheet = opened(Sheet("s", [("note", ["x" * 40_000]), ("answer", [1.5])]))
    assert sheet["A2"].value.endswith("[cut: too long for a cell]")
    assert sheet["B2"].value == 1.5


def test_number_formats_suit_their_columns():
    columns = {
        "cost": [52_000.4, 61_000.0],
        "up": [0.999987, 0.999992],
        "rare": [2e-9, 3e-9],
        "n": [2.0, 3.0],
    }
    formats = [cell.number_format for cell in opened(Sheet("s", list(columns.items())))[2]]
    assert formats == ["#,##0", "#,##0.0000000", "0.000E+00", "#,##0"]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_disk_that_fills_under_a_workbook_is_the_systems_error(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("xlsxwriter.packager.Packager._create_package", full)
    with pytest.raises(OSError, match="No space"):
        workbook_bytes([])
    gc.collect()
