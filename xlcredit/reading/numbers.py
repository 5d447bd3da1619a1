"""Numbers as people write them: "1 234,50 €", "(1,234.50)", "0,45%", "25 bp"."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from xlcredit import runtime
from xlcredit.errors import ERROR_CODES, NUM, VALUE, CellError, InputError, quoted
from xlcredit.portfolio.labels import is_blank, text_of
from xlcredit.reading.column import SEPARATOR, Block, CellColumn, unpack

CURRENCY_CODES = frozenset(
    re.findall(
        r"\w+",
        "aed ars aud bgn brl cad chf clp cny cop czk dkk egp eur gbp hkd huf idr ils inr isk jpy kes krw kwd mad mxn "
        "myr ngn nok nzd pen php pkr pln qar rmb ron rub sar sek sgd thb try twd uah usd vnd xdr zar",
    )
)
NO_VALUE = frozenset({"", "-", "--", "n/a", "n.a.", "na", "nan", "null", "none", "<na>", "\\n"})
_SAME_CURRENCY = {"€": "eur", "£": "gbp", "us$": "usd", "₹": "inr"}
_RATE_EXPONENTS = {"%": 2, "‰": 3, "bp": 4, "bps": 4}
_CURRENCY = rf"[a-z]{{0,2}}\$|[£¥\u20a0-\u20bf]|{'|'.join(sorted(CURRENCY_CODES))}|kr\.?|zł|kč|fr\.|r"
_WRITTEN = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<prefix>(?:{_CURRENCY})?) *(?P<sign>[-+(]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?|)(?P<exponent>(?:e[-+]?[0-9]{1,3})?)"
    rf" *(?P<suffix>(?:{_CURRENCY}|%|‰|bps?)?) ?(?P<after>[-)]?)"
)
# The second way of grouping is India's: 12,34,567.
_WITH_POINT = re.compile(r"(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?")
_WITH_COMMA = re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d+)?")
# Blocks of cells that are all written one way, by their decimal mark and thousands separator.
_BLOCKS = {
    (".", ""): re.compile(rf"[-+0-9.eE{SEPARATOR}]*"),
    (",", ""): re.compile(rf"(?:(?:-?[0-9]+(?:,[0-9]+)?)?{SEPARATOR})*"),
} | {
    (decimal, thousands): re.compile(
        rf"(?:(?:-?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+)(?:[{decimal}][0-9]+)?)?{SEPARATOR})*"
    )
    for decimal, thousands in ((".", ","), (",", "."), (",", " "), (".", " "))
}
# Unlike a percentage, basis points may run into thousands.
_OPEN_BASIS_POINTS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}\s*bps?", re.IGNORECASE)
_TIDY = str.maketrans({"’": "'", "−": "-", "–": "-", "—": "-", "\0": None, "\u200b": None})
_MAX_CHARACTERS = 100


class Form(IntEnum):
    """How a cell is written. POINT and COMMA show which the decimal mark is; 1.234 and 1,234 leave it open."""

    PLAIN = 0
    POINT = 1
    COMMA = 2
    OPEN_POINT = 3
    OPEN_COMMA = 4
    DASH = 5
    EMPTY = 6
    UNREADABLE = 7


class Written(NamedTuple):
    """`value` takes an open mark as a decimal one. `unit` is a currency, or "%" for any rate sign, already applied."""

    value: float
    form: Form
    unit: str = ""


_EMPTY = Written(math.nan, Form.EMPTY)
_UNREADABLE = Written(math.nan, Form.UNREADABLE)


def read_cell(cell: Any) -> Written:
    if isinstance(cell, str):
        return _read_text(cell)
    if is_blank(cell):
        return _EMPTY
    if isinstance(cell, bool) or not isinstance(cell, float | Real | Decimal):
        return _UNREADABLE
    try:
        value = float(cell)
    except (OverflowError, ValueError, TypeError):
        return _UNREADABLE
    return Written(value, Form.PLAIN) if math.isfinite(value) else _EMPTY if value != value else _UNREADABLE


def _read_text(text: str) -> Written:
    if not text.isascii() or "\0" in text:
        # Superscripts are footnote marks, which normalising would turn into digits.
        if any(unicodedata.category(each) == "No" for each in text):
            return _UNREADABLE
        text = unicodedata.normalize("NFKC", text).translate(_TIDY)
    text = text.strip().lower().removeprefix("'")
    if text in NO_VALUE:
        return Written(math.nan, Form.DASH) if text == "-" else _EMPTY
    parts = _WRITTEN.fullmatch(text) if len(text) <= _MAX_CHARACTERS else None
    if not parts:
        return _UNREADABLE
    before, prefix, sign, digits, exponent, suffix, after = parts.groups()
    signs, unit = before + sign + after, prefix or suffix
    if signs not in ("", "+", "-", "()") or (prefix and suffix) or _OPEN_BASIS_POINTS.fullmatch(digits + suffix):
        return _UNREADABLE
    if not digits.strip(".,' "):
        return Written(math.nan, Form.DASH) if signs == "-" and not (digits or exponent) else _UNREADABLE
    point, comma = _WITH_POINT.fullmatch(digits), _WITH_COMMA.fullmatch(digits)
    if not (point or comma):
        return _UNREADABLE
    if point and comma:
        form = Form.OPEN_POINT if "." in digits else Form.OPEN_COMMA if "," in digits else Form.PLAIN
        if exponent and form != Form.PLAIN:
            form = Form.POINT if "." in digits else Form.COMMA
    else:
        form = Form.POINT if point else Form.COMMA
    digits = digits.replace(" ", "").replace("'", "")
    digits = digits.replace(".", "").replace(",", ".") if form in (Form.COMMA, Form.OPEN_COMMA) else digits
    # Moving the exponent gives the very float that the fraction would have; dividing by 100 may not.
    value = float(f"{digits.replace(',', '')}e{int(exponent[1:] or 0) - _RATE_EXPONENTS.get(unit, 0)}")
    if not math.isfinite(value):
        return _UNREADABLE
    unit = "%" if unit in _RATE_EXPONENTS else _SAME_CURRENCY.get(unit, unit)
    return Written(-value if signs in ("-", "()") else value, form, unit)


@dataclass
class Numbers:
    """A column of `Written`. Values are NaN where a cell is empty or unreadable."""

    values: np.ndarray
    forms: np.ndarray
    # Each cell's place in `unit_names`: no unit, a rate's sign, or a currency.
    units: np.ndarray
    unit_names: list[str]

    @property
    def has_rate_sign(self) -> np.ndarray:
        return self.units == 1

    @property
    def has_currency(self) -> np.ndarray:
        return self.units > 1

    def unit_code(self, unit: str) -> int:
        if unit not in self.unit_names:
            self.unit_names.append(unit)
        return self.unit_names.index(unit)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        return {mark for mark, form in (("point", Form.POINT), ("comma", Form.COMMA)) if (self.forms == form).any()}

    @property
    def open(self) -> np.ndarray:
        return (self.forms == Form.OPEN_POINT) | (self.forms == Form.OPEN_COMMA)

    def settle(self, decimal: str) -> None:
        """Read with this decimal mark: the other one parts thousands, and is unreadable where it cannot."""
        grouped, wrong = (Form.OPEN_COMMA, Form.COMMA) if decimal == "point" else (Form.OPEN_POINT, Form.POINT)
        thousands = (self.forms == grouped) & ~self.has_rate_sign
        self.values[thousands] = np.round(self.values[thousands] * 1000)
        # 0.92 is clear under either mark, but beside it 1.175 is hardly a thousand.
        self.refuse((self.forms == wrong) & ((np.abs(self.values) >= 1) | thousands.any()))

    def refuse(self, rows: np.ndarray) -> None:
        self.values[rows], self.forms[rows] = np.nan, Form.UNREADABLE


def read_column(column: CellColumn) -> Numbers:
    size = len(column)
    numbers = Numbers(np.empty(size), np.zeros(size, np.int8), np.zeros(size, np.int16), ["", "%"])
    for block, start, stop in zip(column.blocks, column.starts, column.starts[1:], strict=False):
        runtime.check_time()
        rows = slice(start, stop)
        if plain := _read_plain(block):
            numbers.values[rows], numbers.forms[rows], numbers.units[rows] = plain
            continue
        cells = unpack(block)
        texts = {cell: _read_text(cell) for cell in {cell for cell in cells if isinstance(cell, str)}}
        written = [texts[cell] if isinstance(cell, str) else read_cell(cell) for cell in cells]
        numbers.values[rows], numbers.forms[rows], units = zip(*written, strict=True)
        numbers.units[rows] = list(map({unit: numbers.unit_code(unit) for unit in dict.fromkeys(units)}.get, units))
    numbers.refuse(np.isinf(numbers.values))
    return numbers


def _read_plain(block: Block) -> tuple[np.ndarray, np.ndarray, bool] | None:
    """What `read_cell` gives, all at once, for a block that is written one way, with no currency or stray text."""
    if isinstance(block, tuple):
        # A workbook's empty cell is empty text.
        block = tuple(None if isinstance(cell, str) and not cell else cell for cell in block)
        if not set(map(type, block)) <= {float, int, type(None)}:
            return None
        try:
            block = np.array(block, dtype=float)
        except OverflowError:
            return None
    if isinstance(block, np.ndarray):
        return block, np.isnan(block) * np.int8(Form.EMPTY), False
    text = (block + SEPARATOR).replace("\xa0", " ").replace("\u202f", " ")
    percent = text.count("%") == text.count("%" + SEPARATOR) == text.count(SEPARATOR)
    text = text.replace("%", "") if percent else text
    for (decimal, thousands), pattern in _BLOCKS.items():
        if (percent and thousands) or not pattern.fullmatch(text):
            continue
        digits = text.replace(thousands, "").replace(decimal, ".")
        cells = (digits.replace(SEPARATOR, "e-2" + SEPARATOR) if percent else digits).split(SEPARATOR)[:-1]
        try:
            values = np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)
        except ValueError:
            continue
        forms = np.where(np.isnan(values), Form.EMPTY, Form.PLAIN)
        marked, open_cells, with_comma = _marked_cells(text)
        forms[marked] = Form.POINT if decimal == "." else Form.COMMA
        forms[open_cells] = np.where(with_comma, Form.OPEN_COMMA, Form.OPEN_POINT)
        values[open_cells[with_comma == (decimal == ".")]] /= 1000
        return values, forms, percent
    return None


def _marked_cells(text: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells with a point or a comma; those like 1.234 or 1,234; and which of these have the comma."""
    characters = np.frombuffer(text.encode(), np.uint8)
    ends = np.flatnonzero(characters == ord(SEPARATOR))
    marks = np.flatnonzero((characters == ord(".")) | (characters == ord(",")))
    cells = np.searchsorted(ends, marks)
    first = np.r_[0, ends + 1][cells]
    first += np.isin(characters[first], (ord("-"), ord("+")))
    is_open = (ends[cells] - marks == 4) & (marks > first) & (marks - first <= 3) & (characters[first] != ord("0"))
    is_open &= ~np.isin(cells, np.searchsorted(ends, np.flatnonzero(characters >= ord("E"))))
    return cells, cells[is_open], characters[marks[is_open]] == ord(",")


