"""Which column is which. A heading is taken if the user names it, or if it is understood and none competes with it."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from xlcredit.errors import InputError, did_you_mean, quoted
from xlcredit.portfolio.asset_classes import class_codes
from xlcredit.portfolio.labels import Labels, label_key, text_of
from xlcredit.reading.column import CellColumn
from xlcredit.reading.dates import looks_like_date
from xlcredit.reading.fields import FIELDS, SOURCES, HeadingFit, Match, read_heading
from xlcredit.reading.findings import Findings
from xlcredit.reading.numbers import Form, read_cell
from xlcredit.reading.options import UNSETTLED, UNUSED
from xlcredit.reading.units import read_numbers, settle_decimal_mark
from xlcredit.warning_codes import CodedWarning

_WHY = {
    HeadingFit.NAME: "The heading is one of its names",
    HeadingFit.QUALIFIED: "Every word of the heading is understood",
    HeadingFit.DATED: "The heading is one of its names, with a date",
    HeadingFit.REMARK: "No other heading comes near, but the remark in brackets is not understood",
}
# The ranks of an exposure's names in the vocabulary: those that say EAD come before the first of these.
_EXPOSURE, _ANY_AMOUNT = 2, 3

_Candidates = list[tuple[Match, int]]


def match_columns(tape: Findings, is_new: bool) -> None:
    """A tape of new loans may lack the headings that `columns` or `mapping` names, and then has its own matched."""
    named, fillers = _place_named_columns(tape, is_new), tape.options.fillers
    # One column may be both the id and the borrower, or the rating and the sector; a figure has one meaning.
    taken = {place for name, place in tape.places.items() if FIELDS[name].kind != "label"}
    if is_new:
        unused = {label_key(row["heading"]) for row in tape.options.mapping or () if not row["field"]}
        taken |= {place for place, heading in enumerate(tape.cells.headings) if label_key(heading) in unused}
    candidates: dict[str, _Candidates] = {name: [] for name in FIELDS}
    for place, heading in enumerate(tape.cells.headings):
        for name, match in read_heading(heading).matches.items() if place not in taken else ():
            if match[:2] != (HeadingFit.NAME, False) and _is_another_label(tape, name, match, place):
                match = match._replace(fit=max(match.fit, HeadingFit.MENTION))
            if match[:2] == (HeadingFit.NAME, False) or _fits(tape, name, place):
                candidates[name] = sorted([*candidates[name], (match, place)])
    if tape.options.mapping is not None and not is_new:
        _check_new_headings(tape, candidates)
    else:
        settled = named | {"ead"} if "drawn" in tape.places else named
        settled |= {"lgd"} if "recovery" in tape.places else set()
        for name in sorted((name for name in FIELDS if candidates[name] and name not in settled), key="ead".__eq__):
            _choose(tape, name, _exposures(tape, candidates["ead"]) if name == "ead" else candidates[name])
        has_lgd = {"lgd", "recovery"} & {*tape.places, *named, *fillers}
        if "downturn_lgd" in tape.places.keys() - named and not has_lgd:
            tape.places["lgd"], tape.why["lgd"] = tape.places.pop("downturn_lgd"), "It is the tape's only LGD"
            tape.stops |= {"lgd": tape.stops.pop("downturn_lgd")} if "downturn_lgd" in tape.stops else {}
        _ask_about_unused(tape, {name: each for name, each in candidates.items() if name not in settled})
    for unneeded in ["recovery"] * ("lgd" in tape.places) + ["undrawn"] * ("limit" in tape.places):
        tape.places.pop(unneeded, None)
        tape.stops.pop(unneeded, None)
    given = {*tape.places, *fillers} - ({"rating"} if tape.options.rating_scale is None else set())
    for name in ("ead", *tape.options.needs):
        if given.isdisjoint(SOURCES[name][:2]):
            tape.stop(name, _why_missing(tape, name, candidates))
    for name, meanings in tape.options.labels.items():
        if name in tape.places:
            tape.cells.columns[tape.places[name]] = tape.column(name).changed(partial(_translated, meanings))


def _translated(meanings: Mapping[str, str], cell: Any) -> Any:
    return meanings.get(label_key(text_of(cell)), cell)


def _place_named_columns(tape: Findings, is_new: bool) -> set[str]:
    settled = set()
    for name, wanted in tape.options.headings.items():
        option = "columns" if name in tape.options.columns else "mapping"
        parts = [wanted] if _find(tape, wanted, option) else wanted.split(" + ")
        places = [_find(tape, part, option) for part in parts]
        if wanted == UNSETTLED:
            tape.stop(name, f"mapping has a question mark for the heading of {name}: put a heading there, or nothing")
        elif wanted != UNUSED and all(places):
            if max(map(len, places)) > 1:
                raise InputError(f"{option} gives {name}={wanted}, but several columns have that heading: rename one")
            tape.places[name] = places[0][0] if len(parts) == 1 else _add_up(tape, name, [each[0] for each in places])
            tape.why[name] = f"Named in {option}"
        elif wanted != UNUSED and is_new:
            continue
        elif wanted != UNUSED:
            hint = did_you_mean(wanted, filter(None, tape.cells.headings))
            raise InputError(f"{option} gives {name}={wanted}, but the tape has no such heading: {hint}")
        settled.add(name)
    return settled


def _find(tape: Findings, wanted: str, option: str) -> list[int]:
    """The places of this heading. `columns` may leave its unit out, but to a mapping another unit is a change."""
    headings, key = tape.cells.headings, read_heading(wanted).key if option == "columns" else ""
    exact = [place for place, each in enumerate(headings) if label_key(each) == label_key(wanted)]
    return exact or [place for place, each in enumerate(headings) if key and read_heading(each).key == key]


def _add_up(tape: Findings, name: str, places: list[int]) -> int:
    """Adds a column that is the sum of these, and gives its place. A bad cell of any of them is carried into it."""
    headings = [tape.cells.headings[place] for place in places]
    units = {(each.currency, each.scale) for each in map(read_heading, headings)}
    if FIELDS[name].kind != "amount" or len(units) > 1:
        raise InputError(f"{name}={' + '.join(headings)} cannot be added up: only amounts in one unit can")
    parts = [read_numbers(tape.cells.columns[place], name, may_group=True) for place in places]
    for place, numbers in zip(places, parts, strict=True):
        settle_decimal_mark(tape, name, numbers, place, set().union(*(each.marks for each in parts)))
        tape.currencies += numbers.unit_names[2:]
    is_empty = np.all([each.forms == Form.EMPTY for each in parts], axis=0)
    cells = np.where(is_empty, np.nan, np.nansum([each.values for each in parts], axis=0)).tolist()
    for place, numbers in zip(places, parts, strict=True):
        for row in np.flatnonzero((numbers.forms == Form.UNREADABLE) | (numbers.values < 0)).tolist():
            cells[row] = tape.cells.columns[place][row]
    tape.cells.headings.append(" + ".join(headings))
    tape.cells.columns.append(CellColumn.of(cells))
    return len(tape.cells.columns) - 1


def _fits(tape: Findings, name: str, place: int) -> bool:
    """Whether a column's first cells could be this field's, in some unit."""
    cells, fact = tape.cells.columns[place].sample(), FIELDS[name]
    if fact.kind == "label" or name in tape.options.labels or name in ("stage", "origination_pd"):
        return bool(cells)
    values = [each.value for each in map(read_cell, cells) if each.form != Form.DASH]
    highest = np.inf if fact.kind == "amount" or name in ("lgd", "recovery", "turnover") else fact.high * 1e4
    good = sum(min(fact.low * 100, 0) <= value <= highest for value in values)
    return 2 * (good + (sum(map(looks_like_date, cells)) if name == "maturity" else 0)) > len(values)


def _is_another_label(tape: Findings, name: str, match: Match, place: int) -> bool:
    """Its cells show that it is a kind of borrower, as in "Customer (tier)", or none of Basel's classes."""
    if name not in ("borrower", "asset_class") or name in tape.options.labels:
        return False
    sample = _first_texts(tape, place)
    if name == "borrower":
        return match.fit == HeadingFit.REMARK and 4 * len(set(sample)) <= len(sample)
    return bool((class_codes(Labels.of_texts([sample])) < 0).all())


