"""One job's run: its result or its reason, and the record that lets someone repeat it."""

import functools
import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from xlcredit.batch.jobs import Job
from xlcredit.batch.progress import Stopped
from xlcredit.batch.source import Area
from xlcredit.errors import InputError, fault
from xlcredit.functions import lookup
from xlcredit.functions.portfolio_options import hash_of
from xlcredit.functions.provisions import IFRS_9
from xlcredit.functions.tape import TAPE
from xlcredit.reading.files import open_file
from xlcredit.results import Estimate, Result, Summary
from xlcredit.sheet.declare import Declaration
from xlcredit.sheet.evaluate import Evaluation, evaluate
from xlcredit.sheet.explain import settings_text
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range, Series

Status = Literal["ok", "warning", "error", "skipped", "cancelled"]

_SHORT_HASH = 12


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Status
    message: str = ""
    result: Result | str | None = None
    # Every argument and option in force, as text; of a job that did not run, those that were given.
    inputs: str = ""
    # The values that were given, as they were understood.
    given: Mapping[str, Any] = field(default_factory=dict)
    seed: int | None = None
    tape_hash: str = ""


def not_run(job: Job, status: Status, message: str = "") -> Outcome:
    given = {name: _as_given(value) for name, value in job.given.items()}
    return Outcome(job, status, message, inputs=settings_text(given.items()), given=given)


def run_job(job: Job) -> Outcome:
    """Raises nothing but Stopped."""
    if job.skipped:
        return not_run(job, "skipped")
    if job.problem:
        return not_run(job, "error", job.problem)
    try:
        declaration = lookup(job.function)
        cells = {name: value.cells if isinstance(value, Area) else value for name, value in job.given.items()}
        args = [cells.pop(each.name, None) for each in declaration.inputs]
        marks = _content_marks(job, declaration)
        of_areas = [each for value in job.given.values() if isinstance(value, Area) for each in value.warnings]
        outcome = _recorded(job, evaluate(declaration, args, list(cells.items()), [*job.warnings, *of_areas]), marks)
        # The record reads the files again, and must describe those that gave the figure.
        for name, mark in _content_marks(job, declaration).items():
            if mark != marks[name]:
                raise InputError(f"{job.given[name]} changed while this job ran: run it again")
        return outcome
    except InputError as error:
        return not_run(job, "error", str(error))
    except Stopped:
        raise
    except Exception as error:
        logging.getLogger("xlcredit").exception("row %d: %s failed", job.row, job.function)
        return not_run(job, "error", fault(error))


def _recorded(job: Job, evaluation: Evaluation, marks: Mapping[str, str]) -> Outcome:
    declaration, options = evaluation.declaration, evaluation.options
    options.refuse_sweeps("a job")
    in_force = dict(zip((each.name for each in declaration.inputs), evaluation.inputs, strict=True)) | options
    given = {name: _as_given(value) for name, value in job.given.items()}
    hashed = _tape_hash(declaration, in_force[TAPE.name], options) if TAPE.name in in_force else ""
    for each in (*declaration.inputs, *declaration.options):
        value = job.given.get(each.name)
        if value is None:
            continue
        if isinstance(each, Series):
            in_force[each.name] = _listed(in_force[each.name])
        elif not isinstance(each, Range):
            given[each.name] = in_force[each.name]
        else:
            given[each.name] = each.for_record(given[each.name])
            in_force[each.name] = f"{given[each.name]}{marks[each.name]}"
    message = "; ".join(each.with_code for each in evaluation.warnings)
    status: Status = "warning" if message else "ok"
    inputs = settings_text(in_force.items())
    return Outcome(job, status, message, _result(evaluation), inputs, given, options.get("seed"), hashed)


def _tape_hash(declaration: Declaration, tape: Any, options: Options) -> str:
    try:
        return hash_of(tape, options, is_ifrs9=declaration.category == IFRS_9)
    except InputError:
        return ""  # PORTFOLIO_CHECK reports on a tape that cannot be used.


def _result(evaluation: Evaluation) -> Result | str:
    if evaluation.declaration.returns == "pair":
        return Summary({name: Estimate(value) for name, value in zip("ab", evaluation.cells[0], strict=True)})
    return evaluation.results[0] if evaluation.results else evaluation.cells


def _as_given(value: Any) -> Any:
    if isinstance(value, Area):
        return value.label
    if isinstance(value, list):
        return _listed(value[0])
    return value if isinstance(value, bool | int | float | str) else str(value)


def _listed(values: list[Any]) -> str:
    return (
        "{"
        + ", ".join("" if each is None else f"{each:.15g}" if isinstance(each, float) else str(each) for each in values)
        + "}"
    )


def _content_marks(job: Job, declaration: Declaration) -> dict[str, str]:
    tables = (each.name for each in (*declaration.inputs, *declaration.options) if isinstance(each, Range))
    return {name: _content_mark(job.given.get(name)) for name in tables}


def _content_mark(value: Any) -> str:
    """A table that is named but not shown gets a hash, so that a change to it can be seen."""
    if isinstance(value, Area):
        return f" [{_area_hash(value)[:_SHORT_HASH]}]"
    try:
        return f" [{open_file(value).content_key[:_SHORT_HASH]}]" if isinstance(value, str) else ""
    except InputError:
        return ""


@functools.lru_cache(maxsize=16)
def _area_hash(area: Area) -> str:
    return hashlib.sha256(repr(area.cells).encode(errors="replace")).hexdigest()
