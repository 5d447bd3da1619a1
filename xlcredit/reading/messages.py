"""What reading a tape found, in words: the error of a bad row, and the notes and warnings that go with every result."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.labels import text_of
from xlcredit.portfolio.remarks import Remark, counted, money
from xlcredit.reading.fields import FIELDS, MAIN_FIELDS, read_heading
from xlcredit.reading.findings import Findings, Problem
from xlcredit.reading.loans import EXPOSURE_PARTS, LoanRows
from xlcredit.warning_codes import CodedWarning


def _full_stop(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def as_sentence(warning: CodedWarning) -> CodedWarning:
    return warning.worded(_full_stop(warning))


def total(amounts: np.ndarray) -> float:
    return math.fsum(amounts[~np.isnan(amounts)])


@contextmanager
def naming_new(is_new: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError("in new, " * is_new + str(error).removeprefix("in new, "), error.code) from None


def first_problem(tape: Findings, problems: Sequence[Problem], may_skip: bool | np.bool) -> InputError:
    problem = min(problems, key=lambda each: each.rows[0])
    row, count = int(problem.rows[0]), np.count_nonzero(tape.refused())
    reason, code = problem.reason(row)
    parts = [f"{tape.where(row)}: {reason}", *filter(None, [tape.doubts.get(problem.column)])]
    parts += [f"{count:,} rows are bad in all"] if count > 1 else []
    # Where most rows are bad, the fault is the column's, and leaving them out would hide it.
    if may_skip and count <= np.count_nonzero(tape.loans) / 2:
        parts.append("PORTFOLIO_CHECK lists every problem, and skip_bad_rows=yes leaves bad rows out")
    return InputError(" ".join([*map(_full_stop, parts[:-1]), parts[-1]]), code)


def remarks_on(tape: Findings, is_used: np.ndarray) -> list[Remark]:
    remarks = (Remark(each.rows[is_used[each.rows]], each.column, each.text) for each in tape.remarks)
    return [each for each in remarks if len(each.rows)]


def warnings_of(tape: Findings, is_used: np.ndarray) -> list[CodedWarning]:
    of_rows = [each.about(tape.listed(each.rows)) for each in remarks_on(tape, is_used) if each.is_warning]
    return [*of_rows, *map(as_sentence, tape.warnings)]


def warnings(part: LoanRows, is_used: np.ndarray, more: Sequence[CodedWarning]) -> tuple[CodedWarning, ...]:
    tape, found = part.tape, [*warnings_of(part.tape, is_used), *more, *doubts_about_columns(part)]
    if (skipped := tape.loans & ~is_used).any():
        unknown = np.count_nonzero(np.isnan(part.exposure[skipped]))
        amount = money(total(part.exposure[skipped])) + f" and {counted(unknown, 'unreadable EAD')}" * bool(unknown)
        rows = f"{counted(np.count_nonzero(skipped), 'bad row')} of {np.count_nonzero(tape.loans):,}"
        text = f"Skipped {rows}, with an EAD of {amount}: {tape.listed(skipped)}"
        found.insert(0, CodedWarning("rows_skipped", text))
    return tuple(dict.fromkeys(map(as_sentence, found)))


def notes(tape: Findings, is_used: np.ndarray) -> tuple[str, ...]:
    read, unused = [], list(map(quoted, tape.unused.values()))
    for name in tape.places:
        unit = tape.units.get(name, ("",))[0]
        heading = "" if tape.heading(name) == name else f" from {quoted(tape.heading(name))}"
        read.append(name + heading + ("" if unit in ("", "fraction", "years") else f" ({unit})"))
    rest = f"; not used: {', '.join(unused[:8])}" * bool(unused) + f" and {len(unused) - 8} more" * (len(unused) > 8)
    texts = [f"Read {counted(np.count_nonzero(is_used), 'row')}; columns {', '.join(read)}{rest}"]
    for kind in sorted({kind for kind, _ in tape.others.values()}):
        rows = sorted(row for row, other in tape.others.items() if other[0] == kind)
        texts.append(f"Left out as a {kind}: {tape.listed(rows)}")
    texts += [f"{each.text}: {tape.listed(each.rows)}" for each in remarks_on(tape, is_used) if not each.is_warning]
    return tuple(dict.fromkeys(map(_full_stop, texts + tape.notes)))


def doubts_about_columns(part: LoanRows) -> Iterator[CodedWarning]:
    """Those of the main columns. The rest go to the functions that use them."""
    tape, options = part.tape, part.tape.options
    has_limits = bool(tape.places.keys() & {"limit", "undrawn"})
    immaterial = {*part.unneeded, *{"limit", "undrawn"} - tape.places.keys()} if has_limits else {*part.unneeded, "ccf"}
    yield from (doubt for name, doubt in tape.doubts.items() if name in MAIN_FIELDS and name not in immaterial)
    says_ead = "ead" in tape.places and "ead" in (*options.headings, *read_heading(tape.heading("ead")).words)
    if "ccf" in tape.places and "ccf" not in (*part.figures, *options.headings):
        advice = f"which {options.advice('columns', 'drawn' if has_limits else 'limit', 'HEADING')} can name"
        yield CodedWarning("unused_column", f"The ccf column was not used: it needs drawn and limit columns, {advice}")
    elif part.unneeded and "undrawn" in tape.places and not says_ead:
        both, confirm = (options.advice("columns", name, tape.heading("ead")) for name in ("drawn", "ead"))
        text = f"EAD comes from {quoted(tape.heading('ead'))}, and {quoted(tape.heading('undrawn'))} was not used"
        yield CodedWarning("unused_column", f"{text}: set {both} if it is to be added, or {confirm} to confirm")


def unused_options(parts: Sequence[LoanRows]) -> list[CodedWarning]:
    tape, options, used = parts[0].tape, parts[0].tape.options, set().union(*(part.options_used for part in parts))
    reasons = {}
    for name in (name for name in options.fillers if name in MAIN_FIELDS and name not in used):
        source = next((each for each in (name, "recovery" * (name == "lgd")) if each in tape.places), None)
        reason = "it needs drawn, limit and ccf together" if name in EXPOSURE_PARTS else "every row has its PD"
        if source and name not in parts[0].unneeded:
            advice = options.advice("columns", source, "none")
            reason = f"the tape has a column {quoted(tape.heading(source))}, and {advice} applies it"
        reasons[f"The option {name}={text_of(options.fillers[name])}"] = reason
    has_other_use = "origination_pd" in options.headings or (options.scale_orders_ratings and "rating" in tape.places)
    if options.rating_scale is not None and "rating_scale" not in used and not has_other_use:
        applies = f"every row has a pd, and {options.advice('columns', 'pd', 'none')} applies it"
        reasons["rating_scale"] = applies if "rating" in tape.places else "no row has a rating"
    # The unit of pd is also that of a rating scale, and that of ead serves for drawn.
    absent = FIELDS.keys() - {name for part in parts for name in part.tape.places}
    for name in sorted((options.units.keys() - {"ead", "pd"} | options.labels.keys()) & absent):
        reasons[f"What units or labels says of {name}"] = "the tape has no such column"
    return [CodedWarning("unused_option", f"{option} was not used: {reason}") for option, reason in reasons.items()]