def _first_texts(tape: Findings, place: int) -> list[str]:
    return list(map(text_of, tape.cells.columns[place].sample())) or [""]


def _exposures(tape: Findings, found: _Candidates) -> _Candidates:
    """A heading that says EAD comes before one that says exposure or amount, and "Balance" before a loose one."""
    usable = [each for each in found if each[0].fit < HeadingFit.VERSION]
    says_ead = [each for each in usable if each[0].rank < _EXPOSURE]
    if says_ead and says_ead[0][0].fit <= HeadingFit.QUALIFIED:
        return says_ead
    rivals = [each for each in usable if each[0].fit == HeadingFit.NAME][:1]
    # "Loan amount" beside "Balance" is usually the amount first lent.
    if "drawn" in tape.places and (not rivals or rivals[0][0].rank >= _ANY_AMOUNT):
        rivals.append((Match(HeadingFit.NAME), tape.places["drawn"]))
        if len(rivals) == 1 and not says_ead:
            return []
    if rivals and len(says_ead + rivals) > 1:
        return [(Match(HeadingFit.QUALIFIED), place) for _, place in says_ead + rivals]
    return found


def _choose(tape: Findings, name: str, found: _Candidates) -> None:
    if not found or found[0][0].fit > HeadingFit.REMARK:
        return
    best, is_label = found[0][0], FIELDS[name].kind == "label"
    if best.fit == HeadingFit.NAME:
        rivals = [at for match, at in found if match == best or _has_less_left(tape, name, found[0][1], match, at)]
    else:
        rivals = [
            place for match, place in found if match.fit <= (HeadingFit.REMARK if is_label else HeadingFit.MENTION)
        ]
    if best.fit == HeadingFit.DATED:
        rivals.sort(key=lambda place: re.findall(r"(?:20)?(\d\d)\D*$", tape.cells.headings[place]), reverse=True)
    tape.places[name], tape.why[name] = rivals[0], _WHY[best.fit]
    first, *others = (tape.cells.headings[place] for place in rivals)
    if name != "id" and others and not _say_the_same(tape, name, rivals):
        choices = " or ".join(_advice(tape, name, place) for place in rivals[:4])
        if FIELDS[name].kind == "amount" and any(
            match.fit in (HeadingFit.REMARK, HeadingFit.MENTION) and match.rank >= _EXPOSURE for match, _ in found
        ):
            choices += (
                f" or, if they are parts of it, {tape.options.advice('columns', name, ' + '.join([first, *others]))}"
            )
        advice = "rename one" if label_key(first) in map(label_key, others) else f"choose with {choices}"
        tape.stop(name, f"both {quoted(first)} and {quoted(others[0])} could be the {name} column: {advice}")
    elif best.fit == HeadingFit.REMARK and name != "id":
        text = f"Column {quoted(first)} was read as {name}, though its remark in brackets is not understood"
        tape.doubts[name] = CodedWarning("heading_remark", f"{text}: set {_advice(tape, name, rivals[0])} to confirm")


