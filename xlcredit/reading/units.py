"""A column of figures in xlcredit's own unit, with NaN where a cell is empty or bad."""

import re
from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np

from xlcredit.errors import NUM, InputError, quoted
from xlcredit.portfolio.labels import text_of
from xlcredit.reading import dates, fields
from xlcredit.reading.column import CellColumn, unpack
from xlcredit.reading.fields import FIELDS, RATE_PLACES, SCALES, read_heading, stated_units, units_for
from xlcredit.reading.findings import Findings
from xlcredit.reading.numbers import Form, Numbers, read_cell, read_column, shift_point, why_unreadable
from xlcredit.reading.options import UNSETTLED
from xlcredit.reading.rates import RateColumn, agency_pds, are_stray, as_fractions, typical
from xlcredit.reading.surveys import LITERAL_PERCENT
from xlcredit.reading.vocabulary import WORDS
from xlcredit.warning_codes import CodedWarning

_STATED = "as stated"
_STAGE = re.compile(r"(?i)^\s*(stage|stufe|s)[ _]?")
_SIGNS = {"$": {"usd", "cad", "aud", "nzd", "sgd", "hkd", "mxn"}, "¥": {"jpy", "cny"}, "kr": {"sek", "nok", "dkk"}}
# A median that has moved this many times from a mapping's has changed its unit.
_DRIFT = {"rate": 20, "number": 6, "amount": 300}


def read_numbers(column: CellColumn, name: str, may_group: bool) -> Numbers:
    """`may_group` says that figures may run into thousands, so that 1,234 stays open."""
    if name == "stage":
        column = column.changed(lambda cell: _STAGE.sub("", cell) if isinstance(cell, str) else cell)
    numbers = read_column(column)
    if not may_group:
        numbers.forms[numbers.open] -= Form.OPEN_POINT - Form.POINT
    return numbers


def _units(tape: Findings, name: str) -> tuple[set[str], str]:
    """The units that the user stated or else the heading gives, and which of the two."""
    stated = tape.options.unit_of(name)
    units = set(stated_units(name, stated)) - {"total", "each"} if stated != UNSETTLED else set()
    headed = units_for(name) & read_heading(tape.heading(name)).units
    return (units, _STATED) if units else (headed, "as the heading says")


def numbers_of(tape: Findings, names: Iterable[str]) -> dict[str, Numbers]:
    """Each column's numbers as written, by the decimal mark that it or the others show."""
    found, grouped = {}, []
    for name in names:
        is_small = FIELDS[name].kind == "rate" or name.endswith("maturity")
        grouped += [name] * (not is_small or bool(_units(tape, name)[0] & {"basis points", "days", "money"}))
        found[name] = numbers = read_numbers(tape.column(name), name, name in grouped)
        if "money" not in units_for(name) | _units(tape, name)[0]:
            numbers.refuse(numbers.has_currency)
        if FIELDS[name].kind != "rate":
            numbers.refuse(numbers.has_rate_sign)
        numbers.values[tape.cells.overlong] = np.nan
    tape.marks = tape.marks.union(*(each.marks for each in found.values()))
    for name in grouped:
        try:
            settle_decimal_mark(tape, name, found[name], tape.places[name], tape.marks)
        except InputError as error:
            tape.stop(name, error)
    return found


