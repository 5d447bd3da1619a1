"""The committee's pack as its user meets it: in Calc, and as the report."""

import openpyxl
import pytest

import xlcredit
from tests.calc_driver import shared_calc
from tests.reading.tapes import as_text, saved, tape
from tests.support import run_command
from xlcredit import templates
from xlcredit.errors import InputError
from xlcredit.portfolio import sample_bank
from xlcredit.templates.portfolio import capital, write_report

LOANS = tape(id=["=1+1", "B", "C"], ead=[300.0, 250.0, 80.0], pd=[0.02, 0.01, 0.05], sector=["North", "South", "North"])
QUICK = {"scenarios": "2000"}
PAGES = ["Dashboard", "Capital", "Concentration", "Stress", "Pillar 1", "Record", "Record of inputs"]


def shown(rows, start):
    return next(cell for row in rows for cell in row if isinstance(cell, str) and cell.startswith(start))


def line(rows, label):
    """The filled cells after this label."""
    return next([cell for cell in row[1:] if cell not in (None, "")] for row in rows if row[0] == label)


def table(function, loans, options):
    header, *rows = xlcredit.call(f"PORTFOLIO_{function}", loans, options)
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def report(folder, loans, options=QUICK, **details):
    write_report(loans, options, folder / "report.xlsx", details=details)
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(folder / "report.xlsx")}


def test_a_users_own_tape_gets_nothing_of_the_samples_and_their_formula_agrees():
    bare = [
        ["id", "ead", "pd", "lgd"],
        *([f"N{row}", 100.0 + row % 7, 0.01 + row % 3 / 100, 0.45] for row in range(60)),
    ]
    with shared_calc().open(templates.folder() / "portfolio.xlsx", recalculate=False) as book:

        def dashboard():
            return book.read("Dashboard!A1:L50")

        book["Tape!A1"] = bare
        assert "still holds part of the sample" in shown(dashboard(), "Stopped: ")

        book["your_scenarios"] = 4000
        book["Tape!A1"] = [[*row, *[None] * 24] for row in (*bare, *[[None] * 4] * 1140)]
        assert book.errors() == {}
        rows = dashboard()
        assert shown(rows, "No reporting date") and shown(rows, "No warning is open")
        assert "still holds the sample's loans" in shown(rows, "No change is shown")
        expected = xlcredit.PORTFOLIO_EC(bare, scenarios=4000)
        assert line(rows, "Economic capital")[2] == pytest.approx(expected)
        assert line(rows, "Economic capital")[5:] == ["–"] * 4
        assert line(book.read("Capital!A1:L30"), "Rating migration") == ["–"] * 3
        assert shown(book.read("Record of inputs!"), "None.")

        # A warning stops the pack until it is accepted, and then shows only in the record.
        book["Tape!C2"] = 1.0
        assert "1 warning that nobody has accepted" in shown(dashboard(), "Stopped: ")
        assert "[in_default]" in shown(book.read("Check!A1:F30"), "Warnings")
        book["accepted_codes"] = "in_default"
        assert shown(dashboard(), "No warning is open")
        assert (
            "in_default" not in str(book.read("Check!")) and line(book.read("Record!"), "Accepted")[0] == "in default"
        )

        # The one name holds the tables too.
        bare[1][2] = 1.0
        rated = [[*row, *more] for row, more in zip(bare, [("rating", "maturity"), *[("B", 4.0)] * 60], strict=True)]
        matrix = [["from", "A", "B", "D"], ["A", 0.9, 0.09, 0.01], ["B", 0.1, 0.85, 0.05]]
        book["Tape!A1"], book["transition_matrix"], book["model"] = rated, matrix, "Folpmers"
        book["mapping"] = book.read("Mapping!A7:H13")
        assert book["input_fault"] is None and book["mapping"][2][:2] == ["Exposure at default", "ead"]
        assert "borrower, asset class, limit, sector" in shown(book.read("Mapping!A1:A7"), "No column is read as")
        book["About!D1"] = "=PORTFOLIO_EC(tape,settings)"
        expected = xlcredit.PORTFOLIO_EC(
            rated, scenarios=4000, model="folpmers", transition_matrix=matrix, accept="in_default"
        )
        rows = dashboard()
        assert [line(rows, "Economic capital")[2], book["About!D1"]] == pytest.approx([expected] * 2)
        assert "NOT CALIBRATED" in shown(rows, "The LGD model is Folpmers")
        assert shown(book.read("Record of inputs!"), "▸ Confirmed mapping")


