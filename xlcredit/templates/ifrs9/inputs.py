"""The input sheets of ifrs9.xlsx, with their synthetic samples."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit.parameters import Flag, Number, fraction
from xlcredit.reading.scenarios import MAX_FACTOR
from xlcredit.templates.common.long_lists import pasted_tape
from xlcredit.templates.common.made_up import is_as_shipped, link_is_an_example, name_made_up_inputs
from xlcredit.templates.common.paste_area import warn_of_cells_outside
from xlcredit.templates.common.settings_form import MODELS, UNRATED, WITHDRAWN, Setting, SettingsForm
from xlcredit.templates.kit import Book, Input, Ref, styles
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL2, GENERAL, PERCENT, PERCENT0, TEXT

SAMPLE_ROWS = 150
SCENARIO_ROWS = 6
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
# With their labels: 32 ratings, and across also default and not rated.
_MATRIX_SIZE = 33, 35
_SPARE_OPTIONS = 10
# In percent. The columns are RATINGS, default and not rated.
_MATRIX = [
    [88.0, 7.9, 0.7, 0.2, 0.1, 0.06, 0.03, 0.01, 3.0],
    [1.0, 86.0, 8.0, 0.7, 0.15, 0.08, 0.04, 0.03, 4.0],
    [0.1, 2.4, 86.0, 5.7, 0.5, 0.17, 0.05, 0.08, 5.0],
    [0.0, 0.2, 4.2, 83.5, 4.9, 0.75, 0.2, 0.25, 6.0],
    [0.0, 0.1, 0.3, 5.8, 77.0, 7.0, 0.8, 1.0, 8.0],
    [0.0, 0.0, 0.1, 0.4, 6.5, 73.5, 5.5, 4.0, 10.0],
    [0.0, 0.0, 0.0, 0.3, 1.2, 13.5, 53.0, 20.0, 12.0],
]
_SCENARIOS = [
    ["Upside", 0.2, 1.3, 0.8, 0.4],
    ["Base", 0.5, 0.0, 0.0, 0.0],
    ["Downside", 0.25, -1.0, -0.7, -0.3],
    ["Severe", 0.05, -2.2, -1.5, -0.8],
]
_SETTINGS = {
    "Staging": [
        Setting(
            "sicr_ratio",
            "Rise in PD for stage 2",
            2,
            "Today's PD is at least this many times that at origination",
            DECIMAL1,
        ),
        Setting(
            "sicr_increase", "Least rise in PD", 0, "It must also have risen by this many percentage points", PERCENT
        ),
        Setting("low_risk_pd", "Low credit risk", 0.003, "No rise counts while the PD is still at most this", PERCENT),
        Setting("sicr_days", "Days past due for stage 2", 30, "More than this many"),
        Setting(
            "default_days",
            "Days past due for stage 3",
            90,
            "At least this many. A stage column on the tape overrides these rules",
        ),
    ],
    "PDs and timing": [
        Setting(
            "pd_basis",
            "The tape's PD is the",
            "Mean",
            "The mean over all economies, or the PD in the median one",
            words=("Mean", "Median"),
        ),
        Setting("periods_per_year", "Instalments a year", 12, "Also the steps of the calculation"),
        Setting(
            "default_timing",
            "Defaults come at a step's",
            "Middle",
            "Losses are discounted from then",
            words=("Start", "Middle", "End"),
        ),
        Setting(
            "not_rated",
            "Withdrawn ratings",
            "Spread over the others",
            "What becomes of the matrix's column NR",
            words=WITHDRAWN,
        ),
        UNRATED,
        Setting(
            "rescale_rows", "Rescale the matrix", "no", "Divides each row by its sum, however far that is from 100%"
        ),
    ],
    "The model": [
        Setting(
            "model",
            "Model",
            "Miu-Ozdemir",
            "How LGD and EAD move with defaults. The values below are examples, not estimates",
            words=MODELS,
        ),
        Setting(
            "r",
            "Strength of the link, R",
            None,
            "For Li-Tunay and Miu-Ozdemir. If empty, 0.5",
            DECIMAL2,
            name="loading_r",
        ),
        Setting("beta", "Loading on the economy, β", 0.8, "For Miu-Ozdemir's systematic risks", DECIMAL2),
        Setting("theta", "Loading on the borrower, θ", 0.3, "For Miu-Ozdemir's idiosyncratic risks", DECIMAL2),
    ],
}
_HEADER = ["ID", "Rating", "PD", "Origination PD", "Days past due", "Drawn", "Limit", "CCF", "CCF SD", "LGD", "LGD SD"]
_HEADER += ["Maturity", "Repayment", "EIR"]


def add(book: Book) -> None:
    pasted_tape(book, tape := [_HEADER, *_sample_tape()])
    spare_names = _settings(book)
    _matrix(book)
    defaults = f"INDEX(matrix,0,{len(RATINGS) + 2})"
    tests = {
        "the scenarios": f'AND(weighted<>"no",{is_as_shipped("economy", _SCENARIOS)})',
        # Any matrix of seven ratings in percent has the same sum, so its defaults tell.
        "the transition matrix": f'AND(migrate<>"no",{is_as_shipped(defaults, (row[-2:-1] for row in _MATRIX))})',
        "the strength of the link": link_is_an_example("model", 'loading_r=""', spare_names),
    }
    name_made_up_inputs(book, tape, tests)


def _sample_tape() -> list[list[Any]]:
    random = np.random.RandomState(3)
    pds = [round(row[-2] / (100 - row[-1]), 4) for row in _MATRIX]
    tape = []
    for number in range(SAMPLE_ROWS):
        first = random.choice([2, 3, 4, 5], p=[0.1, 0.3, 0.4, 0.2])
        now = first + random.choice([-1, 0, 1], p=[0.08, 0.78, 0.14])
        late = random.choice([0, 15, 45, 120], p=[0.86, 0.07, 0.04, 0.03]) * (now > 3)
        limit = round(400_000 * float(np.exp(0.7 * random.normal() - 0.15 * first)), -3)
        repayment = str(random.choice(["bullet", "linear", "annuity"], p=[0.45, 0.25, 0.3]))
        revolves = repayment == "bullet" and random.random_sample() < 0.75
        lines = [round(limit * random.uniform(0.2, 0.9), -2), limit, 0.5, 0.25] if revolves else [limit, limit, 0, 0]
        lgd = round(random.uniform(0.2, 0.55), 2)
        maturity = round(random.uniform(0.5, 4) if revolves else random.uniform(1, 10), 1)
        terms = [lgd, 0.22, maturity, repayment, round(0.035 + 0.6 * pds[first] + 0.01 * random.random_sample(), 4)]
        tape.append([f"L{number + 1:04}", RATINGS[now], pds[now], pds[first], late, *lines, *terms])
    return tape


def _settings(book: Book) -> Ref:
    """Returns the names in the spare rows."""
    summary = "The economic scenarios, the model, the staging rules and the timing of losses."
    sheet = book.sheet("Settings", "Settings", summary, widths=(28, 22, *[15] * 5), one_page=True)
    switches = [
        Input(Flag("weighted", "With no, losses are averaged over every possible economy", True), "Use the scenarios"),
        Input(Flag("migrate", "With no, each loan's PD is the same in every year", True), "Use the transition matrix"),
    ]
    sheet.form(switches, note_columns=5)
    sheet.section(
        "Scenarios",
        "Factor 1 is the state of the economy in year 1, in standard deviations: 0 is the median year, and "
        "−1.28 is worse than 9 years in 10. Years after a scenario's last factor are averaged over all economies. "
        "Weights sum to 100%.",
    )
    formats = {"Scenario": TEXT, "Weight": PERCENT0} | {f"Factor {year}": DECIMAL2 for year in range(1, 6)}
    rules = {"Weight": fraction("weight", "The scenario's probability")}
    rules |= {key: Number("factor", "Negative is bad", low=-MAX_FACTOR, high=MAX_FACTOR) for key in list(formats)[2:]}
    overflow, rows = sheet.reserve(1, len(formats), gap=0), [[*row, None, None] for row in _SCENARIOS]
    economy = sheet.data("economy", formats, rows, SCENARIO_ROWS, rules=rules, at=f"A{overflow.row + 2}", freeze=False)
    warn_of_cells_outside(sheet, overflow, "economy_overflow", economy.whole, "the table of scenarios")
    form = SettingsForm(book)
    form.begin("setup")
    for heading, settings in _SETTINGS.items():
        sheet.section(heading)
        named = [replace(each, name=each.name or each.option) for each in settings]
        form.add(sheet, "PORTFOLIO_ECL", named, note_columns=5)
    advice = "Spare rows, for any other option's name and value, or for the block from calibration.xlsx."
    spare_names = form.spare(sheet, _SPARE_OPTIONS, advice, note_columns=5)
    form.finish(sheet, ("rating_scale", "fx_rates", "labels"), note_columns=5)
    sheet.band("An empty cell leaves a setting at its default. The manual's page on IFRS 9 explains each.", styles.NOTE)
    return spare_names


def _matrix(book: Book) -> None:
    summary = "One-year rating transitions, which give each rating's PD from the second year on."
    sheet = book.sheet("Matrix", "Transition matrix", summary, widths=[6] * _MATRIX_SIZE[1], one_page=True)
    sheet.text(
        "Rows are where a year starts. Fractions or percentages both work. Call the default column D and the column "
        "of withdrawn ratings NR. The tape's rating column must use the same labels. For a larger matrix, first insert "
        "rows and columns between the yellow cells."
    )
    rows: list[list[Any]] = [
        ["From", *RATINGS, "D", "NR"],
        *([name, *row] for name, row in zip(RATINGS, _MATRIX, strict=True)),
    ]
    overflow = sheet.reserve(1, _MATRIX_SIZE[1], gap=0)
    area = sheet.define("matrix", sheet.reserve(*_MATRIX_SIZE, gap=0))
    warn_of_cells_outside(sheet, overflow, "matrix_overflow", area, "the transition matrix")
    for row in range(area.rows):
        for column in range(area.columns):
            cell = rows[row][column] if row < len(rows) and column < len(rows[0]) else None
            style = styles.formatted(styles.INPUT | {"bold": not (row and column)}, GENERAL)
            sheet.put(area[row, column], cell, style)
