"""pricing.xlsx: whether each deal in a pipeline pays for its capital, and whether the deals fit the limits."""

from xlcredit.templates.common.long_lists import pasted_tape
from xlcredit.templates.common.settings_form import SettingsForm
from xlcredit.templates.kit import Book
from xlcredit.templates.pricing import figures, inputs, views


def build() -> Book:
    book = Book("Does this deal pay?")
    about = "Each deal's capital, the spread that it needs and its return, as if it alone were added to the tape."
    pricing = book.sheet("Pricing", "Deal pricing", about, widths=views.PRICING_WIDTHS, one_page=True)
    about = "Exposure at default against each limit: today, and if all the deals were done. The fullest come first."
    limits = book.sheet("Limits", "Limits", about, widths=views.LIMITS_WIDTHS, one_page=True)
    results = figures.results(book)
    inputs.deals_sheet(book)
    pasted_tape(book, inputs.sample_book())
    inputs.limits_sheet(book)
    form = SettingsForm(book)
    answer = views.draw_pricing(pricing, results, form, book.workings())
    views.draw_limits(limits, results)
    inputs.settings_sheet(book, form)
    book.cover(
        "What capital would each deal take, given the loans that we have? What spread does it need, does its margin "
        "earn our hurdle, and is there room for it under our limits?",
        answer,
        "The tape, the deals and the limits that come with this workbook are synthetic, and the settings are examples. "
        "A deal's capital is its share of the book's economic capital, by the same rule as in portfolio.xlsx.",
        [
            "Clear the Tape sheet and paste your own loans there, with their header row, in any column order.",
            "Check on Mapping how they are read. A mapping that you confirmed in portfolio.xlsx can be pasted there.",
            "Enter the deals on the Deals sheet. A deal to a borrower on the tape must have that borrower's name.",
            "Set the hurdle and the costs on the Pricing sheet, and the model on the Settings sheet.",
            "For a deal's term to count in its capital, paste a rating transition matrix on the Tables sheet.",
            "Enter your limits on the sheet Your limits. If figures are missing, the reason is written above them.",
        ],
    )
    return book
