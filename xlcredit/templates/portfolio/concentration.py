"""The pack's third page: what concentration costs, and the names and sectors that take the most capital."""

from xlcredit.analysis.capital.contributions import OTHERS
from xlcredit.templates.kit import Book, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, PERCENT1
from xlcredit.templates.portfolio import page
from xlcredit.templates.portfolio.figures import NAMES, Figures, Result
from xlcredit.templates.portfolio.page import CHANGE, ERROR, GAP, MONEY, derived, figure

_ROWS = {
    "benchmark": "A well-diversified book",
    "country": "Added by countries",
    "sector": "Added by sectors",
    "name": "Added by large names",
    "ec": "Economic capital",
}


def draw(book: Book, figures: Figures) -> None:
    summary = "Add-ons for names, sectors and countries, and the borrowers and sectors ranked by their capital."
    sheet = page.new_page(book, "Concentration", "Where the capital sits", summary)
    sheet.section("What concentration costs")
    columns = [("", 3, None), ("Capital", 1, MONEY), ("Standard error", 1, ERROR), ("Effective number", 1, DECIMAL1)]
    columns += [("    The largest exposure", 4, None), ("Its share", 1, PERCENT1), ("Share of top ten", 1, PERCENT1)]
    table, result = page.grid(sheet, columns, len(_ROWS)), figures.concentration
    for row, (step, label) in enumerate(_ROWS.items()):
        is_total, name = step in ("benchmark", "ec"), result.find(step, "largest")
        number, *shares = (
            figure(result.find(step, key), 1) for key in ("effective_number", "largest_share", "top_share")
        )
        indices = [number, derived(f'"    "&IF({name}="",{GAP},{name})'), *shares]
        cells = [
            label,
            figure(result.find(step)),
            figure(result.find(step, "se")),
            *([None] * 4 if is_total else indices),
        ]
        table.fill(row, cells, total=is_total, amounts=MONEY if is_total else CHANGE)
    text = (
        "The diversified book has the same loans, in small pieces spread evenly. The bridge starts from Basel's single "
        "factor instead, so its steps differ. The effective number is 1 ÷ the Herfindahl index of performing "
        "exposure. A dash is not measured: the add-on needs a sector or country on the tape, and a correlation "
        "below 1 between them."
    )
    page.note(sheet, page.quote(text), result, rows=3)
    sheet.section(f"The {NAMES} borrowers that take the most economic capital")
    _ranking(sheet, "Borrower", figures.names, figures)
    text = (
        "A borrower's capital is its share of the book's, in proportion to its loss in the worst "
        "years above its expected loss."
    )
    page.note(sheet, page.quote(text), figures.names, rows=1)
    sheet.section("Economic capital by sector")
    page.note(
        sheet, 'IF(ready>has_sectors,"The tape has no sectors.","Ranked by economic capital.")', figures.sectors, rows=1
    )
    _ranking(sheet, "Sector", figures.sectors, figures)


def _ranking(sheet: Sheet, title: str, shares: Result, figures: Figures) -> None:
    columns = [
        (title, 4, None),
        ("Exposure", 1, MONEY),
        ("Share of exposure", 1, PERCENT1),
        ("Expected loss", 1, "#,##0.00"),
    ]
    columns += [("Economic capital", 1, "#,##0.00"), ("Standard error", 1, ERROR), ("Share of capital", 1, PERCENT1)]
    rows, summary = shares.block.body.rows, figures.summary
    table = page.grid(sheet, [*columns, ("Capital as a share of its exposure", 2, PERCENT1)], rows)
    for row in range(rows):
        name, ead, el, ec, error = (shares[key][row] for key in ("name", "ead", "el", "ec", "ec_se"))
        parts: list[tuple[object, object]] = [
            (ead, "unit"),
            (ead, summary.find("ead")),
            (el, "unit"),
            (ec, "unit"),
            (error, "unit"),
        ]
        parts += [(ec, summary.find("ec")), (ec, ead)]
        cells = [F(f'IF(ISNUMBER({ead}),IFERROR({amount}/{per},{GAP}),"")') for amount, per in parts]
        table.fill(row, [F(f'IF(ISNUMBER({ead}),IF({name}="{OTHERS}","All others",{name}),"")'), *cells], ruled=False)
    rule = {"bottom": 1, "bottom_color": styles.RULE}
    is_filled = f'=$A{table.body.row + 1}<>""'
    sheet.conditions.append((table.body, {"type": "formula", "criteria": is_filled, "format": rule}))