def settle_decimal_mark(tape: Findings, name: str, numbers: Numbers, place: int, elsewhere: set[str]) -> None:
    """By the option, by what the column proves, or else by what the other columns agree on."""
    points, commas = (np.count_nonzero(numbers.forms == form) for form in (Form.POINT, Form.COMMA))
    mark, delimiter = tape.options.decimal, tape.cells.delimiter
    if not mark and (not numbers.open.any() or bool(points) != bool(commas)):
        mark = "comma" if commas > points else "point"
    marks = elsewhere or ({"point"} if delimiter == "," else set())
    if not mark and not points and len(marks) == 1:
        (mark,) = marks
        # 533 beside 2,332 looks like thousands, whatever the other columns say.
        as_decimals = (numbers.forms == (Form.OPEN_POINT if mark == "point" else Form.OPEN_COMMA)).any()
        is_small = delimiter is None or 0 < numbers.values[numbers.forms == Form.PLAIN].max(initial=0) < 1000
        mark = None if as_decimals and is_small and (mark, delimiter) != ("point", ",") else mark
    if mark is None:
        text = text_of(tape.cells.columns[place][row := int(numbers.open.argmax())])
        one, other = ("comma", "point") if "," in text else ("point", "comma")
        raise InputError(
            f"{tape.where(row)}: {name} is {quoted(text)}, which is ambiguous: set decimal={other} if the {one} parts "
            f"thousands, or decimal={one} if it is the decimal mark"
        )
    numbers.settle(mark)


def note_percentages(tape: Findings, columns: dict[str, Numbers]) -> None:
    for name, numbers in columns.items():
        if "percent" in _units(tape, name)[0]:
            tape.percentages[name] = typical(numbers.values[tape.loans & ~numbers.has_rate_sign & (numbers.values > 0)])


def in_units(tape: Findings, name: str, numbers: Numbers) -> np.ndarray | None:
    """None if the column cannot be used: the reason is then among the tape's stops or doubts."""
    fact, column = FIELDS[name], tape.column(name)
    try:
        tape.check(name)
        written = typical(numbers.values[tape.loans & (numbers.values > 0)]) if name in tape.options.mapped else 0
        with np.errstate(all="ignore"):
            if (values := _converted(tape, name, numbers)) is None:
                return None
        _check_drift(tape, name, values, written)
    except InputError as error:
        tape.stop(name, error)
        return None
    tape.refuse(numbers.forms == Form.UNREADABLE, name, lambda row: why_unreadable(name, column[row]))
    if (wrong := fact.invalid(values)).any():
        bad = dict(zip(np.flatnonzero(wrong).tolist(), values[wrong].tolist(), strict=True))
        tape.refuse(wrong, name, lambda row: (_why_invalid(name, bad[row], text_of(column[row])), NUM))
        values = np.where(wrong, np.nan, values)
    # Adding 0 turns -0 into 0.
    return values + 0.0


def _converted(tape: Findings, name: str, numbers: Numbers) -> np.ndarray | None:
    (units, why), kind, heading = _units(tape, name), FIELDS[name].kind, read_heading(tape.heading(name))
    if tape.options.unit_of(name) == UNSETTLED:
        raise InputError(f"mapping has a question mark for the unit of {name}: put the unit there")
    if not units and "money" not in units_for(name) and (heading.says_money if kind == "rate" else heading.currency):
        start = f"column {quoted(tape.heading(name))} says that it is in money, which {name} is not"
        if name in ("lgd", "recovery"):
            raise InputError(f"{start}: set {_advice(tape, name, 'money')} to divide it by the exposure")
        raise InputError(f"{start}: name another column, or state its unit in units")
    if why != _STATED and heading.words & WORDS["odd_periods"] and units_for(name) & {"months", "monthly"}:
        raise InputError(
            f"the unit of {quoted(tape.heading(name))} is not understood: state it in units, or convert it"
        )
    if kind == "rate":
        return (_share_of_exposure if "money" in units else _rates)(tape, name, numbers, units, why)
    if name.endswith("maturity"):
        return _maturity(tape, name, numbers, units, why)
    converter = {"turnover": _turnover, "days_past_due": _arrears}.get(name, _amounts if kind == "amount" else None)
    return converter(tape, name, numbers, units, why) if converter else numbers.values


def _advice(tape: Findings, name: str, unit: str) -> str:
    options = tape.options
    is_free = name not in options.units and name not in options.rate_units
    has_option = is_free and unit in ("percent", "fraction")
    return options.advice(unit, name) if has_option else options.advice("units", name, unit)


