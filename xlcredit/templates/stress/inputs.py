"""The input sheets of stress.xlsx, with their synthetic samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from xlcredit.functions.wording import option_label
from xlcredit.portfolio.sample import sample_tape
from xlcredit.templates.common.long_lists import pasted_tape, print_first_rows
from xlcredit.templates.common.made_up import is_as_shipped, link_is_an_example, name_made_up_inputs
from xlcredit.templates.common.paste_area import warn_of_overflow
from xlcredit.templates.common.settings_form import APPROACHES, MODELS, RULES, UNRATED, Setting, SettingsForm
from xlcredit.templates.kit import Block, Book, Ref, styles
from xlcredit.templates.kit.styles import (
    DECIMAL1,
    DECIMAL2,
    GENERAL,
    PERCENT,
    PERCENT0,
    PERCENT1,
    TEXT,
    WHOLE,
)

HISTORY_ROWS = 200
_SCENARIO_ROWS, _SAMPLE_ROWS, _MACRO_COLUMNS = 400, 200, 20
_PRINTED_ROWS = 40
_LINK = 0.15
_MACRO = dict.fromkeys(
    ("GDP growth", "Unemployment", "House price growth", "Commercial property price growth"), DECIMAL1
)
# Each scenario's weight, and then its years of each of _MACRO.
_SCENARIOS = {
    "Base": (0.55, [1.8, 2, 2, 2, 2], [5.6, 5.6, 5.6, 5.6, 5.6], [3, 3, 3, 3, 3], [2, 2, 2, 2, 2]),
    "Upside": (0.15, [3.2, 3, 2.5, 2, 2], [5.2, 4.9, 4.8, 4.8, 4.8], [6, 5, 4, 3, 3], [5, 4, 3, 2, 2]),
    "Downside": (0.2, [-0.5, 0.3, 1.5, 2, 2], [6.5, 7.1, 7.1, 6.9, 6.6], [-5, -4, 1, 3, 3], [-8, -6, 0, 2, 2]),
    "Severe": (0.1, [-2.4, -1.6, 0.6, 2, 2.6], [7.3, 8.9, 9.4, 9.1, 8.5], [-13, -14, -3, 3, 4], [-18, -17, -5, 2, 4]),
}
# Each range of options holds those after it too: its heading, its spare rows and its settings.
_SETTINGS = {
    "setup": (
        "The projection",
        0,
        [
            Setting(
                "balance_sheet",
                "Balance sheet",
                "Static",
                "Static replaces each loan that is repaid or written off. Run-off makes no new loan",
                words=("Static", "Run-off"),
            ),
            Setting("foresight", "Provisions foresee the scenario", "yes", "With no, they learn of it year by year"),
            Setting(
                "reversion_years",
                "Years to return to normal",
                2,
                "For how long provisions expect the last known year to linger",
            ),
            Setting("write_off_years", "Years to write-off", 2, "From a loan's default"),
            Setting(
                "pd_dispersion",
                "Dispersion of PDs",
                0.25,
                "How far loans' own PDs spread, so that they reach stage 2 by degrees",
                DECIMAL2,
            ),
            Setting(
                "pd_cyclicality",
                "Cyclicality of ratings",
                0.3,
                "How much of the economy's effect on PD reaches the PD behind RWA",
                PERCENT0,
            ),
            Setting(
                "rules",
                "Rules for RWA",
                "IRB formula only",
                "Pillar 1 under Basel III or CRR3 needs more of a tape than the formula does",
                words=RULES,
            ),
            Setting(
                "approach",
                option_label("approach"),
                None,
                "Under Pillar 1. If empty, Advanced IRB",
                words=APPROACHES,
            ),
            Setting("eur_value", option_label("eur_value"), None, "Under Pillar 1, for its thresholds"),
            Setting("discretions", "National discretions", None, "Under Pillar 1, with commas between"),
        ],
    ),
    "ecl_setup": (
        "Provisions",
        4,
        [
            Setting(
                "sicr_ratio",
                "Rise in PD for stage 2",
                2,
                "The PD is at least this many times that at origination",
                DECIMAL1,
            ),
            Setting(
                "low_risk_pd", "Low credit risk", 0.003, "No rise counts while the PD is still at most this", PERCENT
            ),
            Setting(
                "macro_rho",
                "Correlation from the history",
                "yes",
                "For loans with no asset correlation on the tape. With no, they take Basel's",
            ),
            Setting(
                "forced_sale_discount",
                "Discount in a forced sale",
                0.25,
                "What a forced sale and its costs take off a property's value",
                PERCENT0,
            ),
            Setting(
                "ltv", "Loan to value", None, "Of property loans for which the tape gives no property value", PERCENT0
            ),
            Setting(
                "house_price_today",
                "House price index today",
                None,
                "Only if the scenarios give an index, not growth",
                DECIMAL1,
            ),
            Setting(
                "commercial_price_today",
                "Commercial price index today",
                None,
                "The same for commercial property",
                DECIMAL1,
            ),
        ],
    ),
    "common": (
        "Every sheet",
        9,
        [
            Setting("model", "Model", "Li-Tunay", "How LGD and EAD move with defaults", words=MODELS),
            Setting(
                "r", "Strength of the link", _LINK, "Of Li-Tunay and Miu-Ozdemir. An example, not an estimate", DECIMAL2
            ),
            Setting(
                "scenarios",
                "Simulated years",
                50_000,
                "For the sheet One year. Four times as many halve its standard errors",
                WHOLE,
            ),
            UNRATED,
            Setting("seed", "Seed", 1, "The same seed gives the same figures"),
        ],
    ),
}
_SPARE_ADVICE = {
    "ecl_setup": "Spare rows, for the name and value of any other option of provisions, such as repayment. They do not "
    "reach the sheet One year.",
    "common": "Spare rows, for any other option's name and value, or for the block from calibration.xlsx once the "
    "strength of the link is cleared.",
}


def add(book: Book) -> Block:
    """Returns the scenarios' table."""
    history, tape = _sample_history(), _sample_tape()
    scenarios = [
        [name, None if year else weight, 2026 + year, *figures]
        for name, (weight, *series) in _SCENARIOS.items()
        for year, figures in enumerate(zip(*series, strict=True))
    ]
    paths = _paste_sheet(
        book,
        ("Scenarios", "Your scenarios", "A row for each scenario and year or quarter, with the history's variables."),
        "Use the history's units. Property prices may be growth or an index, whose level today goes on Settings. "
        "Keep the names in the first column. The weights are for ECL, and sum to 100%.",
        "paths",
        {"Scenario": TEXT, "Weight": PERCENT0, "Year": GENERAL} | _MACRO,
        scenarios,
        (_SCENARIO_ROWS, _MACRO_COLUMNS),
        (16, 10, 10, *[18] * 4),
    )
    _paste_sheet(
        book,
        ("History", "Your history", "A row for each year or quarter, oldest first, up to the scenarios' start."),
        "Write a quarter as 2025 Q1. Any headings will do: Model says which columns to use. Growth and unemployment "
        "are in percent here. LGD may have gaps.",
        "history",
        {"Year": GENERAL, "Default rate": PERCENT, "LGD": PERCENT1} | _MACRO,
        history,
        (HISTORY_ROWS, _MACRO_COLUMNS),
        (10, 13, 10, *[18] * 4),
    )
    pasted_tape(book, tape)
    tests = {"the history": is_as_shipped("history", history), "the scenarios": is_as_shipped("paths", scenarios)}
    tests["the strength of the link"] = link_is_an_example("set_model", f'OR(set_r="",set_r={_LINK})', _settings(book))
    name_made_up_inputs(book, tape, tests)
    return paths


