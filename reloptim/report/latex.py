"""Sweeps and cut-off points as LaTeX tables, headed by the model's symbols. They need no package."""

from collections.abc import Iterable, Sequence

import numpy as np

from reloptim.analysis.break_even.analysis import BreakEven
from reloptim.analysis.sweep import Sweep
from reloptim.core.formatting import digits_needed
from reloptim.core.latex import latex_comment, latex_number, latex_symbol, latex_text
from reloptim.report.blocks import sentence
from reloptim.report.labels import Labels

MAX_ROWS = 1000
_MAX_ACROSS, _MAX_MEASURES = 8, 6


def sweep_tables(sweep: Sweep, labels: Labels, basis: str) -> str:
    """One row a point. Of two parameters, the one with fewer values runs across, in a table a measure."""
    columns = sweep.columns
    keys = [*(f"best_{key}" for key in sweep.reoptimized), *_tabulated(sweep)]
    levels = {key: list(dict.fromkeys(columns[key].tolist())) for key in sweep.parameters}

    def cells(key: str) -> list[str]:
        return _cells(columns[key], columns.get(f"{key}_half_width"))

    down, *others = sorted(levels, key=lambda key: -len(levels[key]))
    if len(others) != 1 or len(levels[others[0]]) > _MAX_ACROSS:
        keys = [*sweep.parameters, *keys]
        rows = zip(*map(cells, keys), strict=True)
        return _tabular([_head(key, labels) for key in keys], rows, _notes(keys, labels, basis))
    (across,), tables = others, []
    points = list(zip(columns[down][: MAX_ROWS * _MAX_ACROSS], columns[across], strict=False))
    heads = [f"{_head(across, labels)} = {cell}" for cell in _cells(levels[across])]
    for key in keys:
        found = dict(zip(points, cells(key), strict=False))
        grid = [
            [cell, *(found.get((value, other), "") for other in levels[across])]
            for value, cell in zip(levels[down], _cells(levels[down]), strict=False)
        ]
        title = rf" & \multicolumn{{{len(heads)}}}{{c}}{{{_head(key, labels)}}} \\"
        notes = _notes([key, down, across], labels, basis)
        tables.append(_tabular([_head(down, labels), *heads], grid, notes, [title]))
    return "\n".join(tables)


def _tabulated(sweep: Sweep) -> list[str]:
    """A table has room for more than a figure: after its measures come the others that the sweep moves."""
    moved = [
        key
        for key, each in sweep.model.measure_info.items()
        if key in sweep.columns and not each.is_parameter and len(np.unique(sweep.columns[key])) > 1
    ]
    return list(dict.fromkeys([*sweep.shown, *moved]))[: max(len(sweep.shown), _MAX_MEASURES)]


def cut_off_table(found: BreakEven, labels: Labels, basis: str) -> str:
    name = _head(found.vary, labels)
    pays = {"above": "above", "below": "below", "both": "on both sides", "neither": "on neither side"}
    keys = [*([found.along] if found.along else []), found.vary]
    curve = [(point.at, point.values, point.sides) for point in found.curve]
    crossings = [
        (at, value, pays.get(side, side))
        for at, values, sides in (curve if found.along else [(0.0, found.values, found.sides)])
        for value, side in list(zip(values, sides, strict=True)) or [(np.nan, "no crossing")]
    ]
    along, values, sides = zip(*crossings, strict=True)
    widths = found.noise if not found.along and len(found.noise) == len(values) else None
    columns = [_cells(along), _cells(values, widths), sides][0 if found.along else 1 :]
    rival = found.against if found.against is not None else found.target
    rival = labels.policy(rival) if isinstance(rival, dict) else rival
    notes = [
        f"Cut-off points, where {labels.name(found.quantity)} ties with {rival}.",
        *_notes(keys, labels, basis),
    ]
    heads = [*(_head(key, labels) for key in keys[:-1]), f"Cut-off {name}", "Pays"]
    return _tabular(heads, zip(*columns, strict=False), notes)


def _cells(values: Sequence[float], half_widths: Sequence[float] | None = None) -> list[str]:
    values = list(values[: MAX_ROWS * _MAX_ACROSS])
    digits = digits_needed(values, 6)
    widths = [0.0] * len(values) if half_widths is None else half_widths[: len(values)]
    return [f"${_estimate(value, width, digits)}$" for value, width in zip(values, widths, strict=True)]


def _estimate(value: float, width: float, digits: int) -> str:
    """An error too small to touch the digits shown is left out: the rounded value need not lie within it."""
    shown = latex_number(value, digits)
    last = 10 ** (np.floor(np.log10(abs(value))) + 1 - digits) if value else 0.0
    return rf"{shown} \pm {latex_number(width, 2)}" if width > last / 2 else shown


def _head(key: str, labels: Labels) -> str:
    if key not in labels.described:
        return f"Best {_head(key.removeprefix('best_'), labels)}"
    symbol = labels.described[key].symbol or (key if len(key) <= 2 else "")
    return f"${latex_symbol(symbol)}$" if symbol else latex_text(labels.titled(key))


def _notes(keys: Iterable[str], labels: Labels, basis: str) -> list[str]:
    described = [key for key in keys if key in labels.described and labels.described[key].symbol]
    legend = [f"{labels.described[key].symbol}: {labels.titled(key)}" for key in described]
    return [*([f"{sentence(basis)}."] if basis else []), *legend]


def _tabular(
    heads: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str], above: Iterable[str] = ()
) -> str:
    body = [" & ".join(row) + r" \\" for row in rows]
    if len(body) > MAX_ROWS:
        body[MAX_ROWS:] = [
            rf"\multicolumn{{{len(heads)}}}{{l}}{{Only the first {MAX_ROWS} rows are shown.}} \\"
        ]
    opening = [*map(latex_comment, notes), rf"\begin{{tabular}}{{{'r' * len(heads)}}}", r"\hline", *above]
    return "\n".join(
        [*opening, " & ".join(heads) + r" \\", r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    )