def _why_invalid(name: str, value: float, written: str) -> str:
    fact, start = FIELDS[name], f"{name} is {written[:40]}"
    if value <= fact.high:
        return f"{start}, below {fact.low:g}" if value < fact.low else f"{start}, not a whole number"
    if fact.kind == "rate" and read_cell(written)[::2] != (value, ""):
        return f"{start}, above {fact.high:.0%}"
    hint = {"maturity": " years", "turnover": " millions of euros"}.get(name, "")
    hint = f": did you mean {written}%?" if fact.kind == "rate" and value / 100 <= fact.high else hint
    return f"{start}, above {fact.high:,.16g}{hint}"


def _check_drift(tape: Findings, name: str, values: np.ndarray, written: float) -> None:
    """The mapping's first sample is its median as written, which still holds if the user has corrected the unit."""
    row, now = tape.options.mapped.get(name), typical(values[tape.loans & (values > 0)]) if written else 0
    if row is None or not now or FIELDS[name].whole or name == "days_past_due":
        return
    median, sample = read_cell(row["median"]).value, read_cell(row["sample"].split(" | ")[0])
    samples = [sample.value * each for each in ((1, 1000) if sample.form >= Form.OPEN_POINT else (1,))]
    limit = 300 if name == "turnover" else _DRIFT[FIELDS[name].kind]
    ratios = (median / now, *(each / written for each in samples))
    if median > 0 and not any(1 / limit < ratio < limit for ratio in ratios):
        raise InputError(
            f"the median of {quoted(tape.heading(name))} is now {now:.6g}, and was {median:.6g} in mapping: if its "
            "unit has changed, correct it there; if not, clear that median"
        )


def _apply_formats(tape: Findings, name: str, numbers: Numbers, wanted: set[str], only_some: bool = False) -> None:
    """A unit that a cell's format shows counts as one that is written in it."""
    formats, is_bare = tape.cells.formats, (numbers.units == 0) & (numbers.forms == Form.PLAIN) & tape.loans
    for unit in sorted(wanted & formats.units) if formats else ():
        rows = is_bare & np.isin(tape.cells.source_rows, formats.rows(tape.places[name], unit) if formats else [])
        if unit == LITERAL_PERCENT:
            numbers.values[rows] = shift_point(numbers.values[rows], 2)
        # A format that shows 45 as 4500% is a slip.
        is_all = only_some and (rows == is_bare).all()
        if rows.any() and (unit != "%" or (numbers.values[rows].max() <= 1 and not is_all)):
            numbers.units[rows] = numbers.unit_code("%" if unit == LITERAL_PERCENT else unit)


def _rates(tape: Findings, name: str, numbers: Numbers, units: set[str], why: str) -> np.ndarray:
    stated = min(units & RATE_PLACES.keys(), default=None) if why == _STATED else None
    signed = np.count_nonzero(numbers.units)
    _apply_formats(tape, name, numbers, {LITERAL_PERCENT} if stated != "fraction" else set())
    shows_percent = np.count_nonzero(numbers.units) > signed
    # Formats are slow to read in a large workbook, so plain fractions do not wait for them.
    if units or tape.percentages or (name.endswith("pd") and np.nansum(numbers.values) >= 0.1 * len(numbers.values)):
        _apply_formats(tape, name, numbers, {"%"}, only_some=stated is not None)
    others = {each: value for each, value in tape.percentages.items() if each != name}
    by_option = tuple(others.pop(each) for each in list(others) if tape.options.unit_of(each))
    is_text, advice = tape.cells.delimiter is not None, partial(_advice, tape, name)
    column = RateColumn(name, tape.heading(name), numbers, tape.loans, is_text, advice, (*others.values(),), by_option)
    for each in sorted({"rating", "external_rating"} & tape.places.keys())[::-1] if name == "pd" and not stated else ():
        ratings, scale = tape.column(each).labels(), tape.options.rating_scale
        column.expected = scale.pds_of(ratings) if scale and each == "rating" else agency_pds(ratings)
        if column.expected is not None:
            break
    is_settled = shows_percent and not stated
    unit, why, warning = ("percent", "as its format shows", None) if is_settled else column.unit(stated)
    if warning:
        tape.warn("rate_unit", warning)
    elif unit == "percent" and name in ("lgd", "recovery", "ccf"):
        small = column.is_bare & (numbers.values <= 1)
        tape.remark(small, name, "rate_unit", f"{name} is in percent, so a figure up to 1 is at most 1%")
    headed = read_heading(tape.heading(name)).units & units_for(name)
    period = min(units & fields.COMPOUNDINGS.keys() or headed & fields.COMPOUNDINGS.keys(), default="")
    if name == "coupon" and period and period not in _stated_in_words(tape, name):
        # "Coupon (quarterly)" usually says how often a year's rate is paid.
        if not _stated_in_words(tape, name):
            choices = f"{_advice(tape, name, f'{unit} {period}')} if not, or {tape.options.advice('units', name, unit)}"
            tape.warn("rate_unit", f"Column {column.column} was read as a year's rate: set {choices} to confirm")
        period = ""
    tape.units[name], values = (f"{unit} {period}".strip(), why), as_fractions(numbers, unit)
    return (1 + values) ** fields.COMPOUNDINGS[period] - 1 if period else values


