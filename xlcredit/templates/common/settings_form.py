"""Options that a reader sets under plain labels, and the hidden ranges that pass them to the functions."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from xlcredit.functions.wording import VALUES, option_label
from xlcredit.parameters import Choice
from xlcredit.sheet.ranges import Range
from xlcredit.templates.common.tape_tables import (
    TABLES,
    first_reason,
    mapping_sheet,
    named_formula,
    options_range,
    table_faults,
    tables_sheet,
)
from xlcredit.templates.kit import Book, Formula, Input, Ref, Sheet, as_it_is, declared, styles, worded


def _words(option: str) -> dict[str, str]:
    """The same words as in portfolio.xlsx."""
    return {word: value for value, word in VALUES[option].items()}


MODELS, COPULAS, WITHDRAWN = _words("model"), _words("copula"), _words("not_rated")
APPROACHES = _words("approach")
RULES = {"IRB formula only": "", **_words("rules")}


@dataclass(frozen=True)
class Setting:
    """`words` are a drop-down list: spellings that the function accepts, or else each with the value that it means."""

    option: str
    label: str
    value: Any
    note: str
    format: str = styles.GENERAL
    _: KW_ONLY
    words: Sequence[str] | Mapping[str, str] = ()
    name: str = ""


UNRATED = Setting(
    "unrated",
    option_label("unrated"),
    None,
    "Beside a transition matrix they stop the figures, unless you let them default without migrating",
    words=_words("unrated"),
)
_READING = [
    Setting("as_of", "Reporting date", None, "Maturities that are given as dates are counted from it", "d mmm yyyy"),
    Setting("skip_bad_rows", "Skip bad rows", "no", "With yes they are left out, with a warning of their exposure"),
    Setting("accept", "Accepted warnings", None, "The codes in their brackets, with commas between. They stop showing"),
]
_SPARE_READING_ROWS = 3
# As an option's name it stops every function, and is quoted in the reason.
_TABLE_FAULT = "See the top of the Tables sheet"


class SettingsForm:
    """Each range of options runs from its `begin` to the end, and so holds the ranges that begin after it."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._rows: list[tuple[str | Formula, Formula]] = []
        self._starts: dict[str, int] = {}
        self._spare_names: list[Ref] = []

    def begin(self, name: str) -> None:
        self._starts[name] = len(self._rows)

    def add(self, sheet: Sheet, function: str, settings: Sequence[Setting], **layout: Any) -> None:
        """A setting's cell is named set_ and its option, unless it has a name of its own."""
        fields = []
        for each in settings:
            name, rule = each.name or f"set_{each.option}", declared(function, each.option)
            value = Formula(as_it_is(name))
            if isinstance(each.words, Mapping):
                rule = Choice(rule.name, rule.help, choices=tuple(each.words))
                table = ";".join(f'"{word}","{meant}"' for word, meant in each.words.items())
                # Any other word goes on to the function, which refuses it by name.
                value = Formula(f'IFERROR(VLOOKUP({name},{{{table}}},2,0),{name})&""')
            elif each.words:
                rule = worded(rule, *each.words)
            elif isinstance(rule, Range) and rule.single:
                rule = rule.single
            fields.append(Input(rule, each.label, each.value, each.format, name=name, note=each.note))
            self._rows.append((each.option, value))
        sheet.form(fields, **layout)

    def spare(self, sheet: Sheet, rows: int, advice: str, note_columns: int = 1) -> Ref:
        """Rows for any other option's name and value, directly under the last form. Returns the names' cells."""
        area = sheet.reserve(rows, 2 + note_columns, gap=0)
        sheet.put(area[:, 2:], advice, styles.formatted(styles.NOTE, None) | {"valign": "top"})
        for row in range(rows):
            option, value = (sheet.put(area[row, column], None, styles.INPUT) for column in (0, 1))
            self._rows.append((Formula(as_it_is(option)), Formula(as_it_is(value))))
        self._spare_names.append(area[:, 0])
        return area[:, 0]

    def finish(
        self, sheet: Sheet, table_names: Sequence[str], note_columns: int = 1, refused: Mapping[str, str] | None = None
    ) -> None:
        """Adds the settings on reading a tape, and the sheets Mapping and Tables. Every range takes all of them.

        `refused` has the options that may not stand in a spare row, each with the reason.
        """
        book, tables = self._book, {name: TABLES[name] for name in table_names}
        self.begin("reading")
        sheet.section("Reading the tape")
        self.add(sheet, "PORTFOLIO_EC", _READING, note_columns=note_columns)
        advice = "Spare rows, for any other option on reading a tape. Columns go on Mapping, and currencies on Tables."
        self.spare(sheet, _SPARE_READING_ROWS, advice, note_columns)
        mapping_sheet(book, "reading")
        tables_sheet(book, tables)
        faults = table_faults(book, tables)
        for option, reason in (refused or {}).items():
            found = ",".join(f'ISNUMBER(MATCH("{option}",{names},0))' for names in self._spare_names)
            faults[f"OR({found})"] = reason
        named_formula(book, "input_fault", first_reason(faults))
        replacing = {table.option: name for name, table in tables.items()}
        lines = [
            (option, Formula(f'IF(COUNTA({replacing[option]})>0,"",{value.text})') if option in replacing else value)
            for option, value in self._rows
        ]
        lines.append((Formula(f'IF(input_fault="","","{_TABLE_FAULT}")'), Formula('IF(input_fault="","",1)')))
        options_range(book, lines, tables, self._starts)
