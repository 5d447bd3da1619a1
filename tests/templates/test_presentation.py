"""What a reader sees of every workbook, on screen and on paper. A new builder is covered as soon as it exists."""

import itertools
import re
import statistics
import subprocess

import pytest
from openpyxl.worksheet.cell_range import CellRange

from tests.calc_driver import Calc
from tests.templates.contents import load
from xlcredit import templates
from xlcredit.errors import CellError

NAMES = templates.builder_names()
# The subject of these two is the functions themselves, by their names and options.
ABOUT_FUNCTIONS = {"batch", "self_test"}
REPORTS = [name for name in NAMES if name not in ABOUT_FUNCTIONS]

# Such as lgd_sd, R_A or seed=7. A function's own name, such as LGD_AVERAGE, is no code name, nor is a file's.
CODE = re.compile(
    r"\b(?![A-Z0-9]{2,}(_[A-Z0-9]+)+\b)\w+_[\w{]+\b(?!\.(xls|csv|md))|\b[a-z]{2,}=\S|\b(basel[23]|bcbs|crr3)\b"
)
HELPER_HEADERS = {"Bin", "Bins from", "Step size", "Decimals", "Helper", "Key", "Index", "Output", "Input cells filled"}
SMALLEST_POINTS = 6.0


def printed_sheets(name):
    (path,) = templates.folder().glob(f"{name}.xls[xm]")
    return [sheet for sheet in load(path.read_bytes(), data_only=True) if sheet.sheet_state == "visible"]


def texts(sheet):
    """All that shows, but for ranges to paste over, whose headings are those of the user's own file."""
    names = sheet.parent.defined_names.values()
    ranges = [CellRange(place) for each in names for title, place in each.destinations if title == sheet.title]
    pasted = [
        each
        for each in ranges
        if each.size["columns"] > 2 and sheet.cell(each.min_row + 1, each.min_col).font.color.rgb == "FF0000FF"
    ]
    # The block that calibration.xlsx hands to other workbooks has to name their options.
    if block := sheet.parent.defined_names.get("options_block"):
        pasted += [CellRange(place) for title, place in block.destinations if title == sheet.title]
    rows = (row for row in sheet.iter_rows() if not sheet.row_dimensions[row[0].row].hidden)
    for cell in itertools.chain.from_iterable(rows):
        if isinstance(cell.value, str) and not any(cell.coordinate in each for each in pasted):
            yield cell.coordinate, cell.value
    for rule in sheet.data_validations.dataValidation:
        # A list that is a range shows its cells, and not its name.
        if rule.type == "list" and rule.formula1.startswith('"'):
            yield str(rule.sqref), rule.formula1


def test_the_rule_for_code_names():
    assert all(map(CODE.search, ["lgd_sd", "Loading R_A", "R_{A}", "with seed=7", "basel3", "ρ_ε"]))
    assert not any(map(CODE.search, ["LGD_AVERAGE", "n = 500", "li_tunay.xlsx", "Basel III", "CRR3"]))


@pytest.mark.parametrize("name", REPORTS)
def test_no_code_name_option_string_or_helper_column_shows(name):
    shown = {f"{sheet.title}!{where}": text for sheet in printed_sheets(name) for where, text in texts(sheet)}
    assert {where: text for where, text in shown.items() if CODE.search(text) or text in HELPER_HEADERS} == {}


@pytest.mark.parametrize("name", ["calibration", "ifrs9", "pricing", "stress"])
def test_a_sample_opens_with_no_warning_and_prints_no_long_list(name):
    sheets = printed_sheets(name)
    assert [text for sheet in sheets for _, text in texts(sheet) if text.startswith("Warning")] == []
    assert max(CellRange(sheet.print_area.rpartition("!")[2]).max_row for sheet in sheets) < 120


@pytest.mark.parametrize("name", NAMES)
def test_what_is_hidden_is_named_on_the_cover_and_never_prints(name):
    visible = printed_sheets(name)
    cover = next((sheet for sheet in visible if sheet.title == "About"), visible[0])
    for sheet in (sheet for sheet in cover.parent if sheet not in visible):
        assert sheet.title in [cell.value for cell in cover["A"]] and not sheet.print_area


