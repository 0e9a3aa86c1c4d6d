"""Which column tells the assets apart, and which numbers the work orders."""

import re

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import quoted
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.evidence import are_concurrent, is_fixed_by, regularity_gain, repeats
from reloptim.records.interpretation.profile import NUMBERS, WORDS, Column

_NOT_ID = """group type status remark date time unit count duration life age meter operating failure
    preventive suspension order mode planned flag install event"""
_NO_ORDER = ("", "n/a", "na", "none", "null", "nil", "tbd", "tba", "unknown")
# How many standard errors make a gain in regularity plain.
_PLAIN_GAIN = 2.5
_TAG = re.compile(r"\b[^\W\d]{1,5}[-_]?\d{1,6}[^\W\d]?\b")


def _rank(column: Column) -> int | None:
    """0 for a heading that surely names assets, and more for vaguer ones."""
    if column.says(_NOT_ID):
        return None
    if column.says("asset"):
        rank = 4 if column.says("location site") else 2 if column.says("serial") else int(column.says("name"))
    elif column.says("serial location"):
        rank = 2 if column.says("serial") else 3 + column.says("name")
    elif column.heading.says_only("id name component number") and (
        column.says("id component") or column.title.casefold() == "name"
    ):
        rank = 6
    else:
        return None
    return rank if column.heading.exact else max(rank, 5)


def is_vague(column: Column) -> bool:
    """Whether a heading such as 'id' or 'name' might number the rows of a log, and not its assets."""
    return (_rank(column) or 0) >= 5


def copies(columns: Columns, among: Mask | None = None) -> Mask:
    """The rows that repeat an earlier one in every cell."""
    if among is not None and not among.any():
        return among
    found = repeats(columns.ledger.kept, *(column.keys[1] for column in columns.all))
    return found if among is None else found & among


def find_asset(columns: Columns) -> Column | None:
    """The likeliest column by its heading. In a log, `assets_of` then tests it against the rows."""
    if not columns.is_open("asset"):
        return columns.named.get("asset")
    if joined := _joined(columns):
        return joined[0]
    ranked = [
        (rank, column) for column in columns.free(WORDS, NUMBERS) if (rank := _rank(column)) is not None
    ]
    if not ranked:
        return None

    def merit(pair: tuple[int, Column]) -> tuple[bool, int, int]:
        rank, column = pair
        return bool((column.codes < 0).mean() > 0.5), rank, -len(column.keys[0])

    return min(ranked, key=merit)[1] if len(ranked) > 1 else ranked[0][1]


def _joined(columns: Columns) -> list[Column]:
    """The columns of an option such as 'site+tag'."""
    found = [columns.find(name) for name in (columns.options.asset or "").split("+")]
    return list(filter(None, found)) if len(found) > 1 and all(found) else []


def assets_of(columns: Columns, moments: Array, renewing: Mask) -> tuple[list[str], Index]:
    """The names of a log's assets, and each row's position among them."""
    parts = _joined(columns) if columns.is_open("asset") else []
    column = columns.used.pop("asset", None)
    if columns.is_open("asset") and not parts:
        if column is None or (is_vague(column) and column.is_unique):
            column = _unnamed(columns, column)
        if column is not None:
            columns.used["asset"] = column
            parts = _finest(columns, column, moments, renewing & columns.ledger.sound)
    parts = parts or ([column] if column else [])
    if not parts:
        return ["the asset"], np.zeros(len(moments), dtype=np.intp)
    columns.used["asset"] = parts[-1]
    columns.explained |= dict.fromkeys(parts[:-1], ("asset", "which asset"))
    names, assets = _paired(parts)
    if columns.options.of == "lives":
        names, assets = _one_spelling(columns, names, assets, moments, renewing & columns.ledger.sound)
        _check_descriptions(columns, assets, moments, renewing & columns.ledger.sound)
    filled = np.flatnonzero((assets >= 0) & columns.ledger.sound)
    # A grouped report names each asset once, on its first row.
    if 1 < len(filled) == len(np.unique(assets[filled])) < 0.5 * len(assets) and filled[0] == 0:
        assets = assets[np.maximum.accumulate(np.where(assets >= 0, np.arange(len(assets)), 0))]
        columns.ledger.notes.append(f"A blank in {parts[-1]} is taken to repeat the name above it.")
    columns.ledger.drop(assets < 0, f"{parts[-1]} is blank")
    return names, assets


