"""PORTFOLIO_CHECK: how a tape's rows were read, and what is wrong with them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from xlcredit.errors import quoted
from xlcredit.models.factor_model import FactorModel
from xlcredit.portfolio.labels import text_of
from xlcredit.portfolio.remarks import Remark, counted
from xlcredit.reading import messages
from xlcredit.reading.fields import MAIN_FIELDS
from xlcredit.reading.tape import check_columns, read_tapes
from xlcredit.results import Table
from xlcredit.strictness import strictness

HEADER = ("item", "rows", "ead", "row", "column", "detail")
MAX_PROBLEMS_LISTED = 10_000
MAX_ROWS_PER_REMARK = 20
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs"}

Line = list[Any]


def check_tape(source: Any, options: Mapping[str, Any], factors: FactorModel) -> Table:
    """Bad rows are listed, not raised. A tape whose main columns or their units cannot be told still raises."""
    read, policy = read_tapes(source, options), strictness(options.get("strict", False), options.get("accept"))
    part, tape = read.parts[0], read.parts[0].tape
    check_columns(part, MAIN_FIELDS)
    refused = tape.refused()
    used, numbers = tape.loans & ~refused, tape.cells.source_rows
    warnings = [*tape.warnings, *messages.unused_options([part]), *messages.doubts_about_columns(part)]
    notes, remarks = list(tape.notes), messages.remarks_on(tape, used)
    if used.any():
        applied = factors.apply(read.portfolio(skips=True))
        warnings += [each.worded(each.removesuffix(".")) for each in applied.warnings]
        notes += [each.removesuffix(".") for each in applied.notes]
        remarks += [Remark(np.flatnonzero(used)[each.rows], each.column, each.text) for each in applied.remarks]

    def item_of(text: str) -> str:
        return "note" if not hasattr(text, "code") else "accepted" if text.code in policy.accepted else "warning"

    def tally(item: str, rows: np.ndarray, detail: str, column: str | None = None) -> Line:
        return [item, len(part.exposure[rows]), messages.total(part.exposure[rows]), None, column, detail]

    def one(item: str, row: int, column: str, detail: str) -> Line:
        ead = None if math.isnan(part.exposure[row]) else float(part.exposure[row])
        label = text_of(tape.column("id")[row]) if "id" in tape.places else ""
        return [item, None, ead, int(numbers[row]), column or None, f"{detail} (id {label[:60]})" if label else detail]

    def line(item: str, detail: str, column: str | None = None) -> Line:
        return [item, None, None, None, column, getattr(detail, "with_code", detail)]

    warnings = list(dict.fromkeys(warnings))
    count = sum(item_of(each) == "warning" for each in (*warnings, *(each.text for each in remarks)))
    bad, skips = counted(np.count_nonzero(refused), "bad row"), options.get("skip_bad_rows") and used.any()
    if refused.any() and not skips:
        status = f"Stopped by {bad}" + ": correct the tape, or set skip_bad_rows=yes" * bool(used.any())
    elif policy.is_strict and (count or (refused.any() and "rows_skipped" not in policy.accepted)):
        status = "Stopped under strict, by warnings that are not accepted"
    elif refused.any():
        status = f"Ready, with {bad} skipped"
    else:
        status = f"Ready, with {counted(count, 'warning')}" if count else "Ready"
    unknown, delimiter = np.count_nonzero(np.isnan(part.exposure[refused])), tape.cells.delimiter
    parted = f"; cells are parted by {_DELIMITERS.get(delimiter, quoted(delimiter))}" if delimiter else ""
    lines = [
        line("status", status),
        tally("read", tape.loans, tape.cells.source + parted),
        tally("used", used, "Read less refused"),
        tally("refused", refused, f"The EAD of {counted(unknown, 'row')} cannot be read" if unknown else "Bad rows"),
    ]
    problems = [(row, each) for each in tape.problems for row in each.rows[:MAX_PROBLEMS_LISTED].tolist()]
    for row, problem in sorted(problems, key=lambda each: each[0])[:MAX_PROBLEMS_LISTED]:
        lines.append(one("problem", row, problem.column, problem.reason(row)[0]))
    if (unlisted := sum(len(each.rows) for each in tape.problems) - MAX_PROBLEMS_LISTED) > 0:
        lines.append(line("problem", f"{counted(unlisted, 'more problem')}, not listed"))
    lines += [line(item_of(each), each) for each in warnings]
    for remark in sorted(remarks, key=lambda each: not each.is_warning):
        item, text = item_of(remark.text), getattr(remark.text, "with_code", remark.text)
        lines += [one(item, row, remark.column, text) for row in remark.rows[:MAX_ROWS_PER_REMARK].tolist()]
        if len(rest := remark.rows[MAX_ROWS_PER_REMARK:]):
            lines.append(tally(item, rest, f"{text}: {tape.listed(rest)}", remark.column))
    for row, (kind, amount) in sorted(tape.others.items())[:MAX_PROBLEMS_LISTED]:
        text = "Not a loan: " + quoted(" ".join(tape.cells.texts(row)))
        if amount is not None and row in tape.agreed_totals:
            name, span = tape.agreed_totals[row]
            text += f". It agrees with the sum of {quoted(tape.heading(name))} over {counted(span, 'row')}"
        lines.append([kind, None, amount, int(numbers[row]), None, text])
    for place, heading in enumerate(tape.cells.headings):
        names = [name for name, at in tape.places.items() if at == place and name not in part.unneeded]
        unit = tape.units.get(names[0], ("",))[0] if names else ""
        how = f"Read as {' and '.join(names)}" + f", in {unit}" * bool(unit)
        if names and names[0] not in {*part.figures, *part.labels, *tape.units, "id"}:
            how += " by the functions that use it"
        lines += [line("column", how if names else "Not used, but by= can group on it", heading)] * bool(heading)
    return Table(HEADER, lines + [line("note", text) for text in dict.fromkeys(notes)])
