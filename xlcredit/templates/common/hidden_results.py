"""A function's whole table on the hidden sheet, so that many cells can share one call and the tape is passed once."""

from collections.abc import Sequence

from xlcredit.templates.kit import Block, Formula, Sheet, with_options


def hidden_result(workings: Sheet, call: str, keys: Sequence[str], rows: int, only_if: str = "", gap: int = 1) -> Block:
    """The columns `keys` of a table of at most `rows` rows. Unless `only_if` holds, no call is made and it is empty."""
    area, text = workings.reserve(rows + 1, len(keys), gap=gap), with_options(call, pad_rows=rows + 1)
    workings.put(area, Formula(f'IF({only_if},{text},"")' if only_if else text, array=True), {})
    return Block(area[0], area[1:], tuple(keys))


def found_in(table: Block, label: str, column: str = "value", among: str = "") -> str:
    """Formula text for a cell of the row with this label, since rows come and go with the options."""
    return f'INDEX({table[column]},MATCH("{label}",{table[among or table.keys[0]]},0))'
