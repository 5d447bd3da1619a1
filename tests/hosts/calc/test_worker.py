"""The worker's life: noise on its output, death, absence, and its end with Calc."""

import json
import os
import shutil
import signal
import sys
import time
import venv
from pathlib import Path

import pytest

from tests.calc_driver import Calc
from xlcredit import CellError, call
from xlcredit.hosts import calc as host
from xlcredit.hosts.calc.bridge import link
from xlcredit.hosts.calc.bridge.cells import Refusal

K = call("IRB_K", 0.01, 0.45, 0.2)
REQUEST = {"name": "IRB_K", "arguments": [0.01, 0.45, 0.2], "folder": None}


def install_with_wrapper(folder):
    """The worker starts through `folder`/python, which chatters. Returns the file that lists the workers' ids."""
    host.install(folder / "profile")
    pids, python = folder / "pids", folder / "python"
    python.write_text(
        f'#!/bin/sh\necho $$ >> "{pids}"; echo Welcome; printf "no new line"; exec "{sys.executable}" "$@"\n', "utf-8"
    )
    python.chmod(0o755)
    settings = folder / "profile/user/Scripts/python/xlcredit/settings.json"
    settings.write_text(json.dumps(json.loads(settings.read_text()) | {"command": [str(python)]}))
    return pids


def has_ended(pid):
    for _ in range(300):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.1)
    return False


def test_a_worker_is_replaced_when_it_dies_and_reported_when_it_is_missing(tmp_path):
    pids, python = install_with_wrapper(tmp_path), tmp_path / "python"

    def kill_worker():
        pid = int(pids.read_text().split()[-1])
        os.kill(pid, signal.SIGKILL)
        assert has_ended(pid)

    with Calc(tmp_path, install=False) as calc, calc.new() as book:
        book["A1"] = [["=IRB_K(0.01,0.45,0.2)", "=XLCREDIT_EXPLAIN(A1)"]]
        assert book["A1"] == K
        kill_worker()
        book.recalculate()
        assert book["A1"] == K
        assert len(pids.read_text().split()) == 2

        kill_worker()
        python.rename(tmp_path / "away")
        book.recalculate()
        assert book["A1"] == CellError("#N/A")
        assert f"{python}, cannot be started" in book["B1"]
        assert "xlcredit doctor" in book["B1"]

        (tmp_path / "away").rename(python)
        time.sleep(link.RETRY_SECONDS)
        book.recalculate()
        assert book["A1"] == K
    assert has_ended(int(pids.read_text().split()[-1]))


def test_a_missing_bridge_gives_an_error_value(tmp_path):
    host.install(tmp_path / "profile")
    shutil.rmtree(tmp_path / "profile/user/Scripts")
    with Calc(tmp_path, install=False) as calc, calc.new() as book:
        book["A1"] = "=IRB_K(0.01,0.45,0.2)"
        assert book["A1"] == CellError("#VALUE!")


def test_calc_started_from_a_virtual_environment(tmp_path):
    folder = tmp_path / "Zoë's 100%"
    venv.create(tmp_path / "venv", symlinks=True)
    pids = install_with_wrapper(folder)
    path = os.pathsep.join([str(tmp_path / "venv/bin"), os.environ["PATH"]])
    with Calc(folder, install=False, env={"PATH": path}) as calc:
        with calc.new() as book:
            book["A1"] = [[1.5, "=IRB_K(0.01,0.45,0.2,,)", "=IRB_K(A1*2,0.45,0.2)", "=XLCREDIT_EXPLAIN(C1)"]]
            book.write_array("A2:B2", "=IRB_K({0.01,3},0.45,0.2)")
            book.save(tmp_path / "book.xlsx")
        with calc.open(tmp_path / "book.xlsx") as book:
            assert book["B1"] == K
            assert "pd is 3" in book["D1"]
            assert book["A2:B2"] == [[K, CellError("#NUM!")]]
    assert has_ended(int(pids.read_text()))


def worker_with(tmp_path, before_each_call):
    code = f"""\
import os, time
from xlcredit.hosts.calc import worker
answer = worker.answer
worker.answer = lambda request: [{before_each_call}, answer(request)][-1]
worker.main()
"""
    return link.Link([sys.executable, "-c", code], tmp_path / "log")


def test_prints_during_a_call_go_to_the_log(tmp_path):
    worker = worker_with(tmp_path, f"print('chatter', flush=True), os.write(1, {link.MARK!r} + b'1\\n')")
    assert [worker.ask(REQUEST), worker.ask(REQUEST)] == [K, K]
    worker.close()
    assert "chatter" in (tmp_path / "log").read_text()


def test_a_crash_during_a_call_is_reported_with_its_last_words(tmp_path):
    with pytest.raises(Refusal, match=r"stopped \(ZeroDivisionError"):
        worker_with(tmp_path, "1 / 0").ask(REQUEST)


def test_a_worker_that_hangs_is_given_up(tmp_path, monkeypatch):
    worker = worker_with(tmp_path, "'BETA' in request['name'] and time.sleep(60)")
    assert worker.ask(REQUEST) == K
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(Refusal, match="gave no answer"):
        worker.ask(REQUEST | {"name": "BETA_SHAPE"})


def test_a_long_call_reports_only_to_a_bridge_that_asks(tmp_path):
    worker = worker_with(tmp_path, "'BETA' in request['name'] and time.sleep(1.6)")
    slow, reports = REQUEST | {"name": "BETA_SHAPE", "arguments": [0.25, 0.25]}, []

    def failing(text, share):
        reports.append(text)
        raise RuntimeError("there is no status bar")

    assert worker.ask(slow) == worker.ask(slow, failing) == [[0.5, 1.5]]
    assert reports[0].startswith("xlcredit: BETA_SHAPE is calculating (")
    assert worker.ask(REQUEST, failing) == K
    worker.close()


def test_a_bridge_from_another_release_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "PROTOCOL", 0)
    with pytest.raises(Refusal, match="xlcredit install"):
        link.Link([sys.executable], tmp_path / "log").ask(REQUEST)


def test_calcs_python_settings_do_not_reach_the_worker(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    worker = link.Link([sys.executable], tmp_path / "log")
    assert worker.ask(REQUEST) == K
    worker.close()


def test_a_tape_is_sent_once_and_again_when_it_changes_or_the_worker_is_new(tmp_path, monkeypatch):
    def request(last_exposure):
        rows = [("ead", "pd", "lgd"), *[(100.0, 0.02, 0.5)] * 3999, (last_exposure, 0.02, 0.5)]
        tape = {"rows": rows, "shape": (len(rows), 3)}
        return {"name": "PORTFOLIO_EL", "arguments": [tape, "scenarios=1000"], "folder": None}

    worker, lengths = link.Link([sys.executable], tmp_path / "log"), []
    exchange = worker._exchange
    monkeypatch.setattr(worker, "_exchange", lambda line, report: lengths.append(len(line)) or exchange(line, report))
    figures = [worker.ask(request(last)) for last in (100.0, 100.0, 200.0, 100.0)]
    worker.close()
    figures.append(worker.ask(request(100.0)))
    worker.close()
    assert figures == pytest.approx([4000, 4000, 4001, 4000, 4000])
    assert [length > 1000 for length in lengths] == [False, True, False, False, True, False, False, True]
