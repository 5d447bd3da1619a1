"""The pack's pages in order, which the workbook and the report share."""

from dataclasses import dataclass

from xlcredit.templates.kit import Book, Formula
from xlcredit.templates.portfolio import capital, checks, concentration, dashboard, pillar1, record, stress
from xlcredit.templates.portfolio.figures import Figures

TITLE = "A risk committee's pack on credit risk capital"


@dataclass(frozen=True)
class Room:
    """How many lines of each kind there is room for. The report knows them; the workbook must allow for any tape."""

    record: int = 600
    settings: int = 44
    warnings: int = 14
    columns: int = 44
    tables: int = 44
    check: int = 1000
    printed_findings: int = checks.PRINTED_ROWS
    # With no rules, that page would hold only dashes.
    has_pillar1: bool = True


def draw_pack(book: Book, room: Room) -> tuple[Formula, Figures]:
    """Returns the pack's finding in words, and the results that it rests on."""
    figures = Figures(book, room.record)
    finding = dashboard.draw(book, figures)
    for page in (capital, concentration, stress, *[pillar1] * room.has_pillar1):
        page.draw(book, figures)
    record.draw(book, figures, vars(room))
    checks.check_sheet(book, figures, room.check, room.printed_findings)
    return finding, figures
