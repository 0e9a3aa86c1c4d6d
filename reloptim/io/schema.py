"""Options declared once: their keys, their checks and a JSON Schema for editors all follow from that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Self, TypeAlias

from reloptim.core.errors import InputError
from reloptim.io.entries import Entry

Schema: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    """A kind of value. `read` checks an entry, given the context of `Options.read`, and converts it."""

    read: Callable[[Entry, Any], Any]
    schema: Schema


def either(*schemas: Schema) -> Schema:
    return {"anyOf": list(schemas)}


def record(properties: Mapping[str, Schema], required: tuple[str, ...] = ()) -> Schema:
    """A mapping with these keys and no others. One with no required key may be left empty."""
    return {
        "type": "object" if required else ["object", "null"],
        "properties": dict(properties),
        "required": list(required),
        "additionalProperties": False,
    }


def described(schema: Schema, description: str) -> Schema:
    return schema | {"description": description}


def unread(schema: Schema) -> Kind:
    """A value that stays an entry, for code that needs other options to read it."""
    return Kind(lambda entry, _: entry, schema)


# Text is valid wherever a number is, since it may be arithmetic or have a unit.
SCALAR: Schema = {"type": ["number", "string"]}
PAIR: Schema = {"type": "array", "items": SCALAR, "minItems": 2, "maxItems": 2}

TEXT = Kind(lambda entry, _: entry.text(), SCALAR)
FLAG = Kind(lambda entry, _: entry.boolean(), either({"type": "boolean"}, {"enum": ["yes", "no"]}))
EXPRESSION = Kind(lambda entry, _: entry.expression(), SCALAR)


def choice(*words: str) -> Kind:
    return Kind(lambda entry, _: entry.choice(words), {"enum": list(words)})


def number(least: float = -math.inf, most: float = math.inf) -> Kind:
    return Kind(lambda entry, _: entry.finite(least, most), SCALAR | _limits(least, most))


def integer(least: int = 0, most: int = 2**53) -> Kind:
    return Kind(
        lambda entry, _: entry.integer(least, most), {"type": ["integer", "string"]} | _limits(least, most)
    )


def _limits(least: float, most: float) -> Schema:
    return {key: limit for key, limit in (("minimum", least), ("maximum", most)) if math.isfinite(limit)}


def one_or_more(schema: Schema) -> Schema:
    return either(schema, {"type": ["array", "null"], "items": schema})


def by_name(schema: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": schema}


def several(kind: Kind) -> Kind:
    """A list, read as a tuple. A lone value is a list of one."""
    return Kind(
        lambda entry, context: tuple(kind.read(item, context) for item in entry.items()),
        one_or_more(kind.schema),
    )


SEED = integer(0, 2**32 - 1)


def option(kind: Kind, description: str, default: Any = MISSING) -> Any:
    """A field of `Options`. With no default it is required."""
    return field(default=default, metadata={"kind": kind, "description": description})


@dataclass(frozen=True, kw_only=True)
class Options:
    """A section of a file, or the flags or arguments that stand in for it.

    Subclass it as a frozen, keyword-only dataclass, with an `option` for each key.
    """

    entry: Entry = field(default=Entry(None), compare=False, repr=False)

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return tuple(each.name for each in fields(cls) if each.metadata)

    @classmethod
    def _required(cls) -> tuple[str, ...]:
        return tuple(each.name for each in fields(cls) if each.metadata and each.default is MISSING)

    @classmethod
    def read(cls, entry: Entry, context: Any = None) -> Self:
        """`context` is passed to each kind; for an analysis it is the model."""
        kinds = {each.name: each.metadata["kind"] for each in fields(cls) if each.metadata}
        given = entry.mapping(kinds, cls._required())
        return cls(entry=entry, **{key: kinds[key].read(item, context) for key, item in given.items()})

    @classmethod
    def schema(cls) -> Schema:
        properties = {}
        for each in fields(cls):
            if each.metadata:
                properties[each.name] = described(each.metadata["kind"].schema, each.metadata["description"])
                if isinstance(each.default, str | int | float):
                    properties[each.name]["default"] = each.default
        return record(properties, cls._required())

    def source(self, key: str) -> Entry:
        """Where an option was written, or else the section."""
        return self.entry.mapping().get(key, self.entry)

    def error(self, key: str, complaint: str) -> InputError:
        return self.source(key).error(complaint)
