"""The workbook's inputs, and the one range, `settings`, that holds all of them but the tapes.

Every yellow cell starts empty. The sample bank's own settings, tables and previous quarter apply only while its tape
is on the Tape sheet, so none of them can reach a user's loans.
"""

from dataclasses import dataclass, replace
from typing import Any

from xlcredit.functions.wording import VALUES, option_label
from xlcredit.parameters import Choice, Flag, Number, Parameter
from xlcredit.portfolio import sample_bank
from xlcredit.sheet.ranges import Range
from xlcredit.templates.common.tape_tables import (
    TABLES,
    constant,
    first_reason,
    mapping_sheet,
    named_formula,
    options_range,
    print_only,
    runs_over,
    table_faults,
    tables_sheet,
    yellow_cells,
)
from xlcredit.templates.common.tapes import WholeColumn, tape_sheet
from xlcredit.templates.kit import Book, as_it_is, declared, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import GENERAL, formatted
from xlcredit.templates.portfolio.figures import SIZES

SCALES = {"Units": 1, "Thousands": 1000, "Millions": 1_000_000}
_DATE = "d mmm yyyy"
_NO_RULES = "IRB formula only"
_SPARE_SETTINGS, _WARNING_CELLS = 20, 12
_TEXT, _NOTE = formatted(styles.CELL, None), formatted(styles.CELL | styles.NOTE, None)


@dataclass(frozen=True)
class _Setting:
    """With no `label`, it is the option of its name. `usual` applies where the cell is empty."""

    name: str
    note: str
    sample: Any = None
    label: str = ""
    rule: Parameter | None = None
    usual: Any = None
    format: str = GENERAL


_GROUPS = {
    "The pack": [
        _Setting("pack_title", "For the title of the first page", "Sample Bank", "Bank or portfolio"),
        _Setting(
            "as_of",
            "Also dates the rules in force, and maturities given as dates",
            sample_bank.serial(sample_bank.DATE),
            format=_DATE,
        ),
        _Setting(
            "last_date",
            "The date of the tape on the Previous sheet",
            sample_bank.serial(sample_bank.PREVIOUS_DATE),
            "Last quarter's date",
            format=_DATE,
        ),
        _Setting(
            "currency",
            "A label. For a tape in several currencies, give exchange rates on the Tables sheet",
            "EUR",
            "Currency",
        ),
        _Setting(
            "amounts_in",
            "What an amount of 1 on the tape stands for",
            None,
            "The tape's amounts are in",
            Choice("amounts", "", choices=tuple(SCALES)),
            "Units",
        ),
    ],
    "Regulatory capital": [
        _Setting("rules", "Pillar 1 needs more of a tape than the bare IRB formula does", "EU CRR3", usual=_NO_RULES),
        _Setting("approach", "Under Pillar 1 only. If empty, Advanced IRB"),
        _Setting("eur_value", "Under Pillar 1 only, for its thresholds: 1 for a tape in euros, 1000 for thousands", 1),
    ],
    "Economic capital": [
        _Setting("model", "How LGD and drawings move with defaults", "Li-Tunay", usual="Fixed LGD"),
        _Setting("r", "Of Li-Tunay and Miu-Ozdemir. If empty, the example 0.5. Other parameters go below", 0.25),
        _Setting(
            "calibration",
            "Where the parameters came from. Until you say, the pack marks the model as not calibrated",
            None,
            "Source of the calibration",
        ),
        _Setting("confidence", "Of value at risk, over one year", usual=0.999, format="0.00%"),
        _Setting(
            "sector_correlation", "If empty, 1: Basel's single factor. A matrix on the Tables sheet replaces it", 0.75
        ),
        _Setting("country_correlation", "If empty, countries have no factors of their own", 0.8),
        _Setting("copula", "Student's t makes joint defaults more likely", usual="Gaussian"),
        _Setting("groups", "Borrowers of one group then tend to default together", "yes", usual="no"),
        _Setting("mitigation", "Each guaranteed loan is simulated, so thousands of them are slow", usual="no"),
        _Setting(
            "migration",
            "If there is a transition matrix on the Tables sheet",
            None,
            "Count rating migration",
            Flag("migration", ""),
            "yes",
        ),
        _Setting("unrated", "Retail loans often have none. If empty, such a loan stops migration"),
        _Setting("defaulted", "Excluded leaves them out of every figure, RWA too", usual="Included"),
        _Setting(
            "scenarios",
            "Four times as many halve the standard errors, and take four times as long",
            20_000,
            usual=50_000,
            format="#,##0",
        ),
        _Setting("seed", "The same seed gives the same figures", usual=1),
    ],
    "Sensitivities": [
        _Setting(
            "pd_factor", "", None, "Multiply PDs by", declared("PORTFOLIO_EC", "pd_multiplier"), SIZES["pd_factor"]
        ),
        _Setting("lgd_rise", "", None, "Add to LGDs", declared("PORTFOLIO_EC", "lgd_add"), SIZES["lgd_rise"], "0.0%"),
        _Setting(
            "ead_factor",
            "",
            None,
            "Multiply exposures by",
            declared("PORTFOLIO_EC", "ead_multiplier"),
            SIZES["ead_factor"],
        ),
        _Setting(
            "other_confidence",
            "",
            None,
            "Another confidence level",
            declared("PORTFOLIO_EC", "confidence"),
            SIZES["other_confidence"],
            "0.00%",
        ),
    ],
    "Reading the tape": [
        _Setting("strict", "With no, figures are shown beside warnings that nobody has accepted", usual="yes"),
        _Setting("skip_bad_rows", "Leaves them out, with a warning of their exposure", usual="no"),
    ],
}
_CAPTIONS = ("pack_title", "currency", "amounts_in", "calibration")
_TABLES = {
    "transition_matrix": replace(
        TABLES["transition_matrix"], sample=sample_bank.transition_matrix(), only_if='migration<>"no"'
    ),
    "rating_scale": TABLES["rating_scale"],
    "fx_rates": replace(TABLES["fx_rates"], sample=sample_bank.FX_RATES),
    "previous_fx_rates": replace(
        TABLES["fx_rates"],
        title="Last quarter's rates",
        note="The same for the Previous sheet. If empty, this quarter's apply",
        option=None,
        sample=sample_bank.PREVIOUS_FX_RATES,
    ),
    "labels": TABLES["labels"],
    "sector_matrix": TABLES["sector_matrix"],
}


