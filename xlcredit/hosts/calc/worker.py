"""The process that answers Calc: one JSON request a line on stdin, until Calc closes it."""

import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np

from xlcredit import runtime
from xlcredit.activity import QUIET_SECONDS, Activity, every_beat
from xlcredit.cache.memory import Memory
from xlcredit.errors import CellError, InputError
from xlcredit.functions import cell_explanation, cell_explanation_rows, cell_value
from xlcredit.hosts.calc.bridge import PROTOCOL
from xlcredit.hosts.calc.bridge.link import MARK, SEND_IN_FULL
from xlcredit.sheet.explain import AS_TABLE, Row, tabulate

_BYTES_A_CELL = 60
_kept_ranges = Memory()


class _UnknownRange(Exception):
    """A range came as its hash alone, and is not among those kept."""


def answer(request: dict[str, Any]) -> Any:
    if "as_table" in request:
        try:
            return AS_TABLE.parse(request["as_table"])
        except InputError as error:
            return CellError(error.code, str(error))
    if "tabulate" in request:
        return tabulate(row for part in request["tabulate"] for row in _rows(part))
    return (cell_explanation if request.get("explain") else cell_value)(*_call(request))


def _call(request: dict[str, Any]) -> tuple[str, list[Any], Path | None]:
    return request["name"], request["arguments"], Path(request["folder"]) if request["folder"] else None


def _rows(part: str | dict[str, Any]) -> list[Row]:
    """Of a remark by the bridge, or of a call."""
    return [("Remark", "", part)] if isinstance(part, str) else cell_explanation_rows(*_call(part))


def _decode(item: dict[str, Any]) -> Any:
    if "error" in item:
        return CellError(item["error"])
    if "hash" in item:
        return _kept_ranges.get(
            item["hash"], lambda: _grid(item), lambda rows: _BYTES_A_CELL * len(rows) * len(rows[0])
        )
    return _grid(item) if "rows" in item else item


def _grid(item: dict[str, Any]) -> Any:
    if "rows" not in item:
        raise _UnknownRange
    height, width = item["shape"]
    rows = [[None if cell == "" else cell for cell in row] if "" in row else row for row in item["rows"]]
    if (height, width) == (1, 1):
        return rows[0][0]
    for row in rows:
        row += [None] * (width - len(row))
    return rows + [[None] * width for _ in range(height - len(rows))]


def _encode(value: Any) -> Any:
    if isinstance(value, CellError):
        return {"error": value.code, "reason": value.reason}
    return value.item() if isinstance(value, np.generic) else str(value)


def main() -> None:
    # Whatever a library prints goes to the log, and cannot break into a reply.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    # It is held while a report is made and sent, so that none can follow the answer to its call.
    sending = threading.Lock()
    watched: tuple[str, Activity] | None = None

    def reply(value: Any) -> None:
        replies.write(MARK + json.dumps(value, default=_encode).encode() + b"\n")
        replies.flush()

    def report() -> None:
        with sending:
            if watched:
                name, activity = watched
                status = activity.status(name)
                if activity.seconds >= QUIET_SECONDS:
                    reply({"progress": status, "share": activity.share})

    reply(PROTOCOL)
    with every_beat(report):
        for line in sys.stdin.buffer:
            try:
                request, activity = json.loads(line, object_hook=_decode), Activity()
            except _UnknownRange:
                reply(SEND_IN_FULL)
                continue
            # The bridge of release 1.0 does not ask, and would take a report for the answer.
            watched = (request["name"], activity) if request.get("report") else None
            with runtime.using(activity=activity):
                result = answer(request)
            with sending:
                watched = None
                reply(result)


if __name__ == "__main__":
    main()