def _has_less_left(tape: Findings, name: str, taken: int, match: Match, place: int) -> bool:
    """Beside a shorter "Remaining term", a bare "Maturity" is likely the original one."""
    if name != "maturity" or match.fit > HeadingFit.QUALIFIED or read_heading(tape.cells.headings[taken]).key != name:
        return False
    bare, other = ([read_cell(cell).value for cell in tape.cells.columns[each].sample()] for each in (taken, place))
    gaps = [a - b for a, b in zip(bare, other, strict=False)]
    return any(gap > 0 for gap in gaps) and not any(gap < 0 for gap in gaps) and not looks_like_date(bare[0])


def _say_the_same(tape: Findings, name: str, places: list[int]) -> bool:
    """Columns of borrowers do if they part the rows alike, as a code and its name do."""
    columns = [tape.cells.columns[place] for place in places]
    if name in ("borrower", "group", "limit_id"):
        keys = np.array([column.hashes() for column in columns])
        return {len(np.unique(each)) for each in keys} == {np.unique(keys, axis=1).shape[1]}
    units = {read_heading(tape.cells.headings[place]).units for place in places}
    return len(units) == 1 and all(column.texts() == columns[0].texts() for column in columns)


def _advice(tape: Findings, name: str, place: int) -> str:
    """The setting that takes this column, with the unit that it needs if its heading or its meaning calls for one."""
    options, heading = tape.options, tape.cells.headings[place]
    name = "drawn" if name == "ead" and place == tape.places.get("drawn") else name
    setting = options.advice("columns", name, heading)
    if name == "count":
        return f"{setting}; {options.advice('units', 'ead', 'total')}"
    in_money = name in ("lgd", "recovery") and read_heading(heading).says_money
    return f"{setting}; {options.advice('units', name, 'money')}" if in_money else setting