def input_sheets(book: Book) -> None:
    values = _settings_sheet(book)
    mapping_sheet(book, "settings")
    tables_sheet(book, _TABLES)
    _tapes(book)
    _settings_range(book, values)


def _settings_sheet(book: Book) -> dict[str, str]:
    """Returns formula text for each option's value."""
    summary = (
        "Fill in the yellow cells that you need. The sample bank's values apply only while its "
        "loans are on the Tape sheet."
    )
    sheet = book.sheet("Settings", "Settings", summary, widths=(33, 19, 19, 66), one_page=True)
    values = {}
    for group, settings in _GROUPS.items():
        area = sheet.reserve(len(settings) + 1, 4)
        for column, heading in enumerate((group, "Your value", "In force", "")):
            sheet.put(area[0, column], heading, formatted(styles.HEADER, None))
        for row, each in enumerate(settings, 1):
            entry, in_force, look = area[row, 1], area[row, 2], {"num_format": each.format}
            otherwise = constant(each.usual)
            if each.sample is not None:
                otherwise = f"IF(is_sample=1,{constant(each.sample)},{otherwise})"
            if not each.label:
                otherwise = f'IF(ISNUMBER(MATCH("{each.name}",other_names,0)),"",{otherwise})'
            sheet.put(area[row, 0], each.label or option_label(each.name), _TEXT)
            sheet.put(entry, None, formatted(styles.INPUT, None) | look)
            sheet.captions |= {(entry.row, entry.column)} if each.name in _CAPTIONS else set()
            sheet.put(in_force, F(f'IF({entry}="",{otherwise},{entry})'), _TEXT | look)
            sheet.put(area[row, 3], each.note, _NOTE)
            sheet.define(each.name if each.name == "model" else f"your_{each.name}", entry)
            rule = each.rule or (None if each.label else declared("PORTFOLIO_EC", each.name))
            rule = rule.single if isinstance(rule, Range) else rule
            values[each.name] = str(in_force)
            if words := VALUES.get(each.name):
                words = {"": _NO_RULES, **words} if each.name == "rules" else words
                rule = Choice(each.name, "", choices=tuple(words.values()))
                table = ";".join(f'"{label}","{code}"' for code, label in words.items())
                values[each.name] = f'IFERROR(VLOOKUP({in_force},{{{table}}},2,0)&"",{in_force})'
            if isinstance(rule, Choice | Flag | Number):
                sheet.rules.append((entry, rule))
            if each.label:
                sheet.define(each.name, in_force)
                del values[each.name]

    top = sheet.reserve(1, 4)
    for column, heading in enumerate(("Any other option", "Value", "Accepted warnings", "")):
        sheet.put(top[0, column], heading, formatted(styles.HEADER, None))
    area = sheet.reserve(_SPARE_SETTINGS, 4, gap=0)
    yellow_cells(sheet, "other_options", area[:, :2])
    sheet.define("other_names", area[:, 0])
    accepted = yellow_cells(sheet, "accepted_codes", area[:_WARNING_CELLS, 2])
    choices = {"validate": "list", "source": "=open_codes", "show_error": False}
    sheet.finishers.append(lambda _, worksheet: worksheet.data_validation(*accepted.corners, choices))
    notes = (
        "Any other option: its name and value as in the function reference, such as the block "
        "from calibration.xlsx.\n\n"
        "Accepted warnings: once you have looked into one on the Check sheet, choose its code from a cell's list. It "
        "then stops nothing, and shows only in the record. A cell may hold several, with commas between.\n\n"
        "The name “settings” holds all of this sheet, the tables and the mapping. So your own formula, such as "
        "=PORTFOLIO_EC(tape,settings), agrees with the Dashboard."
    )
    sheet.put(area[:, 3], notes, formatted(styles.NOTE, None) | {"valign": "top"})
    codes = '&" "&'.join(f"INDEX(accepted_codes,{row + 1})" for row in range(_WARNING_CELLS))
    named_formula(book, "accepted", f'IF(is_sample=1,"in_default ","")&{codes}')
    scales = ";".join(f'"{label}",{size}' for label, size in SCALES.items())
    named_formula(book, "tape_scale", f"IFERROR(VLOOKUP(amounts_in,{{{scales}}},2,0),1)")
    named_formula(book, "is_live", "1")
    named_formula(book, "this_date", values["as_of"])
    return values


