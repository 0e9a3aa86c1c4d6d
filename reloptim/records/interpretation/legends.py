"""What a table says of its own codes: in a heading, in its title rows, or in a note beside or below it."""

from reloptim.io.tables.cells import plain
from reloptim.records.interpretation.profile import Column
from reloptim.records.vocabulary.words import BLANK, legend_in

_ROWS_OF_NOTES = 8
_COLUMNS_OF_NOTES = 100


def legend_of(column: Column) -> dict[str, str]:
    """Each explained code with its words. A note is about the column that holds its codes."""
    if (own := legend_in(column.title)) or not column.is_coded:
        return own
    table = column.table
    ends = [cells[:_ROWS_OF_NOTES] + cells[-_ROWS_OF_NOTES:] for cells in table.columns[:_COLUMNS_OF_NOTES]]
    notes = [cell for cells in ends for cell in cells if isinstance(cell, str) and "=" in cell]
    unfilled = [
        title
        for title, cells in zip(table.header, ends, strict=False)
        if "=" in title and not any(cell and "=" not in str(cell) for cell in cells)
    ]
    legend: dict[str, str] = {}
    for note in dict.fromkeys((*table.titles, *notes, *unfilled)):
        # 'Shift: 1 = day' is about that column, if there is one.
        named = {plain(part) for part in note.replace(".", ":").split(":")[:-1]}
        if plain(column.title) in named or named.isdisjoint(map(plain, table.header)):
            legend |= legend_in(note)
    codes = {word for word in column.words[0] if word != BLANK and len(word) <= 5} if legend else set()
    is_whole = len(codes) > 1 and codes <= legend.keys()
    is_half = len(codes) == 2 and not codes.isdisjoint(legend) and column.says("event status censor")
    # A count of 1 or 2 is no code, and a flag such as 'Censored' explains itself.
    return legend if (is_whole or is_half) and not column.says("count asset suspension remark") else {}