@pytest.mark.parametrize("name", NAMES)
def test_no_edge_of_a_page_slices_a_chart_or_a_merged_cell(name):
    for sheet in printed_sheets(name):
        area = CellRange(sheet.print_area.rpartition("!")[2])
        merged = [each for each in sheet.merged_cells.ranges if not each.isdisjoint(area)]
        blocks = [(each.min_row, each.max_row, each.max_col) for each in merged]
        blocks += [
            (each.anchor._from.row + 1, each.anchor.to.row + 1, each.anchor.to.col + 1) for each in sheet._charts
        ]
        for top, bottom, right in blocks:
            assert bottom <= area.max_row and right <= area.max_col, (sheet.title, top)
            assert not any(top <= each.id < bottom for each in sheet.row_breaks.brk), (sheet.title, top)


@pytest.fixture(scope="module")
def calc_with_no_add_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    templates.copy_to(folder, values_only=True)
    with Calc(folder, install=False) as calc:
        yield calc, folder


@pytest.mark.parametrize("name", REPORTS)
def test_every_page_of_a_values_copy_prints_something_legible_and_no_error(name, calc_with_no_add_in):
    calc, folder = calc_with_no_add_in
    with calc.open(folder / f"{name} (values).xlsx", recalculate=False) as opened:
        opened.save(folder / "pages.pdf")
    words = subprocess.run(["pdftotext", "-bbox", folder / "pages.pdf", "-"], capture_output=True, check=True).stdout
    sizes = {}
    for number, page in enumerate(words.decode().split("<page ")[1:], 1):
        found = [
            (float(top), float(bottom), text)
            for top, bottom, text in re.findall(r'yMin="(.+?)".*yMax="(.+?)">(.*)<', page)
        ]
        footer = max(top for top, _, _ in found)
        body = [word for word in found if word[0] < footer - 1]
        # One line alone is a repeated header, or a last line that has spilled over.
        assert len({round(top) for top, _, _ in body}) > 1, f"page {number} is blank"
        assert not [text for *_, text in body if re.fullmatch(r"###+|#[A-Z/0]+[!?]|#N/A|Err:\d+", text)], number
        # A word's box is about 1.2 times its type.
        sizes[number] = statistics.median(bottom - top for top, bottom, _ in body) / 1.2
    too_small = {number: size for number, size in sizes.items() if size < SMALLEST_POINTS}
    assert too_small == {}


def test_with_no_add_in_calc_keeps_the_dots_of_folpmers_and_says_why_a_list_is_empty(calc_with_no_add_in):
    calc, _ = calc_with_no_add_in
    with calc.open(templates.folder() / "ifrs9.xlsx", recalculate=False) as opened:
        assert "need the xlcredit add-in" in str(opened.read("Loans!A1:A11"))
    path = templates.folder() / "folpmers.xlsx"
    stored = load(path.read_bytes(), data_only=True)
    with calc.open(path, recalculate=False) as opened:
        for chart in stored["Figures 4-6"]._charts[:3]:
            for source in (chart.series[1].xVal.numRef, chart.series[1].yVal.numRef):
                cell = source.f.split(":")[0].replace("$", "")
                assert opened[cell] == pytest.approx(stored["Workings"][cell.partition("!")[2]].value)


@pytest.mark.parametrize(
    ("name", "sheet", "false_cause"),
    [
        ("calibration", "About", "Not every model fits"),
        ("calibration", "Downturn", "No model's LGD varies"),
        ("irb", "Approaches", "'–'"),
        ("lgd_weighting", "Sensitivity", "out of reach"),
    ],
)
def test_a_recalculation_with_no_add_in_gives_no_false_cause(name, sheet, false_cause, calc_with_no_add_in):
    with calc_with_no_add_in[0].open(templates.folder() / f"{name}.xlsx") as opened:
        cells = [cell for row in opened.read(f"{sheet}!") for cell in row]
    assert false_cause not in str(cells)
    assert any(isinstance(cell, CellError) or "need the xlcredit add-in" in str(cell) for cell in cells)