def shift_point(values: np.ndarray, places: int) -> np.ndarray:
    """values / 10**places, as the float that the shifted digits would be read as: 1.1% is exactly 0.011."""
    with np.errstate(over="ignore", invalid="ignore"):
        digits = np.round(values * 1e10)
        return np.where(digits / 1e10 == values, digits / 10.0 ** (10 + places), values / 10.0**places)


def why_unreadable(name: str, cell: Any) -> tuple[str, str]:
    """The reason that a cell holds no usable number, and the error value to show for it."""
    text = text_of(cell)
    if isinstance(cell, CellError) and cell.reason:
        return f"{name} is {text}, {cell.reason}", text
    if isinstance(cell, CellError) or text in ERROR_CODES:
        return f"{name} is the error value {text}", text
    if not text:
        return f"{name} is empty", VALUE
    if _OPEN_BASIS_POINTS.fullmatch(text):
        return f"{name} is {quoted(text)}, which is ambiguous: write it with no thousands separator, or with %", VALUE
    written = read_cell(cell)
    if written.unit:
        return f"{name} is {quoted(text)}, which has a unit that this column cannot have", VALUE
    if written.form in (Form.POINT, Form.COMMA):
        return f"{name} is {quoted(text)}, whose decimal mark is not that of its column", VALUE
    return f"{name} is {quoted(text)}, not a number", NUM if isinstance(cell, float) else VALUE


def parse_numbers(cells: Sequence[Any], name: str, decimal: str | None = None) -> np.ndarray:
    """Cells that are written alike, as floats with NaN for the empty ones. `decimal` is "point" or "comma"; without
    it the cells must show which. Anything unreadable or ambiguous raises InputError."""
    numbers = read_column(CellColumn.of(cells))
    marks = {decimal} if decimal else numbers.marks
    ambiguous = numbers.open & ~numbers.has_rate_sign
    if len(marks) == 1:
        numbers.settle(marks.pop())
    elif ambiguous.any():
        text = quoted(cells[int(ambiguous.argmax())])
        raise InputError(
            f"{name} is {text}, which is ambiguous: leave out thousands separators, or add a fourth decimal"
        )
    for row in np.flatnonzero(numbers.forms == Form.UNREADABLE)[:1]:
        raise InputError(*why_unreadable(name, cells[row]))
    return numbers.values
