"""Writing outputs so that an interrupted run leaves the earlier ones whole."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from reloptim.core.errors import InputError, Place


def write_outputs(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Replace each named file under `folder`, but only once all of them are on disk."""
    staged: dict[Path, Path] = {}
    target = folder
    try:
        for name, content in files.items():
            target = folder / name
            if target.is_dir():
                raise IsADirectoryError(0, "a folder has that name")
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
            with staged[target].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for target, part in staged.items():
            part.replace(target)
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            "a folder is needed here, but a file has that name. Choose another.", Place(str(folder))
        ) from None
    except OSError as error:
        raise InputError(
            f"it cannot be written: {error.strerror}. Close any program that has it open, or choose "
            "another place.",
            Place(str(target)),
        ) from None
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)
    return list(staged)
