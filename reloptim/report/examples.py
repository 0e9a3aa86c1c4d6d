"""Saying that an answer rests on a built-in's example values."""

from collections.abc import Sequence

from reloptim.report.blocks import Tile, counted, listing
from reloptim.report.labels import Labels, number


def on_examples(examples: Sequence[str], labels: Labels) -> str:
    """To open a headline."""
    return f"on example values for {listing([labels.name(key) for key in examples])}"


def examples_sentence(examples: Sequence[str], labels: Labels) -> str:
    given = {key: number(labels.model.parameters[key], 6) for key in examples}
    values = listing(
        [
            f"{key} = {labels.with_unit(key, text)}" if labels.model.time_unit else f"{key} = {text}"
            for key, text in given.items()
        ],
        most=40,
    )
    return (
        f"The built-in model's example values stand in for yours: {values}. Set your own before you act; "
        "until then every figure, money included, is only an illustration."
    )


def examples_tile(examples: Sequence[str], labels: Labels) -> Tile:
    names = listing([labels.name(key) for key in examples])
    return Tile(
        "Not yet your answer", counted(len(examples), "example value"), f"Set {names}.", is_caution=True
    )
