"""Whatever a table holds, the outcome is a result or an InputError."""

import io
import math
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reloptim.core.errors import InputError, Place
from reloptim.io.entries import Entry
from reloptim.io.tables.dates import clock_hours, date_text, looks_like_date, read_dates
from reloptim.io.tables.numbers import read_numbers
from reloptim.io.tables.table import read_table
from reloptim.records.assets import read_assets
from reloptim.records.options import ReadOptions
from reloptim.records.reading import read_groups, read_records
from reloptim.study.source import Source
from tests.io.test_fuzzed_entries import fuzz, texts

EXPORTS = Path(__file__).parents[1] / "records" / "exports"
NUMBERS = texts([*"0123456789.,+-'e $€%>", "000", "inf", "1e400", "٣", "²", " h", " years", " per day"])
DATES = texts([*"0123456789/-.: TZ+", "2024", "00", "31", "9999", "Jan", "mars", " pm", "年", "²"])
MARKUP = texts(
    ["<table>", "</table>", "<tr>", "<td>", "<td rowspan=9>", "<th colspan=3>", "</td>", "time", "1",
     "&#x110000;", "\n", "\r", '"', ",", ";", "\t", "|", "-----", "sep=", "MIME-Version: 1\n", "\0", "\ufeff"]
)  # fmt: skip
AGES = ["1", "2", "5", "40", "300", "2500", "0", "", "-1", "inf", "3059+", "2:30", "1.500", "1e30", "x"]
DAYS = [
    "2024-01-01",
    "2024-02-20",
    "2023-05-06",
    "2024-09-30 08:00",
    "01/02/2024",
    "25/12/23",
    "",
    "9999-12-31",
    "45000",
]
KINDS = ["CM", "PM", "failed", "running", "OK", "installed", "retired", "inspection", "", "ZX1", "left"]
HEADINGS = {
    "hours|operating hours|meter|life|age (years)|entry|lower|upper|start|stop": AGES,
    "downtime|qty|failures|suspensions|inspected|zz|eta": AGES,
    "date|actual finish|due date|install date|failure date|removal date|created|start date|yy": DAYS,
    "type|status|description|failure mode|xx": KINDS,
    "asset|equipment name|serial|site|component|work order|ww": ["P-1", "P-1", "P-2", "P-3", "7", ""],
    "work order status": ["closed", "closed", "open", "cancelled", "Q", ""],
    "failed|preventive|cancelled|censor": ["1", "0", "", "yes", "2"],
}
COLUMNS = {heading: cells for names, cells in HEADINGS.items() for heading in names.split("|")}


@st.composite
def frames(draw):
    """Each column keeps to a few of its kind's cells, so that some tables are sound."""
    size, columns = draw(st.integers(1, 12)), {}
    for heading in draw(st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=6, unique=True)):
        cells = COLUMNS[heading][: draw(st.integers(2, 15))]
        columns[heading] = draw(st.lists(st.sampled_from(cells), min_size=size, max_size=size))
    return pd.DataFrame(columns)


@st.composite
def requests(draw):
    tables = draw(st.lists(frames(), min_size=1, max_size=draw(st.sampled_from([1, 1, 2]))))
    heading = st.sampled_from(list(tables[0]))
    choices = {
        **dict.fromkeys(
            ("time", "event", "asset", "date", "start", "stop", "status", "failures", "by"), heading
        ),
        "of": st.sampled_from(["repairs", "pm"]),
        "layout": st.sampled_from(["log", "lifetimes", "groups", "exposure"]),
        "inspected": st.just(5000),
        "new_at": st.sampled_from(["2023-01-01", "0"]),
        "end": st.sampled_from(["2024-06-01", "100", "none"]),
        **dict.fromkeys(
            ("where", "ignore", "renews"), heading.map(lambda name: {name: tables[0][name][0] or "*"})
        ),
    }
    keys = draw(st.lists(st.sampled_from(list(choices)), max_size=2))
    return tables, {key: draw(choices[key]) for key in keys}, draw(st.sampled_from([False, False, True]))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "table"


@fuzz
@given(st.lists(NUMBERS | st.floats() | st.none(), max_size=4), st.sampled_from([None, ".", ","]))
def test_numbers(cells, decimal):
    found = read_numbers(cells, decimal, lambda *_: ".")
    for row, value in enumerate(found.values):
        assert math.isnan(value) == (found.blank[row] or row in found.faults)


@fuzz
@given(st.lists(DATES | st.floats() | st.datetimes() | st.none(), max_size=4), st.none() | st.booleans())
def test_dates(cells, day_first):
    with suppress(InputError):
        found = read_dates(cells, day_first, Place("dates"))[0]
        for row, value in enumerate(found.values):
            assert (found.blank[row] or row in found.faults) if math.isnan(value) else date_text(value)
    for cell in cells:
        looks_like_date(cell), clock_hours(cell)


@fuzz
@given(content=st.binary(max_size=60) | st.lists(MARKUP, max_size=4).map("".join).map(str.encode))
def test_text_files(path, content):
    path.write_bytes(content)
    with suppress(InputError):
        read_records(path, ReadOptions())


@fuzz
@given(data=st.data(), name=st.sampled_from(["other.xlsx", "stray.ods"]))
def test_damaged_workbooks(path, data, name):
    with zipfile.ZipFile(EXPORTS / name) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    part = data.draw(st.sampled_from([part for part in parts if part.endswith(".xml")]))
    cut = data.draw(st.integers(0, len(parts[part])))
    added = data.draw(st.sampled_from([b"", b"9999999", b"ZZZ", b"<", b'"', b"-"]))
    parts[part] = parts[part][:cut] + added + parts[part][cut + data.draw(st.integers(0, 3)) :]
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for each in parts.items():
            archive.writestr(*each)
    path.write_bytes(content.getvalue())
    with suppress(InputError):
        read_table(path, expected=["hours"])


def test_a_damaged_binary_workbook(path):
    path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + b"\xfe" * 2000)
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


@fuzz
@given(requests())
def test_records(request):
    tables, given, histories = request
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        options = ReadOptions.from_entry(Entry.of(given, "options"))
        lives = read_records(tables, options, histories=histories)[0].lives
        assert ((lives.entry >= 0) & (lives.entry <= lives.lower) & (lives.lower <= lives.upper)).all()
        assert (lives.lower < math.inf).all() and (lives.count >= 1).all()
        if options.by:
            list(read_groups(tables, options)[1])


@fuzz
@given(st.sampled_from(["scale", "eta", "downtime_cost"]), NUMBERS, NUMBERS)
def test_fleet_tables(name, unit, cell):
    with suppress(InputError):
        model = Source.open(EXPORTS / "fleet.yaml").model()
        assets = read_assets(pd.DataFrame({f"{name} ({unit})": [cell]}), model, (), False)
        assert all(math.isnan(values[0]) == bool(assets.faults) for values in assets.inputs.values())