def _ask_about_unused(tape: Findings, candidates: dict[str, _Candidates]) -> None:
    unused = tape.unused | ({tape.places["rating"]: tape.heading("rating")} if "rating" in tape.places else {})
    # Beside an id, "Name" is the loan's or the borrower's.
    names = [place for place, heading in unused.items() if read_heading(heading).key == "name"]
    # Whatever their heading, since without its classes a book's retail loans would all be weighted as corporate.
    hinted = {"borrower": names, "asset_class": [place for place in tape.unused if _holds_classes(tape, place)]}
    for name, found in candidates.items():
        found = found + [(Match(HeadingFit.MENTION), place) for place in hinted.get(name, ())]
        rivals = [(match, place) for match, place in found if place in unused]
        taken = tape.places.get("drawn" if name == "ead" and name not in tape.places else name)
        if taken is not None:
            # A second figure of the same name, as "PD override" beside "PD"; or "Gross exposure" beside "Balance".
            worst = HeadingFit.REMARK if name not in tape.places else HeadingFit.NAME
            rivals = [each for each in rivals if FIELDS[name].kind != "label" and each[0].fit > HeadingFit.NAME]
            rivals = [
                each for each in rivals if each[0].fit <= (HeadingFit.MENTION if each[0].rank < _EXPOSURE else worst)
            ]
        elif name == "borrower":
            rivals = [each for each in rivals if tape.cells.columns[each[1]].repeats(tape.loans).any()]
        if rivals and name not in (*tape.stops, *tape.options.fillers, "id", "recovery", "rating"):
            keep = tape.options.advice("columns", name, UNUSED) if taken is None else _advice(tape, name, taken)
            text = f"Column {quoted(unused[rivals[0][1]])} was not read as {name}"
            advice = f"set {_advice(tape, name, rivals[0][1])} if it should be, or {keep} to confirm"
            tape.doubts[name] = CodedWarning("unused_column", f"{text}: {advice}")


def _holds_classes(tape: Findings, place: int) -> bool:
    """Whether most of a column's first cells name Basel's asset classes, and more than one of them."""
    codes = class_codes(Labels.of_texts([_first_texts(tape, place)]))
    return 2 * int((codes >= 0).sum()) > len(codes) and len(set(codes[codes >= 0].tolist())) > 1


def _check_new_headings(tape: Findings, candidates: dict[str, _Candidates]) -> None:
    """A column that the mapping never saw stops the run if it competes with one that the mapping takes."""
    headings = [row["heading"] for row in tape.options.mapping or ()]
    seen = {label_key(part) for each in headings for part in (each, *each.split(" + "))}
    for name, found in candidates.items():
        for match, place in found:
            heading = tape.cells.headings[place]
            if match.fit <= HeadingFit.MENTION and label_key(heading) not in seen and place not in tape.places.values():
                text = f"{quoted(heading)} could be {name}, and is not in mapping: add it, with no field if unused"
                if name in tape.places and FIELDS[name].kind != "label":
                    tape.stop(name, f"column {text}")
                elif match.fit < HeadingFit.MENTION:
                    tape.warn("unused_column", f"Column {text}")


def _why_missing(tape: Findings, name: str, candidates: dict[str, _Candidates]) -> str:
    headings, unused = tape.cells.headings, tape.unused
    near = [(match, place, each) for each in SOURCES[name][:2] for match, place in candidates[each] if place in unused]
    near.sort(key=lambda each: each[0].fit)
    choices = [_advice(tape, each, place) for _, place, each in near]
    parts = {at for at, each in enumerate(headings) if read_heading(each).is_part and _fits(tape, "ead", at)}
    if name == "ead" and parts and near:
        parts |= {place for match, place, _ in near if match[::2] == (HeadingFit.MENTION, _EXPOSURE)}
        choices = [tape.options.advice("columns", near[0][2], " + ".join(headings[at] for at in sorted(parts)))]
    shown = ", ".join(quoted(each) for each in headings[:15] if each) + (" and more" if len(headings) > 15 else "")
    start = f"the tape has no {name} column that is understood: its header has {shown}"
    if name == "pd" and "rating" in tape.places:
        scale = "a table of each rating and its one-year PD, as a range or a file such as book.xlsx#Scale!A1:B20"
        return ", or set ".join([f"the tape has ratings but no pd column: give rating_scale, {scale}", *choices[:3]])
    if name == "ead" and "limit" in tape.places:
        name, start = "drawn", "the tape has limits but no drawn column"
        choices = [each.replace("ead=", "drawn=", 1) for each in choices]
    if choices:
        return f"{start}. If you mean one that comes near, set {' or '.join(choices[:4])}"
    other = ", give a rating column and a rating_scale" if name == "pd" else ""
    named = tape.options.advice("columns", name, "HEADING")
    return f"{start}. Name it with {named}{other}, or give one value for all rows with {name}="
