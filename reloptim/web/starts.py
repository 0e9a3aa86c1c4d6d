"""What a page starts from: a question, an example or a saved study."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from reloptim.catalog import starter_data, starter_folder, starter_text
from reloptim.core.errors import InputError, Place, quoted
from reloptim.io.entries import MAX_BYTES, parse_document, read_document
from reloptim.io.text import decode, read_bytes
from reloptim.web.draft import Document, Draft, plain, yaml_text
from reloptim.web.uploads import plain_name

# A study file does not name its fleet's table, so a saved one has it in the comment that says how to run it.
_FLEET_COMMAND = re.compile(r'\A# Run it with: reloptim fleet study\.yaml "(.+)" -o plan\.xlsx\r?$', re.M)
_FILE_KEYS = ("fit", "file", "table", "model", "components", "compare")


def heading(draft: Draft) -> str:
    """The first line of a saved study."""
    command = f'fleet study.yaml "{draft.assets}" -o plan.xlsx' if draft.assets else "run study.yaml"
    return f"# Run it with: reloptim {command}\n"


@cache
def questions() -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = plain(read_document(Path(__file__).with_name("questions.yaml")))
    return found


@cache
def examples() -> dict[str, str]:
    """The title of each starter, by its name."""
    paths = sorted(starter_folder().glob("*.yaml"))
    titles = {path.stem: plain(read_document(path)).get("title", path.stem) for path in paths}
    return dict(sorted(titles.items(), key=lambda item: item[1]))


def from_question(name: str) -> Draft:
    if name not in questions():
        raise InputError(f"there is no question {quoted(name)}. Reload the page.")
    return Draft(questions()[name]["study"], assets="" if "is_fleet" in questions()[name] else None)


def from_example(name: str, folder: Path) -> Draft:
    for file, content in starter_data(name).items():
        (folder / file).write_bytes(content)
    return Draft(starter_text(name), is_example=True)


def saved(folder: Path) -> Draft:
    """The one study among a page's files, or else its one model file."""
    paths = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in (".yaml", ".yml")]
    texts = {path.name: decode(read_bytes(path, MAX_BYTES), Place(path.name)) for path in paths}
    documents = {name: parse_document(text, name) for name, text in texts.items()}
    studies = [name for name, document in documents.items() if "model" in document.mapping()]
    if len(studies or documents) != 1:
        raise InputError("choose one study file (.yaml) with the files that it names, or the zip of them.")
    if not studies:
        return Draft(yaml_text({"model": paths[0].name}))
    document: Document = plain(documents[studies[0]])
    flattened, fleet = _without_folders(document), _FLEET_COMMAND.search(texts[studies[0]])
    return Draft(
        texts[studies[0]] if flattened == document else yaml_text(flattened), assets=fleet and fleet[1]
    )


def _without_folders(node: Any, key: str = "") -> Any:
    """A browser gives files without their folders, so a study must name them so too."""
    if isinstance(node, dict):
        return {name: _without_folders(item, name) for name, item in node.items()}
    if isinstance(node, list):
        return [_without_folders(item, key) for item in node]
    return plain_name(node) if node and key in _FILE_KEYS else node
