"""Files saved with each release go on working. They are never rebuilt."""

import math
import shutil
from pathlib import Path

import openpyxl
import pytest

from tests.calc_driver import shared_calc
from tests.support import assert_within, read_csv, run_command

RELEASES = sorted(Path(__file__).parent.glob("release_*"))
TEMPLATES = [path for each in RELEASES for path in sorted(each.glob("*.xlsx")) if path.stem not in ("formulas", "jobs")]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@each_release
def test_every_functions_formula_gives_its_saved_figure(release):
    path = release / "formulas.xlsx"
    saved = list(openpyxl.load_workbook(path, data_only=True)["Formulas"].iter_rows(min_row=2, values_only=True))
    with shared_calc().open(path) as book:
        assert book.errors() == {}
        figures = book.read(f"Formulas!B2:C{len(saved) + 1}")
    for (_, value, se), (now, now_se) in zip(saved, figures, strict=True):
        assert_within((now, now_se or 0), value, math.hypot(se or 0, 1e-6 * value))


@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_template_recalculates(path):
    with shared_calc().open(path) as book:
        assert book.errors() == {}
        # A workbook may show a call's error as a message.
        texts = [cell for rows in book.values().values() for row in rows for cell in row if isinstance(cell, str)]
    assert [text for text in texts if text.startswith("Stopped") or " gives #" in text] == []


@each_release
@pytest.mark.parametrize("jobs", ["jobs.csv", "jobs.xlsx"])
def test_a_batch_gives_its_saved_results(release, jobs, tmp_path):
    done = run_command("batch", release / jobs, "--output", tmp_path / "results.csv")
    assert done.returncode == 0, done.stderr
    results = {(row["job"], row["measure"]): row for row in read_csv(tmp_path / "results.csv")}
    for saved in read_csv(release / "results.csv"):
        now = results[saved["job"], saved["measure"]]
        assert set(saved) <= set(now)
        assert all(now[name] == saved[name] for name in ("name", "function", "case", "status", "seed", "tape_hash"))
        assert_within((float(now["value"]), float(now["se"] or 0)), float(saved["value"]), float(saved["se"] or 0))


@each_release
def test_a_saved_batch_workbooks_button_still_runs_its_jobs(release, tmp_path):
    with shared_calc().open(shutil.copy(release / "batch.xlsm", tmp_path), macros=True) as book:
        book.run_macro("VBAProject.XlcreditBatch.XlcreditRunBatch", "Jobs", True)
        assert book.run_macro("VBAProject.XlcreditBatch.XlcreditBatchStatus").startswith("finished")
