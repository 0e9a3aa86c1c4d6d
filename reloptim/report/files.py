"""Writing outputs so that a folder never mixes two runs.

No system call replaces several files at once. So the new files are written to a staging folder,
the old ones are moved out, and only then are the new ones moved in. Whatever stops that halfway
leaves enough in the staging folder for `_settle` to undo or to finish it.
"""

import os
import secrets
import shutil
import signal
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from reloptim.core.errors import InputError, Place

STAGING = ".reloptim-staging"


def write_outputs(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Replace all of the named files under `folder`, or none of them."""
    if len(files) > 1:
        with reserved(folder):
            return replace_files(folder, files)
    ((name, content),) = files.items()
    part = folder / f".{name}.{secrets.token_hex(4)}.part"
    try:
        with _explained(folder / name):
            _write(part, content)
            _check_replaceable(folder / name)
            part.replace(folder / name)
    finally:
        with suppress(OSError):
            part.unlink()
    return [folder / name]


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Wait for any other run that is writing to the folder, and settle one that was killed there."""
    with ExitStack() as stack:
        with _explained(folder):
            folder.mkdir(parents=True, exist_ok=True)
            if sys.platform != "win32":
                import fcntl

                # Some network file systems have no locks.
                with suppress(OSError):
                    stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
            _settle(folder)
        yield


def replace_files(folder: Path, files: Mapping[str, bytes], stale: Iterable[str] = ()) -> list[Path]:
    """Swap `files` into a `reserved` folder, and take the `stale` ones out of it."""
    staging = folder / STAGING
    outgoing = [name for name in (*files, *stale) if os.path.lexists(folder / name)]
    try:
        for name, content in files.items():
            with _explained(folder / name):
                (folder / name).parent.mkdir(exist_ok=True)
                _write(staging / "new" / name, content)
        for name in outgoing:
            with _explained(folder / name):
                _check_replaceable(folder / name)
        with _uninterrupted():
            for name in outgoing:
                with _explained(folder / name):
                    _move(folder / name, staging / "old" / name)
            with _explained(folder):
                (staging / "new").rename(staging / "incoming")
                _settle(folder)
    finally:
        with suppress(OSError):
            _settle(folder)
    return [folder / name for name in files]


def _settle(folder: Path) -> None:
    """Finish a swap that has moved all the old files out, and undo any other."""
    staging = folder / STAGING
    if not staging.is_dir() or staging.is_symlink():
        return
    source = staging / "incoming"
    if source.is_dir():
        shutil.rmtree(staging / "old", ignore_errors=True)
    else:
        source = staging / "old"
    # The page comes last, so that wherever there is one, the rest of its run is there too.
    for path in sorted(source.rglob("*"), key=lambda path: path.suffix == ".html"):
        if not path.is_dir():
            _move(path, folder / path.relative_to(source))
    shutil.rmtree(staging)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _check_replaceable(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(0, "a folder has that name")
    if path.exists():
        # This changes nothing, but Windows refuses it while another program has the file open.
        path.replace(path)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back the requests to stop that can be held back. Only the main thread may."""
    caught: list[int] = []
    try:
        with ExitStack() as stack:
            with suppress(ValueError):
                for number in (signal.SIGINT, signal.SIGTERM):
                    earlier = signal.signal(number, lambda number, _: caught.append(number))
                    stack.callback(signal.signal, number, signal.SIG_DFL if earlier is None else earlier)
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        taken = next((path for path in (*reversed(target.parents), target) if path.is_file()), target)
        raise InputError(
            "a folder is needed here, but a file has that name. Choose another.", Place(str(taken))
        ) from None
    except OSError as error:
        is_locked = isinstance(error, PermissionError)
        remedy = "Close any program that has it open, or choose" if is_locked else "Put that right, or choose"
        raise InputError(
            f"it cannot be written: {error.strerror or error}. {remedy} another place.", Place(str(target))
        ) from None