def test_the_shipped_pack_has_the_python_apis_figures():
    now, before = sample_bank.sample_bank()
    options = {"model": "li_tunay", "r": 0.25, "rules": "crr3", "eur_value": 1, "as_of": "2026-09-30", "groups": "yes"}
    options |= {"fx_rates": sample_bank.FX_RATES, "transition_matrix": sample_bank.transition_matrix()}
    options |= {"sector_correlation": 0.75, "country_correlation": 0.8, "scenarios": 20_000}
    options |= {"strict": "yes", "accept": "in_default"}
    book = openpyxl.load_workbook(templates.folder() / "portfolio.xlsx", data_only=True, read_only=True)
    pages = {name: list(book[name].values) for name in PAGES}
    summary = table("SUMMARY", now, options)
    last = table("PILLAR1", before, options | {"as_of": "2026-06-30", "fx_rates": sample_bank.PREVIOUS_FX_RATES})
    rwa, last_rwa = summary["pillar1_rwa"]["value"] / 1e6, last["rwa"]["value"] / 1e6
    row = line(pages["Dashboard"], "Risk-weighted assets (RWA)")
    share = rwa * 1e6 / summary["ead"]["value"]
    assert [row[2], row[3], row[4], row[6]] == pytest.approx([rwa, share, last_rwa, rwa - last_rwa])
    performing, defaulted, total = line(pages["Dashboard"], "Economic capital")[:3]
    assert [performing + defaulted, total] == pytest.approx([summary["ec"]["value"] / 1e6] * 2)
    assert line(pages["Dashboard"], "Output floor and new rules") == [0]
    assert line(pages["Pillar 1"], "Total")[1] == pytest.approx(rwa)
    names = [row[0] for row in pages["Concentration"]]
    ranked = [row[7] for row in pages["Concentration"][names.index("Borrower") + 1 : names.index("All others")]]
    assert len(ranked) == 20 and ranked == sorted(ranked, reverse=True)
    shocked = xlcredit.call("PORTFOLIO_EC", now, options | {"pd_multiplier": 1.25})
    assert line(pages["Stress"], "PDs × 1.25")[4] == pytest.approx(shocked / 1e6)


def test_every_step_of_the_bridge_is_shown_under_its_own_name(tmp_path):
    loans = sample_bank.sample_bank(120)[0]
    options = QUICK | {"model": "miu_ozdemir", "rules": "bcbs", "fx_rates": sample_bank.FX_RATES, "as_of": "2026-09-30"}
    options |= {"transition_matrix": sample_bank.transition_matrix(), "groups": "yes", "mitigation": "yes"}
    options |= {"country_correlation": 0.8}
    rows = report(tmp_path, loans, options, currency="EUR", amounts_in="thousands")["Capital"]
    assert "Amounts in EUR billion" in shown(rows, "30 September 2026")
    with pytest.warns(xlcredit.ResultWarning):
        steps = table("BRIDGE", loans, options)
    assert {*steps, "irb_capital"} == set(capital.STEPS)
    for step, figures in steps.items():
        assert line(rows, capital.STEPS[step])[-1] == pytest.approx(figures["cumulative"] / 1e6)


def test_the_report_shows_an_open_warning_has_no_formula_and_keeps_a_name_as_text(tmp_path):
    source = saved(tmp_path, as_text([*LOANS, [50.0, "n/a", 0.4, "D", "South"]]))
    pages = report(tmp_path, str(source), QUICK | {"model": "Li-Tunay", "skip_bad_rows": "yes", "r": "0.3"})
    assert list(pages) == [*PAGES[:4], *PAGES[5:], "Check", "Workings"]
    assert "Skipped 1 bad row of 4" in shown(pages["Dashboard"], "Warning: ")
    assert "NOT CALIBRATED" in shown(pages["Dashboard"], "The LGD model")
    assert "pd is 'n/a'" in str(pages["Check"])
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "report.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    assert line(pages["Concentration"], "=1+1")[0] == 300


