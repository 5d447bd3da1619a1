"""The pricing workbook's inputs: the deals, the limits and the settings."""

from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlcredit.portfolio.sample import sample_tape
from xlcredit.templates.common.long_lists import print_first_rows
from xlcredit.templates.common.made_up import link_is_an_example, name_made_up_inputs
from xlcredit.templates.common.paste_area import warn_of_overflow
from xlcredit.templates.common.settings_form import COPULAS, MODELS, RULES, UNRATED, Setting, SettingsForm
from xlcredit.templates.common.tape_tables import TABLES
from xlcredit.templates.kit import Book, Input, declared, styles
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL2, PERCENT, PERCENT0, TEXT, WHOLE

MOST_DEALS, PRINTED_DEALS = 2000, 25
_MOST_LIMITS, _DEAL_COLUMNS = 2000, 60
_CAPITAL = {"Economic": "ec", "Regulatory": "regulatory", "The higher": "higher"}
# Set on the Pricing sheet.
TERMS = [
    Setting(
        "hurdle",
        "Hurdle",
        0.12,
        "The yearly return, after tax, that a deal's capital must earn",
        PERCENT,
        name="hurdle",
    ),
    Setting("cost", "Operating cost", 0.002, "A year's, as a share of exposure", PERCENT, name="cost"),
    Setting("tax_rate", "Tax rate", 0.25, "On a deal's profit", PERCENT, name="tax_rate"),
    Setting(
        "capital_return",
        "Return on capital",
        0.02,
        "The yearly rate that the capital itself earns",
        PERCENT,
        name="capital_return",
    ),
    Setting("capital", "Capital to use", "Economic", "What must earn the hurdle", name="capital", words=_CAPITAL),
    Setting(
        "capital_ratio",
        "Capital ratio",
        None,
        "Regulatory capital as a share of risk-weighted assets. If empty, 8%",
        PERCENT,
        name="capital_ratio",
    ),
]
_SETTINGS = [
    Setting("model", "Model", "Li-Tunay", "How LGD and EAD move with defaults", words=MODELS),
    Setting(
        "r",
        "Strength of the link",
        None,
        "Of Li-Tunay and Miu-Ozdemir. If empty, 0.5: an example, not an estimate",
        DECIMAL2,
    ),
    Setting("confidence", "Confidence level", 0.999, "Of economic capital, over one year", PERCENT),
    Setting("scenarios", "Simulated years", 200_000, "Four times as many halve the standard errors", WHOLE),
    Setting("seed", "Seed", 1, "The same seed gives the same figures"),
    Setting(
        "sector_correlation",
        "Correlation between sectors",
        0.75,
        "If empty, 1: Basel's single factor. A matrix on Tables replaces it",
        DECIMAL2,
    ),
    Setting(
        "country_correlation",
        "Correlation between countries",
        None,
        "If empty, countries have no factors of their own",
        DECIMAL2,
    ),
    Setting("copula", "Copula", "Gaussian", "Student's t makes joint defaults more likely", words=COPULAS),
    Setting("groups", "Connected groups", "no", "With yes, borrowers of one group tend to default together"),
    UNRATED,
    Setting("mitigation", "Guarantees", "no", "With yes, the tape's guarantors count"),
    Setting(
        "rules",
        "Rules for RWA",
        "IRB formula only",
        "Pillar 1 under Basel III or CRR3 needs more of a tape than the formula does",
        words=RULES,
    ),
]
# For each column that limits are set on: its title, the limit of any label, and the labels with their own.
LIMITS: dict[str, tuple[str, float, dict[str, float]]] = {
    "borrower": ("Name", 30_000_000, {"B0239": 40_000_000}),
    "sector": ("Sector", 150_000_000, {"Real estate": 270_000_000, "Manufacturing": 200_000_000}),
    "country": ("Country", 175_000_000, {"Germany": 400_000_000, "France": 250_000_000}),
}
_SPARE_SETTINGS = 10
_COUNTRIES = ("Germany", "France", "Germany", "Italy", "Netherlands", "Germany", "France", "Spain")
# Each deal's borrower, or else that borrower's place on the tape by size; and then its EAD, LGD, maturity and margin.
_DEALS: list[tuple[Any, ...]] = [
    (("Alder Tools", "Manufacturing", "Germany", "BBB", 0.002), 2_000_000, 0.40, 5, 0.0110),
    (("Birch Foods", "Trade", "France", "BB", 0.009), 1_500_000, 0.45, 3, 0.0195),
    (("Cedar Homes", "Real estate", "Spain", "BB+", 0.005), 6_000_000, 0.25, 7, 0.0120),
    (("Dogwood Freight", "Transport", "Italy", "BB-", 0.016), 3_000_000, 0.35, 5, 0.0180),
    (("Elm Power", "Energy", "Netherlands", "BBB", 0.002), 12_000_000, 0.35, 10, 0.0150),
    (("Fir Builders", "Construction", "Germany", "B+", 0.028), 1_000_000, 0.45, 2, 0.0425),
    (("Gorse Software", "Services", "France", "B", 0.055), 800_000, 0.55, 3, 0.0450),
    (("Hazel Estates", "Real estate", "Germany", "BBB", 0.002), 9_000_000, 0.25, 8, 0.0085),
    (0, 5_000_000, 0.40, 5, 0.0100),
    (3, 4_000_000, 0.35, 4, 0.0130),
]


