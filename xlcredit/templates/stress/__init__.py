"""stress.xlsx: a macro model of a pasted history, a tape's projection along scenarios, and one-year stress tests."""

from xlcredit.templates.kit import Book
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.stress import inputs, model, one_year, projection


def build() -> Book:
    book = Book("Stress tests and projections")
    results = book.sheet("Projection", "The book along a scenario", projection.SUMMARY, widths=projection.WIDTHS)
    results.portrait = True
    comparison = book.sheet(
        "Comparison", "The scenarios side by side", projection.COMPARISON, widths=(37, *[17] * 7), one_page=True
    )
    year = book.sheet("One year", "One bad year", one_year.SUMMARY, widths=one_year.WIDTHS)
    fit = book.sheet("Model", "The macro model", model.SUMMARY, widths=model.WIDTHS, one_page=True)
    paths = inputs.add(book)
    summary = "The projection and the macro model as the functions return them, to copy or to refer to. Also hidden."
    workings = book.workings()
    figures = book.sheet("Figures", "The figures in full", summary, widths=(24, *[13] * 27))
    figures.hidden = True
    projection.fill(results, figures, workings)
    model.fill(fit, figures, workings)
    one_year.fill(year, workings)
    projection.compare(comparison, workings, paths)
    book.cover(
        "What would a recession do to this book's losses, provisions and RWA, and what would it take to lose a given "
        "amount?",
        F(
            'IFERROR("In the scenario "&chosen&" the book is charged "&FIXED(total_charge,0)&" over "&years_shown&'
            '" years, or "&FIXED(total_charge_unlinked,0)&" if LGD does not follow the economy. Provisions go from "&'
            'FIXED(ecl_today,0)&" to a peak of "&FIXED(peak_ecl,0)&", and RWA peaks "&FIXED(100*rwa_rise,0)&'
            '"% above today\'s.","The projection stopped: its sheet says why.")&'
            'IFERROR(" A one-year loss of "&FIXED(loss,0)&" or more comes once in "&FIXED(return_period,0)&'
            '" years.","")'
            '&IF(projection_warning="",""," Read the warning on Projection.")'
        ),
        "The history, the scenarios and the tape that ship here are synthetic, and the settings are examples, not "
        "estimates. The manual's page on projections gives the method.",
        [
            "Paste your loans on Tape, and check on Mapping how they are read. A mapping that you confirmed in "
            "portfolio.xlsx can be pasted there, and its tables on Tables.",
            "Paste your default rates and macro variables on History, yearly or quarterly.",
            "On Model choose the variables, and read the fit, its back-test and any warning.",
            "Paste your scenarios on Scenarios, and review Settings.",
            "Type a scenario's name at the top of Projection. Comparison shows them all, and the ECL that they weight.",
            "One year needs the tape alone: years of a given severity, the year behind a given loss, and what-ifs.",
        ],
    )
    return book
