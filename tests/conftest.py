from textwrap import dedent

import pytest

from reloptim.io.entries import Entry
from reloptim.records.options import ReadOptions
from reloptim.records.reading import read_records


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "records.csv"
        path.write_bytes(dedent(text).lstrip("\n").encode(encoding))
        return path

    return save


class Read:
    """Records as they are read, before any fit."""

    def __init__(self, source, options):
        reading, self.account, warnings = read_records(
            source, ReadOptions.from_entry(Entry.of(options, "options"))
        )
        self.lives, self.trend, self.warnings = reading.lives, reading.trend, " ".join(warnings)
        self.failures = sorted(self.lives.lower[self.lives.exact].round(6))
        self.suspensions = sorted(self.lives.lower[self.lives.suspended].round(6))
        self.ranges = list(zip(self.lives.lower, self.lives.upper, strict=True))
        self.left_out = {line: group.reason for group in self.account.left_out for line in group.lines}


@pytest.fixture
def read(saved):
    return lambda source, **options: Read(saved(source) if isinstance(source, str) else source, options)