def _stated_in_words(tape: Findings, name: str) -> frozenset[str]:
    """The units that `units` or `mapping` gives this very field."""
    return stated_units(name, tape.options.units.get(name) or tape.options.mapped.get(name, {}).get("unit", ""))


def _share_of_exposure(tape: Findings, name: str, numbers: Numbers, *_: object) -> np.ndarray:
    exposure = "ead" if tape.places.keys() & {"ead", "limit", "undrawn"} else "drawn"
    if exposure not in tape.places:
        raise InputError(f"{name} is in money, so the tape needs a column of EAD to divide it by")
    amounts, tape.units[name] = numbers_of(tape, [exposure])[exposure].values, ("money", "divided by the exposure")
    scale = read_heading(tape.heading(name)).scale or _scale(tape, exposure)
    ratio = SCALES.get(scale, 1) / SCALES.get(_scale(tape, exposure), 1)
    shares = np.where(numbers.values == 0, 0, numbers.values / amounts)
    # An exposure with no unit in its heading may be in the same millions, as the figures then show.
    return shares if not _scale(tape, exposure) and typical(shares[tape.loans]) * ratio > 1 else shares * ratio


def _scale(tape: Findings, name: str) -> str:
    return min(_units(tape, name)[0] & SCALES.keys(), default="")


def _amounts(tape: Findings, name: str, numbers: Numbers, units: set[str], why: str) -> np.ndarray:
    """In the unit of the exposure's column, which is that of every result."""
    shown = tape.cells.formats.units - {"%", LITERAL_PERCENT} if tape.cells.formats else set()
    _apply_formats(tape, name, numbers, shown if len(shown) > 1 else set())
    used = [numbers.unit_names[code] for code in np.unique(numbers.units[numbers.has_currency & tape.loans])]
    tape.currencies += [read_heading(tape.heading(name)).currency, *used]
    stated = set(tape.currencies)
    currencies = [each for each in dict.fromkeys(tape.currencies) if each and not stated & _SIGNS.get(each, set())]
    if len(currencies) > 1 and (tape.options.fx_rates is None or "currency" not in tape.places):
        names = " and ".join(each.upper() for each in currencies[:2])
        advice = "convert them to one, or give the tape a currency column and set fx_rates"
        raise InputError(f"the amounts are in more than one currency ({names}): {advice}")
    # The accounting format shows zero as a dash.
    dashes = numbers.forms == Form.DASH
    tape.remark(dashes, name, "amount_format", f"A dash for {name} was read as 0")
    numbers.values[dashes] = 0
    if tape.cells.delimiter is None and _lost_thousands(numbers):
        text = f"Column {quoted(tape.heading(name))} has its large amounts as text and only small ones as numbers"
        advice = "if a spreadsheet took thousands separators for decimal marks, give the original file"
        tape.warn("amount_format", f"{text}: {advice}")
    exposure = next(each for each in ("ead", "drawn", name) if each in tape.places)
    own, wanted = _scale(tape, name), _scale(tape, exposure)
    tape.units[name] = own, why
    if own and name == exposure and own != "ones":
        tape.notes.append(f"Amounts are in {own}, as on the tape")
    if (own or "ones") == (wanted or "ones"):
        return numbers.values
    if not (own and wanted):
        choices = " or ".join(_advice(tape, exposure if own else name, each) for each in ("ones", own or wanted))
        both = f"{quoted(tape.heading(exposure))} and {quoted(tape.heading(name))}"
        raise InputError(f"{both} are not in the same unit: set {choices}")
    return numbers.values * SCALES[own] / SCALES[wanted]


