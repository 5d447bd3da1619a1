"""The sheet of stress.xlsx on a single year: of a given severity, behind a given loss, and after what-if shocks."""

from collections.abc import Mapping

from xlsxwriter.utility import xl_rowcol_to_cell

from xlcredit.analysis.capital.stress import QUANTILE, QUANTILES
from xlcredit.models.factor_model import SECTOR_CORRELATION
from xlcredit.parameters import Text
from xlcredit.templates.common.hidden_results import found_in, hidden_result
from xlcredit.templates.common.messages import show_message
from xlcredit.templates.kit import (
    Axis,
    Chart,
    Column,
    Input,
    Ref,
    Sheet,
    as_it_is,
    declared,
    pairs,
    reason_for,
    styles,
    warning_of,
    with_options,
)
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL2, GENERAL, PERCENT, PERCENT0, PERCENT1, SIGNED1, WHOLE

SUMMARY = "Losses in a year of a given severity, the year that a given loss takes, and capital after what-if shocks."
WIDTHS = (40, 14, 15, 15, 15, 15, 15, 11, 14, 11, 11)
_COLUMNS = len(WIDTHS)
_LISTED, _NAMES, _SUMMARY_ROWS = 10, 10, 40
_MEASURES = {
    "probability": ("Chance of this loss or more", "0.000%"),
    "return_period": ("Once in so many years", WHOLE),
    "mean_loss": ("Mean loss in such a year", WHOLE),
    "migration_loss": ("    of which from changes of rating", WHOLE),
    "loss_at_fixed_lgd": ("Its defaults alone, at the tape's LGD", WHOLE),
    "default_rate": ("Share of borrowers in default", PERCENT),
    "ead_default_rate": ("Share of exposure in default", PERCENT),
}
_WHAT_IFS = [
    ("The book as it is", None, None, None, None, None),
    ("PDs double", 2, None, None, None, None),
    ("LGDs rise by 10 points", None, 0.1, None, None, None),
    ("Real estate slumps", 3, 0.15, None, "Sector", "Real estate"),
    ("Energy grows by half", None, None, 1.5, "Sector", "Energy"),
    (None, None, None, None, None, None),
]


def _call(function: str, **options: object) -> str:
    return f"PORTFOLIO_{function}(tape,common{pairs(sector_correlation='between', **options)})"


def fill(sheet: Sheet, workings: Sheet) -> None:
    sheet.text(
        "These figures are simulated, with the tape's asset correlations or else Basel's, and use no macro model."
    )
    sheet.form(
        [
            Input(
                SECTOR_CORRELATION,
                "Correlation between sectors",
                0.75,
                DECIMAL2,
                name="between",
                note="With 1, all sectors share one factor",
            ),
            Input(declared("PORTFOLIO_REVERSE_STRESS", "loss"), "Loss to explain", 20_000_000, WHOLE),
        ],
        note_columns=4,
    )
    _severities(sheet, workings)
    _reverse(sheet, workings)
    _what_ifs(sheet, workings)


def _severities(sheet: Sheet, workings: Sheet) -> None:
    sheet.section("A year of a given severity", "All sectors have a year that is worse than this share of years.")
    call, keys = _call("STRESS", quantile="severities"), ("quantile", "factor", "el", "sd", "var", "el_se")
    linked, fixed = (
        hidden_result(workings, each, keys, len(QUANTILES)) for each in (call, with_options(call, model='"fixed"'))
    )
    table = sheet.table(
        {
            "quantile": Column("Worse than", list(QUANTILES), PERCENT1, QUANTILE),
            "el": Column("Mean loss", F(f"INDEX({linked['el']},[#])"), WHOLE),
            "se": Column("Standard error", F(f"INDEX({linked['el_se']},[#])"), WHOLE),
            "fixed": Column("Without the link", F(f"INDEX({fixed['el']},[#])"), WHOLE),
        }
    )
    sheet.define("severities", table["quantile"])
    axes = Axis("Worse than this share of years", PERCENT1), Axis("Mean loss", WHOLE, low=0)
    chart = Chart("column", "Mean loss by severity", *axes, table.series("quantile", "el", "fixed"))
    sheet.chart(chart, f"E{table.header.row + 1}", width=680, height=380)
    show_message(sheet, linked.header[0, 0], warning_of(call), _COLUMNS)