@pytest.mark.parametrize(("options", "status"), [({"r": 0.3}, "Calibrated"), ({}, "Not calibrated")])
def test_a_model_is_calibrated_only_with_a_parameter_and_its_source(tmp_path, options, status):
    rows = report(tmp_path, LOANS, QUICK | {"model": "li_tunay"} | options, calibration="Our losses")["Stress"]
    assert [line(rows, name)[-1] for name in ("Li-Tunay (reported)", "Miu-Ozdemir")] == [status, "Not calibrated"]


def test_a_what_if_is_flagged_and_gets_no_sensitivities(tmp_path):
    pages = report(tmp_path, LOANS, QUICK | {"pd_multiplier": 2})
    assert "WHAT-IF" in shown(pages["Dashboard"], "No reporting date")
    assert set(line(pages["Stress"], "PDs × 1.25")) == {"–"}


def test_the_command_takes_last_quarters_tape(tmp_path):
    now = saved(tmp_path, "id,ead,pd,lgd\nA,700,0.03,0.45\nB,500,0.02,0.4\nD,400,0.01,0.35", "june.csv")
    before = saved(tmp_path, "id,ead,pd,lgd\nA,800,0.01,0.45\nB,500,0.02,0.4\nC,300,0.05,0.6", "march.csv")
    path = tmp_path / "pack.xlsx"
    done = run_command("run", now, "--set", "scenarios=2000", "--report", path, "--pack", f"previous={before}")
    assert done.returncode == 0, done.stderr
    rows = list(openpyxl.load_workbook(path)["Dashboard"].values)
    steps = ("Last quarter", "Repaid or written off", "New lending", "Drawings and currencies", "This quarter")
    assert [line(rows, step)[0] for step in steps] == [1600, -300, 400, -100, 1600]


@pytest.mark.parametrize(
    ("details", "reason"),
    [
        ({"curency": "EUR"}, "currency"),
        ({"previous_as_of": "2026-06-30"}, "does nothing without"),
        ({"previous": LOANS, "previous_as_of": "2026-06-30"}, "both tapes"),
        ({"previous": tape(pd=-1.0)}, "pd is -1"),
        ({"amounts_in": "lakhs"}, "units, thousands or millions"),
    ],
)
def test_a_bad_detail_is_refused(tmp_path, details, reason):
    with pytest.raises(InputError, match=reason):
        report(tmp_path, LOANS, **details)


@pytest.mark.parametrize("rows", [tape(pd=0.0), tape(ead=0.0), tape(pd=1.0), tape(ead=[1e-3, 2e-3])])
def test_a_tape_with_little_or_no_risk_still_has_a_report(tmp_path, rows):
    assert shown(report(tmp_path, rows)["Dashboard"], "Economic capital is")


def test_a_report_overwrites_nothing_unasked_and_never_its_input(tmp_path):
    path = saved(tmp_path, as_text(LOANS), "mine.xlsx")
    for source, overwrite, reason in ((LOANS, False, "exists already"), (str(path), True, "is an input")):
        with pytest.raises(InputError, match=reason):
            write_report(source, QUICK, path, overwrite)
    with pytest.raises(InputError, match="is an input"):
        write_report(LOANS, QUICK, path, True, {"previous": str(path)})
    with pytest.raises(InputError, match="row 2: pd is -1"):
        write_report(tape(pd=-1.0), QUICK, path, overwrite=True)
    assert path.read_bytes() == as_text(LOANS).encode()
    write_report(LOANS, QUICK, path, overwrite=True)
    assert openpyxl.load_workbook(path).sheetnames[0] == "Dashboard"
    assert [each.name for each in tmp_path.iterdir()] == ["mine.xlsx"]
    for target, reason in (("report.csv", "must end in .xlsx"), ("missing/report.xlsx", "no folder")):
        with pytest.raises(InputError, match=reason):
            write_report(LOANS, QUICK, tmp_path / target, overwrite=False)