def tag_key(name: str) -> str:
    """What is the same in 'P-101' and 'p 0101', but not in 'P-10-1'."""
    return " ".join(part.lstrip("0") for part in re.findall(r"\d+|[^\s\d_./-]+", name.casefold()))


def _one_spelling(
    columns: Columns, names: list[str], assets: Index, moments: Array, rows: Mask
) -> tuple[list[str], Index]:
    """One asset under two spellings would have two histories, each with gaps."""
    firsts: dict[str, int] = {}
    same = np.array([firsts.setdefault(tag_key(name) or name, code) for code, name in enumerate(names)])
    if len(firsts) == len(names):
        return names, assets
    other = int(np.argmax(same != np.arange(len(names))))
    pair = f"{quoted(names[same[other]])} and {quoted(names[other])}"
    kept, codes = np.unique(same, return_inverse=True)
    merged = np.append(codes, -1)[assets]
    if regularity_gain(merged, assets, moments, rows) > 0:
        columns.ledger.warnings.append(f"Names such as {pair} count as two assets. If not, spell them alike.")
        return names, assets
    columns.ledger.warnings.append(f"Names such as {pair} count as one asset. If not, rename one.")
    return [names[code] for code in kept.tolist()], merged


def _check_descriptions(columns: Columns, assets: Index, moments: Array, rows: Mask) -> None:
    """A tag in the text of each order may be all that tells the assets apart."""
    for column in columns.free(WORDS, saying="name"):
        if not all(_TAG.search(str(cell)) for cell in column.sample[::10]):
            continue
        tags = [tag_key(found[0]) if (found := _TAG.search(text)) else "" for text in column.keys[0]]
        different, codes = np.unique(tags, return_inverse=True)
        finer = np.where(assets < 0, -1, assets * len(different) + codes[column.keys[1]])
        if regularity_gain(assets, finer, moments, rows) > _PLAIN_GAIN:
            columns.ledger.warnings.append(
                f"The tags in {column.shown} seem to tell apart assets that {columns.used['asset']} takes "
                "for one, which makes the lives far too short. Put the tags in a column, and name it with "
                "the option 'asset'."
            )


def _paired(parts: list[Column]) -> tuple[list[str], Index]:
    names, assets = parts[-1].names, parts[-1].codes
    for part in reversed(parts[:-1]):
        pairs, codes = np.unique(part.keys[1] * len(names) + np.maximum(assets, 0), return_inverse=True)
        names = [f"{part.names[pair // len(names)]} {names[pair % len(names)]}" for pair in pairs.tolist()]
        assets = np.where(assets < 0, -1, codes)
    return names, assets


def _unnamed(columns: Columns, vague: Column | None) -> Column | None:
    """The assets' column under a heading that is not known."""
    others = [*columns.unexplained(WORDS, NUMBERS), *columns.free(WORDS, NUMBERS, saying="site")]
    others = [column for column in others if not (column.is_unique or column.is_flag or column.is_constant)]
    others = [column for column in others if column.holds == WORDS or column.is_whole]
    others.sort(key=lambda column: (not column.is_coded and column.holds == NUMBERS, -len(column.keys[0])))
    tags = [column for column in others if column.is_tag_like]
    # Among several tables, a column that holds another's assets names them here too.
    known = {name for part in columns.others if (a := find_asset(part)) for name in a.keys[0]}
    shared = [
        column
        for column in columns.free(WORDS)
        if 2 * len(known.intersection(column.keys[0])) > len(column.keys[0])
    ]
    if shared or (len(tags) == 1 == len(others) and not vague):
        column = (shared or tags)[0]
        columns.ledger.notes.append(f"{column} is taken to name the assets. The option 'asset' changes that.")
        return column
    if columns.options.of != "lives":
        return None
    if likely := [*others, *filter(None, [vague])]:
        raise columns.ask(
            f"no column is known to name the assets. If one does, such as {likely[0].shown}, name it with "
            "the option 'asset'. If the log is of one asset, set that option to none.",
            likely[0],
            asset=likely[0].title,
        )
    columns.ledger.warnings.append("There is no asset column, so all the rows count as one asset's.")
    return None