def _reverse(sheet: Sheet, workings: Sheet) -> None:
    call = _call("REVERSE_STRESS", loss="loss", top=_NAMES)
    formats = {"measure": None, "value": "#,##0.0000", "se": "#,##0.0000"}
    found = workings.result(call, formats, 20 + _LISTED + _NAMES, padded=True, cut=True, notice=False, title="The loss")
    sheet.section("The year behind the loss", "A reverse stress test. A sector's factor is in standard deviations.")

    def measures(column: str) -> list[F]:
        cells = {name: found_in(found, name, column) for name in _MEASURES}
        # Without a transition matrix there is no such row.
        cells["migration_loss"] = f'IFERROR({cells["migration_loss"]},"–")'
        return [F(cell) for cell in cells.values()]

    forms = [form for _, form in _MEASURES.values()]
    table = sheet.table(
        {
            "what": Column("Measure", [label for label, _ in _MEASURES.values()]),
            "value": Column("Estimate", measures("value"), forms),
            "se": Column("Standard error", measures("se"), forms),
        }
    )
    sheet.define("return_period", table["value"][1])
    for prefix, header, title, form, rows, column in (
        ("factor", f"Sector, first {_LISTED}", "Its factor", DECIMAL2, _LISTED, "E"),
        ("default", "Borrower", "Chance of default", PERCENT1, _NAMES, "I"),
    ):
        # Each name stands after its prefix and a colon. Sectors that move as one have one factor, with no name.
        labels = [found["measure"][row] for row in range(found.body.rows)]
        flags = [F(f'IF(LEFT({each}&":",{len(prefix) + 1})="{prefix}:",1,0)') for each in labels]
        counted = workings.table({"is": Column(header, flags, GENERAL)}, at="beside")["is"]
        place = f"MATCH(1,{counted},0)+[#]-1"
        label = f"INDEX({found['measure']},{place})"
        name = f'IF({label}="factor","All",RIGHT({label},LEN({label})-{len(prefix) + 2}))'
        listed = sheet.table(
            {
                "name": Column(header, F(f'IFERROR(IF([#]<=SUM({counted}),{name},""),"")')),
                "value": Column(title, F(f'IF([name]="","",INDEX({found["value"]},{place}))'), form),
                "se": Column("Standard error", F(f'IF([name]="","",INDEX({found["se"]},{place}))'), form),
            },
            rows=rows,
            at=f"{column}{table.header.row + 1}",
        )
        for row in range(rows):
            sheet.styles[listed.body.row + row, listed.body.column] |= styles.SHRUNK
    show_message(sheet, found.header[0, 0], warning_of(call), _COLUMNS)


def _what_ifs(sheet: Sheet, workings: Sheet) -> None:
    sheet.section("What if", "Each case changes every loan, or only those with a label in one of the tape's columns.")
    names, *values = zip(*_WHAT_IFS, strict=True)
    shocks = {
        "pd_multiplier": ("PD times", DECIMAL1),
        "lgd_add": ("LGD plus", PERCENT0),
        "ead_multiplier": ("EAD times", DECIMAL1),
        "column": ("Only where", None),
        "label": ("Is", None),
    }
    columns = {"name": Column("Case", names, None, Text("case", "A name for the row", None))}
    for (option, (header, form)), cells in zip(shocks.items(), values, strict=True):
        rule = declared("PORTFOLIO_SUMMARY", option) if form else Text(option, header, None)
        columns[option] = Column(header, cells, form, rule)

    cases = sheet.table(columns)
    calls = [_what_if(workings, {option: cases[option][row] for option in shocks}) for row in range(len(names))]
    runs = [
        hidden_result(workings, call, ("measure", "value", "se"), _SUMMARY_ROWS, f'{cases["name"][row]}<>""')
        for row, call in enumerate(calls)
    ]

    def figures(measure: str, column: str) -> list[F]:
        return [F(f'IF({cases["name"][row]}="","",{found_in(run, measure, column)})') for row, run in enumerate(runs)]

    sheet.table(
        {
            "el": Column("Expected loss", figures("el", "value"), WHOLE),
            "el_se": Column("Standard error", figures("el", "se"), WHOLE),
            "ec": Column("Capital (EC)", figures("ec", "value"), WHOLE),
            "ec_se": Column("Standard error", figures("ec", "se"), WHOLE),
            "change": Column("EC against the first", F('IF(ISTEXT([ec]),"",[ec]/INDEX([ec:],1)-1)'), SIGNED1),
        },
        at=xl_rowcol_to_cell(cases.header.row, cases.header.right + 1),
    )
    # A line for each case, which is empty unless the case stops or has a warning that the first case lacks.
    warnings = workings.table(
        {
            "cause": Column(
                "The what-ifs' warnings",
                [
                    F(f'IF({cases["name"][row]}="","",{_cause(run.header[0, 0], call)})')
                    for row, (run, call) in enumerate(zip(runs, calls, strict=True))
                ],
            )
        }
    )["cause"]
    for row in range(len(runs)):
        is_new = f'AND({warnings[row]}<>"",{warnings[row]}<>{warnings[0]})' if row else f'{warnings[0]}<>""'
        text = f'IF({is_new},"Warning: "&{cases["name"][row]}&": "&{warnings[row]},"")'
        sheet.highlight(sheet.band(F(text), styles.NOTE), "Warning", styles.ALERT)
    sheet.band(
        "To project a changed book, put the manual's what-if options in the spare rows of Settings.", styles.NOTE
    )


def _what_if(workings: Sheet, cells: Mapping[str, Ref]) -> str:
    """The options stand in cells of their own, since Excel can enter and explain only a short call."""
    sizes = dict(cells)
    column, label = sizes.pop("column"), sizes.pop("label")
    given = {option: as_it_is(cell) for option, cell in sizes.items()}
    given["where"] = f'IF({column}&{label}="","",{column}&"="&{label})'
    row = workings.reserve(1, len(given), gap=0)
    copies = {option: workings.put(row[0, place], F(text), {}) for place, (option, text) in enumerate(given.items())}
    return _call("SUMMARY", **copies)


def _cause(first_cell: Ref, call: str) -> str:
    return f"IF(ISERROR({first_cell}),{reason_for(first_cell)},{warning_of(call, prefix='')})"