def _lost_thousands(numbers: Numbers) -> bool:
    """A spreadsheet that opens a file from another country keeps 1.250.000 as text, but turns 75.500 into 75.5."""
    if not (numbers.values[(numbers.forms == Form.POINT) | (numbers.forms == Form.COMMA)] >= 1000).any():
        return False
    plain = numbers.values[numbers.forms == Form.PLAIN]
    return bool((plain % 1 > 0).any() and not (plain >= 1000).any())


def _turnover(tape: Findings, name: str, numbers: Numbers, units: set[str], why: str) -> np.ndarray:
    """In millions. No book's typical borrower has sales of 50 billion."""
    scale, values = _scale(tape, name), numbers.values[tape.loans & (numbers.values > 0)]
    in_money, size = "money" in units or numbers.has_currency.any(), typical(values)
    if not scale and in_money and (why == _STATED or size >= 50_000):
        scale = "ones"
    choices = f"{_advice(tape, name, 'euros')}, {_advice(tape, name, 'thousands')} or {_advice(tape, name, 'millions')}"
    doubt = f"{quoted(tape.heading(name))} is typically {size:,.6g}, which is a lot in millions of euros: set {choices}"
    is_too_large = not are_stray(np.count_nonzero(values > 1e6), len(values))
    if not scale and (is_too_large or size >= (1000 if in_money else 50_000)):
        raise InputError(f"column {doubt}")
    if not scale and size >= 1000:
        tape.warn("turnover_unit", f"Column {doubt}")
    tape.units[name] = {"ones": "euros", "": "millions"}.get(scale, scale), why if scale else "assumed"
    return numbers.values * (SCALES[scale or "millions"] / 1e6)


def _arrears(tape: Findings, name: str, numbers: Numbers, units: set[str], why: str) -> np.ndarray:
    period, heading = min(units & fields.DAYS_IN.keys(), default=""), read_heading(tape.heading(name))
    if not period and "dpd" not in heading.words:
        column, ignore = quoted(tape.heading(name)), tape.options.advice("columns", name, "none")
        if (numbers.values[tape.loans] % 1 > 0).any() or numbers.has_currency.any():
            raise InputError(f"column {column} has no unit, and looks like money and not days: set {ignore}")
        choices = f"{_advice(tape, name, 'days')}, {_advice(tape, name, 'months')}, or {ignore} if it is money"
        tape.warn("arrears_unit", f"Column {column} has no unit, and was read in days: set {choices}")
    tape.units[name] = period or "days", why if period else "assumed"
    return numbers.values * fields.DAYS_IN[period or "days"]


