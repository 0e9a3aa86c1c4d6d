"""Where Optuna keeps a search: a journal file, which survives a torn write, or a database."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from reloptim.core.errors import InputError, quoted
from reloptim.io.paths import at_home
from reloptim.search.settings import SearchSettings

# A process killed while writing leaves its lock behind; a live one holds it for milliseconds.
_STALE_LOCK_SECONDS = 10
_DATABASE_ATTEMPTS = 8
_RECORD = b'{"op_code"'


@contextmanager
def storage_errors(settings: SearchSettings, what: str, remedy: str) -> Iterator[None]:
    """Report a failure of the disk or the database, whose drivers each have errors of their own."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) or settings.storage is None:
            raise
        reason = str(error.__cause__ or error).partition("\n")[0].rstrip(".")
        raise InputError(f"the search storage {what}: {reason}. {remedy}", settings.place) from error


def open_storage(settings: SearchSettings) -> BaseStorage | None:
    """The storage that the settings name, made if it is new; None keeps the search in memory."""
    if settings.storage is None:
        return None
    if "://" in settings.storage:
        return _database(settings.storage)
    path = Path(settings.storage)
    if path.exists() and not _is_journal(path):
        raise InputError(
            f"{quoted(path)} exists and is not a search journal. Choose another file.", settings.place
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = _MendingLock(path)
    backend = JournalFileBackend(str(path), lock_obj=lock)
    lock.acquire()
    try:
        _drop_torn_records(path, settings)
    finally:
        lock.release()
    return JournalStorage(backend)


class _MendingLock(JournalFileOpenLock):
    """A journal's lock, whose holder first cuts off the half line that a full disk or a kill has left.

    No process has read that line, and the next record would otherwise be joined to it.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(str(path), grace_period=_STALE_LOCK_SECONDS)
        self._path = path

    def acquire(self) -> bool:
        super().acquire()
        try:
            with self._path.open("r+b") as file:
                file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
                if file.read(1) not in (b"", b"\n"):
                    file.seek(0)
                    file.truncate(file.read().rfind(b"\n") + 1)
        except BaseException:
            self.release()
            raise
        return True


def _drop_torn_records(path: Path, settings: SearchSettings) -> None:
    """Mend lines in which another program joined a whole record to a torn one."""
    lines = path.read_bytes().splitlines(keepends=True)
    torn = [number for number, line in enumerate(lines) if not _is_record(line)]
    for number in torn:
        lines[number] = lines[number][max(lines[number].rfind(_RECORD), 0) :]
        if not _is_record(lines[number]):
            raise InputError(
                f"line {number + 1} of the search journal {quoted(path)} is damaged. In a copy, delete that "
                "line and all after it to keep the earlier trials, or give a new 'storage'.",
                settings.place,
            )
    if torn:
        mended = path.with_name(f"{path.name}.mended")
        try:
            mended.write_bytes(b"".join(lines))
            mended.replace(path.resolve())
        finally:
            mended.unlink(missing_ok=True)


def _is_record(line: bytes) -> bool:
    try:
        return "op_code" in json.loads(line)
    except (ValueError, TypeError):
        return False


def _is_journal(path: Path) -> bool:
    """Whether the file starts as a journal does, even if its first line is torn."""
    with path.open("rb") as file:
        start = file.read(len(_RECORD))
    return _RECORD.startswith(start)


def _database(url: str) -> RDBStorage:
    """Processes that start together race to create the tables, and the loser must look again."""
    from sqlalchemy.exc import DatabaseError

    if url.startswith("sqlite:///~"):
        url = f"sqlite:///{at_home(url.removeprefix('sqlite:///'))}"
    for attempt in range(1, _DATABASE_ATTEMPTS):
        try:
            return RDBStorage(url)
        except DatabaseError as error:
            if not any(
                sign in str(error).lower() for sign in ("already exists", "unique", "duplicate", "locked")
            ):
                raise
            time.sleep(attempt * (0.1 + os.getpid() % 10 / 50))
    return RDBStorage(url)
