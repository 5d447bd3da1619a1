"""The report of `xlcredit run`: the committee's pack for a tape, as values that need no add-in."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlcredit import functions, runtime
from xlcredit.atomic import write_whole
from xlcredit.errors import InputError, did_you_mean, quoted
from xlcredit.sheet.evaluate import evaluate
from xlcredit.templates.kit import Book
from xlcredit.templates.portfolio.checks import ELSEWHERE
from xlcredit.templates.portfolio.figures import SIZES
from xlcredit.templates.portfolio.inputs import SCALES
from xlcredit.templates.portfolio.pack import TITLE, Room, draw_pack

DETAILS = ("title", "currency", "amounts_in", "calibration", "previous", "previous_as_of", "previous_fx_rates")


def write_report(
    tape: Any,
    options: Mapping[str, Any],
    path: str | os.PathLike[str],
    overwrite: bool = False,
    details: Mapping[str, Any] | None = None,
) -> None:
    """`details` has any of DETAILS: what the workbook's Settings and Previous sheets hold besides options."""
    path, details = Path(path).expanduser(), {name.lower(): value for name, value in (details or {}).items()}
    _check_target(path, overwrite, [tape, *options.values(), *details.values()])
    names = _described(details, tape)
    in_force = evaluate(functions.lookup("PORTFOLIO_SUMMARY"), [tape, options]).options
    if "previous" in details and (in_force.as_of is None) != ("previous_as_of" not in details):
        raise InputError("give the dates of both tapes or of neither: --set as_of=DATE --pack previous_as_of=DATE")
    record, check = (
        evaluate(functions.lookup(f"PORTFOLIO_{name}"), [tape, options]).cells for name in ("RECORD", "CHECK")
    )
    lines = Counter(row[0] for row in record)
    room = Room(
        # Last quarter's record may be longer, by its own warnings and exchange rates.
        record=len(record) + 300,
        settings=lines["setting"] + lines["parameter"],
        warnings=max(lines["warning"] + lines["accepted"], 1),
        columns=lines["column"],
        tables=max(lines["table"] + lines["cells"], 1),
        check=len(check),
        printed_findings=sum(row[0] not in ELSEWHERE for row in check[1:]),
        has_pillar1=in_force.rules is not None,
    )
    book = Book(TITLE)
    book.names |= names | SIZES | {"tape": tape, "settings": options, "accepted": in_force.accept or ""}
    book.names |= {
        "this_date": in_force.as_of,
        "in_force_fx_rates": in_force.fx_rates,
        "input_fault": "",
        "is_sample": 0.0,
        "is_live": 0.0,
    }
    _, figures = draw_pack(book, room)
    book.sheets.sort(key=lambda sheet: sheet.hidden)
    for result in figures.results:
        if (reason := book.calculator().range(result.trouble)).startswith("Stopped: "):
            raise InputError(f"the report was not written: {reason.removeprefix('Stopped: ')}")
    if errors := book.errors():
        raise InputError(f"the report was not written, because {errors[0]}")
    content = book.to_bytes(values_only=True)
    _check_target(path, overwrite, [])
    try:
        write_whole(path, content)
    except OSError as error:
        advice = ". Close it if it is open" if isinstance(error, PermissionError) else ""
        raise InputError(f"cannot write {path}: {error.strerror}{advice}") from None


def _described(details: Mapping[str, Any], tape: Any) -> dict[str, Any]:
    """The values of the names that the pack's formulas read."""
    for name in details:
        if name not in DETAILS:
            raise InputError(f"the pack has no detail {quoted(name)}: {did_you_mean(name, DETAILS)}")
        if name.startswith("previous_") and "previous" not in details:
            raise InputError(f"{name} does nothing without last quarter's tape: add --pack previous=TAPE")
    scale = str(details.get("amounts_in", "units")).capitalize()
    if scale not in SCALES:
        raise InputError(f"amounts_in is {quoted(scale.lower())}: give units, thousands or millions")
    return {
        "pack_title": details.get("title", Path(tape).name if isinstance(tape, str | os.PathLike) else ""),
        "currency": details.get("currency", ""),
        "tape_scale": float(SCALES[scale]),
        "calibration": details.get("calibration", ""),
        "previous": details.get("previous"),
        "last_date": details.get("previous_as_of"),
        "in_force_previous_fx_rates": details.get("previous_fx_rates"),
        "previous_gap": "" if "previous" in details else "No change is shown: last quarter's tape was not given.",
    }


def _check_target(path: Path, overwrite: bool, inputs: list[Any]) -> None:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"the report is {path.name}: its name must end in .xlsx")
    if not os.path.isdir(path.absolute().parent):
        raise InputError(f"there is no folder {path.absolute().parent} to write {path.name} in")
    if not os.path.exists(path):
        return
    for text in (os.fspath(each) for each in inputs if isinstance(each, str | os.PathLike)):
        for source in map(runtime.resolve, (text, text.rpartition("#")[0])):
            if os.path.isfile(source) and path.samefile(source):
                raise InputError(f"{path} is an input of this run: choose another name for the report")
    if not overwrite:
        raise InputError(f"{path} exists already: choose another name, or add --overwrite")