def _finest(columns: Columns, column: Column, moments: Array, rows: Mask) -> list[Column]:
    """The columns that tell the assets apart. One name, or one tag on two sites, may cover several."""
    unexplained = columns.unexplained(WORDS, NUMBERS)
    for other in columns.free(WORDS, NUMBERS):
        names_assets = _rank(other) is not None and (
            other.says("asset serial location") or other.title.casefold() == "id"
        )
        is_place = other.says("site location") and not other.says("remark")
        if not (names_assets or is_place or other in unexplained) or other.is_flag or other.is_unique:
            continue
        if other.says("component") and (_rank(column) or 0) < 5:
            continue
        filled = rows & (other.codes >= 0)
        if 2 * filled.sum() < rows.sum() or is_fixed_by(column.codes, other.codes, filled):
            continue
        pairs = _paired([other, column])[1]
        is_nested = is_fixed_by(other.codes, column.codes, filled)
        if 4 * len(np.unique(pairs[filled])) > 3 * filled.sum():
            continue
        if not are_concurrent(column.codes, pairs, moments, filled) and (
            other.says("serial") or not is_nested
        ):
            if other not in unexplained:
                columns.rule_out(other, f"its values follow one another for each {column}")
            continue
        gain = regularity_gain(column.codes, pairs, moments, filled)
        is_coarse = (_rank(column) or 0) > 0 or (column.holds == WORDS and not column.is_tag_like)
        if is_nested and names_assets and (is_coarse or gain > 0):
            columns.rule_out(column, f"{other} tells the assets apart more finely")
            column = other
        elif is_place and gain > _PLAIN_GAIN and filled.sum() >= 16:
            columns.ledger.notes.append(f"Each {column} at each {other} is taken to be an asset of its own.")
            return [other, column]
        elif gain > (0 if names_assets or is_place or other.is_tag_like else _PLAIN_GAIN) or (
            is_nested and is_coarse and other.is_tag_like
        ):
            both = other.title if is_nested else f"{other.title}+{column.title}"
            raise columns.ask(
                f"one {column.shown} may cover several assets, which {other.shown} tells apart. Set the "
                f"option 'asset' to {both!r} if so, and to {column.title!r} if not.",
                other,
                asset=both,
            )
        elif names_assets or is_place:
            columns.rule_out(other, "splitting the assets by it makes their histories no more regular")
            columns.ledger.warnings.append(
                f"One {column} has rows with several values of {other}. If those are separate assets, "
                f"set the option 'asset' to {other.title + '+' + column.title!r}."
            )
    return [column]


def find_order(columns: Columns) -> Column | None:
    found = [
        column
        for column in columns.free(WORDS, NUMBERS, saying="order")
        if column.heading.says_only("order id number")
        and (
            column.holds == NUMBERS
            or column.is_tag_like
            or column.is_unique
            or any(map(str.isdigit, "".join(column.examples)))
        )
    ]
    return columns.take("order", sorted(found, key=lambda column: -len(set(column.sample)))[:1])


def order_numbers(column: Column) -> Index:
    """A code for each row's work order, or -1 for a placeholder such as 'N/A'."""
    words, codes = column.keys
    return np.where(np.array([word.strip("0-–?.#x ") in _NO_ORDER for word in words])[codes], -1, codes)
