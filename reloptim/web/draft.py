"""What a page holds: the study that it started from, and the fields typed over that."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ruamel.yaml import YAML
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.representer import SafeRepresenter

from reloptim.core.errors import InputError, Place
from reloptim.io.entries import MAX_BYTES, MAX_NESTING, Entry, parse_document

Document: TypeAlias = dict[str, Any]
# What comes back to the page: some of its parts as HTML, mistakes, progress or a file.
Event: TypeAlias = dict[str, Any]
# A field's place is its path in the study, such as "/parameters/scale". No file's name starts like that here.
SEPARATOR = "/"
BASE = "the study"
BUDGETED = "pms * pm_cost"
_MAX_FIELDS = 2000


@dataclass(frozen=True)
class Draft:
    """`base` stays YAML text, since a browser would reorder keys that are numbers, such as states'.

    A blank field takes its key out of the study. `assets` names a fleet's table, or is empty until there
    is one. `is_example` says that the base's values are not the user's.
    """

    base: str
    fields: dict[str, str | list[str] | None] = field(default_factory=dict)
    assets: str | None = None
    is_example: bool = False

    def start(self) -> Document:
        """The base, with each range as a mapping, so that its ends have paths."""
        if len(self.base) + len(repr(self.fields)) > MAX_BYTES or len(self.fields) > _MAX_FIELDS:
            raise InputError(f"the study is past the limit of {MAX_BYTES:,} characters. Shorten it.")
        document = {key: plain(entry) for key, entry in parse_document(self.base, BASE).mapping().items()}
        over = value_at(document, "/optimize/over")
        for name, ends in over.items() if isinstance(over, dict) else ():
            if isinstance(ends, list) and len(ends) == 2:
                over[name] = dict(zip(("from", "to"), ends, strict=True))
        return document

    def document(self) -> Document:
        document = self.start()
        for path in sorted(self.fields, key=lambda path: path.count(SEPARATOR)):
            value = self.fields[path]
            if isinstance(value, list):
                put(document, path, [item.strip() for item in value if item.strip()])
            else:
                put(document, path, value and value.strip())
        if isinstance(budget := value_at(document, "/fleet/limit"), dict):
            put(document, "/fleet/limit", _condition(budget))
        return document


def _condition(budget: Document) -> str | None:
    """A fleet's limit, from its two fields. It is yearly unless it has a period of its own."""
    if not (most := budget.get("most")):
        return None
    period = "" if re.search(r"\b(per|an?)\s|/", str(most)) else " per year"
    return f"{budget.get('of', BUDGETED)} <= {most}{period}"


def plain(entry: Entry) -> Any:
    if entry.is_mapping:
        return {key: plain(item) for key, item in entry.mapping().items()}
    return [plain(item) for item in entry.items()] if entry.is_list else entry.value


def placed(value: Any, path: str = "", key: str = "the file") -> Entry:
    """As entries that know their paths, so that an error finds its field."""
    content: Any = value
    if isinstance(value, dict):
        content = {name: placed(item, f"{path}{SEPARATOR}{name}", name) for name, item in value.items()}
    elif isinstance(value, list):
        content = [placed(item, f"{path}{SEPARATOR}{index}", key) for index, item in enumerate(value)]
    return Entry(content, Place(path or SEPARATOR), key)


def _keys(path: str) -> list[str]:
    """A path is a JSON pointer."""
    return [key.replace("~1", SEPARATOR).replace("~0", "~") for key in path.split(SEPARATOR)[1:]]


def value_at(document: Document, path: str) -> Any:
    node: Any = document
    for key in _keys(path):
        node = node.get(key) if isinstance(node, dict) else None
    return node["value"] if _is_described(node) else node


def put(document: Document, path: str, value: Any) -> None:
    keys = _keys(path)
    if not 0 < len(keys) < MAX_NESTING:
        raise InputError("a field has no place in the study. Reload the page.")
    *parents, last = keys
    node = document
    for key in parents:
        if not isinstance(node.get(key), dict):
            if not value:
                return
            node[key] = {}
        node = node[key]
    if not value:
        node.pop(last, None)
    elif _is_described(node.get(last)):
        node[last]["value"] = value
    else:
        node[last] = value


def _is_described(node: Any) -> bool:
    """A parameter in its long form, whose meaning and unit stay when its value is typed over."""
    return isinstance(node, dict) and "value" in node


def scalars(node: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """All the text in a document, with its path. That of a list's item is the list's."""
    if isinstance(node, dict):
        for key, item in node.items():
            yield from scalars(item, f"{path}{SEPARATOR}{key}")
    elif isinstance(node, list):
        for item in node:
            yield from scalars(item, path)
    elif node:
        yield path, node


class _Unquoted(SafeRepresenter):
    """Our reader takes every scalar as text, so a number needs no quotes to stay what was typed."""

    def text(self, value: str) -> ScalarNode:
        tag = str(YAML(typ="safe", pure=True).resolver.resolve(ScalarNode, value, (True, False)))
        is_plain = re.search(":(int|float|bool)$", tag)
        node: ScalarNode = self.represent_scalar(tag if is_plain else "tag:yaml.org,2002:str", value)
        return node


_Unquoted.add_representer(str, _Unquoted.text)


def yaml_text(document: Document) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.Representer = _Unquoted
    writer.default_flow_style, writer.width, writer.allow_unicode = False, 4096, True
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.dump(document, text)
    return text.getvalue()