def _tapes(book: Book) -> None:
    header = sample_bank.HEADER
    for name, loans in zip(("Tape", "Previous"), sample_bank.sample_bank(), strict=True):
        sheet = tape_sheet(book, loans, name)
        sheet.widths = [max(7, 1 + max(len(str(row[place] or "")) for row in loans)) for place in range(len(header))]
        print_only(sheet, 45, header.index("LGD"))
        key = name.lower()
        book.names[f"{key}_ids"] = WholeColumn(name, 0, 0, len(loans))
        book.names[f"{key}_sources"] = WholeColumn(name, 0, len(header) - 1, len(loans))
        named_formula(book, f"{key}_has_sample", f'IF(ISNUMBER(MATCH("{sample_bank.SOURCE}",{key}_sources,0)),1,0)')
        first = f'ISNUMBER(MATCH("{loans[1][0]}",{key}_ids,0))'
        named_formula(book, "is_sample" if key == "tape" else "previous_is_sample", f"IF({first},{key}_has_sample,0)")
    sheet.summary = "Last quarter's loans, laid out as on the Tape sheet. Clear it if you have none."
    gaps = {
        "COUNTA(previous)=0": "the Previous sheet is empty. Paste last quarter's tape there",
        "previous_has_sample>is_sample": (
            "the Previous sheet still holds the sample's loans. Clear it, and paste last quarter's tape there"
        ),
        "previous_is_sample<is_sample": "the Tape sheet holds the sample, and the Previous sheet does not",
        '(this_date="")<>(last_date="")': "give both this quarter's date and last quarter's on the Settings sheet",
    }
    named_formula(
        book, "previous_gap", first_reason({test: f"No change is shown: {text}." for test, text in gaps.items()})
    )


def _settings_range(book: Book, values: dict[str, str]) -> None:
    values["sector_correlation"] = f'IF(COUNTA(sector_matrix)>0,"",{values["sector_correlation"]})'
    values["eur_value"] = f'IF(AND(your_eur_value="",{values["rules"]}=""),"",{values["eur_value"]})'
    # An error here stops a user's own formulas for the same reasons as the pack's.
    lines = [
        ('IF(input_fault="","seed",NA())' if name == "seed" else f'"{name}"', value) for name, value in values.items()
    ]
    lines += [('"accept"', "accepted")]
    spare = [[f"INDEX(other_options,{row + 1},{column})" for column in (1, 2)] for row in range(_SPARE_SETTINGS)]
    lines += [(as_it_is(name), as_it_is(value)) for name, value in spare]
    options_range(book, [(F(name), F(value)) for name, value in lines], _TABLES, {"settings": 0})
    faults = {
        "COUNTA(tape)=0": "the Tape sheet is empty. Paste your loans there, from cell A1, with their header row.",
        "tape_has_sample>is_sample": (
            "the Tape sheet still holds part of the sample. Select the whole sheet, delete its "
            "contents, and paste again."
        ),
    }
    faults |= table_faults(book, _TABLES)
    faults[runs_over(book, "other_options", sideways=False)] = (
        "the other options on the Settings sheet run past their yellow cells, or rows were inserted or deleted there."
    )
    named_formula(book, "input_fault", first_reason(faults))