def _maturity(tape: Findings, name: str, numbers: Numbers, units: set[str], why: str) -> np.ndarray | None:
    is_filled = tape.loans & (numbers.forms != Form.EMPTY) & (numbers.forms != Form.DASH)
    sample = [tape.column(name)[row] for row in np.flatnonzero(is_filled)[:21].tolist()]
    are_dates = 2 * sum(map(dates.looks_like_date, sample)) > len(sample)
    if "dates" in units or (are_dates and why != _STATED):
        return _years_until(tape, name, numbers, is_filled)
    period, values = min(units & fields.PERIODS_A_YEAR.keys(), default=""), numbers.values[is_filled]
    if why != _STATED and "m" in read_heading(tape.heading(name)).words and np.nanmax(values, initial=0) <= 30:
        # M is also Basel's letter for a maturity in years, from 1 to 5.
        is_letter, is_short = "(M)" in tape.heading(name), np.nanmax(values, initial=0) <= 5 or (values % 1 > 0).any()
        if is_letter != is_short:
            choices = f"{_advice(tape, name, 'months')} or {_advice(tape, name, 'years')}"
            raise InputError(f"column {quoted(tape.heading(name))} could be in months or in years: set {choices}")
        period = "years" if is_letter else period
    tape.units[name], column = (period or "years", why if period else "assumed"), quoted(tape.heading(name))
    if period or not len(values):
        return numbers.values / fields.PERIODS_A_YEAR[period or "years"]
    if not are_stray(np.count_nonzero(values > 100), len(values)) and not 1900 < typical(values) < 2200:
        fitting = [each for each in ("months", "days") if np.nanmax(values) <= 100 * fields.PERIODS_A_YEAR[each]]
        fitting.sort(key=lambda each: (each == "days") != (np.nanmax(values) > 480))
        choices = " or ".join(_advice(tape, name, each) for each in fitting or ["days"])
        raise InputError(f"column {column} goes up to {np.nanmax(values):,.6g}, too much for years: set {choices}")
    advice = "which looks like a year: give the years that are left, or a whole date and as_of"
    is_year = (numbers.values > 1900) & (numbers.values < 2200)
    tape.refuse(is_year, name, lambda row: (f"{name} is {text_of(tape.column(name)[row])}, {advice}", NUM))
    numbers.values[is_year] = np.nan
    # Basel's maturity is in years, but a term is as often in months.
    values = values[values <= 100]
    longest = 10 if read_heading(tape.heading(name)).key in (name, "effectivematurity") else 2
    if len(values) and ((values.max() > longest and not (values % 1).any()) or typical(values) > 30):
        advice = f"set {_advice(tape, name, 'months')} if not, or {_advice(tape, name, 'years')} to confirm"
        tape.warn("maturity_unit", f"Column {column} has no unit and was read in years: {advice}")
    return numbers.values


def _years_until(tape: Findings, name: str, numbers: Numbers, is_filled: np.ndarray) -> np.ndarray | None:
    column, heading, as_of = tape.column(name), quoted(tape.heading(name)), tape.options.as_of
    tape.units[name], numbers.forms[:] = ("dates", "counted from the reporting date"), Form.PLAIN
    if as_of is None:
        text = f"Column {heading} holds dates and was not used: give the reporting date in as_of, as year-month-day"
        tape.doubts[name], tape.units[name] = (
            CodedWarning("maturity_dates", text),
            ("dates", "not used without a reporting date"),
        )
        return None
    cells = [cell if isinstance(cell, Hashable) else None for block in column.blocks for cell in unpack(block)]
    orders = set(map(dates.day_first, set(cells))) - {None}
    if len(orders) > 1:
        raise InputError(f"column {heading} has dates with the day first and with the month first: use 2030-12-31")
    day_of = {cell: dates.day_number(cell, *orders) for cell in set(cells)}
    days = np.array(list(map(day_of.get, cells)), dtype=float)
    advice = "which is no date, or could be two: write it as 2030-12-31"
    tape.refuse(is_filled & np.isnan(days), name, lambda row: f"{name} is {quoted(text_of(column[row]))}, {advice}")
    tape.remark(days < as_of, name, "maturity_dates", f"The {name} date is before as_of, so {name} is 0")
    return np.maximum(days - as_of, 0) / dates.DAYS_A_YEAR
