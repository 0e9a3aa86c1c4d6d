"""In words, what was read from some records, and how their groups compare."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

from reloptim.core.errors import quoted
from reloptim.report.blocks import counted, listing
from reloptim.report.labels import number

if TYPE_CHECKING:
    from reloptim.fitting.result import FitResult
    from reloptim.records.account import Account

_LAYOUTS = {
    "log": "a work-order log",
    "lifetimes": "a lifetime table",
    "groups": "groups that were each inspected once",
    "exposure": "counts of failures with their running time",
}
_MAX_LINES = 8
_MAX_REASONS = 12
_VERDICTS = {
    "wear_out": "wears out",
    "not_shown": "wear-out not shown",
    "early_failures": "early failures",
    "unknown": "cannot tell",
}


def what_was_read(fit: "FitResult") -> str:
    """One sentence, by which a reader of the advice can tell that the right thing was fitted."""
    account, is_life = fit.account, fit.account.of == "lives"
    found = [counted(account.assets, "asset")] if account.assets else []
    found += [counted(account.failures, "failure" if is_life else "duration")]
    found += [counted(account.suspensions, "suspension")] if is_life or account.suspensions else []
    unit = f" {account.time_unit}" if account.time_unit else ""
    span = f", from {account.span[0]} to {account.span[1]}" if account.span else ""
    if not span and "time" in account.columns:
        span = f", with {quoted(account.columns['time'])} up to {number(account.longest, 4)}{unit}"
    if fit.by:
        means = [number(each.mean, 4) for each in fit.groups.values()]
        span += f", in {counted(len(means), 'group')} whose means run from {means[0]} to {means[-1]}{unit}"
    files = ", ".join(PurePath(name).name for name in account.source.split(", "))
    mean = f" The mean {'life' if is_life else 'time'} is {number(fit.mean, 4)}{unit}."
    if fit.mean > 2 * account.longest > 0 and account.layout != "exposure":
        longest, median = number(account.longest, 4), number(fit._median, 4)
        mean = f"{mean[:-1]}, far past the longest seen ({longest}), and the median {median}."
    return f"Read from {files}: {listing(found)}{span}.{'' if fit.by else mean}"


def group_lines(fit: "FitResult") -> list[str]:
    """The groups' ranking, which leads the text of a fit by groups."""
    if not fit.by:
        return []
    unit = f" ({fit.account.time_unit})" if fit.account.time_unit else ""
    rows: list[tuple[str, ...]] = [
        (fit.by, "assets", "failures", "suspensions", f"mean{unit}", "verdict and fit")
    ]
    for name, each in fit.groups.items():
        counts = (each.account.assets, each.account.failures, each.account.suspensions)
        verdict = f"{_VERDICTS[each.wear_out.verdict]}: " if each.wear_out else ""
        figures = ("" if count is None else f"{count:,}" for count in counts)
        rows.append((" ".join(name.split())[:40], *figures, number(each.mean, 4), verdict + each.expression))
    missing = [
        f"  {quoted(name)} is not fitted: {reason.split('. ')[0].rstrip('.')}."
        for name, reason in fit.unfitted.items()
    ]
    return [
        f"By {quoted(fit.by)}, the shortest mean first:",
        *aligned(rows),
        *missing,
        "",
        "All groups pooled:",
    ]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Words at both ends, and numbers between them."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), remark])
        for name, *numbers, remark in rows
    ]


def account_lines(account: "Account") -> list[str]:
    sheet = f", sheet {quoted(account.sheet)}," if account.sheet else ""
    layout = _LAYOUTS[account.layout]
    assets = f" of {counted(account.assets, 'asset')}" if account.assets else ""
    found = [counted(account.failures, "failure" if account.of == "lives" else "duration")]
    found += [counted(account.suspensions, "suspension")] * (account.of == "lives" or account.suspensions > 0)
    kinds = {
        "left-censored": account.left_censored,
        "interval-censored": account.interval_censored,
        "with an entry age": account.truncated,
    }
    among = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
    lines = [
        f"Read {account.source}{sheet} as {layout}{assets}: {counted(account.rows, 'row')}.",
        f"  Found: {' and '.join(found)}{f' ({among})' if among else ''}.",
        f"  Columns: {', '.join(f'{role} = {quoted(title)}' for role, title in account.columns.items())}.",
    ]
    if account.unused_columns:
        lines.append(f"  Not used: {_some([quoted(title) for title in account.unused_columns])}.")
    if account.events:
        lines.append(
            f"  Events: {', '.join(f'{quoted(word)} = {kind}' for word, kind in account.events.items())}."
        )
    for group in account.left_out[:_MAX_REASONS]:
        where = f"line{'s' * (len(group.lines) > 1)} {_some(group.lines)}"
        where += f" of {group.table}" if group.table else ""
        lines.append(f"  Left out, {where}: {group.reason}.")
    if rest := sum(len(group.lines) for group in account.left_out[_MAX_REASONS:]):
        lines.append(f"  Left out: {counted(rest, 'more row')}, which the JSON lists.")
    return lines + [f"  {note}" for note in account.notes]


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - _MAX_LINES:,} more" if len(items) > _MAX_LINES else ""
    return ", ".join(map(str, items[:_MAX_LINES])) + more
