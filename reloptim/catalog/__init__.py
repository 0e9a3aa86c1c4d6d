"""The built-in models. Each is an ordinary model file."""

from pathlib import Path

from reloptim.core.errors import InputError, Place, quoted, suggestion
from reloptim.io.entries import read_document
from reloptim.io.paths import beside
from reloptim.model.definition import Definition
from reloptim.model.reading.definition import read_definition

_MODELS = Path(__file__).parent / "models"


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _MODELS.glob("*.yaml"))


def is_built_in(place: Place | None) -> bool:
    """Whether a line is in the file of a built-in."""
    return place is not None and Path(place.source).parent == _MODELS


def starter_folder() -> Path:
    """A wheel carries the checkout's configs/ folder inside the package."""
    packaged = Path(__file__).parent / "starters"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "configs"


def starter_text(name: str) -> str:
    """A commented study file: the pump pair, or the one for a built-in."""
    starters = {path.stem: path for path in sorted(starter_folder().glob("*.yaml"))}
    if name not in starters:
        raise InputError(f"there is no starter for {quoted(name)}. {suggestion(name, starters)}")
    return starters[name].read_text(encoding="utf-8")


def starter_data(name: str) -> dict[str, bytes]:
    """The tables that a starter names."""
    text = starter_text(name)
    return {path.name: path.read_bytes() for path in starter_folder().glob("*.csv") if path.name in text}


def locate(name: str | Path, folder: Path = Path()) -> Path:
    """The file of a built-in, or else a path relative to `folder`."""
    if isinstance(name, str) and name in built_in_names():
        return _MODELS / f"{name}.yaml"
    path = beside(folder, name)
    if not path.suffix and len(Path(name).parts) <= 1 and not path.exists():
        advice = suggestion(str(name), built_in_names())
        raise InputError(f"{quoted(name)} is neither a built-in model nor a file. {advice}")
    return path


def load_definition(name: str | Path, folder: Path = Path()) -> Definition:
    path = locate(name, folder)
    return read_definition(read_document(path), path.stem)
