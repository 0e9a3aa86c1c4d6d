"""The files that a study names. A study from the local page may name only its own uploads."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from reloptim.core.errors import InputError, quoted

_PACKAGE = Path(__file__).parents[1]
_uploads: ContextVar[Path | None] = ContextVar("uploads", default=None)


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    token = _uploads.set(folder)
    try:
        yield
    finally:
        _uploads.reset(token)


def is_confined() -> bool:
    return _uploads.get() is not None


def at_home(name: str | Path) -> Path:
    """The path, with a leading ~ as the home folder."""
    try:
        return Path(name).expanduser()
    except RuntimeError:  # no such user: Excel's lock files start with a tilde too
        return Path(name)


def beside(folder: Path, name: str | Path) -> Path:
    """The file that a study in `folder` means by `name`."""
    uploads = _uploads.get()
    if uploads is None:
        return folder / at_home(name)
    # Names are compared as text. Even to ask whether \\host\share exists would reach the network.
    if str(name) not in {path.name for path in uploads.iterdir()}:
        raise InputError(f"{quoted(name)} is not one of this page's files. Add it, and give its name alone.")
    return uploads / name


def check_readable(path: Path) -> None:
    """The guard behind `beside`, for every file that is read."""
    uploads = _uploads.get()
    if uploads is not None and path.parent not in (uploads, _PACKAGE / "catalog" / "models"):
        raise InputError(
            f"{quoted(path.name)} is not one of this page's files. Add it, and give its name alone."
        )