def _paste_sheet(
    book: Book,
    titles: tuple[str, str, str],
    advice: str,
    name: str,
    formats: Mapping[str, str],
    rows: Sequence[Sequence[Any]],
    size: tuple[int, int],
    widths: Sequence[float],
) -> Block:
    sheet = book.sheet(*titles, widths=widths)
    sheet.text(f"Clear the sample, and paste yours with its header row. {advice}")
    overflow = sheet.reserve(1, len(formats), gap=0)
    data = sheet.data(name, formats, rows, size[0], at=f"A{overflow.row + 2}")
    book.names[name] = sheet.paste_areas[-1] = replace(data.whole, columns=size[1])
    warn_of_overflow(sheet, overflow, f"{name}_overflow", data)
    sheet.portrait = True
    print_first_rows(sheet, data.body, _PRINTED_ROWS)
    return data


def _sample_history() -> list[list[Any]]:
    random, rows = np.random.RandomState(5), []
    recessions = {2001: -2.0, 2002: -1.2, 2008: -2.5, 2009: -4.2, 2012: -1.5, 2020: -3.5}
    cycle, unemployment = 0.0, 6.4
    for year in range(1996, 2026):
        cycle = 0.3 * cycle + 0.35 + 0.7 * random.normal() + recessions.get(year, 0)
        change = round(-0.38 * cycle - 0.1 * (unemployment - 5.6) + 0.35 * random.normal(), 1)
        unemployment = round(unemployment + change, 1)
        rate = ndtr(-2.25 - 0.075 * cycle + 0.15 * change + 0.07 * random.normal())
        lgd = ndtr(-0.3 - 0.045 * cycle + 0.06 * change + 0.05 * random.normal())
        prices = (round(3 + slope * cycle + 2.5 * random.normal(), 1) for slope in (2.5, 3.5))
        rows.append([year, round(float(rate), 4), round(float(lgd), 3), round(1.9 + cycle, 1), unemployment, *prices])
    return rows


def _sample_tape() -> list[list[Any]]:
    (header, *rows), random = sample_tape(_SAMPLE_ROWS), np.random.RandomState(2)
    kinds = {"Households": "residential", "Real estate": "commercial"}
    for row in rows:
        loan = dict(zip(header, row, strict=True))
        kind, first_pd = (
            kinds.get(loan["sector"]),
            loan["pd"] * random.choice([0.4, 0.7, 1, 1.5], p=[0.1, 0.15, 0.6, 0.15]),
        )
        repayment = "bullet" if loan["ccf"] else "annuity" if kind == "residential" else "linear"
        value = round(loan["limit"] / random.uniform(0.5, 0.9), -3) if kind else None
        row += [round(float(first_pd), 5), round(0.04 + 0.5 * float(first_pd), 4), repayment, value, kind]
    return [[*header, "origination_pd", "eir", "repayment", "property_value", "property_type"], *rows]


def _settings(book: Book) -> Ref:
    """Returns the names in the spare rows that every sheet takes."""
    summary = "The model, the staging rules and the balance sheet. An empty cell leaves a setting at its default."
    sheet = book.sheet("Settings", "Settings", summary, widths=(33, 17, 82), one_page=True)
    form = SettingsForm(book)
    for name, (heading, spare, settings) in _SETTINGS.items():
        form.begin(name)
        sheet.section(heading)
        form.add(sheet, "PORTFOLIO_EC" if name == "common" else "PORTFOLIO_PROJECT", settings)
        if spare:
            spare_names = form.spare(sheet, spare, _SPARE_ADVICE[name])
    form.finish(sheet, ("transition_matrix", "rating_scale", "fx_rates", "labels"))
    sheet.band("The manual's page on projections explains each setting.", styles.NOTE)
    return spare_names
