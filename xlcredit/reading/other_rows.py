"""The rows that are not loans: repeated headers, totals, section headings and footnotes."""

import re

import numpy as np

from xlcredit.errors import ERROR_CODES, InputError, quoted
from xlcredit.portfolio.labels import text_of
from xlcredit.reading.fields import essentials_in, read_heading
from xlcredit.reading.findings import Findings
from xlcredit.reading.numbers import Form, Numbers
from xlcredit.reading.totals import Totals
from xlcredit.reading.vocabulary import CELL_WORDS

_FOOTNOTE = re.compile(rf"[*`(]|#(?![A-Z\d]\S*$)|(?i:{'|'.join(CELL_WORDS['footnote'])})\b")
_ROW_COUNT = re.compile(r"(\d[\d,.' ]{0,12})(?:rows?|records?|loans|facilities)\b", re.IGNORECASE)
_MAX_FOOTNOTES = 50


def set_other_rows_aside(tape: Findings, numbers: dict[str, Numbers]) -> None:
    has_figures = np.any([~np.isnan(each.values) for each in numbers.values()] or [tape.loans], axis=0)
    last = len(has_figures) - 1 - int(has_figures[::-1].argmax())
    without_figures = np.flatnonzero(~has_figures)[:10_000].tolist()
    for row in without_figures:
        _leave_out_repeated_header(tape, row, is_among_loans=0 < row < last)
    totals = Totals(tape, numbers, np.flatnonzero(has_figures))
    totals.set_aside()
    sections = np.zeros(len(has_figures), bool)
    for row in without_figures * ("ead" not in tape.options.fillers):
        is_empty = tape.loans[row] and all(each.forms[row] == Form.EMPTY for each in numbers.values())
        if is_empty and has_figures[row : row + 4].any() and len(tape.cells.texts(row)) == 1:
            sections[row] = not totals.has_own_id(row)
    if sections.any():
        tape.warn("unread_rows", f"Taken for section headings, as they hold a name alone: {tape.listed(sections)}")
    for row in np.flatnonzero(sections).tolist():
        tape.leave_out(row, "section heading")
    _leave_out_footnotes(tape, last)


def _leave_out_repeated_header(tape: Findings, row: int, is_among_loans: bool) -> None:
    """A header that is not the first one over again stops the run: skipping it would misread every row below."""
    number, cells = tape.cells.source_rows[row], tape.cells
    pairs = [(cells.headings[place], text_of(cells.columns[place][row])) for place in tape.places.values()]
    pairs = [pair for pair in pairs if " + " not in pair[0]]
    if pairs and all(again and read_heading(first).key == read_heading(again).key for first, again in pairs):
        tape.leave_out(row, "repeated header")
        for first, again in pairs:
            one, other = ((each.units, each.currency) for each in map(read_heading, (first, again)))
            change = f"{number:,} repeats the header with {quoted(again)} for {quoted(first)}"
            if one != other and any(other):
                raise InputError(f"row {change}: give every row of a column one unit")
            if one != other:
                tape.warn("rate_unit", f"Row {change}, and the first heading's unit was kept")
    elif is_among_loans and len(essentials_in(read_heading(text).field for text in cells.texts(row))) >= 2:
        advice = "move it to another sheet, or give its loans the same columns"
        raise InputError(f"row {number:,} starts another table, whose headings are not those above: {advice}")


def _leave_out_footnotes(tape: Findings, last: int) -> None:
    """Text below the last figure is a loan without figures unless something sets it apart."""
    numbers, is_apart = tape.cells.source_rows, False
    for row in range(last + 1, min(len(numbers), last + 1 + _MAX_FOOTNOTES)):
        texts = tape.cells.texts(row)
        is_apart |= numbers[row] > numbers[row - 1] + 1 or not tape.loans[row - 1]
        # A borrower may be called Source Energy, but a remark has no failed look-ups beside it.
        is_marked = (not texts or _FOOTNOTE.match(texts[0])) and ERROR_CODES.isdisjoint(texts)
        if tape.loans[row] and (is_marked or (is_apart and len(texts) == 1)):
            tape.leave_out(row, "footnote")
            if not is_marked and not _counts_the_loans(tape, texts[0], last):
                tape.warn("unread_rows", f"Row {numbers[row]}, {quoted(texts[0])}, was taken for a footnote")


def _counts_the_loans(tape: Findings, text: str, last: int) -> bool:
    """As a database's "2,000 rows selected" does. With any other number, some rows are missing or are too many."""
    found = _ROW_COUNT.search(text)
    return bool(found and int(re.sub(r"\D", "", found[1])) == np.count_nonzero(tape.loans[: last + 1]))
