"""The line that says which made-up inputs are still in force beside a user's own tape."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from xlcredit.templates.common.tape_tables import named_formula
from xlcredit.templates.kit import Book, Formula, Ref, Sheet, styles

_NEED_NO_CALIBRATION = ("", "Fixed LGD", "Independent LGD", "Frye-Jacobs")
# calibration.xlsx's block has these.
_FITTED = ("r", "shock")


def is_as_shipped(name: str, rows: Iterable[Iterable[Any]]) -> str:
    """Formula text. Nobody's own figures add up to the sample's."""
    total = math.fsum(cell for row in rows for cell in row if cell is not None and not isinstance(cell, str))
    return f"IFERROR(ABS(SUM({name})/{total:.15g}-1)<0.000000001,FALSE)"


def link_is_an_example(model: str, strength_is_as_shipped: str, spare_names: Ref) -> str:
    tests = [f'{model}<>"{each}"' for each in _NEED_NO_CALIBRATION]
    tests += [f'ISERROR(MATCH("{each}",{spare_names},0))' for each in _FITTED]
    return f"AND({strength_is_as_shipped},{','.join(tests)})"


def name_made_up_inputs(book: Book, tape: Iterable[Iterable[Any]], tests: Mapping[str, str]) -> None:
    """`tests` has each input in words, with formula text that is true while it is the one that was shipped."""
    named_formula(book, "made_up_inputs", "&".join(f'IF({test},", {words}","")' for words, test in tests.items()))
    warning = '"Warning: these inputs are still made-up examples: "&RIGHT(made_up_inputs,LEN(made_up_inputs)-2)&"."'
    sample = '"These figures are of a made-up sample. The About sheet says how to use your own."'
    text = f'IF({is_as_shipped("tape", tape)},{sample},IF(made_up_inputs="","",{warning}))'
    named_formula(book, "made_up_notice", text)


def show_made_up_inputs(sheet: Sheet, columns: int) -> None:
    line = sheet.put(sheet.reserve(1, columns, gap=0), Formula("made_up_notice"), styles.NOTE)
    sheet.highlight(line, "Warning", styles.ALERT)
