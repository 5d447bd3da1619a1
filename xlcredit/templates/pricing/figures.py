"""The calls of the functions, once each, for the Pricing and Limits sheets to draw on, and the list of all deals."""

from dataclasses import dataclass

from xlcredit.analysis.capital import limits, pricing
from xlcredit.templates.common.long_lists import listing, print_first_rows, unrule
from xlcredit.templates.kit import Block, Book, Ref, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import PERCENT, PERCENT1, PERCENT3, WHOLE, formatted
from xlcredit.templates.pricing.inputs import MOST_DEALS, PRINTED_DEALS

# For each column that limits are set on, how many are shown.
LIMITS_SHOWN = {"borrower": 12, "sector": 12, "country": 10}
# How many standard errors from the hurdle a return must be for a verdict.
NOISE = 2
SIGNED = "#,##0;-#,##0"
_ERROR = '"± "{};;"exact"'
DEAL_COLUMNS: dict[str, tuple[str, str | None]] = {
    "id": ("Deal", None),
    "el": ("Expected loss", WHOLE),
    "ec": ("Economic capital", WHOLE),
    "ec_se": ("Its standard error", _ERROR.format(WHOLE)),
    "rwa": ("Risk-weighted assets", WHOLE),
    "required_spread": ("Spread needed", PERCENT),
    "raroc": ("RAROC", PERCENT1),
    "ead": ("Exposure at default", WHOLE),
    "margin": ("Margin", PERCENT),
    "capital": ("Capital used", WHOLE),
    "economic_profit": ("Economic profit", SIGNED),
    "el_se": ("Standard error of loss", _ERROR.format(WHOLE)),
    "required_spread_se": ("Standard error of spread", _ERROR.format(PERCENT3)),
    "raroc_se": ("Standard error of RAROC", _ERROR.format(PERCENT)),
}


@dataclass(frozen=True)
class ResultBlock:
    """`notice` is the cell with the reason for an error, or the warning."""

    table: Block
    notice: Ref


@dataclass(frozen=True)
class Results:
    deals: ResultBlock
    verdicts: Ref
    limits: dict[str, ResultBlock]


def results(book: Book) -> Results:
    about = "Every deal's figures, with their standard errors."
    sheet = book.sheet(
        "All deals", "All the deals", about, widths=(12, 13, 12, 13, 14, 9, 9, 13, 9, 12, 11, 10, 10, 10, 17)
    )
    call = 'PORTFOLIO_PRICE(tape,terms,"new",deals)'
    deals = ResultBlock(
        *listing(sheet, call, {key: DEAL_COLUMNS[key] for key in pricing.COLUMNS}, MOST_DEALS, cut=False)
    )
    verdicts = _verdicts(sheet, deals.table)
    print_first_rows(sheet, verdicts, PRINTED_DEALS)
    formats = {name: PERCENT1 if name.startswith("use") else WHOLE for name in limits.COLUMNS[:-2]}
    workings, by_column = book.workings(), {}
    for by, top in LIMITS_SHOWN.items():
        workings.section(f"Limits by {by}")
        own = f'"by","{by}","limits",{by}_limits,"default_limit",{by}_limit,"top",{top}'
        columns = {"label": None, **formats, "status": None, "deals": None}
        table = workings.result(f'PORTFOLIO_LIMITS(tape,settings,"new",deals,{own})', columns, top, padded=True)
        by_column[by] = ResultBlock(table, Ref(workings.name, table.header.row - 2, 0))
    return Results(deals, verdicts, by_column)


def _verdicts(sheet: Sheet, table: Block) -> Ref:
    raroc, se = table["raroc"], table["raroc_se"]
    cells = Ref(sheet.name, raroc.row, table.body.right + 1, raroc.rows)
    sheet.put(Ref(sheet.name, sheet.frozen_rows - 1, cells.column), "Verdict", formatted(styles.HEADER, None))
    verdict = f'IF(ABS({raroc}-hurdle)<{NOISE}*{se},"Too close to call",IF({raroc}>=hurdle,"Pays","Does not pay"))'
    sheet.placed.append(cells)
    sheet.put(cells, F(f'IF(ISNUMBER({raroc}),{verdict},"")', array=True), formatted(styles.CELL, None))
    unrule(sheet, cells, wrap=False)
    colour_verdicts(sheet, cells)
    return cells


def colour_verdicts(sheet: Sheet, cells: Ref) -> None:
    for word, style in (("Pays", styles.GOOD), ("Too close", styles.DOUBTFUL), ("Does not", styles.BAD)):
        sheet.highlight(cells, word, style)
