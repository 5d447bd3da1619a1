"""The one worker process, in xlcredit's Python. It starts with the first call and ends when Calc does."""

from __future__ import annotations

import hashlib
import json
import marshal
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from . import PROTOCOL
from .cells import NA, Refusal

if TYPE_CHECKING:
    from collections.abc import Callable

    # Is told what a long call is doing, and the share of that stage that is done, if it is known.
    Report = Callable[[str, float | None], None]

# Begins each reply, so that whatever else a Python prints as it starts is passed over.
MARK = b"\x1exlcredit "
# Far above the time that a cell may use, which the worker keeps to by itself.
PATIENCE_SECONDS = 300.0
# A worker that cannot start is not tried again for each of a thousand cells.
RETRY_SECONDS = 5.0
# The worker keeps a range of this many cells, such as a tape, so that later calls need send only its hash.
KEPT_CELLS = 10_000
# The worker's reply to a hash that it does not know.
SEND_IN_FULL = {"send": "in full"}
_ADVICE = "Run `xlcredit doctor` in a terminal"
_PYTHON_SETTINGS = ("PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__")


class _Stopped(Refusal):
    pass


class Link:
    def __init__(self, command: list[str], log: Path) -> None:
        self._command, self._log = command, log
        self._process: Any = None
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._failure, self._retry_at = "", 0.0

    def ask(self, request: dict[str, Any], report: Report | None = None) -> Any:
        if "arguments" not in request:
            return self._send(request, report)
        whole = [_with_hash(each) for each in request["arguments"]]
        short = [{"hash": each["hash"]} if isinstance(each, dict) and "hash" in each else each for each in whole]
        reply = self._send({**request, "arguments": short}, report)
        return self._send({**request, "arguments": whole}, report) if reply == SEND_IN_FULL else reply

    def _send(self, request: dict[str, Any], report: Report | None) -> Any:
        """A worker that has died since the last call is replaced."""
        line = json.dumps({**request, "report": report is not None}).encode() + b"\n"
        if self._process:
            with suppress(_Stopped):
                return self._exchange(line, report)
        if time.monotonic() < self._retry_at:
            raise Refusal(self._failure, NA)
        try:
            self._start()
        except Refusal as refusal:
            self.close()
            self._failure, self._retry_at = str(refusal), time.monotonic() + RETRY_SECONDS
            raise
        return self._exchange(line, report)

    def _exchange(self, line: bytes, report: Report | None) -> Any:
        with suppress(OSError):
            self._process.stdin.write(line)
            self._process.stdin.flush()
        deadline = time.monotonic() + PATIENCE_SECONDS
        reply = self._reply(deadline)
        while report and isinstance(reply, dict) and "progress" in reply:
            # Whatever goes wrong in showing it, the answer must still be read, or the next call would get it.
            with suppress(Exception):
                report(reply["progress"], reply["share"])
            reply = self._reply(deadline)
        return reply

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()

    def _start(self) -> None:
        self._replies = queue.SimpleQueue()
        try:
            with self._open_log() as log:
                self._process = subprocess.Popen(
                    [*self._command, "-P", "-m", "xlcredit.hosts.calc.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    cwd=Path.home() if Path.home().is_dir() else None,
                    env=_environment(),
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
        except OSError as error:
            reason = f"xlcredit's Python, {self._command[-1]}, cannot be started ({error.strerror}). {_ADVICE}"
            raise Refusal(reason, NA) from None
        threading.Thread(target=_listen, args=(self._process.stdout, self._replies), daemon=True).start()
        if self._reply(time.monotonic() + PATIENCE_SECONDS) != PROTOCOL:
            raise Refusal("xlcredit has changed: run `xlcredit install` and restart LibreOffice", NA)

    def _open_log(self) -> IO[bytes]:
        try:
            return open(self._log, "wb")
        except OSError:
            return open(os.devnull, "wb")

    def _reply(self, deadline: float) -> Any:
        try:
            line = self._replies.get(timeout=max(deadline - time.monotonic(), 0))
        except queue.Empty:
            self.close()
            raise Refusal(f"xlcredit's Python gave no answer in {PATIENCE_SECONDS:g} seconds. {_ADVICE}", NA) from None
        if line is None:
            self.close()
            raise _Stopped(f"xlcredit's Python stopped{self._last_words()}. {_ADVICE}", NA)
        return json.loads(line)

    def _last_words(self) -> str:
        with suppress(OSError, IndexError):
            return f" ({self._log.read_text('utf-8', 'replace').strip().splitlines()[-1][:300]})"
        return ""


def _with_hash(argument: Any) -> Any:
    height, width = argument.get("shape", (0, 0)) if isinstance(argument, dict) else (0, 0)
    if height * width < KEPT_CELLS:
        return argument
    # Version 2 writes equal content alike, whichever objects are shared.
    return {**argument, "hash": hashlib.sha256(marshal.dumps(argument, 2)).hexdigest()}


def _listen(output: IO[bytes], replies: queue.SimpleQueue[bytes | None]) -> None:
    with output:
        for line in output:
            if MARK in line:
                replies.put(line.partition(MARK)[2])
    replies.put(None)


def _environment() -> dict[str, str]:
    """Calc's environment, without what points at Calc's own Python and libraries."""
    environment = {name: value for name, value in os.environ.items() if name not in _PYTHON_SETTINGS}
    office = os.path.dirname(getattr(sys.modules.get("pyuno"), "__file__", ""))
    if office and "LD_LIBRARY_PATH" in environment:
        folders = environment["LD_LIBRARY_PATH"].split(os.pathsep)
        environment["LD_LIBRARY_PATH"] = os.pathsep.join(each for each in folders if not each.startswith(office))
    return environment
