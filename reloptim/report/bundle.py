"""Everything that a run leaves in its folder."""

import hashlib
import json
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from reloptim.core.errors import ReloptimWarning
from reloptim.report.blocks import Sheet
from reloptim.report.contents import Contents
from reloptim.report.delimited import csv_bytes
from reloptim.report.diagram.graph import dot_text, state_graph
from reloptim.report.files import replace_files, reserved
from reloptim.report.images import plot_bytes
from reloptim.report.page import Picture, page_html
from reloptim.report.workbook import MAX_COLUMNS, workbook_bytes
from reloptim.study.results import Results

# Lists the files of the last run, so that the next can tell them from anyone else's.
MANIFEST = ".reloptim-files.json"
MAX_WORKBOOK_CELLS = 500_000
_OUR_NAMES = re.compile(
    r"report\.html|results\.(json|xlsx)|figures/[a-z0-9-]+\.(png|svg|dot)|tables/[a-z0-9-]+\.(csv|tex)"
)


def write_bundle(results: Results, folder: Path) -> list[Path]:
    files = _files(results)
    digests = {name: _digest(content) for name, content in files.items()}
    with reserved(folder):
        earlier = _manifest(folder)
        kept = dict(_not_ours(folder, digests, earlier))
        # A file that someone has changed since is theirs now.
        stale = [name for name in earlier if name not in files and _digest_of(folder / name) == earlier[name]]
        replace_files(folder, files | kept | {MANIFEST: json.dumps(digests, indent=1).encode()}, stale)
    for name in kept:
        message = f"A file that reloptim did not write was in the way. It is kept as {folder / name}."
        warnings.warn(message, ReloptimWarning, stacklevel=3)
    return [folder / name for name in files]


def _not_ours(
    folder: Path, digests: Mapping[str, str], earlier: Mapping[str, Any]
) -> Iterator[tuple[str, bytes]]:
    """Files under our names that someone else wrote or edited, each with a free name to keep it under."""
    for name, digest in digests.items():
        path = folder / name
        with suppress(OSError):
            if path.is_file() and _digest(content := path.read_bytes()) not in (digest, earlier.get(name)):
                spares = (Path(name).with_stem(f"{path.stem}.kept-{number}") for number in count(1))
                yield str(next(spare for spare in spares if not (folder / spare).exists())), content


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    return (
        {name: listed[name] for name in listed if _OUR_NAMES.fullmatch(name)}
        if isinstance(listed, dict)
        else {}
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(path: Path) -> str:
    try:
        return _digest(path.read_bytes())
    except OSError:
        return ""


def _files(results: Results) -> dict[str, bytes]:
    contents, graph = Contents(results), state_graph(results.model)
    parts = contents.parts()
    figures, pictures = {}, {}
    for name, draw in (entry for part in parts for entry in part.figures.items()):
        figure = draw()
        figures[f"figures/{name}.png"] = plot_bytes(figure, "png")
        # Saving has laid the figure out, which is most of the work, so it need not be done again.
        figure.set_layout_engine(None)
        pictures[name] = Picture.of(figure)
        figures[f"figures/{name}.svg"] = pictures[name].svg
    if graph:
        figures["figures/states.dot"] = dot_text(graph).encode()
    tables, worksheets = contents.sheets()
    return {
        "report.html": page_html(parts, pictures, results.title, results.warnings).encode(),
        "results.json": _json(results),
        "results.xlsx": workbook_bytes(_within_limit(worksheets)),
        **{f"tables/{sheet.name}.csv": csv_bytes(sheet.columns) for sheet in tables},
        **{f"tables/{view.name}.tex": table.encode() for view in contents.views if (table := view.latex())},
        **figures,
    }


def _json(results: Results) -> bytes:
    """Indenting is several times slower, and nobody reads a large sweep by eye."""
    is_large = sum(len(column) for sweep in results.sweep for column in sweep.columns.values()) > 100_000
    return f"{json.dumps(results.to_dict(), indent=None if is_large else 2, allow_nan=False)}\n".encode()


def _within_limit(sheets: Sequence[Sheet]) -> list[Sheet]:
    """The smaller tables have first claim on the workbook. One that does not fit is pointed to, not cut."""
    kept, room = {sheet.name: sheet for sheet in sheets}, MAX_WORKBOOK_CELLS
    for sheet in sorted(sheets, key=lambda sheet: sheet.size * len(sheet.columns)):
        room -= sheet.size * len(sheet.columns)
        if room < 0 or len(sheet.columns) > MAX_COLUMNS:
            note = f"This table is too large for the workbook. It is in tables/{sheet.name}.csv."
            kept[sheet.name] = Sheet(sheet.name, [("Note", [note])])
    return list(kept.values())