def sample_book() -> list[list[Any]]:
    header, *rows = sample_tape()
    return [[*header, "country"], *([*row, _COUNTRIES[int(row[1][1:]) % len(_COUNTRIES)]] for row in rows)]


def _sample_deals() -> list[list[Any]]:
    header, *rows = sample_book()
    loans = [dict(zip(header, row, strict=True)) for row in rows if row[header.index("asset_class")] == "corporate"]
    loans.sort(key=lambda loan: -loan["drawn"])
    deals = []
    for number, (who, *terms) in enumerate(_DEALS, 1):
        if isinstance(who, int):
            who = [loans[who][name] for name in ("borrower", "sector", "country", "rating", "pd")]
        deals.append([f"D{number:02}", *who[:3], "corporate", *who[3:], *terms, None])
    return deals


def deals_sheet(book: Book) -> None:
    about = (
        "The deals to price, in the tape's unit of money. The margin is a year's income over the cost of funds, fees "
        "included, as a share of the exposure at default (EAD). A deal needs a currency only if Tables has exchange "
        "rates. Any other column of a tape, such as Group or Turnover, may be added on the right."
    )
    sheet = book.sheet("Deals", "The deals", about, widths=(9, 20, 17, 15, 14, 10, 10, 14, 10, 15, 11, 11))
    notice = sheet.reserve(1, 11, gap=0)
    formats = dict.fromkeys(("ID", "Borrower", "Sector", "Country", "Asset class", "Rating"), TEXT)
    # Unlike a tape's headings, so that the mapping's units for the tape do not apply to them.
    formats |= {"Deal PD": PERCENT, "Deal EAD": WHOLE, "Deal LGD": PERCENT0, "Deal maturity (years)": DECIMAL1}
    formats |= {"Margin": PERCENT, "Currency": TEXT}
    deals = sheet.data("deals", formats, _sample_deals(), MOST_DEALS)
    book.names["deals"] = sheet.paste_areas[-1] = replace(deals.whole, columns=_DEAL_COLUMNS)
    warn_of_overflow(sheet, notice, "deals_overflow", deals)
    print_first_rows(sheet, deals.body, PRINTED_DEALS)


def limits_sheet(book: Book) -> None:
    about = "Limits on exposure at default. A name, sector or country that is not listed has the standard limit."
    sheet = book.sheet("Your limits", "Your limits", about, widths=(24, 15, 3) * 2 + (24, 15))
    rule, guards = declared("PORTFOLIO_LIMITS", "default_limit"), sheet.reserve(2, 8, gap=0)
    for place, (by, (title, standard, own)) in enumerate(LIMITS.items()):
        field = Input(rule, "Standard limit", standard, WHOLE, name=f"{by}_limit")
        sheet.form([field], at=xl_rowcol_to_cell(guards.bottom + 1, 3 * place), note_columns=0)
        formats = {title: TEXT, "Limit": WHOLE}
        data = sheet.data(f"{by}_list", formats, [*own.items()], _MOST_LIMITS, rules={"Limit": rule}, at="under")
        sheet.define(f"{by}_limits", data.body)
        warn_of_overflow(sheet, guards[:, 3 * place : 3 * place + 2], f"{by}_overflow", data)
    print_first_rows(sheet, data.body, 20)


def settings_sheet(book: Book, form: SettingsForm) -> None:
    about = "The model of the book's capital. An empty cell leaves a setting at its default."
    sheet = book.sheet("Settings", "Settings", about, widths=(30, 18, 76), one_page=True)
    form.begin("settings")
    form.add(sheet, "PORTFOLIO_PRICE", _SETTINGS)
    advice = "Spare rows, for any other option's name and value, or for the block from calibration.xlsx."
    spare_names = form.spare(sheet, _SPARE_SETTINGS, advice)
    reason = "the option {} on Settings would apply to the deals too. Give the tape's units on Mapping instead."
    form.finish(sheet, [*TABLES], refused={option: reason.format(option) for option in ("percent", "units")})
    tests = {"the strength of the link": link_is_an_example("set_model", 'set_r=""', spare_names)}
    for by, (title, standard, _) in LIMITS.items():
        tests[f"the standard limit by {title.lower()}"] = f"{by}_limit={standard}"
    name_made_up_inputs(book, sample_book(), tests)
    sheet.band("The hurdle and the costs are on the Pricing sheet.", styles.NOTE)
